import type { Action, Batch, Sql } from '../actions/action';
import { ddl } from '../dialects/step';
import { sameData } from '../support/data';
import { MigrationError } from '../support/errors';
import type { Executor, Job } from './executor';
import { areDeclared, digestOfAction, editedSteps, remainingOf, storesOf } from './progress';
import { statementsOf } from './units/expand';

// Changes the course of a run that has stopped, to take in what the user has corrected since.

/**
 * The recorded inverse of a `sql` step, with the `down` that its declaration has now. The step is
 * known by its `up`, so a correction never takes back anything other than what ran.
 */
function withCorrectedDown(recorded: Action, declared: Action[]): Action {
  if (recorded.kind !== 'sql' || !recorded.up) return recorded;
  const steps = declared.filter(
    (action): action is Sql => action.kind === 'sql' && sameData(action.up, recorded.down),
  );
  const unchanged = steps.length === 0 || steps.some(({ down }) => sameData(down, recorded.up));
  return unchanged ? recorded : { ...recorded, up: steps[0].down };
}

/** Puts the user's step that is under way aside, so that `action` goes on after the statements that ran. */
function handOverTo(executor: Executor, action: Action | undefined): void {
  const { progress } = executor;
  const statements =
    action?.kind === 'sql' ? statementsOf(executor.job.session.dialect, action.up) : [];
  const ran = (progress.current?.steps ?? []).slice(0, executor.step).map(({ sql }) => sql[0]);
  if (ran.some((sql, index) => sql !== statements[index])) throw editedSteps();
  executor.skip = ran.length;
  [progress.current, executor.step] = [undefined, 0];
}

/** Replaces the engine's batch that is under way with the steps that take back what it has done. */
export function backOut(executor: Executor): void {
  const { progress } = executor;
  const { current } = progress;
  if (!current) return;
  const steps = current.steps
    .slice(0, executor.step)
    .reverse()
    .flatMap((step) => (step.reverse ? [ddl(step.table, step.reverse)] : []));
  const dropped = storesOf(current).map(({ store }) => store);
  // Marked as the engine's own, so that it does not count as a declared action that is done.
  const batch = current.batch.map((action): Action => ({ ...action, exact: true }));
  if (progress.phase === 'running')
    progress.kept = progress.kept.filter(({ store }) => !dropped.includes(store));
  progress.current = steps.length > 0 ? { steps, undo: [], batch } : undefined;
  executor.step = 0;
}

/** Goes on with the declarations as they are now, after those that an earlier run finished. */
export function adoptEdits(executor: Executor, batches: Batch[]): void {
  const { progress } = executor;
  const isRaw = progress.current?.steps[0]?.kind === 'raw';
  const begun = isRaw ? [] : (progress.current?.batch ?? []).filter(({ exact }) => !exact);
  const goesOn = areDeclared(begun, batches);
  const remaining = remainingOf(batches, [
    ...progress.finished,
    ...(goesOn ? begun.map(digestOfAction) : []),
  ]);
  if (isRaw) handOverTo(executor, remaining[0]?.[0]);
  else if (!goesOn) backOut(executor);
  progress.queue = [
    ...remaining,
    ...progress.queue.filter((batch) => batch.every(({ exact }) => exact)),
  ];
}

async function declaredIn(job: Job): Promise<Action[]> {
  // An undo needs no declaration, so one that is gone or broken is no fault.
  return (await job.declared?.().catch(() => undefined)) ?? [];
}

/** A recorded `down` that is wrong would otherwise leave no way on. */
export async function adoptCorrectedDowns(executor: Executor): Promise<void> {
  const { progress } = executor;
  const [begun] = progress.current?.batch ?? [];
  if (![begun, ...progress.queue.flat()].some((action) => action?.kind === 'sql')) return;
  const declared = await declaredIn(executor.job);
  const corrected = begun && withCorrectedDown(begun, declared);
  if (corrected !== begun) {
    handOverTo(executor, corrected);
    progress.queue = [[corrected], ...progress.queue];
  }
  progress.queue = progress.queue.map((batch) =>
    batch.map((action) => withCorrectedDown(action, declared)),
  );
}

/** Adds the way to a corrected `down`, if the undo failed in a recorded one that has since changed. */
export async function withCorrectionHint(
  job: Job,
  error: unknown,
  [failed]: Batch = [],
): Promise<unknown> {
  if (!(error instanceof MigrationError) || failed?.kind !== 'sql') return error;
  if (withCorrectedDown(failed, await declaredIn(job)) === failed) return error;
  return new MigrationError(
    `${error.detail}
That is the down recorded when the migration ran. To run the one declared now, set LAZY_MIGRATE_FORCE=1 (or pass --force).`,
    error.place,
    { cause: error.cause },
  );
}
