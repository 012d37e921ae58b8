const assert = require('node:assert/strict');
const lazyMigrate = require('../../dist');
const { draftMigration } = require('../../dist/commands/generate/draft');
const { importedKeys } = require('../../dist/commands/generate/imported-keys');
const { tablesOf } = require('../../dist/commands/generate/model-table');
const { resolvePaths } = require('../../dist/project/paths');
const { Workspace } = require('../../dist/project/workspace');
const { createDatabase } = require('../support');
const { assertSameDump } = require('../support/import-round-trip');

/** Each model finds the rows that plain SQL does, and every table that holds rows of its own has a model. */
async function checkModels({ db }, models, tables) {
  const plain = db.sequelize().getQueryInterface().queryGenerator;
  for (const model of models) {
    const name =
      db.dialect === 'postgres' ? plain.quoteTable(model.getTableName()) : `"${model.tableName}"`;
    const count = Number(await db.value(`SELECT count(*) FROM ${name}`));
    assert.equal((await model.findAll()).length, count, `findAll of ${model.name}`);
  }
  const exempt = {
    postgres: 'SELECT relname AS name FROM pg_class WHERE relispartition',
    sqlite: "SELECT name FROM pragma_table_list WHERE type = 'virtual'",
  }[db.dialect];
  const covered = [...models, ...(exempt ? await db.query(exempt) : [])].map(({ name }) => name);
  assert.deepEqual(
    tables.filter((table) => !covered.includes(table.replace(/^lib\./, ''))),
    [],
  );
}

/** What `generate` would write if the models were ordinary ones. It passes over those that follow their declarations. */
async function changesFor(project, models) {
  const { history } = await Workspace.load(resolvePaths({ cwd: project.root }));
  const { dialect } = project.db;
  const state = {
    dialect,
    timezone: '+00:00',
    history: [...history.finalSchema().values()],
    enums: [],
    imported: importedKeys(history),
    models: tablesOf(models, { dialect }),
  };
  // A derived model lets SQLite number a plain INTEGER key, which an ordinary one can say only as AUTOINCREMENT.
  const isRowid = (change) => dialect === 'sqlite' && change.endsWith('to [INTEGER][AUTO]');
  return draftMigration(state, {}).changes.filter((change) => !isRowid(change));
}

/** Asserts that the project's database is imported whole. `withModels` chooses the layout, and `forks` runs the real `generate` too. */
async function adopt(project, { withModels = true, forks = false } = {}) {
  const { db } = project;
  const reporter = { info() {}, warn() {} };
  const call = (command, options) =>
    lazyMigrate[command]({ cwd: project.root, env: 'development', reporter, ...options });
  const original = await db.dump({ rows: false });
  const { written, tables, leftOut } = await call('importDatabase', { models: withModels });
  assert.deepEqual(await call('drift'), { ok: true, differences: [], unverified: [] });
  assert.deepEqual((await call('check')).errors, []);

  if (withModels) {
    const sequelize = db.sequelize();
    const models = written
      .filter((file) => /^models\/[^/]+$/.test(file))
      .map((file) => require(project.path(file))(sequelize));
    await checkModels(project, models, tables);
    assert.deepEqual(await changesFor(project, models), []);
  }
  if (forks) assert.equal((await call('generate', { check: true })).ok, true);

  const copy = await createDatabase(db.dialect);
  const empty = await copy.catalog();
  await call('up', { url: copy.url });
  assertSameDump(await copy.dump({ rows: false }), original, leftOut);
  assert.deepEqual((await call('drift', { url: copy.url })).differences, []);
  await call('down', { url: copy.url });
  assert.deepEqual(await copy.catalog(), empty);
}

module.exports = { adopt };
