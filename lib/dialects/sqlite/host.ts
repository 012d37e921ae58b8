import {
  constants,
  copyFileSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Sequelize } from 'sequelize';
import { attempt, MigrationError } from '../../support';
import type { Host, Hosted } from '../host';
import { poolOf } from '../session';
import type { Database } from './session';

type Driver = { Database: new (file: string, done: (error: Error | null) => void) => Database };

const DATABASE = 'test.sqlite';
const NOTE = 'template.json';
const POLL = 25;

const closed = (database: Database): Promise<void> =>
  new Promise((resolve) => database.close(() => resolve()));

/** Tells a file from a later one of the same name. */
function identityOf(file: string): string | undefined {
  const stats = statSync(file, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.ino} ${stats.birthtimeNs}`;
}

/** A folder with a folder for each database, and a file for each lock. */
class FolderHost implements Host {
  private readonly held = new Map<string, Database>();

  constructor(
    private readonly home: string,
    private readonly driver: Driver,
  ) {}

  readonly templates = {
    publish: async (name: string, note: string): Promise<void> => {
      const file = join(this.home, name, NOTE);
      writeFileSync(`${file}.new`, note);
      renameSync(`${file}.new`, file);
    },
    clone: async (template: string, name: string): Promise<void> => {
      await this.create(name);
      const [from, to] = [template, name].map((each) => join(this.home, each));
      // A write-ahead log may lie beside the database.
      for (const file of readdirSync(from).filter((each) => each.startsWith(DATABASE)))
        copyFileSync(join(from, file), join(to, file), constants.COPYFILE_FICLONE);
    },
  };

  locate(name: string): string {
    return join(this.home, name, DATABASE);
  }

  async list(prefix: string): Promise<Hosted[]> {
    return readdirSync(this.home)
      .filter((name) => name.startsWith(prefix))
      .map((name) => {
        const file = join(this.home, name, NOTE);
        const published = attempt(() => ({
          note: readFileSync(file, 'utf8'),
          age: (Date.now() - statSync(file).mtimeMs) / 1000,
        }));
        return { name, ...published };
      });
  }

  private lockFile(id: string): string {
    return join(this.home, `${id}.lock`);
  }

  async lock(id: string): Promise<void> {
    while (!(await this.tryLock(id))) await sleep(POLL);
  }

  /** Only SQLite opens a lock's file, since closing it in any other way would free the lock for the whole process. */
  private async tryLock(id: string): Promise<boolean> {
    const file = this.lockFile(id);
    const before = identityOf(file);
    const database = await new Promise<Database>((resolve, reject) => {
      const opened = new this.driver.Database(file, (error) =>
        error ? reject(error) : resolve(opened),
      );
    });
    const failure = await new Promise<unknown>((resolve) =>
      database.exec('PRAGMA busy_timeout = 0; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE', resolve),
    );
    // The holder deletes the file, so a lock counts only on one that was there before and still is.
    if (!failure && before !== undefined && before === identityOf(file)) {
      this.held.set(id, database);
      return true;
    }
    await closed(database);
    return !failure && this.tryLock(id);
  }

  async lockFree(ids: string[]): Promise<string[]> {
    const taken: string[] = [];
    for (const id of ids) if (await this.tryLock(id)) taken.push(id);
    return taken;
  }

  async unlock(id: string): Promise<void> {
    const database = this.held.get(id) as Database;
    this.held.delete(id);
    // Windows cannot delete an open file. Left behind, it does no harm.
    attempt(() => rmSync(this.lockFile(id)));
    await closed(database);
  }

  /** A process may have been killed when it had a lock, and no database yet. */
  async clearFreeLocks(): Promise<void> {
    for (const file of readdirSync(this.home)) {
      const id = /^([\da-f]{15})\.lock$/.exec(file)?.[1];
      if (id && (await this.tryLock(id))) await this.unlock(id);
    }
  }

  async create(name: string): Promise<void> {
    mkdirSync(join(this.home, name));
  }

  async drop(name: string): Promise<void> {
    // The note goes first, so that half a template is never taken for a whole one.
    rmSync(join(this.home, name, NOTE), { force: true });
    rmSync(join(this.home, name), { recursive: true, force: true, maxRetries: 3 });
  }

  async close(): Promise<void> {
    for (const id of [...this.held.keys()]) await this.unlock(id);
  }
}

export async function openHost(configured: Sequelize): Promise<Host> {
  const user = process.getuid?.();
  const home = join(realpathSync(tmpdir()), `lazy-migrate-testing-${user ?? 'user'}`);
  mkdirSync(home, { recursive: true, mode: 0o700 });
  if (user !== undefined && lstatSync(home).uid !== user)
    throw new MigrationError(
      `${home} is for test databases, but belongs to another user. Remove it, or set TMPDIR to another folder.`,
    );
  const host = new FolderHost(home, poolOf(configured).lib as Driver);
  await host.clearFreeLocks();
  return host;
}
