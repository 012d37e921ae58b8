const DIALECTS = ['postgres', 'sqlite', 'mariadb'];

/** `mysql` is the MariaDB server, reached through Sequelize's mysql dialect and mysql2. */
const WITH_MYSQL = [...DIALECTS, 'mysql'];

const databaseOf = (dialect) => (dialect === 'mysql' ? 'mariadb' : dialect);

function isWanted(dialect) {
  const wanted = process.env.TEST_DIALECTS?.split(',').map((name) => name.trim()) ?? DIALECTS;
  const unknown = wanted.find((name) => !DIALECTS.includes(name));
  if (unknown !== undefined) {
    throw new Error(`TEST_DIALECTS holds "${unknown}". Use any of ${DIALECTS.join(',')}.`);
  }
  return wanted.includes(databaseOf(dialect));
}

const serverVariable = (dialect) => `TEST_${databaseOf(dialect).toUpperCase()}_URL`;
const serverUrl = (dialect) => process.env[serverVariable(dialect)];

/** A `describe` block for each dialect: `eachDialect([dialects,] (dialect) => { ... })`. */
function eachDialect(...args) {
  const define = args.pop();
  for (const dialect of args[0] ?? DIALECTS) {
    const available = isWanted(dialect) && (dialect === 'sqlite' || serverUrl(dialect));
    (available ? describe : describe.skip)(dialect, () => define(dialect));
  }
}

/** The value for a dialect, from `{ postgres, sqlite, mariadb, other }`. */
function pick(dialect, values) {
  return databaseOf(dialect) in values ? values[databaseOf(dialect)] : values.other;
}

module.exports = {
  DIALECTS,
  WITH_MYSQL,
  databaseOf,
  eachDialect,
  isWanted,
  pick,
  serverUrl,
  serverVariable,
};
