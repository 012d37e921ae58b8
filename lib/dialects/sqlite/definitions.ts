import type { Column } from '../../schema/column';
import { constraintName } from '../../schema/names';
import { type Constraint, type Index, primaryKeyOf, type Table } from '../../schema/table';
import { bracketed, isWord, SQLITE, tokenize, unquote } from '../../sql';
import { sameData } from '../../support';
import type { Dialect } from '../dialect';
import { importedIndex, importedTable } from './imported-text';
import { parseTable } from './parse-table';
import { columnType } from './types';

export function isLiteral(sql: string): boolean {
  return /^([-+]?[\d.]+(e[-+]?\d+)?|x?'([^']|'')*'|"[^"]*"|\w+)$/is.test(sql);
}

function counterKey(dialect: Dialect, table: Table, column: Column): string {
  const key = primaryKeyOf(table);
  if (!key || !sameData(key.columns, [column.name])) {
    dialect.refuse(
      'auto-increment outside a one-column primary key',
      `Make ${column.name} the primary key, or remove [AUTO].`,
    );
  }
  const isGenerated = key.unnamed ?? key.name === constraintName(table.name, 'primary key', []);
  const conflict = / ON CONFLICT \w+/i.exec(key.native ?? '')?.[0] ?? '';
  return `${isGenerated ? '' : `CONSTRAINT ${dialect.quote(key.name)} `}PRIMARY KEY${conflict} AUTOINCREMENT`;
}

export function columnSql(dialect: Dialect, table: Table, column: Column): string {
  const { type, native, generated, collate } = column;
  const name = dialect.quote(column.name);
  const value = column.default && dialect.valueSql(column.default, column);
  return [
    name,
    columnType(dialect, column),
    column.notNull && ['NOT NULL', native?.clauses].filter(Boolean).join(' '),
    column.autoIncrement && counterKey(dialect, table, column),
    value !== undefined && `DEFAULT ${isLiteral(value) ? value : bracketed(value)}`,
    collate !== undefined && `COLLATE ${/^\w+$/.test(collate) ? collate : dialect.quote(collate)}`,
    generated !== undefined &&
      `GENERATED ALWAYS AS ${bracketed(generated)} ${native?.virtual ? 'VIRTUAL' : 'STORED'}`,
    // The catalog reader knows an enum by this unnamed check.
    type.key === 'ENUM' &&
      `CHECK (${name} IN (${type.values.map((text) => dialect.string(text)).join(', ')}))`,
  ]
    .filter(Boolean)
    .join(' ');
}

function constraintSql(dialect: Dialect, key: Constraint): string {
  if (key.deferrable && key.type !== 'foreign key')
    dialect.refuse('deferrable unique or primary keys', 'Remove deferrable.');
  return `${key.unnamed ? '' : `CONSTRAINT ${dialect.quote(key.name)} `}${dialect.constraintSql(key)}`;
}

export function createTable(dialect: Dialect, table: Table): string {
  const counted = table.columns.some((column) => column.autoIncrement);
  const parts = [
    ...table.columns.map((column) => columnSql(dialect, table, column)),
    ...table.constraints
      .filter(({ type }) => !counted || type !== 'primary key')
      .map((key) => constraintSql(dialect, key)),
  ];
  return `CREATE TABLE ${dialect.table(table)} (${parts.join(', ')})${table.native?.options ? ` ${table.native.options}` : ''}`;
}

/** The statement that the table once had, comments and all, if it still says the same. Else a new one. */
export function createTableAsWritten(dialect: Dialect, table: Table): string {
  const [sql, written] = [createTable(dialect, table), table.native?.definition];
  const imported = importedTable(table, (each) => createTable(dialect, each));
  if (imported !== undefined || written === undefined) return imported ?? sql;
  const name = unquote(tokenize(written, SQLITE)[2]);
  return createTable(dialect, parseTable(name, written)) === sql ? written : sql;
}

function storedName(sql: string): string | undefined {
  const tokens = tokenize(sql, SQLITE);
  const on = tokens.findIndex((token) => isWord(token, 'ON'));
  return on > 0 ? unquote(tokens[on - 1]) : undefined;
}

export function createIndex(dialect: Dialect, table: Table, index: Index): string {
  if (index.native !== undefined && storedName(index.native) === index.name) return index.native;
  const write = (each: Index): string => indexSql(dialect, table, each);
  return importedIndex(table, index, write) ?? write(index);
}

function indexSql(dialect: Dialect, table: Table, index: Index): string {
  if (index.using !== undefined) dialect.refuse(`${index.using} indexes`, 'Remove using.');
  if (index.include) dialect.refuse('included columns in indexes', 'List them in fields.');
  const fields = index.fields.map(({ column, expression, collate, order, operator, length }) => {
    if (operator ?? length ?? order?.includes('NULLS'))
      dialect.refuse(
        'operator classes, prefixes or NULLS order in indexes',
        'Remove that from the field.',
      );
    const subject = expression ? dialect.expression(expression) : dialect.quote(column ?? '');
    return [subject, collate && `COLLATE ${dialect.quote(collate)}`, order]
      .filter(Boolean)
      .join(' ');
  });
  const where = index.where ? ` WHERE ${dialect.expression(index.where)}` : '';
  return `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX ${dialect.quote(index.name)} ON ${dialect.table(table)} (${fields.join(', ')})${where}`;
}

/** Moves a table's counter up to a value. */
export function resumeCounter(dialect: Dialect, table: Table, counter: string): string[] {
  const name = dialect.string(table.name);
  return [
    `INSERT INTO sqlite_sequence (name, seq) SELECT ${name}, 0 WHERE NOT EXISTS (SELECT 1 FROM sqlite_sequence WHERE name = ${name})`,
    `UPDATE sqlite_sequence SET seq = max(seq, ${counter}) WHERE name = ${name}`,
  ];
}
