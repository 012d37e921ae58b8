import type { Action, Kept, Run } from '../actions/action';
import { isTableEdit } from '../actions/action';
import type { Catalog } from '../dialects/catalog';
import type { Session } from '../dialects/session';
import type { Step } from '../dialects/step';
import { foreignKeysOf, sameTable, tableKey, tableLabel, type Table } from '../schema/table';
import { compact, flag, plural } from '../support/data';
import { diagnose, explain, runCheck } from './failures';
import { digestOfAction, storesOf, type Progress } from './progress';
import type { Records } from './records';
import type { Reporter } from './reporter';
import { expand } from './units/expand';
import { withPrerequisites } from './units/prerequisites';
import { requireTable, type Context } from './units/unit';
import { runUserCode, type RunContext } from './user-code';

/** Writes down where a run stands, in the transaction that the next step will commit. */
export interface Journal {
  save(progress: Progress, step: number, fingerprint: string | null): Promise<void>;
}

export interface Job {
  name: string;
  session: Session;
  records: Records;
  reporter: Reporter;
  /** The project's folder. */
  root: string;
  force: boolean;
  /** Present where one transaction cannot hold the whole run. */
  journal?: Journal;
  functionFor(action: Run): Promise<(context: RunContext) => unknown>;
  /** The migration's actions as they are declared now. */
  declared?(): Promise<Action[]>;
}

const WRITES_ROWS_ONLY = /^(INSERT|UPDATE|DELETE|REPLACE|SELECT|WITH|SET\s+@)/i;
const ONLY_READS = /^\s*(SELECT|SHOW|DESCRIBE|EXPLAIN)\b/i;

export function newKept(
  id: string,
  progress: Pick<Progress, 'stores' | 'kept'>,
  label: string,
  key: string[],
  temporary: boolean,
): Kept {
  const kept = compact({
    store: `_lazy_kept_${id.slice(0, 12)}_${progress.stores++}`,
    label,
    key,
    temporary: flag(temporary),
  });
  progress.kept.push(kept);
  return kept;
}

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
  readonly afterCommit: (() => unknown)[] = [];

  constructor(
    readonly job: Job,
    readonly progress: Progress,
  ) {}

  private context(catalog = this.job.session.catalog): Context {
    const { job, progress } = this;
    const { session, records } = job;
    const last = progress.queue.length === 1;
    return {
      dialect: session.dialect,
      catalog,
      keepData: session.options.settings.keepData,
      force: job.force,
      reversing: progress.phase === 'reversing',
      last,
      guardsLosses: !!job.journal && !last && progress.phase === 'running',
      count: async (source, limit) =>
        Number(
          await session.value(
            limit
              ? `SELECT count(*) FROM (SELECT 1 AS one ${source} LIMIT ${limit}) AS found`
              : `SELECT count(*) ${source}`,
          ),
        ),
      keep: (label, key, temporary) =>
        newKept(records.idOf(job.name), progress, label, key, temporary),
      lose: (label) => progress.lost.push(label),
      storeOf: ({ store }) => records.named(store),
      has: ({ store }) => records.has(store),
      nextInsert: () => progress.inserts++,
      warn: (message) => job.reporter.warn(message),
      changed: () => {},
      renamed: async () => {},
    };
  }

  /** Whether a step commits what came before it, and so needs the journal to be up to date. */
  commits(step: Step): boolean {
    if (this.job.session.dialect.can.transactionalDdl) return !!step.concurrent;
    return (
      step.kind === 'ddl' || (step.kind === 'raw' && !WRITES_ROWS_ONLY.test(step.sql[0] ?? ''))
    );
  }

  /** The session for a `run` function, noting whether any of its statements changed something. */
  private watched(): Session {
    const { session } = this.job;
    this.userWrote = false;
    const userStatement: Session['userStatement'] = async (sql, send) => {
      const result = await session.userStatement(sql, send);
      this.userWrote ||= !ONLY_READS.test(sql);
      return result;
    };
    return Object.assign(Object.create(session) as Session, { userStatement });
  }

  private async runTask(task: Action, step: Step): Promise<void> {
    const { session, records, name, reporter, root, force } = this.job;
    if (task.kind === 'run') {
      const code = await this.job.functionFor(task);
      return void this.afterCommit.push(...(await runUserCode(this.watched(), code)));
    }
    if (!('table' in task) || isTableEdit(task)) return;
    const table = await requireTable(this.context(), task.table, true);
    const [undo] = this.progress.current?.undo ?? [];
    if (task.kind === 'insertData' && undo.kind === 'deleteData') {
      let pieces = 0;
      const { insertRows } = require('./rows/insert') as typeof import('./rows/insert');
      await insertRows(session, table, task, {
        root,
        record: (keys) => records.addPiece(name, undo.insert ?? 0, pieces++, keys),
        progress: (rows) =>
          reporter.progress?.(`${tableLabel(table)}: ${plural(rows, 'row')} inserted`),
      });
    } else if (task.kind === 'deleteData') {
      const store = undo?.kind === 'restoreRows' ? records.named(undo.restore.store) : undefined;
      const { deleteRows } = require('./rows/delete') as typeof import('./rows/delete');
      await deleteRows(session, table, task, {
        pieces: records.pieces(name, task.insert ?? 0),
        force,
        store,
        warn: (message) => reporter.warn(message),
      });
    } else {
      const own = foreignKeysOf(table).filter(({ target }) => sameTable(target, table));
      await (own.length > 0
        ? session.withKeysDeferred(table, own, () => session.runStep(step))
        : session.runStep(step));
    }
  }

  private async runStep(step: Step): Promise<void> {
    const { session, journal } = this.job;
    for (const check of step.checks ?? []) await runCheck(session, check);
    const journaled = journal && this.commits(step) ? journal : undefined;
    await journaled?.save(this.progress, this.step, await session.fingerprint(step));
    try {
      if (step.task) await this.runTask(step.task, step);
      else if (step.kind === 'raw')
        await session.userStatement(step.sql[0], () => session.runStep(step));
      else if (step.sql.length > 0) await session.runStep(step);
    } catch (error) {
      throw await diagnose(session, step, error);
    }
    this.step++;
    await journaled?.save(this.progress, this.step, null);
    if (journaled) await session.checkpoint();
  }

  /** Fills and copies again, or the step that destroys would take newer values than were kept. */
  private async catchUp(): Promise<void> {
    const { session, records } = this.job;
    const { current } = this.progress;
    this.stale = false;
    if (!current || !(isTableEdit(current.batch[0]) || current.batch[0].kind === 'dropTable'))
      return;
    const done = current.steps.slice(0, this.step).filter(({ kind }) => kind === 'rows');
    for (const { store } of done.some(({ sql }) => sql.length > 0) ? storesOf(current) : [])
      await session.query(`DELETE FROM ${session.dialect.table(records.named(store))}`);
    for (const step of done) {
      for (const check of step.checks ?? []) await runCheck(session, check);
      await session.runStep(step);
    }
  }

  private async begin(): Promise<void> {
    const { progress } = this;
    const catalog = remembering(this.job.session.catalog);
    progress.queue = await withPrerequisites(this.context(catalog), progress.queue);
    const [batch, ...rest] = progress.queue;
    progress.current = { ...(await expand(this.context(catalog), batch)), batch };
    progress.queue = rest;
    [this.step, this.skip] = [this.skip, 0];
  }

  /** Counts the current batch as done. */
  complete(): void {
    const { progress } = this;
    const { undo = [], next = [], batch = [] } = progress.current ?? {};
    if (undo.length > 0) progress.undo = [undo, ...progress.undo];
    if (this.job.journal)
      progress.finished.push(...batch.filter(({ exact }) => !exact).map(digestOfAction));
    progress.queue = [...next, ...progress.queue];
    progress.current = undefined;
    this.step = 0;
  }

  async run(): Promise<void> {
    const { progress } = this;
    const { session, reporter } = this.job;
    while (progress.current ?? progress.queue.length > 0) {
      const batch = progress.current?.batch ?? progress.queue[0];
      if ('table' in batch[0]) reporter.progress?.(tableLabel(batch[0].table));
      try {
        if (this.stale) await this.catchUp();
        if (!progress.current) await this.begin();
        const steps = progress.current?.steps ?? [];
        const runSteps = async (): Promise<void> => {
          while (this.step < steps.length) await this.runStep(steps[this.step]);
        };
        await (steps[0]?.kind === 'raw'
          ? session.keepingKeys(undefined, () => session.asUser(runSteps))
          : runSteps());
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
