const { createProject, eachDialect, pick } = require('../support');
const { importRoundTrip } = require('../support/import-round-trip');
const { startPostgres } = require('../support/servers');
const { onCleanup } = require('../support/cleanup');
const { json, lazy } = require('./fixtures');

async function holding(dialect, ...statements) {
  const project = await createProject(dialect);
  await project.db.run(...statements);
  return project;
}

const model = (body) =>
  `module.exports = (sequelize, { ENUM, INTEGER, STRING, TEXT }) => {\n${body}\n};`;

eachDialect((dialect) => {
  test("keys under another table's name, long names and views are imported, and drift follows", async () => {
    const long = 'i'.repeat(pick(dialect, { postgres: 63, mariadb: 64, sqlite: 66 }));
    const project = await holding(
      dialect,
      'CREATE TABLE owners (id INTEGER NOT NULL PRIMARY KEY)',
      `CREATE TABLE folders (id INTEGER NOT NULL, parent INTEGER, owner INTEGER, note INTEGER, CONSTRAINT boxes_pkey PRIMARY KEY (id),
        CONSTRAINT up FOREIGN KEY (parent) REFERENCES folders (id), CONSTRAINT whose FOREIGN KEY (owner) REFERENCES owners (id))`,
      `CREATE INDEX ${long} ON folders (parent, owner)`,
      'CREATE VIEW roots AS SELECT id FROM folders WHERE parent IS NULL',
    );
    const { written } = await importRoundTrip(project);
    expect(project.read(written[0])).toMatch(/define:\s+.CREATE .*VIEW/);
    await project.db.run('ALTER TABLE folders DROP COLUMN note', 'DROP VIEW roots');
    const { differences } = JSON.parse((await project.lazy(['drift', '--json'])).stdout);
    expect(differences.map(({ name }) => name)).toEqual(['note', 'roots']);
  });

  test('generate leaves an imported index and cascade that the models never mentioned', async () => {
    const project = await holding(
      dialect,
      'CREATE TABLE owners (id INTEGER NOT NULL PRIMARY KEY)',
      `CREATE TABLE pets (id INTEGER NOT NULL PRIMARY KEY, name VARCHAR(255), "ownerId" INTEGER, ${pick(dialect, { mariadb: 'note TEXT,', other: "note TEXT DEFAULT 'n'," })}
        CONSTRAINT whose FOREIGN KEY ("ownerId") REFERENCES owners (id) ON DELETE CASCADE ON UPDATE CASCADE)`,
      'CREATE UNIQUE INDEX one_name ON pets (name)',
    );
    await lazy(project, 'import');
    project.write({
      'models/all.js': model(`const options = { timestamps: false };
        const id = () => ({ type: INTEGER, primaryKey: true });
        const Owner = sequelize.define('owner', { id: id() }, options);
        sequelize.define('pet', { id: id(), name: STRING, note: { type: TEXT, defaultValue: 'n' } }, options).belongsTo(Owner);`),
    });
    const { changes, notes } = await json(project, 'generate', '--check');
    expect(changes).toEqual([]);
    expect(notes.join('\n')).toMatch(
      /ON DELETE CASCADE on the foreign key whose[^]*--drop pets\.one_name/,
    );
    const dropped = await json(project, 'generate', 'tidy', '--drop', 'pets.one_name');
    expect(dropped.changes).toEqual([expect.stringMatching(/^remove on pets: .*one_name/)]);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('a model may repeat an ENUM value', async () => {
    const project = await createProject(dialect);
    project.write({
      'models/a.js': model("sequelize.define('a', { state: ENUM('x', 'y', 'x') });"),
    });
    await lazy(project, 'generate', 'first');
    await lazy(project, 'up');
    expect(await json(project, 'generate', '--check')).toMatchObject({ ok: true, changes: [] });
  });

  test('import says what to change in a loader that would trip over its folder', async () => {
    const project = await holding(dialect, 'CREATE TABLE t (id INTEGER)');
    project.write({
      'models/index.js':
        "require('fs').readdirSync(__dirname).filter((f) => f !== 'index.js').forEach((f) => require(`./${f}`));",
    });
    expect((await lazy(project, 'import')).stderr).toContain(
      'models/index.js loads every entry of its folder',
    );
  });

  test('verify names a file that it cannot run, and starts from a baseline after it', async () => {
    const project = await createProject(dialect);
    project.write({
      'migrations/001-old.js':
        "require('child_process'); exports.up = (q, { TEXT }) => q.createTable('t', { a: TEXT }); exports.down = () => {};",
    });
    await lazy(project, 'up');
    project.declare('002-new', { table: 'u', createTable: { a: '[TEXT]' } });
    expect((await project.lazy(['verify', '--from', '002-new'])).stderr).toMatch(
      /001-old\.js:[^]*child_process[^]*baseline/,
    );
    project.remove('models/002-new.js');
    project.remove('migrations/002-new.js');
    const { name } = await json(project, 'import');
    expect(
      (await json(project, 'verify', '--from', name)).migrations.map(({ result }) => result),
    ).toEqual(['skipped', 'exact']);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('what PostgreSQL 18 adds is kept by import, or listed as left out', async () => {
    const server = await startPostgres({ version: 18 });
    onCleanup(server.stop);
    const project = await createProject(dialect, { server: server.url });
    await project.db.run(
      'CREATE EXTENSION btree_gist',
      'CREATE TABLE rooms (id integer NOT NULL, open daterange NOT NULL, twice integer GENERATED ALWAYS AS (id * 2) VIRTUAL, n integer, PRIMARY KEY (id, open WITHOUT OVERLAPS), CHECK (n > 0) NOT ENFORCED)',
      'CREATE TABLE stays (room integer, during daterange, FOREIGN KEY (room, PERIOD during) REFERENCES rooms (id, PERIOD open))',
      'ALTER TABLE stays ADD CONSTRAINT later NOT NULL room NOT VALID',
    );
    const { written, leftOut } = await json(project, 'import');
    for (const words of ['WITHOUT OVERLAPS', 'PERIOD during', 'NOT ENFORCED', 'VIRTUAL'])
      expect(project.read(written[0])).toContain(words);
    expect(leftOut).toEqual([expect.stringContaining('NOT NULL later')]);
  });
});
