import type { Action, Batch, Kept, ReinsertRows, RevertCells } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import {
  dml,
  inPhases,
  joinedSteps,
  type Statements,
  type Step,
  type StepCursor,
  valueIn,
} from '../dialects';
import {
  hasEachRow,
  isAmongRows,
  isRestoredUnlessWritten,
  isSetByTrigger,
  proving,
  tallyOf,
} from '../proofs';
import { ownWrite } from '../rows/writer';
import {
  activeTriggers,
  foreignKeysOf,
  isUnvalidated,
  rowKeysOf,
  type Table,
  tableKey,
  tableLabel,
} from '../schema/table';
import { allOf } from '../sql';
import { compact, flag } from '../support';
import { type Context, type PlannedBatch, requireTable } from './context';
import { KeptCells } from './kept-cells';
import { amongKept, keptRows, restoreRowsSql } from './kept-rows';
import { tallying } from './notices';
import { meetingEachRowOnce } from './online/moving-keys';
import { inRanges, rangeKeyOf } from './online/ranges';
import { chooseStrategy } from './strategies';
import { firesOn } from './triggers';

type Restoring = RevertCells | ReinsertRows;

const isRestoring = (action: Action): action is Restoring =>
  'restore' in action && 'columns' in action;

/** The store of whole rows, as a table that ranges can go along. */
function storeTable({ dialect, storeOf }: Context, table: Table, restore: Kept): Table {
  const { name, schema } = storeOf(restore);
  const columns = table.columns.map((column) => ({
    ...dialect.storageColumn(column),
    notNull: column.notNull,
  }));
  return { ...table, name, schema, columns };
}

/** A condition for the rows that a failed undo had reached, where it went along the key of `along`. */
function reached(context: Context, along: Table, { through }: Restoring): string | undefined {
  const { dialect } = context;
  const key = rangeKeyOf(dialect, along)?.map((column) => valueIn(dialect, along, column));
  return through && key && dialect.online.beyond(key, '<=', through);
}

function reinserting(
  context: Context,
  table: Table,
  action: ReinsertRows,
  range?: string,
): Statements {
  const { dialect } = context;
  const { columns, restore, forward } = action;
  const store = context.storeOf(restore);
  // Columns that were added by hand since take their defaults.
  const kept = { ...table, columns: columns.map((name) => requireColumn(table, name)) };
  if (!forward) {
    const sql = restoreRowsSql(dialect, store, kept, restore) + (range ? ` WHERE ${range}` : '');
    return proving({ sql: [sql] }, [
      hasEachRow({ dialect, table }, keptRows(dialect, store, kept), { range }),
    ]);
  }
  const [key] = rowKeysOf(table);
  const where = key
    ? amongKept(
        dialect,
        table,
        key,
        store,
        table,
        key,
        reached(context, storeTable(context, table, restore), action),
      )
    : isAmongRows(dialect, table, store, columns);
  return { sql: [`DELETE FROM ${dialect.table(table)} WHERE ${where}`] };
}

function reverting(
  context: Context,
  table: Table,
  action: RevertCells,
  range?: string,
): Statements {
  const { dialect } = context;
  const cells = new KeptCells(context, table, action.restore, action.columns);
  const [from, to] = action.forward ? (['old', 'new'] as const) : (['new', 'old'] as const);
  const within = allOf(range, reached(context, table, action)) || undefined;
  const sql = cells.restore(to, within);
  return proving({ sql }, isRestoredUnlessWritten({ dialect, table }, cells.cells(from, within)));
}

/** The undo of a restoration that has stopped after so many steps. It leaves the rows that were not reached. */
export function undoOfWritten({ steps, undo }: PlannedBatch, done: number): Batch {
  return undo.flatMap((action): Batch => {
    if (!isRestoring(action)) return [action];
    // In the journals of earlier releases, only a cursor along a store says which it is.
    const index = steps.findIndex(
      ({ cursor }) => cursor && (cursor.restores ?? cursor.table.name) === action.restore.store,
    );
    if (index < done) return [action];
    const through = index === done ? steps[index].cursor?.position : undefined;
    return through ? [{ ...action, through }] : [];
  });
}

/** One action of a restoration, with its table. */
interface Part {
  action: Restoring;
  table: Table;
  /** Absent where whole rows go back. */
  cells?: KeptCells;
  isLax: boolean;
  statements(range?: string): Statements;
}

async function partOf(context: Context, action: Restoring): Promise<Part | undefined> {
  if (!(await context.has(action.restore))) return undefined;
  // A run may have failed in its first batch, on a statement that would fail the way back too.
  const kept = `FROM ${context.dialect.table(context.storeOf(action.restore))}`;
  if (context.reversing && (await context.count(kept, 1)) === 0) return undefined;
  const table = await requireTable(context, action.table, true);
  const isLax = !!action.breaksChecks || table.constraints.some(isUnvalidated);
  if (action.kind === 'reinsertRows')
    return {
      action,
      table,
      isLax,
      statements: (range) => reinserting(context, table, action, range),
    };
  const cells = new KeptCells(context, table, action.restore, action.columns);
  return {
    action,
    table,
    cells,
    isLax,
    statements: (range) => reverting(context, table, action, range),
  };
}

/** Rows that point at each other, or break a rule, have to go back together. */
function needsOneStatement({ dialect }: Context, parts: Part[]): boolean {
  return parts.some(({ action, table, cells, isLax }, index) => {
    const later = parts.slice(index).filter((other) => !other.cells);
    const isEntangled =
      action.forward ||
      foreignKeysOf(table).some(({ target }) =>
        later.some((other) => dialect.sameTable(other.table, target)),
      );
    return (
      (!cells && isEntangled) ||
      isLax ||
      action.orphaned ||
      !rangeKeyOf(dialect, table) ||
      table.native?.hasHeirs
    );
  });
}

function warnOfOverruling({ dialect, warn }: Context, { action, table }: Part): void {
  const overruled = action.columns.filter((name) => isSetByTrigger({ dialect, table }, name));
  if (overruled.length > 0)
    warn(
      `A trigger may set ${overruled.map((name) => `${tableLabel(table)}.${name}`).join(', ')} in place of the kept values, which are dropped all the same.`,
    );
}

function restoringInRanges(
  context: Context,
  { action, table, cells, statements }: Part,
): Pick<PlannedBatch, 'steps' | 'deferred'> {
  const { sql, proofs } = ownWrite(context.dialect, [table], statements(':range'), {
    restores: table.columns,
  });
  const ranged = inRanges(
    context,
    table,
    sql,
    { proofs },
    cells ? table : storeTable(context, table, action.restore),
  );
  const step = {
    ...ranged,
    cursor: { ...(ranged.cursor as StepCursor), restores: action.restore.store },
  };
  if (!cells) return { steps: inPhases({ fill: [step] }) };
  const { deferred, ...phases } = meetingEachRowOnce(context, table, step, cells);
  return { steps: inPhases(phases), deferred };
}

/** The undo of `updateData`, `deleteData` and a backfill. Triggers could alter the values, so they are held back where they can be. */
export async function planRestoration(context: Context, batch: Batch): Promise<PlannedBatch> {
  const { dialect } = context;
  const parts: Part[] = [];
  for (const action of batch.filter(isRestoring))
    parts.push(...[(await partOf(context, action)) ?? []].flat());
  if (parts.length === 0) return { steps: [], undo: [] };
  const online = flag(batch[0].online && !needsOneStatement(context, parts));
  const [tallies, firing]: [Step[], string[]] = [[], []];
  for (const part of parts) {
    const { action, table, cells } = part;
    await chooseStrategy(context, {
      actions: [{ ...action, online }],
      table,
      filled: cells?.columns,
      reinserts: !cells,
      walks: true,
    });
    const fired = activeTriggers(table).filter(
      (each) => each.unstoppable && firesOn(each, cells ? 'UPDATE' : 'INSERT'),
    );
    if (fired.length > 0) warnOfOverruling(context, part);
    firing.push(...fired.map(({ name }) => name));
    if (cells)
      tallies.push(
        ...tallying(context, action.restore, tallyOf({ dialect, table }, cells.cells('new'))),
      );
  }
  const undo = parts
    .map(({ action }) => compact({ ...action, forward: flag(!action.forward), through: undefined }))
    .reverse();
  if (online) {
    const planned = parts.map((part) => restoringInRanges(context, part));
    return {
      steps: [...tallies, ...planned.flatMap(({ steps }) => steps)],
      deferred: planned.flatMap(({ deferred = [] }) => deferred),
      undo,
      undoFrom: 0,
    };
  }
  const tables = [...new Map(parts.map(({ table }) => [tableKey(table), table])).values()];
  const { sql, proofs } = ownWrite(
    dialect,
    tables,
    joinedSteps(parts.map(({ statements }) => statements())),
    {
      restores: tables.flatMap(({ columns }) => columns),
      isLax: parts.some(({ isLax }) => isLax),
    },
  );
  const failure =
    firing.length > 0
      ? `The rows cannot be restored. If the cause is in the trigger ${firing.join(' or ')}, remove what it runs into, or drop it for the undo`
      : undefined;
  return {
    steps: [
      ...tallies,
      ...inPhases({ fill: [dml(sql, { proofs, task: batch[0] as Restoring, failure })] }),
    ],
    undo,
  };
}
