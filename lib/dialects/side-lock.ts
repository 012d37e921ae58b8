import { closeSync, fstatSync, openSync, rmSync, statSync } from 'node:fs';
import path from 'node:path';
import type { Sequelize } from 'sequelize';
import { dialectNameOf } from '.';
import { optionsOf, poolOf } from './session';
import type { Database } from './sqlite/session';

// A hand-written migration uses Sequelize's pool as it likes, so the lock around it is held aside.

type Driver = { Database: new (file: string, done: (error: Error | null) => void) => Database };

/** Whether holding the migration lock keeps every other connection from writing. */
export function lockStopsWriters(sequelize: Sequelize): boolean {
  return dialectNameOf(sequelize) === 'sqlite';
}

/** The same instance, except that its connections come from outside the pool, which may have only one. */
export function besideThePool(sequelize: Sequelize): Sequelize {
  const manager = poolOf(sequelize);
  const { replication } = sequelize.config as { replication?: { write?: object } | false };
  const close = (connection: unknown): Promise<unknown> =>
    manager._disconnect(connection).catch(() => {});
  const connectionManager = {
    getConnection: () =>
      manager._connect({ ...sequelize.config, ...(replication ? replication.write : {}) }),
    releaseConnection: close,
    destroyConnection: close,
  };
  return Object.create(sequelize, { connectionManager: { value: connectionManager } }) as Sequelize;
}

/** The files, or in-memory instances, that this process has locked. Closing a second descriptor of a file would free its lock. */
const held = new Set<string | Sequelize>();

/** SQLite's own lock, on a file beside the database. Returns how to release it, or nothing if it is taken. */
export async function tryFileLock(
  sequelize: Sequelize,
): Promise<(() => Promise<void>) | undefined> {
  const storage = String(optionsOf(sequelize).storage ?? ':memory:');
  const key = storage === ':memory:' || storage === '' ? sequelize : path.resolve(storage);
  if (held.has(key)) return undefined;
  const file = `${storage}-lazy-lock`;
  const pinned = key === sequelize ? undefined : openSync(file, 'a');
  held.add(key);
  if (pinned === undefined) return async () => void held.delete(key);

  const database = await new Promise<Database>((resolve, reject) => {
    const opened = new (poolOf(sequelize).lib as Driver).Database(file, (error) =>
      error ? reject(error) : resolve(opened),
    );
  });
  const close = async (): Promise<void> => {
    await new Promise<void>((resolve) => database.close(resolve));
    closeSync(pinned);
    held.delete(key);
  };
  const failure = await new Promise((resolve) =>
    database.exec('PRAGMA busy_timeout = 0; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE', resolve),
  );
  // The holder deletes the file, so a lock on one that is gone is worth nothing.
  if (failure || statSync(file, { throwIfNoEntry: false })?.ino !== fstatSync(pinned).ino)
    return void (await close());
  return async () => {
    try {
      rmSync(file);
    } catch {
      // Windows cannot delete an open file. Left behind, it does no harm.
    }
    await close();
  };
}
