// Fills a database from a seed, with one of the suite's generators.
const { runMigration } = require('../../dist/execute/run-migration');
const { describeTable, setupOf, tablesOf } = require('../crossing/tables');
const { ObjectHistoryGenerator, buildFixture } = require('../guarantees/object-fixtures');
const { isMysqlFamily, toSource } = require('../support');
const { migratorFor } = require('../support/in-memory');
const { seededRandom } = require('../support/random');
const { oldSchema } = require('./old-schemas');

/** Each trait alone comes first, and then pairs of them. */
async function crossingTable(db, random, turn) {
  const names = tablesOf(db.dialect);
  const single = names.filter((name) => !name.includes('+'));
  const name = single[turn] ?? names[Math.floor(random() * names.length)];
  const table = describeTable(db.dialect, name);
  await db.run(...setupOf(table, 12));
  if (table.admin.length > 0) await (await db.admin()).run(...table.admin);
  return name;
}

/** Generated migrations and objects made by hand, with no trace left of the engine. */
async function generatedHistory(db, random) {
  const mark = isMysqlFamily(db.dialect) ? '`' : '"';
  const generator = new ObjectHistoryGenerator(random, (name) => mark + name + mark);
  const sequelize = db.sequelize();
  const history = [1, 2, 3].map((number) => ({
    name: `${number}-step`,
    file: `${number}-step.js`,
    source: toSource(generator.migration().declarations),
  }));
  const migrator = await migratorFor(sequelize, history);
  for (const migration of history) await runMigration(migrator, migration, 'up');
  const reader = db.dialect === 'postgres' ? (await db.createUser()).user : undefined;
  for (const table of [...(await db.engineTables()), 'SequelizeMeta'])
    await db.run(`DROP TABLE "${table}"`);
  await buildFixture(db, generator, reader);
  // A history may have dropped all that it made.
  if (generator.tables.length === 0) await db.run('CREATE TABLE alone (id INTEGER)');
  return history.map(({ source }) => source).join('\n');
}

async function handWritten(db, random) {
  const statements = oldSchema(db.dialect, random);
  await db.run(...statements);
  return statements.join(';\n');
}

const BUILDERS = [handWritten, crossingTable, handWritten, generatedHistory];

/** Returns what was built, for a failure to show. */
function build(db, seed) {
  const turn = Math.floor(seed / BUILDERS.length);
  return BUILDERS[seed % BUILDERS.length](db, seededRandom(seed, 3000), turn);
}

module.exports = { build };
