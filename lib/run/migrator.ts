import type { Sequelize } from 'sequelize';
import type { Batch } from '../actions/action';
import { invert } from '../actions/invert';
import { withSession } from '../dialects';
import { optionsOf, type Session } from '../dialects/session';
import { toBatches } from '../plan/batches';
import { readSettings } from '../project/settings';
import type { MigrationFile, ProjectPaths, Settings } from '../project/types';
import { compareText } from '../support/data';
import { MigrationError } from '../support/errors';
import type { Job } from './executor';
import type { Ledger, Track } from './ledger';
import { underLock } from './lock';
import type { Direction } from './migration-run';
import { Records, type MigrationRecord, type Summary } from './records';
import type { Reporter } from './reporter';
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

/** One database as a run sees it: its lock, its ledger and the engine's records. */
export class Migrator {
  readonly settings: Settings;
  private loading?: Promise<Workspace>;
  /** `survey` has passed, so this process has started on its work. */
  surveyed = false;
  /** Its last attempt applied a migration, so the engine's tables are all but sure to exist. */
  justApplied = false;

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
      const isKnown =
        workspace.declares(name) || workspace.files.some((file) => file.name === name);
      if (state === 'applied' && isKnown && checksum !== (await workspace.checksum(name)))
        edited.push(name);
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
        `Migration ${half.name} was interrupted while being ${verb}. Finish that first, with \`sequelize ${command}\` or \`lazy-migrate up\`, or take it back with \`lazy-migrate down\`.`,
      );
    }
    const edited = direction === 'up' ? await this.editedOf(summaries) : [];
    for (const other of edited) {
      this.options.reporter.warn(
        `Migration ${other} was edited after it was applied. The database has it as it was then; an undo reverses that.`,
      );
    }
    if (direction === 'up' && this.options.tenant === undefined)
      (await this.workspace())
        .forgottenStubs()
        .forEach((message) => this.options.reporter.warn(message));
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
  run(file: MigrationFile, direction: Direction): Promise<boolean> {
    // Loaded here, since most runs find nothing to do.
    return (require('./attempt') as typeof import('./attempt')).runMigration(this, file, direction);
  }
}
