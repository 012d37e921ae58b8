const { Client, types } = require('pg');
const { exactNumber, isoTime } = require('./values');

const { BOOL, BYTEA, FLOAT4, FLOAT8, INT2, INT4, INT8, NUMERIC, TIMESTAMP, TIMESTAMPTZ } =
  types.builtins;

const PARSERS = {
  [BOOL]: (text) => Number(text === 't'),
  [BYTEA]: types.getTypeParser(BYTEA),
  [FLOAT4]: Number,
  [FLOAT8]: Number,
  [INT2]: Number,
  [INT4]: Number,
  [INT8]: exactNumber,
  [NUMERIC]: exactNumber,
  [TIMESTAMP]: isoTime,
  [TIMESTAMPTZ]: isoTime,
};

async function connect(url) {
  const client = new Client({
    connectionString: url,
    options: '-c timezone=UTC',
    types: { getTypeParser: (type) => PARSERS[type] ?? String },
  });
  await client.connect();

  async function query(sql, values) {
    let count = 0;
    const text = values ? sql.replace(/\?/g, () => `$${++count}`) : sql;
    return (await client.query(text, values)).rows;
  }

  return {
    query,
    selectAll: (table) => query(`SELECT * FROM ${table}`),
    close: () => client.end(),
  };
}

/** The administrator's statements. */
const admin = {
  createUser: (user, password) => [`CREATE ROLE ${user} LOGIN PASSWORD '${password}'`],
  dropUser: (user) => [`DROP ROLE ${user}`],
  createDatabase: (name, owner) => [`CREATE DATABASE ${name} OWNER ${owner}`],
  dropDatabase: (name) => [`DROP DATABASE ${name} WITH (FORCE)`],
  allowConnecting: () => [],
  allowScratch: (user) => [`ALTER ROLE ${user} CREATEDB`],
};

module.exports = { connect, admin, catalog: require('../catalog/postgres') };
