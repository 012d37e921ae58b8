const { promisify } = require('node:util');
const sqlite3 = require('sqlite3');
const { isoTime } = require('./values');

async function connect(url) {
  const database = new sqlite3.Database(url.replace(/^sqlite:\/\//, ''));
  const all = promisify(database.all.bind(database));

  // The driver's errors come from outside Jest's sandbox, where `toThrow` does not know them.
  const query = (sql, values = []) =>
    all(sql, values).catch((error) => Promise.reject(new Error(error.message)));

  async function selectAll(table) {
    // A pragma does not notice that another process has changed the schema, but a SELECT does.
    await query('SELECT 1 FROM sqlite_master');
    const columns = await query(`PRAGMA table_xinfo(${table})`);
    // The driver rounds big integers, so they are read as text.
    const fields = columns.map(({ name }) => {
      const column = `"${name.replaceAll('"', '""')}"`;
      const big = `typeof(${column}) = 'integer' AND abs(${column} + 0.0) > ${Number.MAX_SAFE_INTEGER}`;
      return `iif(${big}, CAST(${column} AS TEXT), ${column}) AS ${column}`;
    });
    const rows = await query(`SELECT ${fields.join(', ') || '*'} FROM ${table}`);
    for (const { name } of columns.filter(({ type }) => /^(DATETIME|TIMESTAMP)/i.test(type))) {
      for (const row of rows) if (typeof row[name] === 'string') row[name] = isoTime(row[name]);
    }
    return rows;
  }

  for (const pragma of ['foreign_keys = ON', 'busy_timeout = 10000', 'synchronous = OFF']) {
    await query(`PRAGMA ${pragma}`);
  }
  return { query, selectAll, close: promisify(database.close.bind(database)) };
}

module.exports = { connect, catalog: require('../catalog/sqlite') };
