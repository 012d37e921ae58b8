import { MigrationError, messageOf, withOutcome } from '../support/errors';
import type { Job } from './executor';
import { Backoff } from './lock';
import { MigrationRun, Stuck, type Intent } from './migration-run';

export const UNCHANGED = 'Nothing was changed.';

/** Carries an error whose message already says what state the database is in. */
export class Settled extends MigrationError {
  constructor(readonly error: MigrationError) {
    super(error.detail, error.place);
  }
}

export function settled(error: unknown, migration: string, outcome: string): Settled {
  return error instanceof Settled ? error : new Settled(withOutcome(error, { migration }, outcome));
}

/** Takes back what a failed run had committed, and throws the failure with how things stand. */
export async function recover(job: Job, intent: Intent, failure: unknown): Promise<never> {
  const { session, records, name } = job;
  const backoff = new Backoff(session, job.reporter);
  const fail = (outcome: string): MigrationError => settled(failure, name, outcome);
  for (;;) {
    try {
      await session.rewind();
      const record = (await records.exist()) ? await records.find(name) : undefined;
      if (!record?.journal) {
        await session.commitAndLeave(
          record || !(await records.exist()) ? [] : await records.removeSql(name),
        );
        throw fail(UNCHANGED);
      }
      const run = new MigrationRun(job, { ...intent, record });
      const { halfRan } = await run.resume(record);
      if (run.progress.phase === 'finishing')
        throw new Stuck(
          'All of its steps are done, but it is not recorded yet. Run the same command again.',
        );
      await session.commitAndLeave(await run.reverse(halfRan));
      const { lost } = run.progress;
      throw fail(
        lost.length > 0
          ? `The finished steps were reversed, except for ${lost.join(' and ')}.`
          : `The finished steps were reversed. ${UNCHANGED}`,
      );
    } catch (error) {
      if (error instanceof Settled) throw error;
      if (!backoff.allows(error))
        throw fail(
          error instanceof Stuck
            ? error.message
            : `The run could not be reversed (${messageOf(error)}). Run the same command again: it goes on from its journal.`,
        );
      await backoff.pause(error);
    }
  }
}
