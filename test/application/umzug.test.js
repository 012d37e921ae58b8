const { createProject, eachDialect, succeeded } = require('../support');

const BOOT = `const { Sequelize } = require('sequelize');
const { Umzug, SequelizeStorage } = require('umzug3');
const sequelize = new Sequelize(require('./config/config.json').development);
const contexts = { queryInterface: sequelize.getQueryInterface(), sequelize, none: undefined };
const umzugWith = (kind) =>
  new Umzug({ migrations: { glob: 'migrations/*.js' }, context: contexts[kind], storage: new SequelizeStorage({ sequelize }) });
(async () => {
  for (const [direction, kind] of process.argv.slice(2).map((step) => step.split(':')))
    await umzugWith(kind)[direction]({ step: 1 });
})().finally(() => sequelize.close());`;

async function projectOn(dialect) {
  const project = await createProject(dialect);
  project.link('umzug3');
  project.write({ 'boot.js': BOOT });
  project.models({
    book: {
      '001-books': {
        table: 'books',
        createTable: { id: '[INTEGER][PK]', title: '[STRING]' },
        insertData: { seeds: [{ id: 1, title: 'Emma' }] },
      },
      '002-untitled': { table: 'books', removeColumn: ['title'] },
    },
  });
  return project;
}

eachDialect((dialect) => {
  test("Umzug 3's default resolver runs stubs, with either kind of context", async () => {
    const project = await projectOn(dialect);
    const { db } = project;
    const boot = (...steps) => succeeded(project.node(['boot.js', ...steps]));
    await boot('up:queryInterface', 'up:sequelize');
    expect(await db.applied()).toEqual(['001-books.js', '002-untitled.js']);
    expect(await db.rows('books')).toEqual([{ id: 1 }]);
    await boot('down:queryInterface');
    expect(await db.rows('books')).toEqual([{ id: 1, title: 'Emma' }]);
    await boot('down:sequelize');
    expect((await db.catalog()).tables).toEqual({});
    expect(await db.applied()).toEqual([]);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('without a context, the error says which to set', async () => {
    const project = await projectOn(dialect);
    const { stderr } = await project.node(['boot.js', 'up:none']);
    expect(stderr).toContain('With Umzug 3, set its context');
    expect(await project.db.applied()).toEqual([]);
  });
});
