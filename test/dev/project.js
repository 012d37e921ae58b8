const lazyMigrate = require('../../dist');
const { createProject } = require('../support');
const { toSource } = require('../support/source');

const ID = '[INTEGER][PK][AUTO]';

/** A project with one model file. `save` writes that and runs `dev`, and `run` sends SQL with names in double quotes. */
async function devProject(dialect, options) {
  const project = await createProject(dialect, options);
  const { db } = project;
  const lines = [];
  const reporter = { info: (line) => lines.push(line), warn: (line) => lines.push(line) };
  const given = { cwd: project.root, env: 'development', reporter };
  const write = (map) =>
    project.write({ 'models/all.js': `exports.migrations = ${toSource(map)};` });
  // Jest keeps its own modules, so the model is loaded by a process that forgets it.
  const dev = async (...flags) => {
    const { code, stdout, stderr } = await project.lazy(['dev', '--json', ...flags]);
    lines.push(stderr);
    if (code !== 0) throw new Error(stderr);
    return JSON.parse(stdout);
  };
  const save = (map, ...flags) => (write(map), dev(...flags));
  const values = async (sql) =>
    (await db.query(sql)).map((row) =>
      Object.values(row)
        .map((cell) => (cell === null ? null : String(cell)))
        .join('|'),
    );
  const call = (command, more) => lazyMigrate[command]({ ...given, ...more });
  return { project, db, lines, write, dev, save, values, call };
}

/** All that a refusal must leave as it was: schema, rows, records and kept data. */
async function stateOf(db) {
  const stored = {};
  for (const table of await db.engineTables()) stored[table] = await db.rows(table);
  // The notes of the order applied are numbered as they are written.
  const notes = stored._lazy_rows
    ?.filter(({ piece }) => piece < 0)
    .sort((a, b) => b.piece - a.piece);
  stored._lazy_rows = stored._lazy_rows?.filter(({ piece }) => piece >= 0);
  // What is applied again belongs to another run, and its data is kept at another time.
  const order = notes?.map((note) => JSON.parse(note.row_keys).name);
  for (const record of stored._lazy_migrations ?? [])
    record.outcome = record.outcome.replace(/"at":\d+/g, '"at":0');
  return { snapshot: await db.snapshot(), applied: await db.applied(), stored, order };
}

/** After a stop, either every command says what to run, or no edit has been followed and all is as it was. */
async function expectStopKnown(db, engine, before) {
  const { devUnfinished, migrations } = (await engine.call('status')).result;
  for (const command of devUnfinished ? ['up', 'down'] : [])
    expect((await engine.call(command)).error).toMatchObject({
      code: 'interrupted',
      message: expect.stringContaining('Run `lazy-migrate dev`'),
    });
  if (!devUnfinished && migrations.some(({ edited, missing }) => edited || missing))
    expect(await db.snapshot()).toEqual(before);
}

/** Rows that were written later may not fit an undo, so the tables are dropped by hand. */
async function clear(db) {
  if (db.dialect === 'postgres')
    return db.run('DROP SCHEMA public CASCADE', 'CREATE SCHEMA public');
  const views = Object.keys((await db.catalog()).views);
  const tables = [
    ...Object.keys((await db.catalog()).tables),
    ...(await db.engineTables()),
    'SequelizeMeta',
  ];
  await db.run(
    db.dialect === 'sqlite' ? 'PRAGMA foreign_keys = OFF' : 'SET foreign_key_checks = 0',
    ...views.map((name) => `DROP VIEW "${name}"`),
    ...tables.map((name) => `DROP TABLE IF EXISTS "${name}"`),
  );
}

module.exports = { ID, clear, devProject, expectStopKnown, stateOf };
