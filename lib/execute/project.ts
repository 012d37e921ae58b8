import { existsSync } from 'node:fs';
import path from 'node:path';
import type { Sequelize } from 'sequelize';
import { dialectNameOf } from '../dialects';
import { type Config, loadConfig } from '../project/config';
import { connect, describeConnection, explainConnection } from '../project/connection';
import { resolvePaths, withRc } from '../project/paths';
import type { MigrationFile, ProjectFlags, ProjectPaths } from '../project/types';
import { Workspace } from '../project/workspace';
import { type Ledger, ledgerOf } from '../state/ledger';
import { didYouMean, MigrationError } from '../support';
import { adoptEarlierRecords } from './earlier-records';
import { Migrator } from './migrator';
import type { Reporter } from './reporter';

/** Where the project is. What is left out comes from `.sequelizerc`, or is sequelize-cli's default. */
export interface ProjectOptions extends ProjectFlags {
  /** Hears what the command has to say. The default prints warnings only. */
  reporter?: Reporter;
}

export interface DatabaseOptions extends ProjectOptions {
  /** The application's own instance, in place of the config. It is left open. */
  sequelize?: Sequelize;
}

const WARNINGS_ONLY: Reporter = {
  info: () => {},
  warn: (message) => console.warn(`Warning: ${message}`),
};

/** What every command starts from. Each part is loaded when it is first asked for. */
export class Project {
  readonly reporter: Reporter;
  private loading?: Promise<Workspace>;
  private reading?: Promise<Config>;
  private readonly ledgers = new WeakMap<Sequelize, Ledger>();

  constructor(
    readonly options: DatabaseOptions,
    readonly paths: ProjectPaths = resolvePaths(options),
  ) {
    this.reporter = options.reporter ?? WARNINGS_ONLY;
  }

  workspace(): Promise<Workspace> {
    return (this.loading ??= Workspace.load(this.paths, this.reporter));
  }

  /** Without this, a run from the wrong folder would find nothing to do, and call that success. */
  withMigrations(): this {
    const { root, migrations } = this.paths;
    if (existsSync(migrations)) return this;
    throw new MigrationError(
      `There is no migrations folder at ${path.relative(root, migrations)} in ${root}. Run from the project's folder, or pass --migrations-path.`,
    );
  }

  config(): Promise<Config> {
    return (this.reading ??= loadConfig(withRc(this.options), this.paths));
  }

  migratorOn(sequelize: Sequelize, overrides: Partial<Migrator['options']> = {}): Migrator {
    dialectNameOf(sequelize);
    const { paths, reporter } = this;
    const ledger =
      overrides.ledger ??
      this.ledgers.get(sequelize) ??
      ledgerOf(sequelize, 'migration', paths.root);
    return new Migrator({
      sequelize,
      paths,
      track: 'migration',
      ledger,
      reporter,
      workspace: () => this.workspace(),
      ...overrides,
    });
  }

  /** Runs `work` on the project's database, once it is known where that keeps its records. */
  withDatabase<T>(
    work: (sequelize: Sequelize) => Promise<T>,
    { readOnly = false } = {},
  ): Promise<T> {
    return this.withInstance(
      async (sequelize) => {
        const migrator = this.migratorOn(sequelize);
        await adoptEarlierRecords(migrator, readOnly);
        this.ledgers.set(sequelize, migrator.options.ledger);
        return work(sequelize).finally(() => this.ledgers.delete(sequelize));
      },
      { readOnly },
    );
  }

  /** Runs `work` on the application's instance, or on one made from a config and closed afterwards. */
  async withInstance<T>(
    work: (sequelize: Sequelize) => Promise<T>,
    { readOnly = false, config }: { readOnly?: boolean; config?: Config } = {},
  ): Promise<T> {
    const given = config ? undefined : this.options.sequelize;
    const sequelize = given ?? connect(config ?? (await this.config()), this.paths.root, readOnly);
    if (!given && !readOnly && describeConnection(sequelize) === ':memory:')
      this.reporter.warn(
        'The config names no SQLite file, so this database is in memory and will be gone at the end.',
      );
    const { url, dialectOptions } = (given ? undefined : (config ?? (await this.config()))) ?? {};
    if (/[?&]options=[^&]*search_path/.test(url ?? '') && !(dialectOptions as Config)?.options)
      this.reporter.warn(
        "The URL sets a search path, which sequelize-cli ignores, so db:migrate would use other tables. Set it in the config's dialectOptions.options.",
      );
    try {
      return await work(sequelize);
    } catch (error) {
      throw explainConnection(sequelize, error);
    } finally {
      if (!given) await sequelize.close().catch(() => {});
    }
  }
}

/** The migration that a user named, with or without its extension. */
export function findFile<T extends Pick<MigrationFile, 'name' | 'file'>>(
  files: T[],
  wanted: string,
): T {
  const found =
    files.find(({ file }) => file === wanted) ?? files.find(({ name }) => name === wanted);
  if (found) return found;
  const names = files.map(({ name }) => name);
  const starting = names.filter((name) => name.startsWith(wanted));
  const hint =
    starting.length === 1
      ? ` Did you mean ${starting[0]}?`
      : didYouMean(wanted, names) || ' `lazy-migrate status` lists them.';
  throw new MigrationError(`There is no migration named ${wanted}.${hint}`);
}
