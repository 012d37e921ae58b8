import type { Sequelize } from 'sequelize';
import { invert } from '../actions';
import type { Batch } from '../actions/action';
import { invertAll, withDefinesSplit } from '../actions/objects';
import { optionsOf, type Session, type Settings, withSession } from '../dialects';
import { toBatches } from '../plan/batches';
import type { Track } from '../project/sequelize-cli';
import { readSettings } from '../project/settings';
import type { MigrationFile, ProjectPaths } from '../project/types';
import { Workspace } from '../project/workspace';
import { isClosing } from '../state/journal';
import { type Ledger, SEEDER_SCOPE } from '../state/ledger';
import {
  countsAsApplied,
  isInterrupted,
  type MigrationRecord,
  Records,
  type Summary,
} from '../state/records';
import { placeActions } from '../steps/placement';
import { compareText, MigrationError } from '../support';
import type { Runtime } from './executor';
import { Expectations } from './expectations';
import { underLock, waitForLock } from './lock';
import type { Direction } from './migration-run';
import { NewTables } from './new-tables';
import { despite, DEV_UNFINISHED } from './outcomes';
import type { Reporter } from './reporter';

const MAX_NAMED = 5;

export interface MigratorOptions {
  sequelize: Sequelize;
  paths: ProjectPaths;
  track: Track;
  ledger: Ledger;
  reporter: Reporter;
  force?: boolean;
  tenant?: string;
  /** How many tenants of the same server are worked on at once. */
  concurrency?: number;
  /** An undo goes online, whatever its declaration said. */
  online?: boolean;
  /** Whether no old code can be using the database, so that a rolling migration runs both halves at once. */
  isAlone?(session: Session): Promise<boolean>;
  /** Marks what this `up` or `db:migrate` applies, and tells the hand-written migrations among that. */
  run?: { id: string; hasRun(name: string): boolean };
  /** Refuses to go on where an applied migration was edited. */
  strict?: boolean;
  /** Gives up at once if another process has the lock, unless this one has done work already. */
  impatient?: boolean;
  workspace?: () => Promise<Workspace>;
  newTables?: NewTables;
  /** Where migrations share a transaction: what is to be compared at its end. */
  expectations?: Expectations;
  /** The one session for all of its work. */
  session?: Session;
  /** It undoes migrations only to apply them again, and their rows are put back afterwards. */
  reapplying?: Pick<Runtime, 'keyRows' | 'sparedRows' | 'isReapplying'> &
    Partial<Pick<Runtime, 'warn'>> & {
      /** Statements for the commit that ends a migration. `inverse` takes back what it has just done. */
      closingSql?(
        session: Session,
        name: string,
        direction: Direction,
        inverse: Batch[],
      ): Promise<string[]>;
    };
}

/** One database as a run sees it: its lock, its ledger and the engine's records. */
export class Migrator {
  readonly settings: Settings;
  readonly newTables: NewTables;
  private loading?: Promise<Workspace>;
  private cautioned?: Promise<void>;
  private isPastDev = false;
  /** `survey` has passed, so this process has started on its work. */
  historyChecked = false;
  /**
   * How many entries the ledger had, all of them noted, if the last attempt applied a migration. The
   * engine's tables are then all but sure to exist.
   */
  ledgerSize?: number;
  /** The migration that it applied then. */
  lastApplied?: string;
  /** The open migrations as the last attempt found them, unless it changed them. */
  open?: MigrationRecord[];
  /** What this run has done so far, as in `applied 001-books`. */
  private readonly done: string[] = [];

  constructor(readonly options: MigratorOptions) {
    this.newTables = options.newTables ?? new NewTables();
    this.settings = readSettings(optionsOf(options.sequelize).lazyMigrate);
  }

  workspace(): Promise<Workspace> {
    const { paths, reporter, workspace } = this.options;
    return (this.loading ??= workspace?.() ?? Workspace.load(paths, reporter));
  }

  withSession<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.options.session) return work(this.options.session);
    return withSession(
      { sequelize: this.options.sequelize, settings: this.settings, tenant: this.options.tenant },
      async (session) => {
        await (this.cautioned ??= this.caution(session));
        return work(session);
      },
    );
  }

  private async caution(session: Session): Promise<void> {
    for (const message of await session.cautions(this.options.ledger.schema))
      this.options.reporter.warn(message);
  }

  recordsOn(session: Session): Records {
    return new Records(session, this.options.ledger.scope, this.options.ledger.schema);
  }

  /** One lock for all that shares the engine's tables. */
  get lockName(): string {
    return `lazy-migrate ${this.options.tenant ?? this.options.ledger.schema ?? ''}`;
  }

  locked<T>(session: Session, work: () => Promise<T>, acrossCommits = false): Promise<T> {
    const lockWait = this.options.impatient && !this.historyChecked ? 0 : undefined;
    return underLock(session, this.lockName, this.options.reporter, work, acrossCommits, lockWait);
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
    const { table } = this.options.ledger;
    if (!table || (await table.exists(session))) return;
    await this.locked(session, async () => {
      await table.ensure(session);
      await session.commitAndLeave([]);
    });
  }

  /** The applied migrations whose declarations mean something else now. Without its seed file, nobody can tell. */
  async editedOf(session: Session, summaries: Summary[]): Promise<string[]> {
    const workspace = await this.workspace();
    const edited: string[] = [];
    for (const { name, state, checksum } of summaries) {
      const isKnown =
        workspace.declares(name) || workspace.files.some((file) => file.name === name);
      if (state !== 'applied' || !isKnown || checksum === workspace.checksum(name)) continue;
      const portable = workspace.portableChecksum(name);
      const record = portable && (await this.recordsOn(session).find(name));
      const isOnlyCompiled = record && portable === (record.outcome.portable ?? checksum);
      if (!isOnlyCompiled && workspace.missingSeeds(name).length === 0) edited.push(name);
    }
    return edited;
  }

  /** What a record holds besides its checksum, for `editedOf`. */
  async portableChecksum(name: string, checksum: string): Promise<string | undefined> {
    const workspace = await this.workspace();
    const portable = workspace.portableChecksum(name);
    return portable !== checksum && checksum === workspace.checksum(name) ? portable : undefined;
  }

  /** Whether `dev` has rows in its copies. Only `dev` can put them back, so nothing else may go on. */
  isDevUnfinished(session: Session): Promise<boolean> {
    const { ledger, reapplying } = this.options;
    const records = this.recordsOn(session);
    return reapplying || ledger.scope === SEEDER_SCOPE
      ? Promise.resolve(false)
      : records.has(records.devManifest);
  }

  async refuseUnfinishedDev(session: Session): Promise<void> {
    if (!(this.isPastDev ||= !(await this.isDevUnfinished(session))))
      throw new MigrationError(DEV_UNFINISHED, {}, { code: 'interrupted' });
  }

  /** Once in a process: warns of edits, and refuses to run past a migration that is half done. */
  async checkHistory(
    session: Session,
    summaries: Summary[],
    name: string | undefined,
    direction: Direction,
  ): Promise<void> {
    await this.refuseUnfinishedDev(session);
    const half = summaries.find((other) => other.name !== name && isInterrupted(other));
    if (half && isClosing(await this.recordsOn(session).find(half.name)))
      throw new MigrationError(
        `The finish of migration ${half.name} was interrupted. Run \`lazy-migrate finish ${half.name}\` first.`,
        {},
        { code: 'interrupted' },
      );
    if (half) {
      const cure =
        half.state === 'applying'
          ? 'applied. Finish that first, with `sequelize db:migrate` or `lazy-migrate up`, where its files are. `lazy-migrate status` says whether `down` can take it back.'
          : 'undone. Finish that first, with `sequelize db:migrate:undo` or `lazy-migrate down`.';
      throw new MigrationError(
        `Migration ${half.name} was interrupted while being ${cure}`,
        {},
        { code: 'interrupted' },
      );
    }
    const edited = direction === 'up' ? await this.editedOf(session, summaries) : [];
    if (this.options.strict && edited.length > 0)
      throw new MigrationError(
        `${edited.join(', ')} ${edited.length > 1 ? 'were' : 'was'} edited after being applied. Put that back as it was, and make the change in a new migration. Without --strict this is a warning.`,
      );
    for (const other of edited) {
      this.options.reporter.warn(
        `Migration ${other} was edited after it was applied. The database has it as it was then; an undo reverses that.`,
      );
    }
    if (direction === 'up' && this.options.tenant === undefined)
      (await this.workspace())
        .forgottenStubs()
        .forEach((message) => this.options.reporter.warn(message));
    this.historyChecked = true;
  }

  runtime(session: Session, name: string): Runtime {
    const { reporter, paths, force = process.env.LAZY_MIGRATE_FORCE === '1' } = this.options;
    const functionFor: Runtime['functionFor'] = async (action) =>
      (await this.workspace()).functionFor(name, action);
    return {
      name,
      session,
      records: this.recordsOn(session),
      reporter,
      warn: (message) => reporter.warn(message),
      root: paths.root,
      force,
      newTables: this.newTables,
      expectations: this.options.expectations ?? new Expectations(),
      ...this.options.reapplying,
      functionFor,
      declared: async () => (await this.workspace()).history.actionsOf(name),
      regainLock: async (journal) => {
        if (session.keepsLock) return true;
        await session.commitAndLeave([]);
        await waitForLock(
          () => session.tryEnter(this.lockName, session.canKeepLock),
          this.settings.lockWait,
          reporter,
        );
        return (await this.recordsOn(session).findIfAny(name))?.journal === journal;
      },
      definedObjects: async () => (await this.workspace()).history.objectsBefore(session.dialect),
      isNamedLater: async (word) => (await this.workspace()).isNamedAfter(name, word),
      listingSql: async (file, listed) =>
        (await this.options.ledger.table?.listingSql(session, file, listed)) ?? [],
    };
  }

  /** The undo of a migration that never ran here, as far as its declarations tell it. */
  async declaredUndo(name: string, session: Session): Promise<Batch[]> {
    const history = (await this.workspace()).historyWith(name);
    const declared = withDefinesSplit(history.actionsOf(name), session.dialect);
    const inverses = invertAll(declared, history.objectsBefore(session.dialect, name), invert);
    const undo = await placeActions(inverses, session);
    return toBatches(undo, session.dialect.can.concurrentIndexes);
  }

  async isApplied(
    session: Session,
    { file }: MigrationFile,
    record: MigrationRecord | undefined,
  ): Promise<boolean> {
    const { table, outside } = this.options.ledger;
    if (table) return table.has(session, file);
    return record
      ? countsAsApplied(record)
      : ((await outside?.executed())?.includes(file) ?? false);
  }

  /** A ledger outside the database cannot join the transaction, so it follows the record, under the lock. */
  async updateOutside(session: Session, { name, file }: MigrationFile): Promise<void> {
    const { outside } = this.options.ledger;
    const records = this.recordsOn(session);
    if (!outside) return;
    await this.locked(session, async () => {
      const record = await records.findIfAny(name);
      const listed = (await outside.executed()).includes(file);
      const files = [...(record?.outcome.replacedFiles ?? []), file];
      if (record?.state === 'applied' && !listed)
        for (const each of files) await outside.logMigration(each);
      if (record?.state !== 'undone') return;
      if (listed) for (const each of files) await outside.unlogMigration(each);
      await session.commitAndLeave(await records.removeSql(name));
    });
  }

  /** Runs one of several steps, so that a failure says what the steps before it have changed. */
  async tallied(deed: string, step: () => Promise<boolean>): Promise<boolean> {
    const { done } = this;
    try {
      const worked = await step();
      if (worked) done.push(deed);
      return worked;
    } catch (error) {
      if (done.length === 0) throw error;
      const more =
        done.length > MAX_NAMED ? `got through ${done.length} migrations, and at the end ` : '';
      throw despite(error, `Before that, this run ${more}${done.slice(-MAX_NAMED).join(', ')}.`);
    }
  }
}
