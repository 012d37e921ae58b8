import type { Kept } from '../../actions/action';
import { requireColumn } from '../../actions/edit-table';
import type { Dialect } from '../../dialects/dialect';
import { ddl, dml, type Check, type Step } from '../../dialects/step';
import type { Column } from '../../schema/column';
import { tableLabel, type Table, type TableName } from '../../schema/table';
import type { Context } from './unit';

const OLD = '_lazy_old';
const NEW = '_lazy_new';

/** An expression over a table's row, and the column whose type it has. */
export interface Value {
  sql: string;
  column: Column;
}

export function valueIn(dialect: Dialect, table: TableName, column: Column): Value {
  return { sql: `${dialect.table(table)}.${dialect.quote(column.name)}`, column };
}

export function converted(dialect: Dialect, { sql, column }: Value, to: Column): Value {
  return {
    sql:
      dialect.canonicalType(column) === dialect.canonicalType(to)
        ? sql
        : dialect.convert(sql, column, to),
    column: to,
  };
}

function stored(dialect: Dialect, value: Value): Value {
  return converted(dialect, value, dialect.storageColumn(value.column));
}

function createStore(context: Context, kept: Kept, table: Table, columns: Column[]): Step {
  const store = context.storeOf(kept);
  const sql = context.dialect.plainTable(store, columns, kept.key, { like: table });
  return ddl(store, [sql], { reverse: [context.dialect.dropPlainTable(store)] });
}

function copy(
  dialect: Dialect,
  store: TableName,
  table: Table,
  values: Value[],
  where?: string,
): string {
  const names = dialect.list(values.map(({ column }) => column.name));
  return `INSERT INTO ${dialect.table(store)} (${names}) SELECT ${values.map(({ sql }) => sql).join(', ')} FROM ${dialect.table(table)}${where ? ` WHERE ${where}` : ''}`;
}

export interface Keeper {
  kept: Kept;
  create: Step;
  fill: Step;
}

export interface Loss {
  old: Value;
  /** What the value becomes, so that an undo can tell whether it has been written since. */
  becomes?: Value;
  where?: string;
}

/** Copies a column's values, by key, into a table of their own. */
export function keepValues(
  context: Context,
  table: Table,
  key: Value[],
  loss: Loss,
  temporary: boolean,
): Keeper {
  const { dialect } = context;
  const kept = context.keep(
    `${tableLabel(table)}.${loss.old.column.name}`,
    key.map(({ column }) => column.name),
    temporary,
  );
  const named = (value: Value, name: string): Value => {
    const { sql, column } = stored(dialect, value);
    return { sql, column: { ...column, name } };
  };
  const values = [
    ...key.map((value) => stored(dialect, value)),
    named(loss.old, OLD),
    ...(loss.becomes ? [named(loss.becomes, NEW)] : []),
  ];
  const store = context.storeOf(kept);
  // Where the copy commits before its step ends, the step may run twice.
  const restart = dialect.can.transactionalDdl
    ? dialect.blockWrites(table)
    : [`DELETE FROM ${dialect.table(store)}`];
  return {
    kept,
    create: createStore(
      context,
      kept,
      table,
      values.map(({ column }) => column),
    ),
    fill: dml([...restart, copy(dialect, store, table, values, loss.where)], {
      marks: temporary ? [] : ['keeps data'],
    }),
  };
}

export function refuseWithoutKey(dialect: Dialect, table: Table, { old, where }: Loss): Check {
  return {
    query: `SELECT 1 FROM ${dialect.table(table)}${where ? ` WHERE ${where}` : ''} LIMIT 1`,
    hideRows: true,
    column: old.column.name,
    cause:
      'An undo could not bring the old values back: the table is left with no primary key, nor any unique key on required columns, to match them to rows by.',
    cure: 'Add keepData: false to the declaration to go ahead without them, or give the table a key first.',
  };
}

/** SQL for reading a row's kept value from within a statement on its table. */
export class KeptValues {
  private readonly store: string;
  private readonly match: string;

  constructor(
    private readonly context: Context,
    private readonly table: Table,
    kept: Kept,
  ) {
    const { dialect } = context;
    this.store = dialect.table(context.storeOf(kept));
    const live = (name: string): string =>
      stored(dialect, valueIn(dialect, table, requireColumn(table, name))).sql;
    this.match = kept.key
      .map((name) => `${this.store}.${dialect.quote(name)} = ${live(name)}`)
      .join(' AND ');
  }

  /** With `unchanged`, it matches only if that column still holds what the migration wrote to it. */
  private source(unchanged?: Column): string {
    const { dialect } = this.context;
    const current = unchanged && stored(dialect, valueIn(dialect, this.table, unchanged)).sql;
    const same = current ? ` AND ${dialect.identical(`${this.store}.${NEW}`, current)}` : '';
    return `FROM ${this.store} WHERE ${this.match}${same}`;
  }

  exists(unchanged?: Column): string {
    return `EXISTS (SELECT 1 ${this.source(unchanged)})`;
  }

  /** The kept value as one for `into`, or NULL where there is none. */
  value(side: 'old' | 'new', into: Column, unchanged?: Column): string {
    const { dialect } = this.context;
    const sql = `(SELECT ${side === 'old' ? OLD : NEW} ${this.source(unchanged)})`;
    return converted(dialect, { sql, column: dialect.storageColumn(into) }, into).sql;
  }
}

function storedColumns(table: Table): Column[] {
  return table.columns.filter(({ generated }) => generated === undefined);
}

/** A table for whole rows, which `copyRows` fills. */
export function keepRows(
  context: Context,
  table: Table,
  temporary: boolean,
): { kept: Kept; create: Step } {
  const kept = context.keep(tableLabel(table), [], temporary);
  return {
    kept,
    create: createStore(
      context,
      kept,
      table,
      storedColumns(table).map((column) => context.dialect.storageColumn(column)),
    ),
  };
}

export function copyRows(dialect: Dialect, store: TableName, table: Table, where?: string): string {
  return copy(
    dialect,
    store,
    table,
    storedColumns(table).map((column) => stored(dialect, valueIn(dialect, table, column))),
    where,
  );
}

export function restoreRows(dialect: Dialect, store: TableName, table: Table): string {
  const columns = storedColumns(table);
  const values = columns.map(
    (column) =>
      converted(dialect, valueIn(dialect, store, dialect.storageColumn(column)), column).sql,
  );
  return `${dialect.insertInto(
    table,
    columns.map(({ name }) => name),
  )} SELECT ${values.join(', ')} FROM ${dialect.table(store)}`;
}
