const mysql = require('mysql2/promise');
const { exactNumber, isoTime } = require('./values');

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
  const connection = await mysql.createConnection({ uri, typeCast, jsonStrings: true });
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

const dropDatabase = (name) => `DROP DATABASE ${name}`;

module.exports = { connect, dropDatabase, catalog: require('../catalog/mariadb') };
