import { existsSync } from 'node:fs';
import path from 'node:path';
import type { Sequelize } from 'sequelize';
import { dialectNameOf } from '../dialects';
import { loadConfig, type Config } from '../project/config';
import { resolvePaths, withRc } from '../project/paths';
import type { MigrationFile, ProjectPaths } from '../project/types';
import { ledgerOf } from '../run/ledger';
import { Migrator } from '../run/migrator';
import type { Reporter } from '../run/reporter';
import { Workspace } from '../run/workspace';
import { MigrationError } from '../support/errors';
import { didYouMean } from '../support/nearest';
import { connect, describeConnection, explainConnection } from './connection';

/** Where the project is. What is left out comes from `.sequelizerc`, or is sequelize-cli's default. */
export interface ProjectOptions {
  /** The project's folder. The default is the working directory. */
  cwd?: string;
  optionsPath?: string;
  config?: string;
  env?: string;
  url?: string;
  migrationsPath?: string;
  modelsPath?: string;
  seedersPath?: string;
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
  readonly paths: ProjectPaths;
  readonly reporter: Reporter;
  private loading?: Promise<Workspace>;
  private reading?: Promise<Config>;

  constructor(readonly options: DatabaseOptions) {
    this.paths = resolvePaths(options);
    this.reporter = options.reporter ?? WARNINGS_ONLY;
  }

  workspace(): Promise<Workspace> {
    return (this.loading ??= Workspace.load(this.paths).then((workspace) => {
      workspace.models.warnings.forEach((warning) => this.reporter.warn(warning));
      return workspace;
    }));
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
    const ledger = overrides.ledger ?? ledgerOf(sequelize, 'migration', paths.root);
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

  /** Runs `work` on the application's instance, or on one made from a config and closed afterwards. */
  async withDatabase<T>(
    work: (sequelize: Sequelize) => Promise<T>,
    { readOnly = false, config }: { readOnly?: boolean; config?: Config } = {},
  ): Promise<T> {
    const given = config ? undefined : this.options.sequelize;
    const sequelize = given ?? connect(config ?? (await this.config()), this.paths.root, readOnly);
    if (!given && !readOnly && describeConnection(sequelize) === ':memory:')
      this.reporter.warn(
        'The config names no SQLite file, so this database is in memory and will be gone at the end.',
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
