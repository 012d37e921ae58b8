import type { RunCode } from '../actions/action';
import type { Column } from '../schema/column';
import { diffTables } from '../schema/diff';
import { type Key, mapKey } from '../schema/match';
import { keysOf } from '../schema/names';
import type { ObjectDefinition } from '../schema/objects';
import type { Table, TableName } from '../schema/table';
import { renameMentions, usesColumn } from '../schema/uses';
import { allOf } from '../sql';
import { compact, MigrationError } from '../support';
import type { Catalog } from './catalog';
import type { Dialect } from './dialect';
import type { Check, Phases, Step } from './step';
import { asStored, type Value } from './values';

/** A hidden column that a trigger keeps in step, and that takes a column's place at the switch. */
export interface Shadow {
  /** The column as it will be. */
  column: Column;
  holder: Column;
  /** Its value, as an expression over the row. */
  value: string;
  /** Conditions that hold for a row whose value the new type cannot hold. */
  rangeTests: string[];
  /** Some of its values come from kept data. */
  isRestored: boolean;
}

/** A table of kept values that a trigger keeps in step. */
export interface LiveStore {
  table: TableName;
  /** Its columns with their expressions over the row. The key comes first. */
  values: [name: string, sql: string][];
  keyWidth: number;
}

export interface OnlineChange {
  before: Table;
  after: Table;
  shadows: Shadow[];
  stores: LiveStore[];
  /** Gets a `name` for each write that the new type cannot hold, and a `shape` for each comparison. Its name also names the other helpers. */
  rejects: TableName;
  /** A hidden column that every write sets, where a value cannot be worked out again to show that it was written. */
  marker?: Column;
  /** The steps that fill the shadows, range by range. */
  fill: Step[];
  /** The steps that show the shadows and the stores to be right. */
  comparison: Step[];
  /** What must be off during the switch, and what is made in its place. */
  objects: [old: ObjectDefinition, again: ObjectDefinition][];
  /** Statements for the end of the switch. */
  finishing: string[];
  userTyped: string[];
}

export interface OnlineSteps extends Phases {
  /** The steps that test the rows after the switch. */
  validation?: Step[];
  /** What a run that stops among those must do before it is taken back. */
  cleanup?: Step[];
}

/** The statements that hide a column or table at once, and those that drop it later. */
export interface SettingAside {
  hide: string[];
  drop: string[];
  /** Gives it its name back. A column is left nullable, and a table without its foreign keys. */
  unhide: string[];
  /** Finds a row once it is dropped. */
  isGone?: string;
}

/** A trigger that follows rows whose key the application changes, while batches go along that key. */
export interface KeyFollowing {
  table: Table;
  key: Column[];
  /** Lists the rows that have moved, by `key`. Its name also names the trigger. */
  moved: TableName;
  /** The tables whose rows follow, each with its names for the key. */
  stores: { table: TableName; key: string[] }[];
}

export interface FollowingSql {
  create: string[];
  drop: string[];
  /** Keeps keys from moving until the commit, where the batch's own locks do not. */
  hold: string[];
}

/** Pieces of SQL for a store's key, in a trigger that has the rows OLD and NEW. */
export interface MovingKey {
  isAt(row: 'OLD' | 'NEW'): string;
  values(row: 'OLD' | 'NEW'): string;
  /** The assignments that give it the new key. */
  set: string;
}

/** A trigger's body. `listing` makes an insert pass over a key that is there, and `moving` gives kept data its new key. */
export function followingStatements(
  dialect: Dialect,
  { key, moved, stores }: KeyFollowing,
  moving: (store: string, key: MovingKey) => string[],
  listing: (insert: string) => string,
): string {
  const keyOf = (names: string[]): MovingKey => {
    const values = (row: string): string[] =>
      key.map(
        (column) => asStored(dialect, { sql: `${row}.${dialect.quote(column.name)}`, column }).sql,
      );
    const pairs = (row: string): string[] =>
      values(row).map((sql, index) => `${dialect.quote(names[index])} = ${sql}`);
    return {
      isAt: (row) => allOf(...pairs(row)),
      values: (row) => `(${dialect.list(names)}) VALUES (${values(row).join(', ')})`,
      set: pairs('NEW').join(', '),
    };
  };
  const listed = keyOf(key.map(({ name }) => name));
  return [
    listing(`INSERT INTO ${dialect.table(moved)} ${listed.values('NEW')}`),
    ...stores.flatMap(({ table, key: own }) => moving(dialect.table(table), keyOf(own))),
  ]
    .map((sql) => `${sql};`)
    .join(' ');
}

/** Writes one database's SQL for changes that the application need not wait for. */
export interface OnlineWriter {
  /** Whether a column's change has to go through every row. */
  needsShadow(
    table: Table,
    before: Column | undefined,
    after: Column,
    catalog: Catalog,
  ): Promise<boolean>;
  holderFor(table: Table, column: Column, name: string, catalog: Catalog): Promise<Column>;
  alterTable(change: OnlineChange, catalog: Catalog): Promise<OnlineSteps>;
  /** What each range of a table starts with, so that it yields to the application's locks. */
  prelude(table: Table): string[];
  /** Locks the rows of a range, or fails at once. */
  lockRange(table: Table): string[];
  /** Statements that wait only briefly for the table, where SQL can say so. */
  politely(table: TableName | undefined, sql: string[]): string[];
  /** The ordinary steps of a quick change, made to wait only briefly for the table. */
  yielding(table: TableName, steps: Step[]): Step[];
  /** What batches go by for a column of the key, where that is not its value. */
  positionOf?(part: Value): Value | undefined;
  /** A condition for the keys above or up to these positions. */
  beyond(key: Value[], operator: '>' | '<=', values: string[]): string;
  /** `plain` are the statements that would remove it at once. */
  hideColumns(table: Table, names: [name: string, hidden: string][], plain: string[]): SettingAside;
  hideTable(table: Table, hidden: TableName, plain: string[]): SettingAside;
  /** Statements that join a range to kept data, made to look each row up, and not to read all of that data for every range. */
  lookingUp(sql: string[]): string[];
  /** What each range of a comparison starts with. */
  comparing(): string[];
  /** An INSERT into a store that overwrites the rows which have the same key. */
  replacing(insert: string, key: string[], columns: string[]): string;
  /** Nothing where the user may not make a trigger. */
  followKeys(following: KeyFollowing): FollowingSql | undefined;
  /** A copy that locks none of the rows that it reads. */
  copying(sql: string): string[];
}

export class NotOnline extends MigrationError {
  constructor(
    readonly reason: string,
    column?: string,
    allow?: RunCode,
  ) {
    super(
      `This cannot be done online: ${reason}.\nAdd online: false to the declaration to accept the lock${allow ? `, or allow: ['${allow}'] to go ahead all the same` : ''}.`,
      compact({ column }),
      { code: 'not-online' },
    );
  }
}

export const REJECTED_WRITE =
  'Meanwhile the application wrote a value that cannot be converted, or that the new type cannot hold.';

/** Finds the columns for which a trigger has noted such a write. */
export function rejectedWrites(dialect: Dialect, rejects: TableName): Check {
  return {
    query: `SELECT DISTINCT name AS ${dialect.quote('column')} FROM ${dialect.table(rejects)} WHERE name IS NOT NULL`,
    code: 'does-not-fit',
    cause: REJECTED_WRITE,
    cure: 'Correct it, and run the migration again.',
  };
}

/** A key as it is on the hidden columns, under a name of its own. */
export function onShadows<T extends Key>(key: T, name: string, shadows: Shadow[]): T {
  const inSql = (sql: string): string =>
    shadows.reduce(
      (text, { column, holder }) => renameMentions(text, column.name, holder.name),
      sql,
    );
  const held = (column: string): string =>
    shadows.find((shadow) => shadow.column.name === column)?.holder.name ?? column;
  const mapped = mapKey(key, held, (expression) => ({ ...expression, sql: inSql(expression.sql) }));
  return compact({ ...mapped, name, native: key.native && inSql(key.native) });
}

/** The keys that the change adds, or has to make again on a hidden column. */
export function keysToBuild({ before, after, shadows }: OnlineChange): Key[] {
  const { constraints, indexes } = diffTables(before, after);
  const added: Key[] = [...constraints.added, ...indexes.added];
  return keysOf(after).filter(
    (key) => added.includes(key) || shadows.some(({ column }) => usesColumn(key, column.name)),
  );
}
