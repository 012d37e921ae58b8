// With no key to go by, a row is found by all its values.
import { asStored, type Dialect } from '../dialects';
import type { TableName } from '../schema/table';
import { allOf } from '../sql';
import { liveValue, NOT_BACK, NOT_KEPT } from './kept';
import { hasSameRows } from './same-rows';
import { type Claim, isSetByTrigger, noRows, type Subject } from './subject';

/** A condition for the rows of `table` that have the same values in these columns as a row of `other`. */
export function isAmongRows(
  dialect: Dialect,
  table: TableName,
  other: TableName,
  columns: string[],
  where?: string,
): string {
  const signature = (owner: TableName): string => {
    const cells = columns.map((name) => `${dialect.table(owner)}.${dialect.quote(name)}`);
    return dialect.signature(cells.length > 0 ? cells : ['0']);
  };
  return `${signature(table)} IN (SELECT ${signature(other)} FROM ${dialect.table(other)}${where ? ` WHERE ${where}` : ''})`;
}

/** The store's rows for which `kept` holds are the table's for which `live` does. */
export function keepsSameRows(
  subject: Subject,
  store: TableName,
  columns: string[],
  { live, kept }: { live: string; kept: string },
): Claim {
  const { dialect, table } = subject;
  return hasSameRows(subject, {
    wanted: {
      source: `FROM ${dialect.table(table)} WHERE ${live}`,
      values: columns.map((name) => asStored(dialect, liveValue(subject, name)).sql),
    },
    found: {
      source: `FROM ${dialect.table(store)} WHERE ${kept}`,
      values: columns.map((name) => `${dialect.table(store)}.${dialect.quote(name)}`),
    },
    key: [],
    fault: NOT_KEPT,
  });
}

/** Each row that was still as the store has it is empty again in `column`. */
export function areRowsEmptiedAgain(
  subject: Subject,
  store: TableName,
  columns: string[],
  column: string,
): Claim[] {
  if (isSetByTrigger(subject, column)) return [];
  const { dialect, table } = subject;
  const cell = liveValue(subject, column);
  const others = columns.filter((name) => name !== column);
  const hasNoEmptyRow = `NOT ${isAmongRows(dialect, store, table, others, dialect.isNull(cell.sql, cell.column))}`;
  const hasNoFilledRow = `NOT ${isAmongRows(dialect, store, table, columns)}`;
  const stored = `FROM ${dialect.table(store)} WHERE`;
  return [
    {
      rows: `FROM ${dialect.table(table)} WHERE ${isAmongRows(dialect, table, store, columns)}`,
    },
    {
      rows: `${stored} ${hasNoEmptyRow}`,
      excused: `SELECT count(*) ${stored} ${allOf(hasNoEmptyRow, hasNoFilledRow)}`,
    },
  ].map((claim) => noRows(subject, { ...claim, keys: undefined, column, fault: NOT_BACK }));
}
