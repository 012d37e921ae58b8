const { STUB, createProject, eachDialect, run, toSource } = require('../support');
const { ID, columnsOf } = require('./fixtures');

const NOTES = { table: 'notes', createTable: { id: ID } };

eachDialect((dialect) => {
  test('stubs and hand-written migrations build on each other, up and down', async () => {
    const project = await createProject(dialect);
    const { db } = project;
    const empty = await db.snapshot();
    project.write({
      'migrations/001-by-hand.js': `
        exports.up = (queryInterface, { INTEGER, STRING }) => queryInterface.createTable('users', {
          number: { type: INTEGER, primaryKey: true, autoIncrement: true },
          name: STRING(20),
        });
        exports.down = (queryInterface) => queryInterface.dropTable('users');`,
      'migrations/003-by-hand.js': `
        exports.up = (queryInterface, { STRING }) => queryInterface.addColumn('posts', 'slug', STRING(20));
        exports.down = (queryInterface) => queryInterface.sequelize.query('ALTER TABLE posts DROP COLUMN slug');`,
    });
    project.models({
      user: { '002-posts': { table: 'users', insertData: { seeds: [{ name: 'first' }] } } },
      post: {
        '002-posts': {
          table: 'posts',
          createTable: { id: ID, userId: '[INTEGER][REF_TABLE:users]' },
        },
        '004-slugs': {
          table: 'posts',
          changeColumn: { slug: { before: '[STRING(20)]', after: '[STRING(80)][UNIQUE]' } },
          insertData: { seeds: [{ userId: 1, slug: 'hello' }] },
        },
      },
    });

    await project.migrate();
    expect(await db.applied()).toEqual([
      '001-by-hand.js',
      '002-posts.js',
      '003-by-hand.js',
      '004-slugs.js',
    ]);
    const migrated = await db.snapshot();
    expect(migrated.rows.posts).toEqual([{ id: 1, userId: 1, slug: 'hello' }]);
    expect(migrated.tables.posts).toMatchObject({
      uniques: [{ columns: ['slug'] }],
      foreignKeys: [{ target: 'users', targetColumns: ['number'] }],
    });

    await project.undoAll();
    expect(await db.snapshot()).toEqual(empty);
    expect(await db.applied()).toEqual([]);
    expect(await db.engineTables()).toEqual([]);

    await project.migrate();
    expect(await db.snapshot()).toEqual(migrated);
  });

  test('a stub among the seeders is applied once, though seeders are not recorded', async () => {
    const project = await createProject(dialect);
    const { db } = project;
    await project.apply('001-notes', NOTES);
    const migrations = { 'first-note': { table: 'notes', insertData: { seeds: [{}] } } };
    project.write({
      'models/seeds.js': `exports.migrations = ${toSource(migrations)};`,
      'seeders/first-note.js': STUB,
    });

    expect(await project.cli(['db:seed:all'])).toMatchObject({ code: 0 });
    expect(await project.cli(['db:seed:all'])).toMatchObject({ code: 0 });
    expect(await db.rows('notes')).toEqual([{ id: 1 }]);
    expect(await db.applied()).toEqual(['001-notes.js']);

    expect(await project.cli(['db:seed:undo', '--seed', 'first-note.js'])).toMatchObject({
      code: 0,
    });
    expect(await db.rows('notes')).toEqual([]);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('the aliased stub works', async () => {
    const project = await createProject(dialect);
    project.link('module-alias');
    project.declare('001-notes', NOTES);
    project.write({
      'package.json': { _moduleAliases: { '@migration': 'node_modules/lazy-migrate' } },
      'migrations/001-notes.js': `
        require('module-alias/register');
        module.exports = require('@migration')(module.filename);`,
    });
    await project.migrate();
    expect(columnsOf((await project.db.catalog()).tables.notes)).toEqual(['id']);
    await project.undo();
    expect((await project.db.catalog()).tables).toEqual({});
  });

  test('a "type": "module" project uses .cjs stubs, and a name may hold dots', async () => {
    const project = await createProject(dialect);
    project.write({
      'package.json': { type: 'module' },
      'models/note.js': `export const migrations = ${toSource({ '1.2.0-notes': NOTES })};`,
      'migrations/1.2.0-notes.cjs': STUB,
    });
    await project.migrate();
    expect(await project.db.applied()).toEqual(['1.2.0-notes.cjs']);
    expect((await project.db.catalog()).tables).toHaveProperty('notes');
    await project.undo();
    expect((await project.db.catalog()).tables).toEqual({});
  });

  test('a stub that no model declares is an error', async () => {
    const project = await createProject(dialect);
    project.declare('002-notes', NOTES);
    project.write({ 'migrations/001-typo.js': STUB });
    expect(await project.expectFailure()).toMatch(/001-typo/);
  });

  test('another dialect is refused by name, before it connects', async () => {
    const project = await createProject(dialect);
    project.declare('001-notes', NOTES);
    // sequelize-cli connects before it loads a stub, so this calls the stub as the CLI would.
    project.write({
      'call.js': `
        const Sequelize = require('sequelize');
        const sequelize = new Sequelize({ dialect: 'mssql', dialectModule: {} });
        sequelize.beforeConnect(() => { throw new Error('tried to connect'); });
        require('./migrations/001-notes').up(sequelize.getQueryInterface(), Sequelize).catch((error) => {
          console.log(error.message);
        });`,
    });
    const { stdout } = await run(process.execPath, ['call.js'], { cwd: project.root });
    expect(stdout).toMatch(/mssql/);
    expect(stdout).not.toContain('tried to connect');
  });
});
