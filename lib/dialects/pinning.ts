import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import type { Sequelize } from 'sequelize';
import { optionsOf, poolOf } from './session';

// A config does not tell where its connections end up: hooks, driver options, poolers and other
// spellings of an address all come between. So each connection is asked.

/** A database as it names itself. */
export interface Identity {
  /** For SQLite, the file. */
  database: string;
  server: string;
}

const POSTGRES =
  'SELECT current_database() AS db, extract(epoch FROM pg_postmaster_start_time())::text AS server';
const MYSQL = "SELECT database() AS db, concat_ws(' ', @@hostname, @@port, @@datadir) AS server";

/** With links followed, also for a file that is not there yet. */
function realFile(file: string): string {
  if (existsSync(file)) return realpathSync(file);
  const { dir, base, root } = path.parse(path.resolve(file));
  return base === '' ? root : path.join(realFile(dir), base);
}

export function fileIdentity(storage: string): Identity {
  return { database: storage === ':memory:' ? storage : realFile(storage), server: '' };
}

/** Through the driver, so that no hook comes between. */
async function identify(sequelize: Sequelize, connection: unknown): Promise<Identity> {
  type Row = { db: string | null; server: string };
  const dialect = sequelize.getDialect();
  if (dialect === 'sqlite') return fileIdentity((connection as { filename: string }).filename);
  const client = connection as { query(sql: unknown, callback?: unknown): Promise<unknown> };
  const query = { sql: MYSQL, rowsAsArray: false, nestTables: false };
  const result = await (dialect === 'mysql'
    ? new Promise((resolve, reject) => {
        void client.query(query, (error: unknown, rows: unknown) =>
          error ? reject(error) : resolve(rows),
        );
      })
    : client.query(dialect === 'postgres' ? POSTGRES : query));
  const [{ db, server }] = (result as { rows?: Row[] }).rows ?? (result as Row[]);
  return { database: db ?? '', server };
}

/** The database that an instance writes to. */
export async function identityOf(sequelize: Sequelize): Promise<Identity> {
  if (sequelize.getDialect() === 'sqlite')
    return fileIdentity(String(optionsOf(sequelize).storage ?? ':memory:'));
  const manager = poolOf(sequelize);
  const connection = await manager.getConnection({ type: 'write' });
  return identify(sequelize, connection).finally(() => manager.releaseConnection(connection));
}

/**
 * Has `check`, which throws to refuse, see where each connection of an instance is: before its
 * `afterConnect` hooks, after them, and whenever the pool hands it out. Only for the engine's own instances.
 */
export function checkConnections(sequelize: Sequelize, check: (reached: Identity) => void): void {
  const manager = poolOf(sequelize);
  const checked =
    <T>(open: (given: T) => Promise<unknown>, giveUp: (connection: unknown) => unknown) =>
    async (given: T): Promise<unknown> => {
      const connection = await open.call(manager, given);
      try {
        check(await identify(sequelize, connection));
        return connection;
      } catch (error) {
        await giveUp(connection);
        throw error;
      }
    };
  const close = (connection: unknown): unknown => manager.disconnect(connection).catch(() => {});
  manager.connect = checked(manager.connect, close);
  manager._connect = checked(manager._connect, close);
  manager.getConnection = checked(manager.getConnection, (connection) =>
    manager.releaseConnection(connection),
  );
}

/** Has the last word on which database an instance asks for. Hooks still supply hosts and passwords. */
export function insistOnDatabase(sequelize: Sequelize, database: string): void {
  if (sequelize.getDialect() === 'sqlite') {
    optionsOf(sequelize).storage = database;
    return;
  }
  const manager = poolOf(sequelize);
  const { connect } = manager;
  manager.connect = (config) =>
    connect.call(manager, {
      ...config,
      database,
      dialectOptions: { ...config.dialectOptions, database },
    });
}
