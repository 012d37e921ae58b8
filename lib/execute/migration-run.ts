import { columnChangesIn } from '../actions';
import { type Batch, isCustom, type Kept } from '../actions/action';
import { findIrreversible } from '../actions/irreversible';
import type { SecondHalf } from '../actions/second-half';
import { commitsByItself } from '../dialects';
import {
  describeProgress,
  digestOfWrite,
  editedSteps,
  fromJournal,
  isInUserStep,
  type Progress,
  startProgress,
  toJournal,
} from '../state/journal';
import { finishedOutcome, reopenedOutcome } from '../state/halves';
import { digestsOf } from '../state/object-digests';
import type { MigrationRecord, Outcome } from '../state/records';
import { withTransaction } from '../steps/plan-batch';
import { messageOf, MigrationError, plural } from '../support';
import {
  adoptCorrectedDowns,
  adoptDeclaredConversions,
  adoptEdits,
  backOut,
  hasTakenEffect,
  withCorrectionHint,
} from './corrections';
import { runDeferred, unhideInstead } from './deferred';
import { Executor, type Journal, type Runtime } from './executor';

export type Direction = 'up' | 'down';

/** `redo` is an undo and then an up, which stand or fall together. `finish` runs the second half of an open migration, and `reopen` takes that back. */
export type Goal = Direction | 'redo' | 'finish' | 'reopen';

export interface MigrationPlan {
  direction: Direction;
  /** The batches as they are declared now, or as the record has them for an undo. */
  batches: Batch[];
  checksum: string;
  journaled: boolean;
  /** The record that is there already: of the migration as applied, of a run that stopped, or a stale one. */
  record?: MigrationRecord;
  /** This undo is the first half of a redo. */
  redoing?: true;
  /** What this up leaves to `finish`. */
  secondHalf?: SecondHalf;
  /** This up is such a second half. */
  closing?: true;
  /** This undo takes back only that. */
  reopens?: true;
}

const NO_OUTCOME: Outcome = { undo: [], kept: [], stores: 0, inserts: 0 };

/** A run that can go neither on nor back by itself. Its message says how things stand. */
export class CannotReverse extends MigrationError {
  constructor(detail: string, options?: ErrorOptions) {
    super(detail, {}, { ...options, code: 'interrupted' });
  }
}

/** One migration, applied or undone, with the journal that lets it be resumed or reversed. */
export class MigrationRun {
  private executor: Executor;
  private readonly runtime: Runtime;
  /** What was recorded for this migration before this run began. */
  private readonly base: Outcome;
  private stored: boolean;
  private savedBatch: unknown = null;
  /** A `run` function has committed part of its work. */
  private halfRan = false;

  constructor(
    runtime: Runtime,
    private plan: MigrationPlan,
  ) {
    const { record, batches, journaled } = plan;
    const journal: Journal = {
      save: (progress, step, fingerprint) => this.save(progress, step, fingerprint),
      rewrite: (progress, step) => this.saveWhole(progress, step, null),
    };
    this.runtime = {
      ...runtime,
      journal: journaled ? journal : undefined,
      isUndo: plan.direction === 'down',
    };
    const outcome = record?.outcome ?? NO_OUTCOME;
    // An undo that fails leaves a record, which must hold the undo even where there was none before.
    const isFresh = plan.direction === 'down' && !record?.journal && !plan.reopens;
    this.base = isFresh ? { ...outcome, undo: batches } : outcome;
    this.stored = record !== undefined;
    this.executor = new Executor(this.runtime, {
      ...startProgress(batches, this.base),
      redoing: plan.redoing,
      secondHalf: plan.secondHalf,
      closing: plan.closing,
      reopens: plan.reopens,
    });
  }

  /** What it has run in the database, the undo that a redo began with included. */
  get batches(): Batch[] {
    return [...(this.progress.replaced ? this.base.undo : []), ...this.plan.batches];
  }

  /** The ledger rows that came with a squash. */
  get replacedFiles(): string[] {
    return this.base.replacedFiles ?? [];
  }

  get checksum(): string {
    return this.plan.checksum;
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
      !commitsByItself(this.runtime.session.dialect) ||
      !this.progress.current?.steps.some(({ kind, task }) => kind === 'raw' && task)
    );
  }

  private recordSql(fields: Partial<MigrationRecord> & Pick<MigrationRecord, 'state'>): string[] {
    const { name, records } = this.runtime;
    const { checksum } = this.plan;
    return records.saveSql({ name, checksum, outcome: this.base, ...fields }, this.stored);
  }

  private async save(progress: Progress, step: number, fingerprint: string | null): Promise<void> {
    const { session, records, name } = this.runtime;
    if (progress.current && progress.current === this.savedBatch)
      await session.query(records.stepSql(name, step, fingerprint));
    else await this.saveWhole(progress, step, fingerprint);
  }

  private async saveWhole(
    progress: Progress,
    step: number,
    fingerprint: string | null,
  ): Promise<void> {
    const state = this.plan.direction === 'up' ? 'applying' : 'undoing';
    await this.runtime.session.execute(
      this.recordSql({ state, journal: toJournal(progress), step, fingerprint }),
    );
    [this.stored, this.savedBatch] = [true, progress.current];
  }

  /** Loads a journal. The step that was running counts as done if the schema shows its effect. Returns how many are. */
  async resume(record: MigrationRecord, failure?: { mayHaveWritten: boolean }): Promise<number> {
    const { journal, step, fingerprint } = record;
    const progress = fromJournal(journal ?? '', this.plan.batches);
    const { current } = progress;
    // In a journal of version 0.1.0, steps do not say how they run.
    if (current)
      current.steps = current.steps.map((each) =>
        withTransaction(this.runtime.session.dialect, each),
      );
    const open = fingerprint === null ? undefined : progress.current?.steps[step];
    const changed = !!open && (await this.runtime.session.fingerprint(open)) !== fingerprint;
    // A table without transactions also changes under a statement that fails half way.
    const isPartial = changed && open.transaction === 'migration' && !!(failure ?? open.task);
    this.runtime.session.hasLastingWrites ||= isPartial;
    const done = changed && !isPartial && !open.task && !open.cursor ? step + 1 : step;
    // A stored fingerprint means that the `run` function committed, so its rows are already saved.
    this.halfRan =
      open?.kind === 'raw' && !!open.task && (changed || (failure?.mayHaveWritten ?? true));
    this.savedBatch = null;
    this.executor = Object.assign(new Executor(this.runtime, progress), {
      step: done,
      stale: true,
    });
    if (progress.current && done >= progress.current.steps.length) this.executor.complete();
    return done;
  }

  /** For a run that was killed: a `run` function that had not finished may have left rows which no rollback took back. */
  async noteKilledFunction(): Promise<void> {
    const { session, reporter, name } = this.runtime;
    const { current, queue } = this.progress;
    const isDue = [current?.batch ?? [], ...queue].flat().some(({ kind }) => kind === 'run');
    if (!isDue || !(await session.hasLastingTables())) return;
    session.hasLastingWrites = true;
    reporter.warn(
      `Migration ${name} may have been stopped inside a run function. What that had written to a table with no transactions, such as a MyISAM one, is still there.`,
    );
  }

  /**
   * After a failure, goes back to what is committed and notes whether the failed step took effect.
   * A later run could not tell, since removing the cause may well change the schema too.
   */
  private async recordFailedStep(): Promise<void> {
    const { session, records, name } = this.runtime;
    await session.rewind();
    const record = await records.findIfAny(name);
    if (!record?.journal) return;
    const done = await this.resume(record, {
      mayHaveWritten: this.halfRan || this.executor.userWrote,
    });
    await session.query(records.stepSql(name, done, this.halfRan ? record.fingerprint : null));
    await session.checkpoint();
  }

  private async runQueue(): Promise<void> {
    try {
      await this.executor.run();
    } catch (error) {
      // If the connection is lost, the next run compares fingerprints to see whether the step took effect.
      if (this.runtime.journal) await this.recordFailedStep().catch(() => {});
      throw error;
    }
  }

  adoptEdits(): void {
    // Its second half was worked out with the first, from the tables as they were then.
    if (this.progress.secondHalf) throw editedSteps();
    adoptEdits(this.executor, this.plan.batches);
  }

  private get inUserStep(): boolean {
    return this.halfRan || isInUserStep(this.progress, this.executor.step);
  }

  async forward(): Promise<void> {
    const { progress } = this;
    if (progress.phase !== 'running') return;
    if (this.halfRan)
      this.runtime.reporter.warn('A run function had committed part of its work. It starts over.');
    if (this.plan.direction === 'up') return this.runQueue();
    if (this.runtime.force || this.inUserStep) await adoptCorrectedDowns(this.executor);
    await adoptDeclaredConversions(this.executor);
    try {
      await this.runQueue();
    } catch (error) {
      throw await withCorrectionHint(this.runtime, error, progress.current?.batch);
    }
  }

  /** Goes on in the other direction, with the same journal and the same copies. */
  private async switchDirection(
    plan: MigrationPlan,
    file: string,
    next: Partial<Progress>,
  ): Promise<void> {
    const { kept, lost } = this.progress;
    const { afterCommit } = this;
    this.plan = plan;
    this.executor = new Executor(this.runtime, {
      ...startProgress(plan.batches, this.progress),
      kept,
      lost,
      ...next,
    });
    this.afterCommit.push(...afterCommit);
    if (this.runtime.journal) await this.save(this.progress, 0, null);
    await this.runtime.session.execute(
      await this.runtime.listingSql(file, plan.direction === 'down'),
    );
  }

  /** Starts the up of a redo. The data that its undo kept stays until the up has succeeded. */
  startAgain(file: string, { batches, checksum, secondHalf }: MigrationPlan): Promise<void> {
    const replaced = { file, checksum: this.plan.checksum, restore: this.progress.undo };
    return this.switchDirection({ ...this.plan, direction: 'up', batches, checksum }, file, {
      replaced,
      secondHalf,
    });
  }

  runDeferred(): Promise<boolean> {
    return runDeferred(this.runtime, this.progress, () => this.saveWhole(this.progress, 0, null));
  }

  /** Commits the change, so that the application waits no longer, and only then copies what is kept. */
  finishKeeping(): Promise<boolean> {
    const { progress } = this;
    if (progress.deferred?.length) progress.phase = 'finishing';
    return this.runDeferred();
  }

  /** Drops tables of kept data. If DROP commits, the journal first notes that the run can no longer be reversed. */
  private async discard(stores: Kept[]): Promise<void> {
    const { session, records } = this.runtime;
    if (stores.length === 0) return;
    if (this.runtime.journal && commitsByItself(session.dialect)) {
      if (this.progress.phase === 'running') this.progress.phase = 'finishing';
      await this.save(this.progress, 0, null);
    }
    await session.execute(
      stores.map(({ store }) => session.dialect.dropPlainTable(records.named(store))),
    );
  }

  /** The statements that record the migration as applied, and the data that it kept. */
  async finishUp({
    portable,
    replacedFiles,
  }: Pick<Outcome, 'portable' | 'replacedFiles'>): Promise<{ sql: string[]; kept: Kept[] }> {
    const { session, records, name } = this.runtime;
    const { progress } = this;
    for (const kept of progress.kept.filter(({ count }) => count === undefined)) {
      const source = `FROM ${session.dialect.table(records.named(kept.store))}`;
      kept.count = kept.temporary ? 0 : await session.count(source);
    }
    const [outdated, earlier] = progress.replaced ? [this.base.kept, []] : [[], this.base.kept];
    const kept = progress.kept.filter(
      ({ count, temporary }) => count || (this.runtime.isReapplying && !temporary),
    );
    await this.discard([...outdated, ...progress.kept.filter((each) => !kept.includes(each))]);
    const now = async (): Promise<number> =>
      Number(await session.value(`SELECT ${session.dialect.clock}`));
    const at = kept.length > 0 ? await now() : undefined;
    kept.forEach((each) => (each.at = at));
    const { undo, stores, inserts } = progress;
    // A rename changes the text of every view and trigger that has the old name.
    const renames = undo
      .flat()
      .some((action) => 'from' in action || action.kind === 'renameEnumValues');
    // A column's own sequence takes its new type.
    const retypes = columnChangesIn(undo.flat()).some(
      ({ after }) => after?.native?.sequence ?? after?.native?.ownedSequence,
    );
    const defined = ((renames || retypes) && (await this.runtime.definedObjects?.())) || [];
    const objects = await digestsOf(session, [
      ...undo.flat().flatMap((action) => ('object' in action ? action.object : [])),
      ...defined.filter(({ kind }) => renames || kind === 'sequence'),
    ]);
    const writes = this.plan.batches.flat().flatMap((action) => digestOfWrite(action) ?? []);
    const own = { undo, kept: [...earlier, ...kept], stores, inserts, objects };
    const lasting =
      (await this.runtime.open?.lasting(own, progress.closing && this.base.secondHalf?.oldNames)) ??
      own;
    const secondHalf = progress.secondHalf && {
      ...progress.secondHalf,
      since: await now(),
    };
    const outcome: Outcome = progress.closing
      ? await finishedOutcome(session.dialect, records, name, this.base, lasting)
      : {
          ...lasting,
          writes: writes.length > 0 ? writes : undefined,
          portable,
          secondHalf,
          replacedFiles,
        };
    return {
      kept,
      sql: [
        ...(progress.replaced ? [records.forgetInsertsSql(name, 0, this.base.inserts)] : []),
        ...this.recordSql({ state: 'applied', outcome }),
        ...(await this.coveringSql(secondHalf)),
      ],
    };
  }

  /** `own` is the second half that is left to this migration afterwards. */
  private async coveringSql(own?: SecondHalf): Promise<string[]> {
    if (!own && !this.runtime.open?.hasBorrowed) return [];
    const { coveringSql } = require('./open-migrations') as typeof import('./open-migrations');
    return coveringSql(this.runtime, own);
  }

  /** The statements that record the migration as open again. */
  async finishReopening(): Promise<string[]> {
    const outcome = reopenedOutcome(this.base);
    await this.discard([
      ...this.base.kept.filter((each) => !outcome.kept.includes(each)),
      ...this.progress.kept,
    ]);
    return [
      ...this.recordSql({ state: 'applied', outcome }),
      ...(await this.coveringSql(outcome.secondHalf)),
    ];
  }

  /** The statements that take the migration off the record, or that leave a note of the undo for now. */
  async finishDown(leaveNote: boolean): Promise<string[]> {
    await this.discard([...this.base.kept, ...this.progress.kept]);
    const sql = leaveNote
      ? this.recordSql({
          state: 'undone',
          outcome: { ...NO_OUTCOME, replacedFiles: this.base.replacedFiles },
        })
      : await this.runtime.records.removeSql(this.runtime.name);
    return [...sql, ...(await this.coveringSql())];
  }

  private async startReversing(retry: string): Promise<void> {
    if (hasTakenEffect(this.executor)) this.executor.complete();
    const { progress, halfRan } = this;
    const blocker = findIrreversible(progress.undo);
    if (blocker ?? this.inUserStep) {
      const reason = blocker
        ? `a finished step is irreversible (${blocker.reason})`
        : 'a sql or run step stopped half way, and its down is written for the whole step';
      throw new CannotReverse(
        `${this.runtime.session.dialect.title} could not roll this back, and it was not reversed, because ${reason}.\n${describeProgress(this.progress, this.executor.step)}\nCorrect the cause and run ${retry}: it goes on from ${halfRan ? 'the start of that function' : 'there'}.`,
      );
    }
    const oneWay = progress.undo.flat().filter((action) => 'up' in action && !action.up).length;
    if (oneWay > 0)
      progress.lost.push(`whatever ${plural(oneWay, 'step')} with down: null changed`);
    // The engine copies what its own steps destroy, but cannot know what the user's do.
    const undone = progress.replaced?.restore ?? (progress.redoing ? progress.undo : []);
    if (undone.flat().some(isCustom))
      progress.lost.push('any data that the down of a sql or run step discarded');
    else if (
      progress.undo
        .flat()
        .some((action) => (action.kind === 'run' ? !action.oneWay : 'followsLoss' in action))
    )
      progress.lost.push(
        'any values that a sql or run step discarded, and that its down does not bring back',
      );
    await unhideInstead(this.runtime.session, progress);
    Object.assign(progress, { phase: 'reversing', queue: progress.undo, undo: [] });
    backOut(this.executor);
  }

  /**
   * Takes back what a failed run had committed, and returns the statements that close its record. `retry` is
   * what goes on with a run that cannot be taken back.
   */
  async reverse(retry = 'the same command again'): Promise<string[]> {
    const { session, records, name } = this.runtime;
    if (this.progress.phase === 'running') {
      await this.startReversing(retry);
      await this.save(this.progress, 0, null);
      if (this.runtime.journal) await session.checkpoint();
    }
    if (this.plan.direction === 'up') await adoptCorrectedDowns(this.executor);
    await this.runDeferred();
    try {
      await this.runQueue();
    } catch (error) {
      throw new CannotReverse(
        `Taking back the finished steps failed too:\n${messageOf(error).replace(/^/gm, '  ')}\nThe database is now between the two states.\n${describeProgress(this.progress, this.executor.step)}\nRemove the cause of that second failure and run the same command again: it finishes taking them back, and then starts over.`,
        { cause: error },
      );
    }
    await this.runDeferred();
    const { replaced } = this.progress;
    if (replaced) {
      // From here on it is an undo that failed, which every release knows how to take back.
      const { file, checksum, restore: batches } = replaced;
      await session.query(records.forgetInsertsSql(name, this.base.inserts));
      const plan: MigrationPlan = { ...this.plan, direction: 'down', batches, checksum };
      await this.switchDirection(plan, file, { phase: 'reversing' });
      await session.checkpoint();
      return this.reverse();
    }
    await this.discard(this.progress.kept);
    if (this.plan.direction === 'down' || this.progress.closing)
      return [
        ...this.recordSql({ state: 'applied' }),
        ...(await this.coveringSql(this.base.secondHalf)),
      ];
    return this.base.kept.length > 0
      ? [records.forgetInsertsSql(name, this.base.inserts), ...this.recordSql({ state: 'undone' })]
      : records.removeSql(name);
  }
}
