// Serves MySQL and MariaDB.
const mysql = require('mysql2/promise');
const { examplesIn } = require('../docs');
const { exactNumber, isoTime } = require('./values');

/** Each test's user has these rights and no others. */
const DOCUMENTED_GRANT = examplesIn('docs/rights.md', 'sql').find((sql) => sql.includes('shop.*'));

const PARSERS = {
  LONGLONG: exactNumber,
  NEWDECIMAL: exactNumber,
  DATETIME: isoTime,
  TIMESTAMP: isoTime,
  DATE: String,
};

function typeCast(field, next) {
  if (!PARSERS[field.type]) return next();
  const text = field.string();
  return text === null ? null : PARSERS[field.type](text);
}

async function connect(uri) {
  // Without TLS, a MySQL user's first login needs the server's key. The server then remembers the
  // user, so the code under test and the clients get in with no such option.
  const allowPublicKeyRetrieval = ['127.0.0.1', 'localhost'].includes(new URL(uri).hostname);
  const connection = await mysql.createConnection({
    uri,
    typeCast,
    jsonStrings: true,
    allowPublicKeyRetrieval,
  });
  // With ANSI_QUOTES, one spelling of a statement serves every database.
  await connection.query("SET sql_mode = CONCAT(@@sql_mode, ',ANSI_QUOTES'), time_zone = '+00:00'");

  async function query(sql, values) {
    const [rows] = await connection.query(sql, values);
    return Array.isArray(rows) ? rows : [];
  }

  return {
    query,
    selectAll: (table) => query(`SELECT * FROM ${table}`),
    close: () => connection.end(),
  };
}

/** The administrator's statements. */
const admin = {
  createUser: (user, password) => [`CREATE USER ${user} IDENTIFIED BY '${password}'`],
  dropUser: (user) => [`DROP USER ${user}`],
  createDatabase: (name, owner) => [
    `CREATE DATABASE ${name}`,
    DOCUMENTED_GRANT.replace('shop.* TO migrator;', `${name}.* TO ${owner}`),
  ],
  dropDatabase: (name) => [`DROP DATABASE ${name}`],
  // A user needs some right in a database to name it. This one reaches no table.
  allowConnecting: (name, user) => [`GRANT EXECUTE ON ${name}.* TO ${user}`],
  allowScratch: (user) =>
    ['verify', 'testing'].map((kind) => `GRANT ALL ON "lazy\\_${kind}\\_%".* TO ${user}`),
};

module.exports = { connect, admin, catalog: require('../catalog/mysql') };
