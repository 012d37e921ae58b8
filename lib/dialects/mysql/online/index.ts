import { requireColumn } from '../../../actions/edit-table';
import { type Column, familyOf, isNumeric, lengthOf } from '../../../schema/column';
import { foreignKeysOf, type Table, type TableName } from '../../../schema/table';
import { compact, sameData } from '../../../support';
import type { Catalog } from '../../catalog';
import type {
  FollowingSql,
  KeyFollowing,
  OnlineChange,
  OnlineSteps,
  OnlineWriter,
  SettingAside,
} from '../../online';
import type { Step } from '../../step';
import type { Value } from '../../values';
import { columnSql, defaultSql, dropKeySql } from '../definitions';
import type { ServerDialect } from '../server';
import { alterMysqlOnline, hasColumn } from './alter-table';
import { blankOf } from './stages';
import { followKeys } from './triggers';

const WIDE_CHARSETS: [RegExp, number][] = [
  [/^(utf8mb4|utf16|utf32|gb18030)/, 4],
  [/^(utf8|ujis|eucjpms)/, 3],
  [/^(ucs2|big5|sjis|cp932|euckr|gb2312|gbk)/, 2],
];

/** The most that a character of the column takes. Where its character set is not known, all that it may. */
function bytesPerCharacter(table: Table, { native, collate }: Column): number[] {
  const charset =
    native?.charset ?? collate ?? /CHARSET=(\w+)/.exec(table.native?.options ?? '')?.[1];
  if (charset === undefined) return [1, 2, 3, 4];
  return [WIDE_CHARSETS.find(([names]) => names.test(charset))?.[1] ?? 1];
}

export class MysqlOnline implements OnlineWriter {
  constructor(private readonly dialect: ServerDialect) {}

  async needsShadow(table: Table, before: Column | undefined, after: Column): Promise<boolean> {
    // MySQL copies the table to add a default that is an expression, as any default of TEXT, BLOB or JSON is.
    if (!before)
      return this.dialect.name === 'mysql' && !!defaultSql(this.dialect, after)?.startsWith('(');
    const [from, to] = [before, after].map((column) => this.dialect.storedType(column));
    if (before.collate !== after.collate) return true;
    if (from.key === 'ENUM' && to.key === 'ENUM')
      return (
        to.values.length > 255 || !sameData(from.values, to.values.slice(0, from.values.length))
      );
    const [old, wanted] = [lengthOf(from) ?? 0, lengthOf(to) ?? 0];
    // A VARCHAR grows in place while its length still takes as many bytes: one up to 255, and two beyond.
    const growsInPlace = bytesPerCharacter(table, before).every(
      (bytes) => old * bytes > 255 === wanted * bytes > 255,
    );
    const isVarchar = from.key === 'STRING' && to.key === 'STRING' && from.binary === to.binary;
    if (isVarchar && wanted >= old && growsInPlace) return false;
    return this.dialect.canonicalType(before) !== this.dialect.canonicalType(after);
  }

  /** Where a constant can stand in, a required column is so from the start, which saves rebuilding the table. */
  async holderFor(_: Table, column: Column, name: string): Promise<Column> {
    const { type, collate, native } = column;
    const hasBlank =
      isNumeric(type) || lengthOf(type) !== undefined || /^(date|boolean)/.test(familyOf(type));
    const required = column.notNull &&
      hasBlank && { notNull: true as const, default: blankOf({ name, type }) };
    return compact({
      name,
      type,
      collate,
      ...required,
      native: compact({ type: native?.type, charset: native?.charset, clauses: 'INVISIBLE' }),
    });
  }

  async alterTable(change: OnlineChange, catalog: Catalog): Promise<OnlineSteps> {
    return alterMysqlOnline(this.dialect, change, catalog);
  }

  prelude(): string[] {
    return [];
  }

  politely(_: TableName, sql: string[]): string[] {
    return sql;
  }

  yielding(_: TableName, steps: Step[]): Step[] {
    return steps.map((step) => (step.kind === 'ddl' ? { ...step, online: true } : step));
  }

  // InnoDB ends a deadlock by failing the smaller transaction, the application's. One that never waits is in none.
  lockRange(table: Table): string[] {
    return [
      `SELECT count(*) FROM (SELECT 1 FROM ${this.dialect.table(table)} WHERE :range FOR UPDATE NOWAIT) AS held`,
    ];
  }

  // An enum sorts by the numbers of its values, and compares by their text.
  positionOf({ sql, column }: Value): Value | undefined {
    return this.dialect.storedType(column).key === 'ENUM'
      ? { sql: `${sql} + 0`, column: { ...column, type: { key: 'INTEGER' } } }
      : undefined;
  }

  /** The index serves an enum only where its values are listed. 0 is the blank that a wrong value became. */
  private compared({ sql, column }: Value, operator: string, position: string): string {
    const type = this.dialect.storedType(column);
    if (type.key !== 'ENUM') return `${sql} ${operator} ${position}`;
    const [all, at] = [[...Array(type.values.length + 1).keys()], Number(position)];
    const numbers =
      operator === '>' ? all.slice(at + 1) : all.slice(0, operator === '<' ? at : at + 1);
    return numbers.length > 0 ? `${sql} IN (${numbers.join(', ')})` : 'FALSE';
  }

  // A comparison of rows would not use the index.
  beyond([first, ...key]: Value[], operator: '>' | '<=', [value, ...values]: string[]): string {
    if (key.length === 0) return this.compared(first, operator, value);
    return `(${this.compared(first, operator[0], value)} OR (${first.sql} = ${value} AND ${this.beyond(key, operator, values)}))`;
  }

  hideColumns(table: Table, names: [string, string][]): SettingAside {
    const { dialect } = this;
    const columns = names.map(([name]) => requireColumn(table, name));
    const clauses = columns.map((column, index) => {
      // Rows that are inserted meanwhile need a value.
      const hidden = compact({
        ...column,
        name: names[index][1],
        notNull: column.default && column.notNull,
        native: { ...column.native, clauses: 'INVISIBLE' },
      });
      return `CHANGE COLUMN ${dialect.quote(column.name)} ${columnSql(dialect, table, hidden)}`;
    });
    const alter = `ALTER TABLE ${dialect.table(table)}`;
    return {
      hide: [`${alter} ${clauses.join(', ')}`],
      drop: [`${alter} ${names.map(([, hidden]) => `DROP COLUMN ${hidden}`).join(', ')}`],
      unhide: [
        `${alter} ${columns.map((column, index) => `CHANGE COLUMN ${names[index][1]} ${columnSql(dialect, table, compact({ ...column, notNull: undefined }))}`).join(', ')}`,
      ],
      isGone: `SELECT 1 FROM DUAL WHERE NOT ${hasColumn(dialect, table, names[0][1])}`,
    };
  }

  hideTable(table: Table, hidden: TableName): SettingAside {
    const { dialect } = this;
    const clauses = [
      ...foreignKeysOf(table).flatMap((key) => dropKeySql(dialect, table, key)),
      `RENAME TO ${dialect.table(hidden)}`,
    ];
    return {
      hide: [`ALTER TABLE ${dialect.table(table)} ${clauses.join(', ')}`],
      drop: [`DROP TABLE ${dialect.table(hidden)}`],
      unhide: [`ALTER TABLE ${dialect.table(hidden)} RENAME TO ${dialect.table(table)}`],
      isGone: `SELECT 1 FROM DUAL WHERE NOT ${dialect.exists(hidden)}`,
    };
  }

  lookingUp(sql: string[]): string[] {
    return sql;
  }

  comparing(): string[] {
    return [];
  }

  replacing(insert: string): string {
    return insert.replace('INSERT', 'REPLACE');
  }

  followKeys(following: KeyFollowing): FollowingSql | undefined {
    const { server } = this.dialect;
    return server.makesTriggers && server.grants.has('TRIGGER', following.table)
      ? followKeys(this.dialect, following)
      : undefined;
  }

  // Under REPEATABLE READ the copy would lock every row. A binary log of statements allows nothing weaker.
  copying(sql: string): string[] {
    return [
      'COMMIT',
      ...(this.dialect.server.logsStatements
        ? []
        : ['SET TRANSACTION ISOLATION LEVEL READ COMMITTED']),
      sql,
    ];
  }
}
