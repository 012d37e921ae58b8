const assert = require('node:assert/strict');
const { sortByContent } = require('./catalog/shape');
const { createDatabase } = require('./database');
const { succeeded } = require('./process');

/** SQLite keeps text as it was typed. Its copy has other quotes and spacing, names for unnamed keys, and NOT NULL on keys. */
function respelled(catalog) {
  const plain = (sql) => sql?.replace(/["`[\]\s()]/g, '').toLowerCase() ?? sql;
  const primaryKeyOf = (target) =>
    Object.entries(catalog.tables).find(([name]) => name.toLowerCase() === target.toLowerCase())[1]
      .primaryKey;
  const bare = (keys) =>
    sortByContent(
      keys.map(({ name, definition, ...key }) => ({
        ...key,
        target: key.target?.toLowerCase(),
        targetColumns: key.targetColumns?.map(
          (column, index) => column ?? primaryKeyOf(key.target)[index],
        ),
        definition:
          key.target || (key.unique === undefined && key.columns) ? undefined : plain(definition),
      })),
    );
  const tables = Object.entries(catalog.tables).map(([name, { primaryKeyName, ...table }]) => {
    const columns = Object.entries(table.columns).map(([column, rest]) => [
      column,
      {
        ...rest,
        type: plain(rest.type),
        default: plain(rest.default) === 'null' ? null : plain(rest.default),
        generated: plain(rest.generated),
        nullable: rest.nullable && !table.primaryKey.includes(column),
      },
    ]);
    const indexes = table.indexes.map((index) => ({
      ...index,
      definition: plain(index.definition).replace(/asc\b|ifnotexists/g, ''),
    }));
    const [uniques, foreignKeys, checks] = [table.uniques, table.foreignKeys, table.checks].map(
      bare,
    );
    return [
      name,
      { ...table, columns: Object.fromEntries(columns), uniques, foreignKeys, checks, indexes },
    ];
  });
  return { ...catalog, tables: Object.fromEntries(tables) };
}

/**
 * Imports the project's database, migrates the result into an empty one, and asserts that the two
 * agree, that neither drifts, and that undoing everything empties the copy. Returns what import said.
 */
async function importRoundTrip(project, flags = []) {
  const { db } = project;
  // MariaDB writes the database's own name into its views.
  const unqualified = (catalog) =>
    JSON.parse(JSON.stringify(catalog).replace(/`lazy_test_\w+`\./g, ''));
  const comparable = db.dialect === 'sqlite' ? respelled : unqualified;
  const original = await db.catalog();
  const { stdout } = await succeeded(project.lazy(['import', '--json', ...flags]));
  assert.deepEqual(await db.catalog(), original);
  await succeeded(project.lazy(['check', '--strict']));
  await succeeded(project.lazy(['drift']));

  const copy = await createDatabase(db.dialect);
  const empty = await copy.catalog();
  const there = ['--url', copy.url];
  await project.migrate(there);
  assert.deepEqual(comparable(await copy.catalog()), comparable(original));
  await succeeded(project.lazy(['drift', ...there]));
  await project.undoAll(there);
  assert.deepEqual(await copy.catalog(), empty);
  assert.deepEqual(await copy.engineTables(), []);
  return JSON.parse(stdout);
}

module.exports = { importRoundTrip };
