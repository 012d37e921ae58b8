import type { Batch, Kept } from '../actions/action';
import { ddl } from '../dialects/step';
import { plural } from '../support/data';
import { messageOf } from '../support/errors';
import { Executor, type Job } from './executor';
import {
  digestOfAction,
  editedSteps,
  fromJournal,
  remainingOf,
  startProgress,
  toJournal,
  type Progress,
} from './progress';
import type { MigrationRecord, Outcome } from './records';
import { statementsOf } from './units/expand';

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
  async resume({ journal, step, fingerprint }: MigrationRecord): Promise<{ halfRan: boolean }> {
    const progress = fromJournal(journal ?? '', this.intent.batches);
    this.executor = new Executor(this.job, progress);
    this.executor.step = step;
    this.savedBatch = null;
    const open = progress.current?.steps[step];
    const changed =
      !!open && fingerprint !== null && (await this.job.session.fingerprint(open)) !== fingerprint;
    if (changed && !open.task) this.executor.step++;
    if (progress.current && this.executor.step >= progress.current.steps.length)
      this.executor.complete();
    return { halfRan: changed && !!open.task };
  }

  /** Goes on with the declarations as they are now, after those that an earlier run finished. */
  adoptEdits(): void {
    const { progress, executor } = this;
    const { current } = progress;
    const isRaw = current?.steps[0]?.kind === 'raw';
    // The engine's own steps are finished as they were planned. Only the user's are taken anew.
    const begun = current && !isRaw ? current.batch.filter(({ exact }) => !exact) : [];
    const remaining = remainingOf(this.intent.batches, [
      ...progress.finished,
      ...begun.map(digestOfAction),
    ]);
    if (current && isRaw) {
      const [action] = remaining[0] ?? [];
      const statements =
        action?.kind === 'sql' ? statementsOf(this.job.session.dialect, action.up) : [];
      const ran = current.steps.slice(0, executor.step).map(({ sql }) => sql[0]);
      if (ran.some((sql, index) => sql !== statements[index])) throw editedSteps();
      executor.skip = ran.length;
      [progress.current, executor.step] = [undefined, 0];
    }
    progress.queue = [
      ...remaining,
      ...progress.queue.filter((batch) => batch.every(({ exact }) => exact)),
    ];
  }

  async forward(): Promise<void> {
    if (this.progress.phase === 'running') await this.executor.run();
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

  private describe(): string {
    const { undo, current, queue } = this.progress;
    const label = ([action]: Batch): string =>
      'table' in action
        ? `a change to ${action.table.name}`
        : `a ${action.kind === 'run' ? 'run' : 'sql'} step`;
    const ran = (current?.steps ?? [])
      .slice(0, this.executor.step)
      .flatMap(({ sql }) => sql.map((statement) => `\n    ${statement.slice(0, 200)}`));
    const [done, todo] =
      this.progress.phase === 'reversing'
        ? ['Taken back', 'Still applied']
        : ['Applied', 'Not applied'];
    return [
      `  ${done}: ${[...undo].reverse().map(label).join(', ') || 'nothing in full'}.`,
      ...(current && ran.length > 0
        ? [`  In part: ${label(current.batch)}, of which these statements ran:${ran.join('')}`]
        : []),
      `  ${todo}: ${[...(current && ran.length === 0 ? [current.batch] : []), ...queue].map(label).join(', ') || 'nothing else'}.`,
    ].join('\n');
  }

  private turnAround(halfRan: boolean): void {
    const { progress, executor } = this;
    const { current } = progress;
    const blocker = progress.undo.flat().find((action) => action.kind === 'irreversible');
    const inRaw = halfRan || (current?.steps[0]?.kind === 'raw' && executor.step > 0);
    if (blocker ?? inRaw) {
      const reason = blocker
        ? `a finished step is irreversible (${blocker.reason})`
        : 'a sql or run step stopped half way, and its down is written for the whole step';
      throw new Stuck(
        `${this.job.session.dialect.title} could not roll this back, and it was not reversed, because ${reason}.\n${this.describe()}\nCorrect the cause and run the same command again: it goes on from ${halfRan ? 'the start of that function' : 'there'}.`,
      );
    }
    const steps = (current?.steps ?? [])
      .slice(0, executor.step)
      .reverse()
      .flatMap((step) => (step.reverse ? [ddl(step.table, step.reverse)] : []));
    const oneWay = progress.undo
      .flat()
      .filter((action) => action.kind === 'sql' && !action.up).length;
    if (oneWay > 0)
      progress.lost.push(`whatever ${plural(oneWay, 'step')} with down: null changed`);
    Object.assign(progress, {
      phase: 'reversing',
      queue: progress.undo,
      undo: [],
      current: current && steps.length > 0 ? { steps, undo: [], batch: current.batch } : undefined,
    });
    executor.step = 0;
  }

  /** Takes back what a failed run had committed, and returns the statements that close its record. */
  async reverse(halfRan = false): Promise<string[]> {
    const { session, records, name } = this.job;
    if (this.progress.phase === 'running') {
      this.turnAround(halfRan);
      await this.save(this.progress, 0, null);
      await session.checkpoint();
    }
    try {
      await this.executor.run();
    } catch (error) {
      throw new Stuck(
        `Taking back the finished steps failed too:\n${messageOf(error).replace(/^/gm, '  ')}\nThe database is now between the two states.\n${this.describe()}\nRemove the cause of that second failure and run the same command again: it finishes taking them back, and then starts over.`,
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
