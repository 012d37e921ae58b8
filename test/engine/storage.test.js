const { createProject, eachDialect, succeeded } = require('../support');
const { ID, columnsOf } = require('./fixtures');

const FILES = ['001-notes.js', '002-text.js'];

async function projectOf(dialect, config) {
  const project = await createProject(dialect, { config });
  project.models({
    note: {
      '001-notes': { table: 'notes', createTable: { id: ID } },
      '002-text': { table: 'notes', addColumn: { text: '[TEXT]' } },
    },
  });
  return project;
}

/** Applies both migrations and undoes one, reading the records after each command. */
async function expectRecords(project, read, args = []) {
  const columns = async () => columnsOf((await project.db.catalog()).tables.notes);
  await project.migrate(args);
  expect(await read()).toEqual(FILES);
  expect(await columns()).toEqual(['id', 'text']);
  await project.undo(args);
  expect(await read()).toEqual(FILES.slice(0, 1));
  expect(await columns()).toEqual(['id']);
}

eachDialect((dialect) => {
  test('records in a table of another name', async () => {
    const project = await projectOf(dialect, { migrationStorageTableName: 'schema_history' });
    await expectRecords(project, () => project.db.applied('schema_history'));
    expect(await project.db.applied()).toEqual([]);
  });

  test('records in a JSON file', async () => {
    const config = { migrationStorage: 'json', migrationStoragePath: 'applied.json' };
    const project = await projectOf(dialect, config);
    await expectRecords(project, () => JSON.parse(project.read('applied.json')));
    expect(await project.db.applied()).toEqual([]);
  });

  test('records in a table with timestamps', async () => {
    const project = await projectOf(dialect, { migrationTimestamps: true });
    await expectRecords(project, () => project.db.applied());
    expect(await project.db.rows('SequelizeMeta')).toEqual([
      { name: FILES[0], createdAt: expect.any(String), updatedAt: expect.any(String) },
    ]);
  });

  test('works from --url with no config file', async () => {
    const project = await projectOf(dialect);
    project.remove('config');
    await expectRecords(project, () => project.db.applied(), ['--url', project.db.url]);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('records in another schema', async () => {
    const project = await projectOf(dialect, { migrationStorageTableSchema: 'admin' });
    await project.db.run('CREATE SCHEMA admin');
    await expectRecords(project, () => project.db.applied('admin.SequelizeMeta'));
    expect(await project.db.applied()).toEqual([]);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('db:migrate:status sees the records, also after timestamps are added to them', async () => {
    const project = await projectOf(dialect);
    await project.migrate(['--to', FILES[0]]);
    await succeeded(project.cli(['db:migrate:schema:timestamps:add']));
    const { output } = await succeeded(project.cli(['db:migrate:status']));
    expect(output).toMatch(/up 001-notes\.js\s+down 002-text\.js/);
    await expectRecords(project, () => project.db.applied());
  });

  test('applies migrations where nothing records them', async () => {
    const project = await projectOf(dialect, { migrationStorage: 'none' });
    await project.migrate();
    expect(columnsOf((await project.db.catalog()).tables.notes)).toEqual(['id', 'text']);
    expect(await project.db.applied()).toEqual([]);
  });

  test('records seeders in SequelizeData where the config asks', async () => {
    const project = await projectOf(dialect, { seederStorage: 'sequelize' });
    await succeeded(project.cli(['db:seed:all', '--seeders-path', 'migrations']));
    expect(await project.db.applied('SequelizeData')).toEqual(FILES);
    await succeeded(project.cli(['db:seed:undo', '--seeders-path', 'migrations']));
    expect(await project.db.applied('SequelizeData')).toEqual(FILES.slice(0, 1));
    expect(columnsOf((await project.db.catalog()).tables.notes)).toEqual(['id']);
    expect(await project.db.applied()).toEqual([]);
  });
});
