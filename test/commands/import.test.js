const fs = require('node:fs');
const path = require('node:path');
const { createDatabase, createProject, eachDialect } = require('../support');
const { importRoundTrip } = require('../support/import-round-trip');
const { HAND_WRITTEN, json, lazy, tablesOf } = require('./fixtures');

async function oddProject(dialect) {
  const project = await createProject(dialect);
  const script = fs.readFileSync(path.join(__dirname, 'schemas', `odd.${dialect}.sql`), 'utf8');
  await project.db.run(...script.split(/;\n/).filter(Boolean));
  return project;
}

eachDialect((dialect) => {
  test('imports every kind of object, and names what it leaves out', async () => {
    const project = await oddProject(dialect);
    const { written, leftOut } = await importRoundTrip(project);
    expect(written).toEqual(['models/history/001-baseline.js', 'migrations/001-baseline.js']);
    expect(leftOut).toEqual([]);
    expect(project.read(written[0])).toContain("id: '[INTEGER");
  });

  test('writes whole models with --models', async () => {
    const project = await oddProject(dialect);
    const { written } = await importRoundTrip(project, ['--models']);
    expect(written).toContain('models/people.js');
    const People = require(project.path('models/people.js'))(project.db.sequelize());
    await People.create({ mood: 'bad' });
    expect((await People.findOne())['full name']).toMatch(/^O'Neil \[x\]/);
  });

  test('follows old hand-written migrations, on the old database and on a fresh one', async () => {
    const project = await createProject(dialect);
    const { db } = project;
    project.write({ 'migrations/20200101000000-visits.js': HAND_WRITTEN });
    expect((await project.lazy(['import'])).stderr).toMatch(
      /20200101000000-visits\.js is not applied/,
    );
    await project.migrate();
    await db.run(
      'ALTER TABLE visits ADD COLUMN note VARCHAR(9)',
      'CREATE TABLE by_hand (id INTEGER NOT NULL)',
      'CREATE VIEW notes AS SELECT note FROM visits',
    );
    const { name } = await json(project, 'import');
    project.declare('30000101000000-later', {
      table: 'visits',
      changeColumn: { note: '[STRING(9)][DEFAULT:none]' },
    });

    const fresh = await createDatabase(dialect);
    await project.migrate();
    await project.migrate(['--url', fresh.url]);
    for (const each of [db, fresh]) {
      const { tables, views, rows } = await each.snapshot();
      expect([Object.keys(views), rows.visits]).toEqual([['notes'], [{ id: 1, note: null }]]);
      expect(Object.keys(tables).sort()).toEqual(['by_hand', 'visits']);
      expect(tables.visits.columns.note.default).toContain('none');
      await lazy(project, 'drift', '--url', each.url);
    }
    // Each undo removes only what the baseline made there.
    await lazy(project, 'down', '--to', name);
    expect(await tablesOf(db)).toEqual(['by_hand', 'visits']);
    await project.undoAll(['--url', fresh.url]);
    expect(await tablesOf(fresh)).toEqual([]);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('its models count identity keys, and keep timestamps that have no zone', async () => {
    const project = await createProject(dialect);
    const { db } = project;
    await db.run(`CREATE TABLE users (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text,
      created_at timestamp(6) NOT NULL, updated_at timestamp(6) NOT NULL, deleted_at timestamp(6))`);
    expect((await json(project, 'import', '--models')).leftOut).toEqual([]);
    const Users = require(project.path('models/users.js'))(db.sequelize());
    const user = await Users.create({ name: 'Ann' });
    expect(user.id).toBe(1);
    await user.destroy();
    expect(await Users.count()).toBe(0);
    expect(await db.value('SELECT name FROM users WHERE deleted_at >= created_at')).toBe('Ann');
  });

  test('keeps the settings of columns, and names the privileges that it leaves out', async () => {
    const project = await createProject(dialect);
    await project.db.run(
      'CREATE TABLE t (a text)',
      'ALTER TABLE t ALTER a SET (n_distinct = 5)',
      'GRANT SELECT (a) ON t TO PUBLIC',
    );
    expect((await importRoundTrip(project)).leftOut).toEqual(['privileges on t']);
  });
});
