const { randomBytes } = require('node:crypto');
const path = require('node:path');
const { sortByContent } = require('./catalog/shape');
const { onCleanup, tempFolder } = require('./cleanup');
const { isMysqlFamily, serverUrl } = require('./dialects');
const drivers = require('./drivers');
const { dump } = require('./dump');

const ENGINE_OBJECT = /(^|\.)_lazy_/;
const RECORDS_TABLE = /(^|\.)Sequelize(Meta|Data)$/;

const quote = (name) => `"${name.replaceAll('"', '""')}"`;

/**
 * A connection that shares nothing with the code under test. On every database, SQL quotes names
 * with `"` and marks values with `?`.
 */
class Database {
  #connection;
  #server;

  constructor(dialect, url, connection, server) {
    this.dialect = dialect;
    this.url = url;
    this.#connection = connection;
    this.#server = server;
  }

  get user() {
    return this.config.username;
  }

  /** The URL at which the administrator reaches this database. */
  get adminUrl() {
    return this.#server?.urlOf(this.config.database) ?? this.url;
  }

  /** This database as the administrator, for what its owner may not do. */
  admin() {
    return open(this.dialect, this.adminUrl, this.#server);
  }

  /** Another connection of the same user. */
  connect() {
    return open(this.dialect, this.url, this.#server);
  }

  /** This database as a new user, who has no rights on its tables. */
  async createUser() {
    return open(this.dialect, await this.#server.createUser(this.config.database), this.#server);
  }

  /** Lets the owner create the scratch databases of `verify`, and those of `testDatabase`. */
  async allowScratch() {
    await this.#server?.administer(['allowScratch', this.user]);
  }

  /** What the database's own dump tool writes, with or without the rows. */
  dump({ rows = true } = {}) {
    return dump(this, rows);
  }

  /** What a Sequelize config needs to reach this database. */
  get config() {
    const { dialect } = this;
    if (dialect === 'sqlite') return { dialect, storage: this.url.replace(/^sqlite:\/\//, '') };
    const url = new URL(this.url);
    return {
      dialect,
      host: url.hostname,
      port: url.port ? Number(url.port) : undefined,
      username: decodeURIComponent(url.username),
      password: decodeURIComponent(url.password),
      database: url.pathname.slice(1),
    };
  }

  /** A Sequelize instance, for what an application would do. */
  sequelize(options) {
    const { Sequelize } = require('sequelize');
    const sequelize = new Sequelize({ ...this.config, logging: false, ...options });
    onCleanup(() => sequelize.close());
    return sequelize;
  }

  query(sql, values) {
    return this.#connection.query(sql, values);
  }

  async run(...statements) {
    for (const sql of statements) await this.query(sql);
  }

  /** The first value of the first row. */
  async value(sql, values) {
    return Object.values((await this.query(sql, values))[0])[0];
  }

  /** Inserts rows one at a time. A row may be empty. */
  async insert(table, ...rows) {
    for (const row of rows) {
      const names = Object.keys(row);
      const values =
        names.length === 0 && !isMysqlFamily(this.dialect)
          ? 'DEFAULT VALUES'
          : `(${names.map(quote)}) VALUES (${names.map(() => '?')})`;
      await this.query(`INSERT INTO ${this.#quoteTable(table)} ${values}`, Object.values(row));
    }
  }

  /**
   * Rows in order of `id`, else of content, and alike on every database: booleans are 0 or 1, times
   * are ISO 8601, JSON and arrays are text, and so are numbers that JavaScript would round.
   */
  async rows(table) {
    const rows = await this.#connection.selectAll(this.#quoteTable(table));
    const byName = ([a], [b]) => (a < b ? -1 : 1);
    const sorted = sortByContent(
      Array.from(rows, (row) => Object.fromEntries(Object.entries(row).sort(byName))),
    );
    return sorted.sort((a, b) => (a.id < b.id ? -1 : Number(a.id > b.id)));
  }

  async column(table, name) {
    return (await this.rows(table)).map((row) => row[name]);
  }

  /** The schema, without the order of columns or the tables that record migrations. */
  async catalog() {
    const catalog = await this.#readCatalog();
    for (const objects of Object.values(catalog)) {
      for (const name of Object.keys(objects)) {
        if (ENGINE_OBJECT.test(name) || RECORDS_TABLE.test(name)) delete objects[name];
      }
    }
    for (const table of Object.values(catalog.tables)) {
      const { uniques, foreignKeys, checks, indexes, triggers } = table;
      [uniques, foreignKeys, checks, indexes, triggers].forEach(sortByContent);
    }
    return catalog;
  }

  /** The catalog, and the rows of each of its tables. */
  async snapshot() {
    const catalog = await this.catalog();
    const rows = {};
    for (const table of Object.keys(catalog.tables)) rows[table] = await this.rows(table);
    return { ...catalog, rows };
  }

  /** The names of the `_lazy_` tables. */
  async engineTables() {
    return (await this.#tableNames()).filter((name) => ENGINE_OBJECT.test(name));
  }

  /** The files that sequelize-cli takes to be applied. */
  async applied(table = 'SequelizeMeta') {
    if (!(await this.#tableNames()).includes(table)) return [];
    return (await this.column(table, 'name')).sort();
  }

  async #tableNames() {
    return Object.keys((await this.#readCatalog()).tables).sort();
  }

  #readCatalog() {
    const query = async (sql, values) => [...(await this.query(sql, values))];
    return drivers[this.dialect].catalog(query);
  }

  /** On PostgreSQL, `schema.table` reaches into a schema. */
  #quoteTable(table) {
    return this.dialect === 'postgres' ? table.split('.').map(quote).join('.') : quote(table);
  }
}

const uniqueName = () => `lazy_test_${randomBytes(6).toString('hex')}`;
const newLogin = () => ({ username: uniqueName(), password: randomBytes(12).toString('hex') });

/** One test database's share of a server: it, and the users that were made for it. */
class Server {
  #users = [];

  constructor(dialect, url) {
    this.dialect = dialect;
    this.url = url;
  }

  urlOf(database, login) {
    return Object.assign(new URL(this.url), { protocol: this.dialect, pathname: database }, login)
      .href;
  }

  /** Runs each `[task, ...parameters]` of the driver's, on one connection. */
  async administer(...tasks) {
    const driver = drivers[this.dialect];
    const statements = tasks.flatMap(([task, ...parameters]) => driver.admin[task](...parameters));
    const connection = await driver.connect(this.url);
    try {
      for (const sql of statements) await connection.query(sql);
    } finally {
      await connection.close();
    }
  }

  /** Creates a user who may connect to a database, and returns that user's URL. */
  async createUser(database) {
    const { username, password } = newLogin();
    await this.administer(
      ['createUser', username, password],
      ['allowConnecting', database, username],
    );
    this.#users.unshift(username);
    return this.urlOf(database, { username, password });
  }

  /** Creates a database with an ordinary owner, and returns the owner's URL. */
  async createDatabase() {
    const name = uniqueName();
    const owner = newLogin();
    await this.administer(
      ['createUser', owner.username, owner.password],
      ['createDatabase', name, owner.username],
    );
    this.#users.unshift(owner.username);
    onCleanup(() =>
      this.administer(['dropDatabase', name], ...this.#users.map((user) => ['dropUser', user])),
    );
    return this.urlOf(name, owner);
  }
}

async function open(dialect, url, server) {
  const connection = await drivers[dialect].connect(url);
  onCleanup(connection.close);
  return new Database(dialect, url, connection, server);
}

/**
 * An empty database, which is dropped after the test. Its user is no superuser, and has no rights
 * elsewhere. `server` is the administrator's URL of a server other than the suite's.
 */
async function createDatabase(dialect, { server: url = serverUrl(dialect) } = {}) {
  if (dialect === 'sqlite')
    return open(
      dialect,
      `sqlite://${path.join(tempFolder(process.env.TEST_MEMORY_FOLDER), 'test.sqlite')}`,
    );
  if (!url) throw new Error(`No ${dialect} server is running.`);
  const server = new Server(dialect, url);
  return open(dialect, await server.createDatabase(), server);
}

module.exports = { createDatabase };
