// The three ways to a test database: an instance, a URL and a config.
import { pathToFileURL } from 'node:url';
import type { Options, Sequelize } from 'sequelize';
import { optionsOf } from '../dialects';
import { pinnedInstance, withoutOtherDatabases } from '../execute/scratch';
import type { Config } from '../project/config';
import { compact, MigrationError } from '../support';
import type { Setting } from './setting';

/** The keys of a config that would lead back to the configured database, or to its ledger. */
const LEADING_BACK = [
  'url',
  'use_env_variable',
  'replication',
  'migrationStoragePath',
  'seederStoragePath',
];

/** A ledger outside the database would be shared by all of them, so each keeps its own in a table. */
function ownLedgers({ config, configured }: Setting): Config {
  const { migrationStorage, seederStorage = 'none' } = config;
  return {
    ...(migrationStorage !== undefined && { migrationStorage: 'sequelize' }),
    ...(seederStorage !== 'none' && { seederStorage: 'sequelize' }),
    ...(configured.getDialect() === 'mariadb' && {
      migrationStorageTableSchema: undefined,
      seederStorageTableSchema: undefined,
    }),
  };
}

export function instanceOn(setting: Setting, database: string): Sequelize {
  const sequelize = pinnedInstance(
    setting.configured,
    database,
    (reached) =>
      new MigrationError(
        `A connection to the test database ${database} ended up in ${reached.database || 'no database'}, so it was not used. Something in the environment '${setting.env}', such as an afterConnect hook, switches databases. Take that out.`,
      ),
    ownLedgers(setting) as Options,
  );
  withoutOtherDatabases(sequelize);
  return sequelize;
}

export function urlOf(sequelize: Sequelize, { config }: Setting): string {
  const dialect = sequelize.getDialect();
  const { storage, dialectOptions } = optionsOf(sequelize);
  if (dialect === 'sqlite') return `sqlite://${pathToFileURL(String(storage)).pathname}`;
  const { username, password, host = 'localhost', port, database } = sequelize.config;
  const { socketPath, options } = dialectOptions as Record<string, unknown>;
  const isSocket = host.startsWith('/');
  const parameters = new URLSearchParams(/\?([^#]*)/.exec(config.url ?? '')?.[1]);
  for (const key of ['database', 'dbname', 'db']) parameters.delete(key);
  for (const [key, value] of Object.entries({ socketPath, options, host: isSocket && host }))
    if (typeof value === 'string') parameters.set(key, value);
  const login = [username ?? '', ...(password ? [password] : [])].map(encodeURIComponent).join(':');
  const server = isSocket ? 'localhost' : host.replace(/^[^[].*:.*|^:.*/, '[$&]');
  const query = parameters.toString().replaceAll('+', '%20');
  return `${dialect}://${login && `${login}@`}${server}${port ? `:${port}` : ''}/${database}${query && `?${query}`}`;
}

/** The environment as it is written, but with the address and the other changes of `instanceOn`. */
export function configOf(sequelize: Sequelize, setting: Setting): Config {
  const options = optionsOf(sequelize);
  const { database, username, password, host, port } = sequelize.config;
  const kept = Object.keys(setting.config).filter((key) => !LEADING_BACK.includes(key));
  const address =
    sequelize.getDialect() === 'sqlite'
      ? { storage: options.storage }
      : { database, username, password, host, port, dialectOptions: options.dialectOptions };
  // Copied, since the instance adds to its own. A hook that names a database must not have the last word.
  const written = optionsOf(setting.configured).hooks as { beforeConnect?: unknown[] };
  const insist = (target: { database?: string }): void => void (target.database = database);
  const hooks = written.beforeConnect
    ? { ...written, beforeConnect: [...written.beforeConnect, insist] }
    : setting.config.hooks;
  return compact({
    ...Object.fromEntries(kept.map((key) => [key, options[key]])),
    ...address,
    dialect: sequelize.getDialect(),
    hooks,
    url: setting.config.url && urlOf(sequelize, setting),
  });
}
