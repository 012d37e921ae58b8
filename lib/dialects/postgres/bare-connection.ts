import { createRequire } from 'node:module';
import path from 'node:path';
import type { Sequelize } from 'sequelize';
import { isPlainObject } from '../../support/data';

interface Client {
  connect(): Promise<void>;
  end(): Promise<void>;
  on(event: 'error', listener: () => void): void;
}

/** Keys that are followed here, or that have no bearing on which database is reached. */
const UNDERSTOOD = [
  'dialect',
  'url',
  'use_env_variable',
  'host',
  'port',
  'database',
  'username',
  'password',
  'dialectOptions',
  'pool',
  'retry',
  'define',
  'timezone',
  'lazyMigrate',
  'migrationStorageTableName',
  'migrationStorageTableSchema',
];

/** With no `navigator`, as on Node 20, pg learns where it runs by loading all of `fetch`. */
function loadDriver(root: string): { Client: new (options: object) => Client } {
  const lacks = !('navigator' in globalThis);
  if (lacks) Object.assign(globalThis, { navigator: { userAgent: 'Node.js' } });
  try {
    return createRequire(path.join(root, 'index.js'))('pg') as ReturnType<typeof loadDriver>;
  } finally {
    if (lacks) Reflect.deleteProperty(globalThis, 'navigator');
  }
}

function addressOf(config: Record<string, unknown>): Record<string, unknown> | undefined {
  const { url, host = 'localhost', port, database, username, password } = config;
  if (typeof url !== 'string')
    return config.dialect === 'postgres'
      ? { host, port: port || 5432, database, user: username, password }
      : undefined;
  const parts =
    /^postgres(?:ql)?:\/\/([\w-]+)(?::([\w.~-]*))?@([\w.-]+)(?::(\d+))?\/([\w-]+)$/.exec(url);
  return parts
    ? {
        user: parts[1],
        password: parts[2] ?? password,
        host: parts[3],
        port: parts[4] ?? (port || 5432),
        database: parts[5],
      }
    : undefined;
}

/**
 * Stands in for a Sequelize instance as far as reading the records goes, since loading Sequelize takes
 * longer than all the rest of a run with nothing to do. There is none for a config that holds anything
 * more than an address.
 */
export function bareConnection(
  config: Record<string, unknown>,
  root: string,
): Sequelize | undefined {
  const { logging, dialectOptions = {}, migrationStorage = 'sequelize', ...rest } = config;
  const address = addressOf(config);
  const plain =
    !logging &&
    ['sequelize', 'lazy-migrate/storage'].includes(String(migrationStorage)) &&
    isPlainObject(dialectOptions) &&
    Object.keys(dialectOptions).every((key) => key === 'ssl') &&
    Object.keys(rest).every((key) => UNDERSTOOD.includes(key) || key.startsWith('seeder'));
  if (!address || !plain) return undefined;
  const connectionManager = {
    async getConnection(): Promise<Client> {
      const { Client } = loadDriver(root);
      const client = new Client({ ...address, ...dialectOptions, connectionTimeoutMillis: 2000 });
      client.on('error', () => {});
      await client.connect();
      return client;
    },
    releaseConnection: (client: Client) => client.end().catch(() => {}),
  };
  return {
    options: { timezone: '+00:00', ...config },
    getDialect: () => 'postgres',
    connectionManager,
  } as unknown as Sequelize;
}
