import {
  type ByKind,
  columnChangesIn,
  dispatch,
  keysRemovedBy,
  tableCreatedBy,
  tableDroppedBy,
  tableRemovedBy,
} from '../actions';
import {
  type Batch,
  isConcurrent,
  isOnTable,
  isTableEdit,
  placeOf,
  restoredBy,
  type TableEdit,
} from '../actions/action';
import { irreversibleError } from '../actions/irreversible';
import { isComputed } from '../actions/kind';
import { commitsByItself, type Dialect, NotOnline, type Step } from '../dialects';
import { isRebuiltRightly, proving } from '../proofs';
import { plural } from '../support';
import { planEdits } from './alter-table';
import { withInterimIdentity } from './belongings';
import type { Context, PlannedBatch } from './context';
import { planRun, planSql } from './custom';
import { planDeleteRows } from './delete-rows';
import { planRenameEnumValues } from './enum-values';
import { planFill, planKeptFill } from './fill-column';
import { planLookupRows } from './lookup-rows';
import { planCreateObject, planDefine, planDropObject } from './objects';
import { planRenameColumn, planRenameKeys, planRenameTable } from './renames';
import { respelled } from './respell';
import { planRestoration } from './restore-data';
import { withReferences } from './row-sql';
import { planInsertSelected, unlessWritten } from './selected-rows';
import { planInsert, planRestoreRows, planUninsert } from './seed-rows';
import { planUpdateRows } from './update-rows';
import { guardViews } from './views';
import { planCreateTable, planDropTable } from './whole-tables';

/** The edits of a table are planned together, so each of their kinds takes its whole batch. */
async function edits(_: TableEdit, context: Context, batch: Batch): Promise<PlannedBatch> {
  const all = batch.filter(isTableEdit);
  return withInterimIdentity(context, all, await planEdits(context, all));
}

const PLANNERS: ByKind<[context: Context, batch: Batch], PlannedBatch | Promise<PlannedBatch>> = {
  addColumn: edits,
  removeColumn: edits,
  changeColumn: edits,
  addKey: edits,
  removeKey: edits,
  createTable: planCreateTable,
  dropTable: planDropTable,
  renameTable: planRenameTable,
  renameColumn: planRenameColumn,
  renameKeys: planRenameKeys,
  fillColumn: planFill,
  unfillColumn: planKeptFill,
  renameEnumValues: planRenameEnumValues,
  insertData: (action, context) =>
    action.by ? planLookupRows(action, action.by, context) : planInsert(action, context),
  insertSelected: planInsertSelected,
  deleteData: planUninsert,
  restoreRows: planRestoreRows,
  updateRows: (action, context) => withReferences(context, action, planUpdateRows),
  deleteRows: (action, context) => withReferences(context, action, planDeleteRows),
  revertCells: (_, context, batch) => planRestoration(context, batch),
  reinsertRows: (_, context, batch) => planRestoration(context, batch),
  define: planDefine,
  createObject: planCreateObject,
  dropObject: planDropObject,
  sql: planSql,
  run: planRun,
  irreversible: (action) => {
    throw irreversibleError(action);
  },
};

const LARGE_TABLE = 100_000;

/** How many rows a batch keeps locked until it is done, as far as that grows with the table. */
async function rowsBlocked({ catalog }: Context, batch: Batch, steps: Step[]): Promise<number> {
  const [action] = batch;
  const isLong = ({ marks = [] }: Step): boolean =>
    marks.includes('rewrites the table') || marks.includes('blocks writes');
  if (!isOnTable(action) || tableCreatedBy(action) || steps.some(({ online }) => online)) return 0;
  if (
    columnChangesIn(batch).some((change) => change.after && isComputed(change)) ||
    steps.some(isLong)
  )
    return (await catalog.estimateRows?.(action.table)) ?? 0;
  return steps.length > 0 && catalog.estimateRows
    ? Math.max(...batch.map((each) => restoredBy(each)?.count ?? 0))
    : 0;
}

async function warnOfBlocking(context: Context, batch: Batch, steps: Step[]): Promise<void> {
  const [action] = batch;
  const rows =
    context.reversing || !context.dialect.can.online ? 0 : await rowsBlocked(context, batch, steps);
  if (rows < LARGE_TABLE) return;
  const cure = action.online
    ? ''
    : context.isUndo
      ? ' With `lazy-migrate down --online` it would not.'
      : ' With online: true it would not.';
  context.warn(
    `This blocks ${placeOf(action).table}, which has about ${plural(rows, 'row')}, until it is done.${cure}`,
  );
}

/** A quick change that is online, such as a rename, still has to wait for its table. */
function yielding({ dialect }: Context, [action]: Batch, steps: Step[]): Step[] {
  const isPlain = steps.some(({ kind }) => kind === 'ddl') && !steps.some(({ online }) => online);
  return action.online && isOnTable(action) && !tableCreatedBy(action) && isPlain
    ? dialect.online.yielding(tableRemovedBy(action) ?? action.table, steps)
    : steps;
}

/** An undo has no declaration in which to accept a lock, and must not fail for want of one. */
async function plannedOrBlocking(context: Context, batch: Batch): Promise<PlannedBatch> {
  try {
    return await dispatch(PLANNERS, batch[0], context, batch);
  } catch (error) {
    if (!(error instanceof NotOnline) || !batch[0].exact) throw error;
    context.warn(`A part of the undo blocks its table, since ${error.reason}.`);
    return {
      steps: [],
      undo: [],
      next: [batch.map((action) => ({ ...action, online: undefined }))],
    };
  }
}

/** Works a batch out against the catalog as it is now. */
export async function planBatch(context: Context, declared: Batch): Promise<PlannedBatch> {
  const batch = await respelled(context, declared);
  const [first] = batch;
  if ('table' in first && !first.exact) context.dialect.refuseSchema(first.table);
  const [source] = batch.flatMap((action) => ('wasRead' in action && action.wasRead) || []);
  // What is only hidden would be copied after the lock has ended.
  const planned = await plannedOrBlocking(
    source ? { ...context, sharesTransaction: true } : context,
    batch,
  );
  if (source) planned.steps = unlessWritten(context, source, planned.steps);
  await guardViews(context, batch);
  // An undo is never undone, so it needs no rights for that. A foreign key that is removed for a while does.
  const isUndo = first.exact && batch.some((action) => keysRemovedBy(action).length === 0);
  const work = { batch, steps: planned.steps, undo: isUndo ? [] : planned.undo };
  if (!context.reversing) await context.dialect.refuseForbidden(work, context.catalog);
  await warnOfBlocking(context, batch, planned.steps);
  // What a rollback would leave must be in the journal at once, so that a failure reverses it.
  const lasts =
    isOnTable(first) &&
    planned.steps.some(({ kind }) => kind === 'rows') &&
    (await context.dialect.ignoresRollback(first.table, context.catalog));
  const steps = yielding(context, batch, planned.steps)
    .map((step) => withRebuildProven(context, step))
    .map((step) =>
      withTransaction(context.dialect, lasts ? { transaction: 'own', ...step } : step),
    );
  return { ...planned, steps };
}

function withRebuildProven({ dialect, catalog }: Context, { rebuild, ...step }: Step): Step {
  return rebuild && !catalog.isEmpty?.(rebuild.to)
    ? proving(step, isRebuiltRightly(dialect, rebuild), rebuild.at)
    : step;
}

/** The step, saying how it runs. */
export function withTransaction(dialect: Dialect, step: Step): Step {
  return { ...step, transaction: step.transaction ?? dialect.transactionFor(step) };
}

/** Whether a batch ends by destroying values that its earlier steps have copied, or filled in. */
export function copiesThenDestroys([action]: Batch): boolean {
  return isTableEdit(action) || !!tableDroppedBy(action);
}

/** Whether one transaction cannot hold all of the batches. */
export function needsJournal(dialect: Dialect, batches: Batch[]): boolean {
  return (
    commitsByItself(dialect) ||
    batches.flat().some((action) => isConcurrent(action) || action.online)
  );
}
