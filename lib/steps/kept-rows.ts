import type { Kept } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { asStored, converted, type Dialect, type Step, type Value, valueIn } from '../dialects';
import { type Claim, keepsEach, type KeptData, originalsOf, type Subject } from '../proofs';
import type { Column } from '../schema/column';
import { type Table, tableLabel, type TableName } from '../schema/table';
import { allOf } from '../sql';
import type { Context } from './context';
import { copyInto, createStore } from './kept-values';

export const ROW_ID: Column = { name: '_lazy_rowid', type: { key: 'BIGINT' } };

export function storedColumns(table: Table): Column[] {
  return table.columns.filter(({ generated }) => generated === undefined);
}

/** A store of whole rows, as the proofs read it. `key` is the store's own, if it has one. */
export function keptRows(
  dialect: Dialect,
  store: TableName,
  table: Table,
  key: string[] = [],
): KeptData {
  const cell = (name: string): Value =>
    valueIn(dialect, store, dialect.storageColumn(requireColumn(table, name)));
  const live = key.map((name) => valueIn(dialect, table, requireColumn(table, name)));
  const isIndexed = live.length > 0 && live.every((value) => dialect.canIndex(value.column));
  return {
    store,
    indexKey: () => (isIndexed ? live.map((value) => [cell(value.column.name).sql, value]) : []),
    columns: storedColumns(table).map(({ name }) => name),
    cell: (_, name) => cell(name),
    match: () =>
      isIndexed
        ? allOf(
            ...live.map(
              (value) => `${cell(value.column.name).sql} = ${asStored(dialect, value).sql}`,
            ),
          )
        : undefined,
  };
}

/** The claim that a store has all rows of a table, or those for which `where` holds, and no others. */
export function keepsAllRows(subject: Subject, store: TableName, where?: string): Claim {
  const kept = keptRows(subject.dialect, store, subject.table);
  return keepsEach(subject, kept, originalsOf(subject, kept.columns), { where, only: true });
}

/** A table for whole rows, which `copyRows` fills. With `rowIds`, a full-text index still finds them afterwards. */
export function keepRows(
  context: Context,
  table: Table,
  temporary: boolean,
  rowIds = false,
): { kept: Kept; create: Step } {
  const { dialect } = context;
  const kept = context.keep(tableLabel(table), [], temporary);
  if (rowIds && dialect.rowIdOf(table)) kept.rowIds = true;
  const columns = storedColumns(table).map((column) => dialect.storageColumn(column));
  return {
    kept,
    create: createStore(context, kept, table, kept.rowIds ? [...columns, ROW_ID] : columns),
  };
}

export function copyRows(
  dialect: Dialect,
  store: TableName,
  table: Table,
  where?: string,
  kept?: Kept,
): string {
  const values = storedColumns(table).map((column) =>
    asStored(dialect, valueIn(dialect, table, column)),
  );
  if (kept?.rowIds) values.push({ sql: dialect.rowIdOf(table) ?? 'NULL', column: ROW_ID });
  return copyInto(dialect, store, table, values, where);
}

/** A column of a store of whole rows, as a value of the type that it was copied from. */
function keptValue(dialect: Dialect, store: TableName, column: Column): string {
  return converted(dialect, valueIn(dialect, store, dialect.storageColumn(column)), column).sql;
}

export function restoreRowsSql(
  dialect: Dialect,
  store: TableName,
  table: Table,
  kept?: Kept,
): string {
  const pairs = storedColumns(table).map((column) => [
    column.name,
    keptValue(dialect, store, column),
  ]);
  const rowId = kept?.rowIds && dialect.rowIdOf(table);
  // A row whose id has been taken gets a new one, and goes last, so that it takes nobody else's.
  const isTaken = `${ROW_ID.name} IN (SELECT ${rowId} FROM ${dialect.table(table)})`;
  if (rowId) pairs.push([rowId, `CASE WHEN NOT ${isTaken} THEN ${ROW_ID.name} END`]);
  return `${dialect.insertInto(
    table,
    pairs.map(([name]) => name),
  )} SELECT ${pairs.map(([, sql]) => sql).join(', ')} FROM ${dialect.table(store)}${rowId ? ` ORDER BY ${isTaken}` : ''}`;
}

/** A condition for the rows of a table whose `columns` match the `targets` of a row of `source` in a store. */
export function amongKept(
  dialect: Dialect,
  table: Table,
  columns: string[],
  store: TableName,
  source = table,
  targets = columns,
  where?: string,
): string {
  const kept = targets.map((name) => keptValue(dialect, store, requireColumn(source, name)));
  const own = columns.map((name, index) => {
    const { sql, column } = valueIn(dialect, table, requireColumn(table, name));
    return dialect.asPointer(sql, column, requireColumn(source, targets[index]));
  });
  return `(${own.join(', ')}) IN (SELECT ${kept.join(', ')} FROM ${dialect.table(store)}${where ? ` WHERE ${where}` : ''})`;
}
