const { randomBytes } = require('node:crypto');
const path = require('node:path');
const { sortByContent } = require('./catalog/shape');
const { onCleanup, tempFolder } = require('./cleanup');
const { databaseOf, serverUrl } = require('./dialects');
const drivers = require('./drivers');

const ENGINE_OBJECT = /(^|\.)_lazy_/;
const RECORDS_TABLE = /(^|\.)Sequelize(Meta|Data)$/;

const quote = (name) => `"${name.replaceAll('"', '""')}"`;

/**
 * A connection that shares nothing with the code under test. On every database, SQL quotes names
 * with `"` and marks values with `?`.
 */
class Database {
  #connection;

  constructor(dialect, url, connection) {
    this.dialect = dialect;
    this.url = url;
    this.#connection = connection;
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
        names.length === 0 && databaseOf(this.dialect) !== 'mariadb'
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
    return drivers[databaseOf(this.dialect)].catalog(query);
  }

  /** On PostgreSQL, `schema.table` reaches into a schema. */
  #quoteTable(table) {
    return this.dialect === 'postgres' ? table.split('.').map(quote).join('.') : quote(table);
  }
}

async function createOnServer(dialect, driver) {
  async function administer(sql) {
    const admin = await driver.connect(serverUrl(dialect));
    await admin.query(sql).finally(admin.close);
  }

  const name = `lazy_test_${randomBytes(6).toString('hex')}`;
  await administer(`CREATE DATABASE ${name}`);
  onCleanup(() => administer(driver.dropDatabase(name)));
  const url = new URL(serverUrl(dialect));
  url.protocol = dialect;
  url.pathname = name;
  return url.href;
}

/** An empty database, which is dropped after the test. */
async function createDatabase(dialect) {
  const driver = drivers[databaseOf(dialect)];
  const url =
    dialect === 'sqlite'
      ? `sqlite://${path.join(tempFolder(), 'test.sqlite')}`
      : await createOnServer(dialect, driver);
  const connection = await driver.connect(url);
  onCleanup(connection.close);
  return new Database(dialect, url, connection);
}

module.exports = { createDatabase };
