import { isOpaque } from '../actions';
import type { Action, Run } from '../actions/action';
import type { RunContext } from '../declare/operation';
import { type Catalog, commitsByItself, type Session, type Step } from '../dialects';
import type { RowKeyer } from '../rows/row-source';
import type { ObjectName } from '../schema/objects';
import { type Table, tableKey, tableLabel } from '../schema/table';
import { classifyAll } from '../sql';
import { digestOfAction, type Progress, storesOf } from '../state/journal';
import type { Records } from '../state/records';
import { type Context, newKept, tableWithTriggers } from '../steps/context';
import { copiesThenDestroys, planBatch } from '../steps/plan-batch';
import { withPrerequisites } from '../steps/prerequisites';
import { undoOfWritten } from '../steps/restore-data';
import { runTask, type TaskContext } from '../steps/tasks';
import { flag, MigrationError } from '../support';
import type { Expectations } from './expectations';
import { explain } from './failures';
import type { NewTables } from './new-tables';
import type { OpenMigrations } from './open-migrations';
import type { Reporter } from './reporter';
import { type Course, listed, runSteps } from './step-loop';
import { runUserCode } from './user-code';

/** Writes down where a run stands, in the transaction that the next step will commit. */
export interface Journal {
  save(progress: Progress, step: number, fingerprint: string | null): Promise<void>;
  /** The same, where the current batch's steps have changed too. */
  rewrite(progress: Progress, step: number): Promise<void>;
}

export interface Runtime {
  name: string;
  session: Session;
  records: Records;
  reporter: Reporter;
  /** Hears the warnings of planning. */
  warn: Context['warn'];
  /** The project's folder. */
  root: string;
  force: boolean;
  newTables?: NewTables;
  expectations: Expectations;
  /** Present where one transaction cannot hold the whole run. */
  journal?: Journal;
  /** Present where any migration is open. */
  open?: OpenMigrations;
  /** The run is an undo. */
  isUndo?: boolean;
  functionFor(action: Run): Promise<(context: RunContext) => unknown>;
  /** Gives seeded rows the keys that they had before, where their table is being made again. */
  keyRows?: RowKeyer;
  /** A condition for the rows that a `deleteData` leaves, because it has run before. */
  sparedRows?(session: Session, table: Table): string | undefined;
  /** `dev` has a copy of the rows, and puts them back afterwards, also into stores that are empty now. */
  isReapplying?: boolean;
  /** The migration's actions as they are declared now. */
  declared?(): Promise<Action[]>;
  /** Takes the lock again, if a commit has ended it. Returns false where the journal is no longer this one. */
  regainLock(journal: string): Promise<boolean>;
  /** The objects that the whole history defines. */
  definedObjects?(): Promise<ObjectName[]>;
  isNamedLater?: Context['isNamedLater'];
  /** The statements, if any are needed, that put a file into the ledger's table or take it out. */
  listingSql(file: string, listed: boolean): Promise<string[]>;
}

const MOST_RESTARTS = 3;

const mayChangeAnyTable = (action: Action): boolean =>
  isOpaque(action) ||
  ('object' in action && ['type', 'domain', 'extension', 'sequence'].includes(action.object.kind));

/** Reads each table once, for as long as nothing runs. */
function remembering(catalog: Catalog): Catalog {
  const tables = new Map<string, Promise<Table | undefined>>();
  const table: Catalog['table'] = (name, whole = false) => {
    const key = `${whole} ${tableKey(name)}`;
    if (!tables.has(key)) tables.set(key, catalog.table(name, whole));
    return tables.get(key) as Promise<Table | undefined>;
  };
  return Object.assign(Object.create(catalog) as Catalog, { table });
}

/** Runs a queue of batches. Applying, undoing, resuming and reversing all come through here. */
export class Executor {
  /** How many steps of the current batch are done. */
  step = 0;
  /** How many steps of the next batch an earlier run has done. */
  skip = 0;
  /** The current batch was begun by an earlier run, and its table has been open to writes since. */
  stale = false;
  /** The latest `run` function got as far as changing something. */
  userWrote = false;
  /** It may have changed more than rows. */
  private userDefined = false;
  private restarts = 0;
  readonly afterCommit: (() => unknown)[] = [];

  constructor(
    readonly runtime: Runtime,
    readonly progress: Progress,
  ) {}

  private context(catalog = this.runtime.session.catalog): Context {
    const { runtime, progress } = this;
    const { session, records } = runtime;
    const last = progress.queue.length === 1 && !progress.redoing && !session.isNested;
    return {
      dialect: session.dialect,
      catalog,
      keepData: session.options.settings.keepData,
      force: runtime.force,
      isUndo: runtime.isUndo && !progress.replaced,
      reversing: progress.phase === 'reversing',
      isReapplying: runtime.isReapplying,
      last,
      // A view that takes a table's place would stand in the way of what follows the commit.
      sharesTransaction:
        session.isNested ||
        runtime.open?.hasBorrowed ||
        progress.secondHalf?.oldNames.some(({ columns }) => columns.length > 0),
      following: progress.queue.slice(1),
      needsBackups: !!runtime.journal && !last && progress.phase === 'running',
      count: (source, limit) => session.count(source, limit),
      tryCount: (source, limit) => session.tentatively(() => session.count(source, limit)),
      keep: (label, key, temporary) =>
        newKept(records.idOf(runtime.name), progress, label, key, temporary),
      lose: (label) => progress.lost.push(label),
      storeOf: ({ store }) => records.named(store),
      has: ({ store }) => records.has(store),
      nextInsert: () => progress.inserts++,
      sparedRows: (table) => runtime.sparedRows?.(session, table),
      isNamedLater: runtime.isNamedLater,
      warn: (message, topic) => runtime.warn(message, topic),
      tell: (message) => runtime.reporter.info(message),
      changed: (found, table) => runtime.expectations.expect(runtime, found, table),
      objectChanged: () => {},
      renamed: async (found, action) => runtime.expectations.rename(runtime, found, action),
    };
  }

  /** The session for a `run` function, noting whether any of its statements changed something. */
  private watched(): Session {
    const { session } = this.runtime;
    this.userWrote = this.userDefined = false;
    const userStatement: Session['userStatement'] = async (sql, send) => {
      const result = await session.userStatement(sql, send);
      for (const { effect } of classifyAll(sql, session.dialect.lexicon)) {
        this.userWrote ||= effect !== 'reads';
        this.userDefined ||= effect === 'defines' || effect === 'unknown';
      }
      return result;
    };
    return Object.assign(Object.create(session) as Session, { userStatement });
  }

  private taskContext(): TaskContext {
    const { session, records, name, reporter, root, force, functionFor } = this.runtime;
    return {
      session,
      root,
      force,
      keyRows: this.runtime.keyRows,
      undo: this.progress.current?.undo ?? [],
      table: (table) => tableWithTriggers(this.context(), table),
      storeOf: ({ store }) => records.named(store),
      recordKeys: (insert, piece, keys) => records.addPiece(name, insert, piece, keys),
      recordedKeys: (insert) => records.pieces(name, insert),
      callFunction: async (action) => {
        const code = await functionFor(action);
        this.afterCommit.push(...(await runUserCode(this.watched(), code)));
        const [inverse] = this.progress.current?.undo ?? [];
        if (this.runtime.isReapplying && this.runtime.isUndo && inverse?.kind === 'run')
          inverse.rowsOnly = flag(!this.userDefined);
      },
      warn: (message) => reporter.warn(message),
      progress: (message) => reporter.progress?.(message),
    };
  }

  /** Goes back to an earlier step, since what the steps after it had set up is gone. */
  private async goBack(steps: number): Promise<void> {
    if (++this.restarts > MOST_RESTARTS)
      throw new MigrationError(
        `The table's triggers, rules or partitions changed during each of ${MOST_RESTARTS + 1} comparisons of its rows. Pause what changes them, and run it again.`,
        {},
        { code: 'unproven' },
      );
    this.step -= steps;
    for (const { cursor } of this.progress.current?.steps ?? [])
      Object.assign(cursor ?? {}, { position: undefined, progress: undefined });
    await this.runtime.journal?.rewrite(this.progress, this.step);
  }

  /** Whether the record is written next, so that a last ALTER needs no note. After a kill, its fingerprint shows that it ran. */
  private endsWithClosingCommit(steps: Step[]): boolean {
    const { queue, current, redoing } = this.progress;
    const { kind, table, online, sql } = steps[this.step - 1];
    const isLast = this.step === steps.length && queue.length === 0 && !current?.next?.length;
    const isPlain = kind === 'ddl' && !!table && !online && sql.length === 1;
    return isLast && isPlain && !redoing && commitsByItself(this.runtime.session.dialect);
  }

  /** The current batch's steps, each noted in the journal unless a rollback would take it back. */
  private course(steps: Step[]): Course {
    const { session, journal } = this.runtime;
    let journaled: Journal | undefined;
    return {
      next: () => steps[this.step],
      begin: async (step) => {
        const isShared = step.transaction === 'migration';
        // No rollback takes back a write to a MyISAM table, so it is journaled as DDL is.
        const isLasting = isShared && (await session.lastingTablesOf(step)).length > 0;
        journaled = isShared && !isLasting ? undefined : journal;
        // A function may write to such a table too, so a kill must leave a journal even if nothing came before.
        const isFirst = this.progress.undo.length + this.progress.finished.length === 0;
        if (step.task?.kind === 'run' && isFirst && journal && (await session.hasLastingTables())) {
          await journal.save(this.progress, this.step, null);
          await session.checkpoint();
        }
        await journaled?.save(this.progress, this.step, await session.fingerprint(step));
        // A try that is retried is rolled back, which must not take the earlier steps along.
        if (step.online ?? isLasting) await session.checkpoint();
      },
      commitRange: async () => {
        await journal?.rewrite(this.progress, this.step);
        await session.checkpoint();
      },
      end: async () => {
        this.step++;
        if (this.endsWithClosingCommit(steps)) return;
        await journaled?.save(this.progress, this.step, null);
        if (journaled) await session.checkpoint();
      },
      goBack: (count) => this.goBack(count),
      runTask: (task, step) => runTask(task, step, this.taskContext()),
    };
  }

  /** Fills and copies again, or the step that destroys would take newer values than were kept. */
  private async catchUp(): Promise<void> {
    const { session, records } = this.runtime;
    const { current } = this.progress;
    this.stale = false;
    if (!current || current.batch[0].online || !copiesThenDestroys(current.batch)) return;
    const done = current.steps
      .slice(0, this.step)
      .filter(({ kind, tally }) => kind === 'rows' && !tally);
    for (const { store } of done.some(({ sql }) => sql.length > 0) ? storesOf(current) : [])
      await session.query(`DELETE FROM ${session.dialect.table(records.named(store))}`);
    await runSteps(this.runtime, listed(done));
  }

  private async begin(): Promise<void> {
    const { progress } = this;
    const { session, newTables, expectations } = this.runtime;
    const catalog = remembering(
      newTables?.over(session.catalog, expectations, progress.queue.flat()) ?? session.catalog,
    );
    progress.queue = await withPrerequisites(this.context(catalog), progress.queue);
    const [batch, ...rest] = progress.queue;
    if (!batch) return;
    if (mayChangeAnyTable(batch[0])) await expectations.settle(session, this.runtime.reporter);
    progress.current = { ...(await planBatch(this.context(catalog), batch)), batch };
    progress.queue = rest;
    [this.step, this.skip] = [this.skip, 0];
  }

  /** Counts the current batch as done. */
  complete(): void {
    const { progress } = this;
    const { next = [], batch = [], deferred = [], steps = [] } = progress.current ?? {};
    const undo = progress.current ? undoOfWritten(progress.current, this.step) : [];
    if (batch.length > 0) this.runtime.newTables?.noteDone(batch);
    const due = deferred.filter(({ cleansUp }) => !cleansUp || this.step < steps.length);
    if (due.length > 0) progress.deferred = [...(progress.deferred ?? []), ...due];
    if (undo.length > 0) progress.undo = [undo, ...progress.undo];
    if (this.runtime.journal)
      progress.finished.push(...batch.filter(({ exact }) => !exact).map(digestOfAction));
    progress.queue = [...next, ...progress.queue];
    progress.current = undefined;
    this.step = 0;
  }

  async run(): Promise<void> {
    const { progress } = this;
    const { session, reporter } = this.runtime;
    while (progress.current ?? progress.queue.length > 0) {
      const batch = progress.current?.batch ?? progress.queue[0];
      if ('table' in batch[0]) reporter.progress?.(tableLabel(batch[0].table));
      try {
        if (this.stale) await this.catchUp();
        if (!progress.current) await this.begin();
        const steps = progress.current?.steps ?? [];
        const run = (): Promise<void> => runSteps(this.runtime, this.course(steps));
        await (steps[0]?.kind === 'raw'
          ? session.keepingKeys(undefined, () => session.asUser(run))
          : run());
      } catch (error) {
        throw explain(
          session,
          error,
          progress.current?.batch ?? batch,
          progress.current?.steps[this.step],
        );
      }
      this.complete();
    }
  }
}
