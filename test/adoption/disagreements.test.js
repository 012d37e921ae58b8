const { json, lazy } = require('../commands/fixtures');
const { createProject, eachDialect } = require('../support');

const FILE = 'models/history/disagreements.txt';

/** Models that have drifted from their tables in every way, with `edits` to the attributes of `pets`. */
function writeModels(project, { table = 'pets', edits = '' } = {}) {
  project.write({
    'models/all.js': `module.exports = (sequelize, T) => {
      const id = { type: T.INTEGER, primaryKey: true };
      sequelize.define('pet', { id, name: { type: T.STRING(20), allowNull: false }, kind: T.ENUM('cat', 'dog'), planned: T.INTEGER, ${edits} },
        { tableName: '${table}', timestamps: false, indexes: [{ fields: ['kind'] }] });
      sequelize.define('wish', { id }, { timestamps: false });
    };`,
  });
}

async function imported(dialect) {
  const project = await createProject(dialect);
  await project.db.run(
    'CREATE TABLE pets (id INTEGER NOT NULL PRIMARY KEY, name VARCHAR(50), kind VARCHAR(9), legacy INTEGER)',
    'CREATE INDEX by_legacy ON pets (legacy)',
    'CREATE TABLE sessions (sid INTEGER)',
    "INSERT INTO pets VALUES (1, 'Rex', 'dog', 7)",
  );
  writeModels(project);
  const { stderr } = await lazy(project, 'import');
  return { project, stderr };
}

eachDialect(['postgres', 'sqlite'], (dialect) => {
  test("import lists old disagreements once, and generate writes only the user's edit", async () => {
    const { project, stderr } = await imported(dialect);
    for (const line of [
      'pets.legacy: only the database has this column',
      'pets.planned: only the model has this column',
      'pets.name: the database has no NOT NULL, and the model NOT NULL',
      'pets: only the model has the index (kind)',
      'sessions: only the database has this table',
      'wishes: only the model has this table',
    ])
      for (const text of [stderr, project.read(FILE)]) expect(text).toContain(line);
    expect(await json(project, 'generate', '--check')).toMatchObject({
      ok: true,
      changes: [],
      notes: [expect.stringContaining(FILE)],
    });

    const name = "name: { type: T.STRING(20), allowNull: false, defaultValue: 'pet' }";
    writeModels(project, { edits: `age: T.INTEGER, ${name}` });
    expect((await json(project, 'generate', 'age')).changes).toEqual([
      'change column pets.name from [STRING(50)] to [STRING(50)][DEFAULT:pet]',
      'add column pets.age [INTEGER]',
    ]);
    await lazy(project, 'up');
    expect(await project.db.rows('pets')).toEqual([
      { id: 1, name: 'Rex', kind: 'dog', legacy: 7, age: null },
    ]);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('they stay through a rename, and go with their line or a flag', async () => {
    const { project } = await imported(dialect);
    writeModels(project, { table: 'animals' });
    expect((await json(project, 'generate', 'rename', '--rename', 'pets=animals')).changes).toEqual(
      ['rename table pets to animals'],
    );
    expect((await json(project, 'generate', '--check')).changes).toEqual([]);

    project.write({
      [FILE]: project
        .read(FILE)
        .replace(/^pets\.planned.*\n/m, '')
        .replaceAll('\n', '\r\n'),
    });
    expect((await json(project, 'generate', 'tidy', '--drop', 'animals.legacy')).changes).toEqual([
      'remove column animals.legacy',
      'add column animals.planned [INTEGER]',
      'remove on animals: index by_legacy (legacy)',
    ]);
  });

  test('models that do not load do not stop an import', async () => {
    const project = await createProject(dialect);
    await project.db.run('CREATE TABLE pets (id INTEGER)');
    project.write({ 'models/pet.js': "throw new Error('no secrets here');" });
    expect((await lazy(project, 'import')).stderr).toMatch(
      /could not be compared[^]*no secrets here/,
    );
    expect(await project.db.applied()).toEqual(['001-baseline.js']);
  });

  test('generate refuses a models folder that is not there', async () => {
    const project = await createProject(dialect);
    for (const args of [['--check'], ['first']])
      expect(
        await project.lazy(['generate', ...args, '--models-path', 'src/modles']),
      ).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('no models folder src/modles'),
      });
  });
});
