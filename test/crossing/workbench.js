const { createProject, onCleanup, pick } = require('../support');
const { CHANGES } = require('./changes');
const { readDump } = require('./dumps');
const { Engine } = require('./engine');
const { describeTable, setupOf } = require('./tables');
const { Twin } = require('./twin');

const EMPTIERS = {
  async postgres({ db, admin }) {
    await admin.run('DROP PUBLICATION IF EXISTS feed');
    await db.run('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
  },
  mariadb: ({ db, db: { config } }) =>
    db.run(
      `DROP DATABASE ${config.database}`,
      `CREATE DATABASE ${config.database}`,
      `USE ${config.database}`,
    ),
  async sqlite({ db }) {
    const objects = await db.query(
      "SELECT type, name FROM sqlite_master WHERE type IN ('table', 'view') AND name <> 'sqlite_sequence'",
    );
    await db.run(
      'PRAGMA foreign_keys = OFF',
      ...objects.map(({ type, name }) => `DROP ${type} "${name}"`),
      'PRAGMA foreign_keys = ON',
    );
  },
};

/** The application is in another time zone, and fails rather than wait for an engine that is paused. */
const APPLICATION = {
  postgres: ["SET timezone = 'Asia/Tokyo'", "SET lock_timeout = '3s'"],
  mariadb: ["SET time_zone = '+09:00', lock_wait_timeout = 3, innodb_lock_wait_timeout = 3"],
  sqlite: [],
};

/**
 * One database, which serves cell after cell. It is also each cell's twin, so that the owner's name
 * is the same in both dumps. What hand-written SQL gives is remembered until the table is another.
 */
class Workbench {
  #remembered = new Map();
  #table;

  static async open(server) {
    const project = await createProject(server);
    const { db } = project;
    const bench = Object.assign(new Workbench(), {
      db,
      admin: server === 'postgres' ? await db.admin() : undefined,
      application: await db.connect(),
      engine: new Engine(project),
    });
    onCleanup(() => bench.engine.close());
    await bench.application.run(...pick(server, APPLICATION));
    if (server === 'postgres') await bench.admin.run(`ALTER SCHEMA public OWNER TO ${db.user}`);
    return bench;
  }

  /** Puts the database in the state from which a cell starts. */
  async reset({ server, table, change }, rows) {
    const described = describeTable(server, table);
    await pick(server, EMPTIERS)(this);
    const statements = [...setupOf(described, rows), ...(CHANGES[change].needs ?? [])];
    await this.db.run(...(server === 'postgres' ? [statements.join(';')] : statements));
    await this.admin?.run(...described.admin);
  }

  remember({ table }, key, compute) {
    if (table !== this.#table) this.#remembered.clear();
    this.#table = table;
    const text = JSON.stringify(key);
    if (!this.#remembered.has(text)) this.#remembered.set(text, compute());
    return this.#remembered.get(text);
  }

  /** The dump after the application's writes, if any, with no change made. */
  unchanged(cell, rows, writes) {
    return this.remember(cell, [CHANGES[cell.change].needs, rows, writes], async () => {
      await this.reset(cell, rows);
      await this.application.run(...writes);
      return readDump(this.db);
    });
  }

  /** The dump after those writes and the change made by hand, or `{ error }` where the server refuses that. */
  twin(cell, rows, writes) {
    return this.remember(cell, [cell.change, rows, writes], async () => {
      const table = describeTable(cell.server, cell.table);
      await this.reset(cell, rows);
      await this.application.run(...writes);
      if (table.lax) await this.db.run(table.lax);
      try {
        await CHANGES[cell.change].twin(new Twin(this, table), table);
      } catch (error) {
        return { error };
      } finally {
        if (table.lax) await this.db.run(table.last);
      }
      return readDump(this.db);
    });
  }
}

module.exports = { Workbench };
