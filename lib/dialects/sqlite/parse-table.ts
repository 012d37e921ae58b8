import type { Column } from '../../schema/column';
import { constraintName, freeName } from '../../schema/names';
import type { Constraint, Index, IndexField, Table } from '../../schema/table';
import { mentions, withStandardQuotes } from '../../schema/uses';
import { Cursor, quoteWith, SQLITE, unbracketed, unquote } from '../../sql';
import { compact, flag } from '../../support';
import { readReference } from '../shared/references';
import { readType } from './types';

// The pragmas leave out checks, collations, conflict clauses and names, so the stored SQL is read instead.

type Found = Constraint extends infer Each
  ? Each extends Constraint
    ? Omit<Each, 'name'> & { name?: string }
    : never
  : never;

const COLUMN_WORDS = [
  'CONSTRAINT',
  'PRIMARY',
  'NOT',
  'NULL',
  'UNIQUE',
  'CHECK',
  'DEFAULT',
  'COLLATE',
  'REFERENCES',
  'GENERATED',
  'AS',
];
const TABLE_WORDS = ['CONSTRAINT', 'PRIMARY', 'UNIQUE', 'CHECK', 'FOREIGN'];

function keyType(cursor: Cursor): 'primary key' | 'unique' | undefined {
  return cursor.take('PRIMARY KEY') ? 'primary key' : cursor.take('UNIQUE') ? 'unique' : undefined;
}

function conflictClause(cursor: Cursor): string {
  return cursor.take('ON CONFLICT') ? `ON CONFLICT ${cursor.name()}` : '';
}

function foreignKey(cursor: Cursor, columns: string[], name?: string): Found {
  const { path, ...clause } = readReference(cursor, 'NO ACTION');
  return { type: 'foreign key', name, columns, target: { name: path[path.length - 1] }, ...clause };
}

function enumValues(check: Cursor, column: string): string[] | undefined {
  if (check.size < 5 || check.name() !== column || !check.take('IN') || !check.atGroup())
    return undefined;
  const items = check.group().items();
  const plain =
    check.done && items.every((item) => item.size === 1 && item.peek()?.text.startsWith("'"));
  return plain ? items.map((item) => item.name()) : undefined;
}

function readDefault(cursor: Cursor): string {
  if (cursor.atGroup()) return cursor.group().text();
  return cursor.capture(() => [
    cursor.take('-') || cursor.take('+'),
    cursor.next(),
    /^x[\da-f]+$/i.test(cursor.peek()?.text ?? '') && cursor.next(),
  ]);
}

function readColumn(cursor: Cursor, found: Found[]): Column {
  const columnName = cursor.name();
  const type = cursor.until(...COLUMN_WORDS);
  const column: Column = { name: columnName, type: readType(type), native: { type } };
  const columns = [columnName];
  while (!cursor.done) {
    const name = cursor.take('CONSTRAINT') ? cursor.name() : undefined;
    const key = keyType(cursor);
    if (key) {
      const order = cursor.at('ASC', 'DESC') ? ` ${cursor.name()}` : '';
      const conflict = conflictClause(cursor);
      if (cursor.take('AUTOINCREMENT')) column.autoIncrement = true;
      const native =
        order || conflict
          ? `${key.toUpperCase()} (${quoteWith('`', columnName)}${order}) ${conflict}`.trim()
          : undefined;
      found.push({ type: key, name, columns, native });
    } else if (cursor.take('NOT NULL')) {
      column.notNull = true;
      column.native = compact({ ...column.native, clauses: conflictClause(cursor) || undefined });
    } else if (cursor.take('CHECK')) {
      const check = cursor.group();
      const sql = check.text();
      const values =
        name === undefined && /^text$/i.test(type) ? enumValues(check, columnName) : undefined;
      if (values && column.type.key !== 'ENUM') column.type = { key: 'ENUM', values };
      else found.push({ type: 'check', name, columns, expression: { sql } });
    } else if (cursor.take('DEFAULT')) column.default = { kind: 'sql', sql: readDefault(cursor) };
    else if (cursor.take('COLLATE')) column.collate = cursor.name();
    else if (cursor.take('REFERENCES')) found.push(foreignKey(cursor, columns, name));
    else if (cursor.take('GENERATED ALWAYS AS') || cursor.take('AS')) {
      column.generated = cursor.group().text();
      if (!cursor.take('STORED')) column.native = { ...column.native, virtual: true };
    } else if (!cursor.done) cursor.next();
  }
  return column;
}

function readConstraints(cursor: Cursor, table: Table, found: Found[]): void {
  // The commas between them are optional.
  while (!cursor.done) {
    const name = cursor.take('CONSTRAINT') ? cursor.name() : undefined;
    const key = keyType(cursor);
    if (key) {
      const group = cursor.group();
      const list = group.text();
      const items = group.items();
      const conflict = conflictClause(cursor);
      const native =
        conflict || items.some((item) => item.size > 1)
          ? `${key.toUpperCase()} (${list}) ${conflict}`.trim()
          : undefined;
      const columns = items.map((item) => item.name());
      found.push({ type: key, name, columns, native });
      const counted =
        /\bAUTOINCREMENT$/i.test(list) &&
        table.columns.find((column) => column.name.toLowerCase() === columns[0].toLowerCase());
      if (counted) counted.autoIncrement = true;
    } else if (cursor.take('CHECK'))
      found.push({ type: 'check', name, columns: [], expression: { sql: cursor.group().text() } });
    else if (cursor.take('FOREIGN KEY')) {
      const columns = cursor.names();
      cursor.take('REFERENCES');
      found.push(foreignKey(cursor, columns, name));
    } else if (!cursor.done) cursor.next();
  }
}

/** A name as its definition spells it, since SQLite ignores case. */
export function asDefined(name: string, defined: { name: string }[]): string {
  return defined.find((other) => other.name.toLowerCase() === name.toLowerCase())?.name ?? name;
}

export function parseTable(name: string, sql: string): Table {
  const table: Table = { name, columns: [], constraints: [], indexes: [], native: {} };
  const cursor = Cursor.over(sql, SQLITE);
  while (!cursor.atGroup()) cursor.next();
  const found: Found[] = [];
  for (const item of cursor.group().items()) {
    if (item.at(...TABLE_WORDS)) readConstraints(item, table, found);
    else table.columns.push(readColumn(item, found));
  }
  if (!cursor.done) table.native = { options: cursor.text() };

  for (const key of found) {
    const expression = key.type === 'check' ? withStandardQuotes(key.expression.sql) : undefined;
    const columns =
      expression === undefined
        ? key.columns.map((column) => asDefined(column, table.columns))
        : table.columns
            .map((column) => column.name)
            .filter((column) => mentions(expression, column));
    const taken = (candidate: string): boolean =>
      [...found, ...table.constraints].some((other) => other.name === candidate);
    const unnamed = flag(key.name === undefined);
    table.constraints.push(
      compact({
        ...key,
        columns,
        name: key.name ?? freeName(constraintName(name, key.type, columns), taken),
        unnamed,
        autoNamed: unnamed,
      }),
    );
  }
  return table;
}

function readField(cursor: Cursor, columns: Column[]): IndexField {
  const first = cursor.peek();
  const subject = cursor.until('COLLATE', 'ASC', 'DESC');
  const column = first && subject === first.text ? asDefined(unquote(first), columns) : undefined;
  return compact({
    column,
    expression: column === undefined ? { sql: unbracketed(subject, SQLITE) } : undefined,
    collate: cursor.take('COLLATE') ? cursor.name() : undefined,
    order: cursor.take('DESC') ? 'DESC' : undefined,
  });
}

export function parseIndex(name: string, sql: string, columns: Column[]): Index {
  const cursor = Cursor.over(sql, SQLITE);
  const unique = flag(cursor.take('CREATE UNIQUE'));
  while (!cursor.atGroup()) cursor.next();
  const fields = cursor
    .group()
    .items()
    .map((item) => readField(item, columns));
  return compact({
    name,
    fields,
    unique,
    where: cursor.take('WHERE') ? { sql: cursor.text() } : undefined,
    native: sql,
  });
}
