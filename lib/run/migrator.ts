import type { Sequelize } from 'sequelize';
import type { Batch } from '../actions/action';
import { invert } from '../actions/invert';
import { withSession } from '../dialects';
import { optionsOf, type Session } from '../dialects/session';
import { toBatches } from '../plan/batches';
import { readSettings } from '../project/settings';
import type { MigrationFile, ProjectPaths, Settings } from '../project/types';
import { compareText, plural } from '../support/data';
import { MigrationError, messageOf, withOutcome } from '../support/errors';
import type { Job } from './executor';
import type { Ledger, Track } from './ledger';
import { Backoff, underLock } from './lock';
import { MigrationRun, Stuck, type Direction, type Intent } from './migration-run';
import { batchesOf, isConcurrent, refuseIrreversible } from './preflight';
import { rehearse } from './preview';
import { Records, type MigrationRecord, type Summary } from './records';
import type { Reporter } from './reporter';
import { updateSeeders } from './seeder-records';
import { Workspace } from './workspace';

export interface MigratorOptions {
  sequelize: Sequelize;
  paths: ProjectPaths;
  track: Track;
  ledger: Ledger;
  reporter: Reporter;
  force?: boolean;
  tenant?: string;
  /** Gives up at once if another process has the lock, unless this one has done work already. */
  impatient?: boolean;
  workspace?: () => Promise<Workspace>;
}

const UNCHANGED = 'Nothing was changed.';
const UNANSWERED =
  'The connection was lost at the commit, which may have happened. `sequelize db:migrate:status` tells: if it did not, run the same command again.';

/** The run needs a lock that outlasts a commit, which is known only once the first lock is held. */
class NeedsLastingLock extends Error {}

/** Applies and undoes declared migrations on one database: each exactly once, and all or nothing. */
export class Migrator {
  readonly settings: Settings;
  private loading?: Promise<Workspace>;
  private surveyed = false;

  constructor(readonly options: MigratorOptions) {
    this.settings = readSettings(optionsOf(options.sequelize).lazyMigrate);
  }

  workspace(): Promise<Workspace> {
    const { paths, reporter, workspace } = this.options;
    return (this.loading ??=
      workspace?.() ??
      Workspace.load(paths).then((loaded) => {
        loaded.models.warnings.forEach((warning) => reporter.warn(warning));
        return loaded;
      }));
  }

  withSession<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return withSession(
      { sequelize: this.options.sequelize, settings: this.settings, tenant: this.options.tenant },
      work,
    );
  }

  recordsOn(session: Session): Records {
    return new Records(session, this.options.ledger.scope, this.options.ledger.schema);
  }

  /** One lock for all that shares the engine's tables. */
  get lockName(): string {
    return `lazy-migrate ${this.options.tenant ?? this.options.ledger.schema ?? ''}`;
  }

  locked<T>(session: Session, work: () => Promise<T>, lasting = false): Promise<T> {
    const lockWait = this.options.impatient && !this.surveyed ? 0 : undefined;
    return underLock(session, this.lockName, this.options.reporter, work, lasting, lockWait);
  }

  /** The files that are applied, in the order of their names. */
  async applied(session: Session): Promise<string[]> {
    const { table, outside } = this.options.ledger;
    return (table ? await table.list(session) : ((await outside?.executed()) ?? [])).sort(
      compareText,
    );
  }

  /** Creates the ledger's table if it is missing. Under the lock, since two processes may both find it so. */
  async prepare(session: Session): Promise<void> {
    const { ledger, track, sequelize } = this.options;
    const { table } = ledger;
    if (!table || (await table.exists(session))) return;
    await this.locked(session, async () => {
      await table.ensure(session, !!optionsOf(sequelize)[`${track}Timestamps`]);
      await session.commitAndLeave([]);
    });
  }

  async editedOf(summaries: Summary[]): Promise<string[]> {
    const workspace = await this.workspace();
    const edited: string[] = [];
    for (const { name, state, checksum } of summaries) {
      if (state === 'applied' && checksum !== (await workspace.checksum(name))) edited.push(name);
    }
    return edited;
  }

  /** Once in a process: warns of edits, and refuses to run past a migration that is half done. */
  async survey(
    summaries: Summary[],
    name: string | undefined,
    direction: Direction,
  ): Promise<void> {
    const half = summaries.find(
      (other) => other.name !== name && (other.state === 'applying' || other.state === 'undoing'),
    );
    if (half) {
      const [verb, command] =
        half.state === 'applying' ? ['applied', 'db:migrate'] : ['undone', 'db:migrate:undo'];
      throw new MigrationError(
        `Migration ${half.name} was interrupted while being ${verb}. Finish that first, with \`sequelize ${command}\` or \`lazy-migrate up\`.`,
      );
    }
    const edited = direction === 'up' ? await this.editedOf(summaries) : [];
    for (const other of edited) {
      this.options.reporter.warn(
        `Migration ${other} was edited after it was applied. The database has it as it was then; an undo reverses that.`,
      );
    }
    this.surveyed = true;
  }

  job(session: Session, name: string): Job {
    const { reporter, paths, force = process.env.LAZY_MIGRATE_FORCE === '1' } = this.options;
    const functionFor: Job['functionFor'] = async (action) =>
      (await this.workspace()).functionFor(name, action);
    return {
      name,
      session,
      records: this.recordsOn(session),
      reporter,
      root: paths.root,
      force,
      functionFor,
      declared: async () => (await this.workspace()).history.actionsOf(name),
    };
  }

  /** The undo of a migration that never ran here, as far as its declarations tell it. */
  async declaredUndo(name: string, session: Pick<Session, 'dialect'>): Promise<Batch[]> {
    const workspace = await this.workspace();
    if (!workspace.declares(name)) throw workspace.undeclared(name);
    return toBatches(
      workspace.history.actionsOf(name).reverse().flatMap(invert),
      session.dialect.can.concurrentIndexes,
    );
  }

  async isApplied(
    session: Session,
    { file }: MigrationFile,
    record: MigrationRecord | undefined,
  ): Promise<boolean> {
    const { table, outside } = this.options.ledger;
    if (table) return table.has(session, file);
    return record
      ? record.state === 'applied' || record.state === 'undoing'
      : ((await outside?.executed())?.includes(file) ?? false);
  }

  private async intentOf(
    job: Job,
    direction: Direction,
    record: MigrationRecord | undefined,
  ): Promise<Intent> {
    const { name, session, reporter } = job;
    const plan = (batches: Batch[], checksum: string): Intent => {
      const journaled =
        !session.dialect.can.transactionalDdl || isConcurrent(batches) || !!record?.journal;
      return { direction, batches, checksum, journaled, record };
    };
    if (direction === 'up') {
      const workspace = await this.workspace();
      return plan(await batchesOf(workspace, name, session), await workspace.checksum(name));
    }
    const batches =
      record && record.state !== 'undone'
        ? record.outcome.undo
        : await this.declaredUndo(name, session);
    await refuseIrreversible(batches, job.functionFor);
    for (const label of record?.outcome.purged ?? [])
      reporter.warn(`The data kept from ${label} was purged, so it does not come back.`);
    if (batches.some(([action]) => action.kind === 'deleteData' && action.insert === undefined)) {
      reporter.warn(`Migration ${name} did not insert its rows here, so the undo deletes none.`);
    }
    return plan(batches, record?.checksum ?? '');
  }

  /** Takes back what a failed run had committed, and throws the failure with how things stand. */
  private async recover(job: Job, intent: Intent, failure: unknown): Promise<never> {
    const { session, records, name } = job;
    const backoff = new Backoff(session, job.reporter);
    const fail = (outcome: string): MigrationError =>
      new Settled(withOutcome(failure, { migration: name }, outcome));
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

  private async finish(
    run: MigrationRun,
    { session, name, reporter }: Job,
    { file }: MigrationFile,
    direction: Direction,
  ): Promise<void> {
    const { table, outside } = this.options.ledger;
    if (direction === 'down') {
      // The ledger goes first, since dropping the engine's tables may be what commits.
      const sql = await run.finishDown(!!outside);
      return session.commitAndLeave([...(table ? [table.removeSql(session, file)] : []), ...sql]);
    }
    const { sql, kept } = await run.finishUp();
    await session.commitAndLeave([...sql, ...(table ? [table.addSql(session, file)] : [])]);
    for (const { label, key, count = 0, store } of kept) {
      reporter.info(
        `Kept ${plural(count, key.length > 0 ? 'value' : 'row')} of ${label} in ${store} for an undo. \`lazy-migrate purge ${name}\` deletes what is kept.`,
      );
    }
  }

  /** One try, under the lock. Returns whether this process did the work. */
  private async attempt(
    session: Session,
    file: MigrationFile,
    direction: Direction,
    lasting: boolean,
    backoff: Backoff,
  ): Promise<boolean> {
    const job = this.job(session, file.name);
    const { records, name, reporter } = job;
    const exist = await records.exist();
    const record = exist ? await records.find(name) : undefined;
    const own =
      record?.state === (direction === 'up' ? 'applying' : 'undoing') ? record : undefined;
    if (!own && (await this.isApplied(session, file, record)) === (direction === 'up'))
      return false;

    if (!this.surveyed) await this.survey(await records.summaries(), name, direction);
    const intent = await this.intentOf(job, direction, record);
    if (intent.journaled && session.dialect.can.transactionalDdl && !lasting)
      throw new NeedsLastingLock();
    if (intent.journaled && !own) await rehearse(session, intent.batches, this.options.paths.root);
    if (!exist) await session.execute(records.createSql());
    const run = new MigrationRun(job, intent);
    try {
      if (own) {
        if (!backoff.isRetry) reporter.info(`Migration ${name} was interrupted. Resuming it.`);
        await run.resume(own);
        if (run.progress.phase === 'reversing') {
          await session.commitAndLeave(await run.reverse());
          return await this.locked(
            session,
            () => this.attempt(session, file, direction, lasting, backoff),
            lasting,
          );
        }
        if (direction === 'up' && own.checksum !== intent.checksum) run.adoptEdits();
      }
    } catch (error) {
      throw error instanceof Settled
        ? error
        : new Settled(
            withOutcome(error, { migration: name }, 'The migration is still partly applied.'),
          );
    }
    let finishing = false;
    try {
      await run.forward();
      finishing = true;
      if (this.options.track === 'migration')
        await updateSeeders(session, this.options.ledger.schema, intent.batches);
      await this.finish(run, job, file, direction);
    } catch (error) {
      if (
        finishing &&
        (await session.rewind().then(
          () => false,
          () => true,
        ))
      )
        throw new Settled(withOutcome(error, { migration: name }, UNANSWERED));
      if (!intent.journaled || (backoff.allows(error) && run.canRetry)) throw error;
      await this.recover(job, intent, backoff.explained(error));
    }
    for (const hook of run.afterCommit) await hook();
    return true;
  }

  /** A ledger outside the database cannot join the transaction, so it follows the record, under the lock. */
  async updateOutside(session: Session, { name, file }: MigrationFile): Promise<void> {
    const { outside } = this.options.ledger;
    const records = this.recordsOn(session);
    if (!outside) return;
    await this.locked(session, async () => {
      const record = (await records.exist()) ? await records.find(name) : undefined;
      const listed = (await outside.executed()).includes(file);
      if (record?.state === 'applied' && !listed) await outside.logMigration(file);
      if (record?.state !== 'undone') return;
      if (listed) await outside.unlogMigration(file);
      await session.commitAndLeave(await records.removeSql(name));
    });
  }

  /** Applies or undoes a stub. Returns false where that had been done already. */
  async run(file: MigrationFile, direction: Direction): Promise<boolean> {
    try {
      if (direction === 'up') {
        const workspace = await this.workspace();
        if (!workspace.declares(file.name)) throw workspace.undeclared(file.name);
        workspace.history.read(file.name);
        workspace.history
          .inspect(file.name)
          .warnings.forEach((warning) => this.options.reporter.warn(warning));
      }
      return await this.withSession(async (session) => {
        const backoff = new Backoff(session, this.options.reporter);
        for (let lasting = false; ;) {
          try {
            const worked = await this.locked(
              session,
              () => this.attempt(session, file, direction, lasting, backoff),
              lasting,
            );
            await this.updateOutside(session, file).catch((error: unknown) => {
              throw new Settled(
                withOutcome(
                  error,
                  { migration: file.name },
                  'The database has the change, but the storage does not list it yet. Run the same command again.',
                ),
              );
            });
            return worked;
          } catch (error) {
            if (error instanceof NeedsLastingLock) lasting = true;
            else if (!(error instanceof Settled) && backoff.allows(error))
              await backoff.pause(error);
            else
              throw backoff.explained(
                error instanceof MigrationError
                  ? error
                  : new MigrationError(session.explain(error), {}, { cause: error }),
              );
          }
        }
      });
    } catch (error) {
      throw error instanceof Settled
        ? error.error
        : withOutcome(error, { migration: file.name }, UNCHANGED);
    }
  }
}

/** Carries an error whose message already says what state the database is in. */
class Settled extends MigrationError {
  constructor(readonly error: MigrationError) {
    super(error.detail, error.place);
  }
}
