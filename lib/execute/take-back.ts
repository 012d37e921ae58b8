import type { MigrationFile } from '../project/types';
import { fromJournal } from '../state/journal';
import { needsJournal } from '../steps/plan-batch';
import { withOutcome } from '../support';
import type { Runtime } from './executor';
import { Backoff } from './lock';
import { Migrator } from './migrator';
import { PARTLY } from './outcomes';
import { recordedRun, reverseRun } from './recovery';
import { runMigration } from './run-migration';

/** The last asks for another try, with a lock that outlasts a commit. */
type Result = 'done' | 'too late' | 'needs session lock';

async function takeBackOnce(runtime: Runtime, backoff: Backoff): Promise<Result> {
  const { session, records, name, reporter } = runtime;
  const record = await records.findIfAny(name);
  if (record?.state !== 'applying') return 'done';
  const { phase, deferred = [], undo, queue, current } = fromJournal(record.journal ?? '', []);
  // With nothing left to copy, what a reversal would need may have been dropped already.
  if (phase === 'finishing' && deferred.length === 0) return 'too late';
  const batches = [...undo, ...queue, current?.batch ?? []];
  backoff.isPatient = batches.flat().some(({ online }) => online);
  // What was one transaction is taken back in one, which a pooler can serve.
  const journaled = phase !== 'finishing' || needsJournal(session.dialect, batches);
  if (journaled && !session.keepsLock) return 'needs session lock';
  const run = await recordedRun(runtime, record, [], journaled);
  await run.noteKilledFunction();
  if (phase === 'finishing') run.progress.phase = 'running';
  const lost = await reverseRun(session, run, '`lazy-migrate up`');
  if (lost.length > 0)
    reporter.warn(`Migration ${name} was taken back, except for ${lost.join(' and ')}.`);
  return 'done';
}

function tryTakingBack(migrator: Migrator, name: string): Promise<boolean> {
  return migrator.withSession(async (session) => {
    const backoff = new Backoff(session, migrator.options.reporter);
    for (let acrossCommits = false; ;) {
      try {
        const result: Result = await migrator.locked(
          session,
          () => takeBackOnce(migrator.runtime(session, name), backoff),
          acrossCommits,
        );
        if (result !== 'needs session lock') return result === 'done';
        acrossCommits = true;
      } catch (error) {
        if (!backoff.allows(error))
          throw withOutcome(backoff.explained(error), { migration: name }, PARTLY);
        await backoff.pause(error);
      }
    }
  });
}

/**
 * Takes back a migration that was interrupted while being applied. After a redo, that leaves its old
 * version applied. One that has only to be recorded is recorded instead, from its journal alone. The
 * result is then false, and it can be undone.
 */
export async function takeBack(migrator: Migrator, file: MigrationFile): Promise<boolean> {
  const { name, path } = file;
  if (await tryTakingBack(migrator, name)) return true;
  const record = await migrator.withSession((session) => migrator.recordsOn(session).find(name));
  const version = { batches: [], checksum: record?.checksum ?? '' };
  await runMigration(migrator, path ? file : { ...file, file: `${name}.js` }, 'up', version);
  return false;
}
