import { type ByKind, dispatch } from '../actions';
import { type Batch, type DeleteData, type Kept, restoredBy, type Run } from '../actions/action';
import { columnsSetBy } from '../actions/change-rows';
import { Session, type Step, type Task } from '../dialects';
import type { RowKeyer } from '../rows/row-source';
import {
  foreignKeysOf,
  mayBePointedAt,
  sameTable,
  type Table,
  tableLabel,
  type TableName,
} from '../schema/table';
import { plural } from '../support';
import { copyRows } from './kept-rows';
/** What a step's task may use. */
export interface TaskContext {
  session: Session;
  /** The project's folder. */
  root: string;
  force: boolean;
  keyRows?: RowKeyer;
  /** The inverse of the task's batch, which says where to record what it does. */
  undo: Batch;
  table(name: TableName): Promise<Table>;
  storeOf(kept: Kept): TableName;
  recordKeys(insert: number, piece: number, keys: string): Promise<void>;
  recordedKeys(insert: number): AsyncIterable<string>;
  callFunction(action: Run): Promise<void>;
  warn(message: string): void;
  progress(message: string): void;
}

/** Runs a step's SQL with the foreign keys at work, as for the application's own statements. */
function withKeys({ session }: TaskContext, step: Step, table?: TableName): Promise<void> {
  return session.keepingKeys(table, () => session.withKeyActions(() => session.runStep(step)));
}

function unchecked({ session }: TaskContext, step: Step): Promise<void> {
  return session.withoutKeyChecks(() => session.runStep(step));
}

/** Unless it changes a key that others may point at, an update can break only its own table's foreign keys. */
async function update(
  context: TaskContext,
  step: Step,
  name: TableName,
  columns: string[],
): Promise<void> {
  const table = await context.table(name);
  return withKeys(context, step, mayBePointedAt(table, columns) ? undefined : table);
}

/** Rows that point at each other, or at rows of a later table, go back with those keys deferred. */
async function reinsert(context: TaskContext, step: Step): Promise<void> {
  const { session } = context;
  const inserts = context.undo.toReversed().filter((action) => action.kind === 'reinsertRows');
  const isLax =
    inserts.some(({ orphaned }) => orphaned) || (context.force && session.dialect.can.holdsOrphans);
  // Where `undo` holds the way forward, this step inserts. Otherwise it deletes, and needs the keys' actions.
  if (isLax && inserts.every(({ forward }) => forward)) return unchecked(context, step);
  const tables: Table[] = [];
  for (const action of inserts) tables.push(await context.table(action.table));
  const run = tables.reduce(
    (inner, table, index) => {
      const late = foreignKeysOf(table).filter(({ target }) =>
        tables.slice(index).some((other) => session.dialect.sameTable(other, target)),
      );
      return late.length > 0 ? () => session.withKeysDeferred(table, late, inner) : inner;
    },
    (): Promise<void> => session.runStep(step),
  );
  await session.keepingKeys(undefined, run);
}

// The modules that move rows load on first use, since most migrations move none.
const TASKS: ByKind<[context: TaskContext, step: Step], Promise<void>, Task> = {
  run: (action, context) => context.callFunction(action),
  updateRows: (action, context, step) => update(context, step, action.table, columnsSetBy(action)),
  revertCells: (action, context, step) =>
    action.orphaned
      ? unchecked(context, step)
      : update(context, step, action.table, action.columns),
  deleteRows: (_, context, step) => withKeys(context, step),
  reinsertRows: (_, context, step) => reinsert(context, step),

  async insertData(action, context) {
    const { insertRows } = require('../rows/insert') as typeof import('../rows/insert');
    const table = await context.table(action.table);
    const { insert = 0 } = context.undo[0] as DeleteData;
    let pieces = 0;
    await insertRows(context.session, table, action, {
      root: context.root,
      keyRows: context.keyRows,
      warn: context.warn,
      record: (keys) => context.recordKeys(insert, pieces++, keys),
      progress: (rows) => context.progress(`${tableLabel(table)}: ${plural(rows, 'row')} inserted`),
    });
  },

  async insertSelected(action, context, step) {
    const { insertSelected } = require('../rows/selected') as typeof import('../rows/selected');
    const { insert = 0 } = context.undo[0] as DeleteData;
    let pieces = 0;
    await context.session.execute(step.sql);
    const table = await context.table(action.table);
    const rows = await insertSelected(context.session, table, action, (keys) =>
      context.recordKeys(insert, pieces++, keys),
    );
    context.progress(`${tableLabel(table)}: ${plural(rows, 'row')} inserted`);
  },

  async deleteData(action, context) {
    const { deleteInserted } = require('../rows/delete') as typeof import('../rows/delete');
    const { session, force, warn } = context;
    const table = await context.table(action.table);
    const [store] = context.undo.flatMap((each) => restoredBy(each) ?? []).map(context.storeOf);
    await deleteInserted(session, table, action, {
      pieces: context.recordedKeys(action.insert ?? 0),
      force,
      copySql: store && ((where) => copyRows(session.dialect, store, table, where)),
      warn,
    });
  },

  async restoreRows(action, { session, table: tableOf }, step) {
    const table = await tableOf(action.table);
    const toItself = foreignKeysOf(table).filter(({ target }) => sameTable(target, table));
    const restore = (): Promise<void> => session.runStep(step);
    await (toItself.length > 0 ? session.withKeysDeferred(table, toItself, restore) : restore());
  },
};

export function runTask(task: Task, step: Step, context: TaskContext): Promise<void> {
  return dispatch(TASKS, task, context, step);
}
