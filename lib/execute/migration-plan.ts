import type { Action, Batch } from '../actions/action';
import { commitsByItself } from '../dialects';
import { isClosing, isReopening, phaseOf } from '../state/journal';
import type { MigrationRecord } from '../state/records';
import { withOnlineChosen } from '../steps/online/choice';
import { needsJournal } from '../steps/plan-batch';
import { batchesOf, refuseIrreversible, warningsOfUndo } from '../steps/preflight';
import { rehearse } from '../steps/preview';
import { flag } from '../support';
import type { Runtime } from './executor';
import type { Direction, MigrationPlan } from './migration-run';
import type { Migrator } from './migrator';

/** What an up runs in place of the declarations, which need not be there. */
export type Version = Pick<MigrationPlan, 'batches' | 'checksum'>;

/** What one try has to do. */
export interface Task {
  direction: Direction;
  record?: MigrationRecord;
  version?: Version;
  /** It is asked to run, or to take back, only the second half of a rolling migration. */
  isHalf?: boolean;
}

const closes = ({ direction, record, isHalf }: Task): boolean =>
  direction === 'up' && (!!isHalf || isClosing(record));

const reopens = ({ direction, record, isHalf }: Task): boolean =>
  direction === 'down' && (!!isHalf || isReopening(record));

async function undoOf(migrator: Migrator, runtime: Runtime, task: Task): Promise<Batch[]> {
  const { record } = task;
  const { name, session, reporter } = runtime;
  const batches =
    record && record.state !== 'undone'
      ? record.outcome.undo.slice(0, reopens(task) ? record.outcome.reopening?.batches : undefined)
      : await migrator.declaredUndo(name, session);
  await refuseIrreversible(batches, runtime.functionFor);
  warningsOfUndo(name, batches, record?.outcome.purged).forEach((warning) =>
    reporter.warn(warning),
  );
  const chosen: Batch[] = [];
  for (const batch of batches)
    chosen.push(
      batch[0].online ? batch : await withOnlineChosen(batch, session, migrator.options.online),
    );
  return chosen;
}

async function upOf(
  migrator: Migrator,
  { name, session }: Runtime,
  task: Task,
): Promise<Version & Pick<MigrationPlan, 'secondHalf' | 'closing'>> {
  const { record, version } = task;
  if (record && closes(task)) {
    const batches = record.outcome.secondHalf?.batches ?? [];
    return { batches, checksum: record.checksum, closing: true };
  }
  if (version) return version;
  const workspace = await migrator.workspace();
  const isResumed = record?.state === 'applying';
  const opening = await batchesOf(workspace, name, session, {
    ...migrator.settings,
    // A run that goes on has its halves in its journal.
    isAlone: async () => isResumed || !!(await migrator.options.isAlone?.(session)),
  });
  // Once all its steps are done, a run is recorded as it was declared then, so that an edit still shows.
  const isDone = isResumed && phaseOf(record) === 'finishing';
  return { ...opening, checksum: isDone ? record.checksum : workspace.checksum(name) };
}

export async function planOf(
  migrator: Migrator,
  runtime: Runtime,
  task: Task,
): Promise<MigrationPlan> {
  const { direction, record } = task;
  const { session, open } = runtime;
  const found =
    direction === 'up'
      ? await upOf(migrator, runtime, task)
      : { batches: await undoOf(migrator, runtime, task), checksum: record?.checksum ?? '' };
  const plan: MigrationPlan = {
    ...found,
    direction,
    record,
    journaled: false,
    reopens: flag(reopens(task)),
  };
  if (open && !record?.journal) {
    if (!plan.closing)
      open.refuseHeld([...plan.batches, ...(plan.secondHalf?.batches ?? [])].flat());
    plan.batches = await open.fitted(
      plan.batches,
      direction === 'up' && !plan.closing,
      plan.reopens && record?.outcome.reopening?.secondHalf.oldNames,
    );
  }
  // Once only copying is left, each step is a transaction of its own, which a pooler can serve.
  const isCopying = phaseOf(record) === 'finishing' && !commitsByItself(session.dialect);
  plan.journaled = !isCopying && (needsJournal(session.dialect, plan.batches) || !!record?.journal);
  return plan;
}

/** Finds out beforehand what a rollback could not take back, or what only `finish` would meet. */
export async function rehearsePlan(
  { session, root, isNamedLater, open }: Runtime,
  { batches, secondHalf, journaled }: MigrationPlan,
): Promise<void> {
  if (journaled) await rehearse(session, batches, root, isNamedLater);
  if (!secondHalf) return;
  const { rehearseBothHalves } =
    require('../steps/rolling/opening') as typeof import('../steps/rolling/opening');
  const second = (await open?.withViewsInStep(secondHalf.batches)) ?? secondHalf.batches;
  await rehearseBothHalves(session, [...batches, ...second], session.options.settings.keepData);
}

/** Tells the runtime of the open migrations, and clears their views out of the way. `goesOn` says that an up follows an undo. */
export async function meetOpenMigrations(
  migrator: Migrator,
  runtime: Runtime,
  records: MigrationRecord[],
  task: Task,
  goesOn: boolean,
): Promise<void> {
  const { record, direction, version } = task;
  const own = (reopens(task) ? record?.outcome.reopening : record?.outcome)?.secondHalf;
  if (records.length === 0 && !own) return;
  const { OpenMigrations } = require('./open-migrations') as typeof import('./open-migrations');
  const declared = async (): Promise<Action[]> =>
    (await migrator.workspace()).historyWith(runtime.name).actionsOf(runtime.name);
  const recorded = closes(task)
    ? own?.batches
    : direction === 'up'
      ? version?.batches
      : record?.outcome.undo;
  const actions = [...(recorded?.flat() ?? []), ...(!recorded || goesOn ? await declared() : [])];
  runtime.open = new OpenMigrations(runtime, records);
  await runtime.open.uncover(actions, own);
}
