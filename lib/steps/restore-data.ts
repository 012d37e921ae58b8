import type { Batch, ReinsertRows, RevertCells } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { dml, type Step } from '../dialects';
import {
  foreignKeysOf,
  rowKeysOf,
  type Table,
  tableKey,
  tableLabel,
  type TableName,
} from '../schema/table';
import { flag } from '../support';
import { type Context, type PlannedBatch, requireTable } from './context';
import { KeptCells } from './kept-cells';
import { amongKept, restoreRowsSql } from './kept-rows';
import { inRanges } from './online/ranges';
import { triggersOn } from './triggers';

type Restoring = RevertCells | ReinsertRows;

function reinsertSql(
  { dialect, storeOf }: Context,
  table: Table,
  { columns, restore, forward }: ReinsertRows,
  range?: string,
): string {
  const store = storeOf(restore);
  // Columns that were added by hand since take their defaults.
  const kept = { ...table, columns: columns.map((name) => requireColumn(table, name)) };
  if (!forward)
    return restoreRowsSql(dialect, store, kept, restore) + (range ? ` WHERE ${range}` : '');
  const [key] = rowKeysOf(table);
  const signature = (owner: TableName): string =>
    dialect.signature(columns.map((name) => `${dialect.table(owner)}.${dialect.quote(name)}`));
  const where = key
    ? amongKept(dialect, table, key, store)
    : `${signature(table)} IN (SELECT ${signature(store)} FROM ${dialect.table(store)})`;
  return `DELETE FROM ${dialect.table(table)} WHERE ${where}`;
}

/** The undo of `updateData` and `deleteData`. Triggers could alter the values, so they are held back where they can be. */
export async function planRestoration(context: Context, batch: Batch): Promise<PlannedBatch> {
  const { dialect } = context;
  const sql: string[] = [];
  const undo: Batch = [];
  const tables = new Map<string, Table>();
  const ranges: Step[] = [];
  const firing: string[] = [];
  for (const action of batch as Restoring[]) {
    if (!(await context.has(action.restore))) continue;
    // A run may have failed in its first batch, on a statement that would fail the way back too.
    const kept = `FROM ${dialect.table(context.storeOf(action.restore))}`;
    if (context.reversing && (await context.count(kept, 1)) === 0) continue;
    const table = await requireTable(context, action.table, true);
    const isInsert = action.kind === 'reinsertRows';
    const sqlFor = (range?: string): string[] =>
      dialect.restoring(
        table,
        isInsert
          ? [reinsertSql(context, table, action, range)]
          : new KeptCells(context, table, action.restore, action.columns).restore(
              action.forward ? 'new' : 'old',
              range,
            ),
      );
    // Rows that point at each other have to go back together. New rows block nobody.
    const isEntangled =
      isInsert &&
      (action.forward ||
        foreignKeysOf(table).some(({ target }) =>
          batch
            .slice(batch.indexOf(action))
            .some((later) => later.kind === action.kind && dialect.sameTable(later.table, target)),
        ));
    const bendsRules = action.orphaned ?? dialect.toleratingOldRows(table, []).length > 0;
    if (
      action.online &&
      !isEntangled &&
      !bendsRules &&
      rowKeysOf(table).length > 0 &&
      !table.native?.hasHeirs
    ) {
      const store = {
        ...table,
        ...context.storeOf(action.restore),
        schema: context.storeOf(action.restore).schema,
        columns: table.columns.map((column) => ({
          ...dialect.storageColumn(column),
          notNull: column.notNull,
        })),
      };
      ranges.push(
        inRanges(
          context,
          table,
          dialect.withoutTriggers(table, sqlFor(':range')),
          {},
          isInsert ? store : table,
        ),
      );
    }
    const fired = dialect.can.suspendTriggers
      ? []
      : triggersOn(table, isInsert ? 'INSERT' : 'UPDATE');
    firing.push(...fired);
    for (const name of fired)
      context.warn(
        `${dialect.title} cannot suspend the trigger ${name}, so it fires for each row of ${tableLabel(table)} that is restored.`,
      );
    tables.set(tableKey(table), table);
    sql.push(...sqlFor());
    undo.unshift({ ...action, forward: flag(!action.forward) });
  }
  if (ranges.length > 0 && ranges.length === undo.length)
    return { steps: ranges, undo, undoFrom: 0 };
  const quiet = [...tables.values()].reduce(
    (inner, table) => dialect.toleratingOldRows(table, dialect.withoutTriggers(table, inner)),
    sql,
  );
  const failure =
    firing.length > 0
      ? `The rows cannot be restored. If the cause is in the trigger ${firing.join(' or ')}, remove what it runs into, or drop it for the undo`
      : undefined;
  return {
    steps: sql.length > 0 ? [dml(quiet, { task: batch[0] as Restoring, failure })] : [],
    undo,
  };
}
