// The entry `lazy-migrate/testing`.
import type { Options, Sequelize } from 'sequelize';
import type { DatabaseOptions, DownOptions, DownResult, UpOptions, UpResult } from '../commands';
import { poolOf } from '../dialects';
import { type Host, openHost } from '../dialects/host';
import { explainConnection } from '../project/connection';
import { MigrationError } from '../support';
import { refuseUnknown } from '../support/options';
import { configOf, instanceOn, urlOf } from './address';
import { clearLeftovers } from './leftovers';
import { lockId, newName, PREFIX } from './names';
import { runCommand } from './run-command';
import { readSetting, type Setting } from './setting';
import { templateKey } from './template-key';
import { templateFor } from './templates';

export interface TestDatabaseOptions {
  /** The last migration to apply. The default is all of them. */
  to?: string;
  /** The project's folder. The default is the working directory. */
  cwd?: string;
  /** The environment of the config that names the server. The default is `test`. */
  env?: string;
}

/** A command's options, without those that say where the project or the database is. */
type Own<Given> = Omit<Given, Exclude<keyof DatabaseOptions, 'reporter'>>;

export interface TestDatabase {
  sequelize: Sequelize;
  url: string;
  /** The environment of the config, changed so that it leads to this database. */
  config: Options & { url?: string };
  /** Applies what is pending. */
  up(options?: Own<UpOptions>): Promise<UpResult>;
  /** Undoes the migration that was applied last, or more. */
  down(options?: Own<DownOptions>): Promise<DownResult>;
  /** Closes `sequelize`, and removes the database. */
  close(): Promise<void>;
}

const ELSEWHERE = ['sequelize', 'url', 'urls', 'config', 'env', 'cwd', 'optionsPath'];

/** The instance for a test, and how to close it even while a failed test's transaction is open. */
function openInstance(setting: Setting, database: string): [Sequelize, () => Promise<void>] {
  const sequelize = instanceOn(setting, database);
  const pool = poolOf(sequelize);
  // Each connection is checked when it opens. Checking before each query too would slow every test.
  Reflect.deleteProperty(pool, 'getConnection');
  const connections = new Set<unknown>();
  sequelize.addHook('afterConnect', (connection: unknown) => void connections.add(connection));
  const close = async (): Promise<void> => {
    await Promise.allSettled([...connections].map((each) => pool.destroyConnection(each)));
    // The test may have closed it already.
    await sequelize.close().catch(() => {});
  };
  return [sequelize, close];
}

function handleOn(host: Host, setting: Setting, name: string): TestDatabase {
  const database = host.locate(name);
  const [sequelize, closeInstance] = openInstance(setting, database);
  let closing: Promise<void> | undefined;
  const run = async <Result>(command: 'up' | 'down', options: object = {}): Promise<Result> => {
    if (closing)
      throw new MigrationError(
        `This test database is closed, so ${command} cannot run. Ask testDatabase for another.`,
      );
    if (typeof options !== 'object' || options === null)
      throw new MigrationError(
        `${command} takes an object of options, such as { to: '001-books' }.`,
      );
    const stray = ELSEWHERE.find((key) => key in options);
    if (stray)
      throw new MigrationError(
        `A test database's ${command} takes no option '${stray}', since it always works on that database. Leave it out.`,
      );
    const { result } = await runCommand(setting, database, command, options);
    await (require('../commands/up') as typeof import('../commands/up')).refreshTypes(sequelize);
    return result as Result;
  };
  const close = async (): Promise<void> => {
    await closeInstance();
    await host.drop(name).finally(() => host.close());
  };
  return {
    sequelize,
    url: urlOf(sequelize, setting),
    config: configOf(sequelize, setting),
    up: (options) => run('up', options),
    down: (options) => run('down', options),
    close: () => (closing ??= close()),
  };
}

async function make(host: Host, setting: Setting, name: string, to?: string): Promise<void> {
  const { paths, configured } = setting;
  // The files are read while the server answers.
  const readKey = async (): Promise<string> =>
    host.templates ? templateKey(paths, configured, to) : '';
  const [listed, key] = await Promise.all([host.list(PREFIX), readKey()]);
  await clearLeftovers(host, listed, configured.config.database);
  if (host.templates)
    return host.templates.clone(await templateFor(host, setting, listed, key, to), name);
  await host.create(name);
  await runCommand(setting, host.locate(name), 'build', { to });
}

/** A new, migrated database on the test environment's server. The configured database itself is left alone. */
export async function testDatabase(options: TestDatabaseOptions = {}): Promise<TestDatabase> {
  refuseUnknown('testDatabase', options, ['to', 'cwd', 'env'], "{ to: '001-books' }");
  for (const [key, value] of Object.entries(options))
    if (value !== undefined && typeof value !== 'string')
      throw new MigrationError(`The option '${key}' of testDatabase must be a string.`);
  const setting = await readSetting(options.cwd, options.env ?? 'test');
  const host = await openHost(setting.configured).catch((error: unknown) => {
    throw explainConnection(setting.configured, error);
  });
  const lock = lockId();
  const name = newName('testing', lock);
  try {
    // The lock comes before the database and outlasts it, so that nobody takes it for a leftover.
    await host.lock(lock);
    await make(host, setting, name, options.to);
    return handleOn(host, setting, name);
  } catch (error) {
    await host.drop(name).catch(() => {});
    await host.close();
    throw error;
  }
}
