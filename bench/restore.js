const assert = require('node:assert/strict');
const { createProject, succeeded } = require('../test/support');
const { runClient } = require('../test/support/client');
const { compare, report, settle } = require('./measure');

const ROWS = 2_000_000;

const side = (remove, restore) => async () => {
  const project = await createProject('postgres');
  const { db } = project;
  await db.run(
    `CREATE TABLE notes AS SELECT id, id AS n, 'note ' || id AS note FROM generate_series(1, ${ROWS}) id`,
    'ALTER TABLE notes ADD PRIMARY KEY (id)',
  );
  await remove(project);
  await db.run('VACUUM ANALYZE');
  await settle(db);
  const check = async () =>
    assert.equal(
      Number(await db.value("SELECT count(*) FROM notes WHERE note = 'note ' || id")),
      ROWS,
    );
  return { run: () => restore(project), check };
};

async function restore() {
  const times = await compare('Undo the removal of a column of 2,000,000 rows, PostgreSQL', {
    'lazy-migrate down': side(
      (project) => project.apply('1-remove', { table: 'notes', removeColumn: { note: '[TEXT]' } }),
      (project) => succeeded(project.lazy(['down'])),
    ),
    'one UPDATE ... FROM': side(
      ({ db }) =>
        db.run('CREATE TABLE kept AS SELECT id, note FROM notes', 'ALTER TABLE notes DROP note'),
      ({ db }) =>
        runClient(
          db,
          'ALTER TABLE notes ADD note text; UPDATE notes SET note = kept.note FROM kept WHERE kept.id = notes.id;',
        ),
    ),
  });
  const [lazy, update] = Object.values(times);
  report('down / UPDATE', lazy / update, 1.3);
}

module.exports = { restore };
