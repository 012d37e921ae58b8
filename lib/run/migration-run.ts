import type { Batch, Kept } from '../actions/action';
import { plural } from '../support/data';
import { messageOf } from '../support/errors';
import { adoptCorrectedDowns, adoptEdits, backOut, withCorrectionHint } from './corrections';
import { Executor, type Job } from './executor';
import { describeProgress, fromJournal, startProgress, toJournal, type Progress } from './progress';
import type { MigrationRecord, Outcome } from './records';

export type Direction = 'up' | 'down';

export interface Intent {
  direction: Direction;
  /** The batches as they are declared now, or as the record has them for an undo. */
  batches: Batch[];
  checksum: string;
  journaled: boolean;
  /** The record that is there already: of the migration as applied, of a run that stopped, or a stale one. */
  record?: MigrationRecord;
}

const NO_OUTCOME: Outcome = { undo: [], kept: [], stores: 0, inserts: 0 };

/** A run that can go neither on nor back by itself. Its message says how things stand. */
export class Stuck extends Error {}

/** One migration, applied or undone, with the journal that lets it be resumed or reversed. */
export class MigrationRun {
  private executor: Executor;
  private readonly job: Job;
  /** What is on record apart from this run. */
  private readonly base: Outcome;
  private stored: boolean;
  private savedBatch: unknown = null;
  /** A `run` function has committed part of its work. */
  private halfRan = false;

  constructor(
    job: Job,
    private readonly intent: Intent,
  ) {
    const { record, batches, journaled } = intent;
    this.job = journaled
      ? {
          ...job,
          journal: {
            save: (progress, step, fingerprint) => this.save(progress, step, fingerprint),
          },
        }
      : job;
    this.base = record?.outcome ?? NO_OUTCOME;
    this.stored = record !== undefined;
    this.executor = new Executor(this.job, startProgress(batches, this.base));
  }

  get progress(): Progress {
    return this.executor.progress;
  }

  get afterCommit(): (() => unknown)[] {
    return this.executor.afterCommit;
  }

  /** The user's own code may have committed part of its work, so it is not run twice unasked. */
  get canRetry(): boolean {
    return (
      this.job.session.dialect.can.transactionalDdl ||
      this.progress.current?.batch[0].kind !== 'run'
    );
  }

  private recordSql(fields: Partial<MigrationRecord> & Pick<MigrationRecord, 'state'>): string[] {
    const { name, records } = this.job;
    const record = {
      name,
      checksum: this.intent.checksum,
      outcome: this.base,
      journal: null,
      step: 0,
      fingerprint: null,
      ...fields,
    };
    return records.saveSql(record, this.stored);
  }

  private async save(progress: Progress, step: number, fingerprint: string | null): Promise<void> {
    const { session, records, name } = this.job;
    if (progress.current && progress.current === this.savedBatch)
      return void (await session.query(records.stepSql(name, step, fingerprint)));
    const state = this.intent.direction === 'up' ? 'applying' : 'undoing';
    await session.execute(
      this.recordSql({ state, journal: toJournal(progress), step, fingerprint }),
    );
    [this.stored, this.savedBatch] = [true, progress.current];
  }

  /** Takes up a journal. A step that was under way is done if the schema shows it, whatever became of the client. */
  async resume(record: MigrationRecord): Promise<{ halfRan: boolean }> {
    await this.takeUp(record, true);
    return { halfRan: this.halfRan };
  }

  /** Returns how many steps of the journal's current batch are done. */
  private async takeUp(
    { journal, step, fingerprint }: MigrationRecord,
    mayHaveWritten: boolean,
  ): Promise<number> {
    const progress = fromJournal(journal ?? '', this.intent.batches);
    const open = fingerprint === null ? undefined : progress.current?.steps[step];
    const changed = !!open && (await this.job.session.fingerprint(open)) !== fingerprint;
    const done = changed && !open.task ? step + 1 : step;
    // Only a commit by the function itself can have stored its fingerprint, and that took its rows along.
    this.halfRan = !!open?.task && (changed || mayHaveWritten);
    this.savedBatch = null;
    this.executor = Object.assign(new Executor(this.job, progress), { step: done, stale: true });
    if (progress.current && done >= progress.current.steps.length) this.executor.complete();
    return done;
  }

  /**
   * After a failure, goes back to what is committed and notes whether the failed step took effect.
   * A later run could not tell, since removing the cause may well change the schema too.
   */
  private async settle(): Promise<void> {
    const { session, records, name } = this.job;
    await session.rewind();
    const record = (await records.exist()) ? await records.find(name) : undefined;
    if (!record?.journal) return;
    const done = await this.takeUp(record, this.halfRan || this.executor.userWrote);
    await session.query(records.stepSql(name, done, this.halfRan ? record.fingerprint : null));
    await session.checkpoint();
  }

  private async runQueue(): Promise<void> {
    try {
      await this.executor.run();
    } catch (error) {
      // With the connection gone, the fingerprint is left to decide.
      if (this.job.journal) await this.settle().catch(() => {});
      throw error;
    }
  }

  adoptEdits(): void {
    adoptEdits(this.executor, this.intent.batches);
  }

  private get inUserStep(): boolean {
    return (
      this.halfRan || (this.progress.current?.steps[0]?.kind === 'raw' && this.executor.step > 0)
    );
  }

  async forward(): Promise<void> {
    const { progress } = this;
    if (progress.phase !== 'running') return;
    if (this.halfRan)
      this.job.reporter.warn('A run function had committed part of its work. It starts over.');
    if (this.intent.direction === 'up') return this.runQueue();
    if (this.job.force || this.inUserStep) await adoptCorrectedDowns(this.executor);
    try {
      await this.runQueue();
    } catch (error) {
      throw await withCorrectionHint(this.job, error, progress.current?.batch);
    }
  }

  /** Drops tables of kept data. Where that commits, the journal first says that there is no way back. */
  private async discard(stores: Kept[]): Promise<void> {
    const { session, records } = this.job;
    if (stores.length === 0) return;
    if (this.job.journal && !session.dialect.can.transactionalDdl) {
      if (this.progress.phase === 'running') this.progress.phase = 'finishing';
      await this.save(this.progress, 0, null);
    }
    await session.execute(
      stores.map(({ store }) => session.dialect.dropPlainTable(records.named(store))),
    );
  }

  /** The statements that record the migration as applied, and the data that it kept. */
  async finishUp(): Promise<{ sql: string[]; kept: Kept[] }> {
    const { session, records } = this.job;
    const { progress } = this;
    for (const kept of progress.phase === 'running' ? progress.kept : []) {
      kept.count = kept.temporary
        ? 0
        : Number(
            await session.value(
              `SELECT count(*) FROM ${session.dialect.table(records.named(kept.store))}`,
            ),
          );
    }
    await this.discard(progress.kept.filter(({ count }) => !count));
    const kept = progress.kept.filter(({ count }) => count);
    const { undo, stores, inserts } = progress;
    return {
      kept,
      sql: this.recordSql({
        state: 'applied',
        outcome: { undo, kept: [...this.base.kept, ...kept], stores, inserts },
      }),
    };
  }

  /** The statements that take the migration off the record, or that leave a note of the undo for now. */
  async finishDown(leaveNote: boolean): Promise<string[]> {
    await this.discard([...this.base.kept, ...this.progress.kept]);
    return leaveNote
      ? this.recordSql({ state: 'undone', outcome: NO_OUTCOME })
      : this.job.records.removeSql(this.job.name);
  }

  private turnAround(halfRan: boolean): void {
    const { progress } = this;
    const blocker = progress.undo.flat().find((action) => action.kind === 'irreversible');
    if (blocker ?? (halfRan || this.inUserStep)) {
      const reason = blocker
        ? `a finished step is irreversible (${blocker.reason})`
        : 'a sql or run step stopped half way, and its down is written for the whole step';
      throw new Stuck(
        `${this.job.session.dialect.title} could not roll this back, and it was not reversed, because ${reason}.\n${describeProgress(this.progress, this.executor.step)}\nCorrect the cause and run the same command again: it goes on from ${halfRan ? 'the start of that function' : 'there'}.`,
      );
    }
    const oneWay = progress.undo
      .flat()
      .filter((action) => action.kind === 'sql' && !action.up).length;
    if (oneWay > 0)
      progress.lost.push(`whatever ${plural(oneWay, 'step')} with down: null changed`);
    Object.assign(progress, { phase: 'reversing', queue: progress.undo, undo: [] });
    backOut(this.executor);
  }

  /** Takes back what a failed run had committed, and returns the statements that close its record. */
  async reverse(halfRan = false): Promise<string[]> {
    const { session, records, name } = this.job;
    if (this.progress.phase === 'running') {
      this.turnAround(halfRan);
      await this.save(this.progress, 0, null);
      await session.checkpoint();
    }
    if (this.intent.direction === 'up') await adoptCorrectedDowns(this.executor);
    try {
      await this.runQueue();
    } catch (error) {
      throw new Stuck(
        `Taking back the finished steps failed too:\n${messageOf(error).replace(/^/gm, '  ')}\nThe database is now between the two states.\n${describeProgress(this.progress, this.executor.step)}\nRemove the cause of that second failure and run the same command again: it finishes taking them back, and then starts over.`,
        { cause: error },
      );
    }
    await this.discard(this.progress.kept);
    if (this.intent.direction === 'down') return this.recordSql({ state: 'applied' });
    return this.base.kept.length > 0
      ? [records.forgetInsertsSql(name, this.base.inserts), ...this.recordSql({ state: 'undone' })]
      : records.removeSql(name);
  }
}
