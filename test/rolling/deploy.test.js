// The deploy of docs/rolling.md, with an application process for each version, and the commands around it.
const {
  SERVERS,
  STUB,
  createProject,
  eachDialect,
  start,
  succeeded,
  toSource,
} = require('../support');
const { examplesIn } = require('../support/docs');
const { printed } = require('../support/waiting');
const { FIRST, deployed, onProjects } = require('./project');

/** Migrates, and then creates and reads rows until it is stopped. A failed request ends it with 1. */
const server = (text) => `
const { Sequelize } = require('sequelize');
const { modelFrom, up } = require('lazy-migrate');
const sequelize = new Sequelize(require('../config/config.json').development);
const { attributes, options } = modelFrom(require('./models/project').migrations, { table: 'projects' });
const Project = sequelize.define('Project', attributes, options);
let isUp = true;
process.on('SIGTERM', () => (isUp = false));
(async () => {
  await up({ sequelize, cwd: __dirname });
  let count = 0;
  while (isUp) {
    await Project.create({ ${text}: 'by ' + __dirname.slice(-3), summary: 'some' });
    const rows = await Project.findAll({ order: [['id', 'DESC']], limit: 5 });
    if (rows.some((row) => !row.${text})) throw new Error('A row has no ${text}.');
    if (++count === 5) console.log('serving');
  }
  console.log('wrote ' + count);
  await sequelize.close();
})();`;

eachDialect(SERVERS, (dialect) => {
  test('old and new replicas serve together, through a rollback and a second deploy', async () => {
    const project = await createProject(dialect);
    const { db } = project;
    const example = examplesIn('docs/rolling.md', 'js').find((text) => text.includes('rolling'));
    const isRenamed = dialect === 'postgres';
    const change = example
      .replace(
        "['summary']",
        "{ summary: '[STRING(40)][NOT_NULL][CHECK:length(summary) > 0][BACKFILL:none]' }",
      )
      .replace(/renameColumn: .*?}, /, (rename) => (isRenamed ? rename : ''));
    for (const [folder, more, text] of [
      ['old', '', 'name'],
      ['new', change, isRenamed ? 'title' : 'name'],
    ])
      project.write({
        [`${folder}/models/project.js`]: `exports.migrations = { '001-first': ${toSource(FIRST)}, ${more} };`,
        [`${folder}/migrations/001-first.js`]: STUB,
        [`${folder}/server.js`]: server(text),
      });
    project.write({ 'new/migrations/031-title.js': STUB });
    const lazy = (...args) =>
      succeeded(
        project.lazy([
          ...args,
          '--models-path',
          'new/models',
          '--migrations-path',
          'new/migrations',
        ]),
      );
    let written = 2;
    const replica = async (folder) => {
      const running = start(process.execPath, [`${folder}/server.js`], { cwd: project.root });
      await printed(running, /serving/);
      return async () => {
        running.child.kill();
        const count = /wrote (\d+)/.exec((await succeeded(running.result)).stdout)[1];
        written += Number(count);
      };
    };

    const stopOld = await replica('old');
    const stopNew = await Promise.all([replica('new'), replica('new')]);
    expect((await lazy('status', '--check')).output).toMatch(/031-title +\[open since/);
    await stopOld();
    const stopRolledBack = await replica('old');
    for (const stop of stopNew) await stop();
    await lazy('down');
    expect(await db.applied()).toEqual(['001-first.js']);

    const stopLast = await replica('new');
    await stopRolledBack();
    expect((await lazy('finish')).output).toContain('Finished 031-title');
    await stopLast();
    const { columns } = (await db.catalog()).tables.projects;
    expect(['summary' in columns, 'title' in columns]).toEqual([false, isRenamed]);
    expect(Number(await db.value('SELECT count(*) FROM projects'))).toBe(written);
  });

  test('db:migrate builds an empty database at once, and otherwise leaves the migration open', async () => {
    const project = await createProject(dialect, { config: { lazyMigrate: { rolling: true } } });
    const columns = async () => Object.keys((await project.db.catalog()).tables.projects.columns);
    const removing = (name) => ({ table: 'projects', removeColumn: [name] });
    project.write({ 'migrations/0-by-hand.js': 'exports.up = exports.down = async () => {};' });
    project.models({ project: { 1: FIRST, 2: removing('code') } });
    await project.migrate();
    expect(await columns()).not.toContain('code');

    project.declare('3', [removing('team'), { ...removing('amount'), rolling: false }]);
    expect((await project.migrate()).output).toContain('lazy-migrate finish 3');
    expect((await columns()).sort()).toEqual(['id', 'name', 'state', 'summary', 'team']);
    for (const folder of ['models', 'migrations']) project.remove(folder);
    await succeeded(project.lazy(['finish']));
    expect(await columns()).not.toContain('team');
  });

  test("an open migration's record lets an earlier release start, and refuses its undo", async () => {
    const { db, up, must } = await deployed(dialect);
    const stored = async () => {
      const [{ format, state, outcome }] = await db.query(
        "SELECT * FROM _lazy_migrations WHERE name = '2'",
      );
      return [
        Number(format),
        state,
        JSON.parse(outcome)
          .undo.flat()
          .map(({ kind }) => kind),
      ];
    };
    await up({ 2: onProjects({ removeColumn: ['code'] }) });
    expect(await stored()).toEqual([2, 'applied', ['irreversible']]);
    await must('finish');
    expect((await stored())[2]).toContain('addColumn');
  });

  test('plan shows both halves, and verify undoes both states', async () => {
    const { db, declare, must } = await deployed(dialect);
    const rename = dialect === 'postgres' && { renameColumn: { name: 'title' } };
    declare({ 2: onProjects({ ...rename, removeColumn: ['team'] }) });
    const halves = async (options) => {
      const [{ steps, finish }] = (await must('plan', options)).migrations;
      return [steps, finish].map((half) => half.flatMap(({ sql }) => sql).join());
    };
    const [first, second] = await halves();
    expect([first, second].map((sql) => sql.includes('DROP COLUMN'))).toEqual([false, true]);
    expect(first).toMatch(/DROP (CONSTRAINT|FOREIGN KEY)/);
    await must('up');
    expect(await halves({ name: '2' })).toEqual(['', expect.stringContaining('DROP COLUMN')]);
    await db.allowScratch();
    expect((await must('verify')).migrations.map(({ result }) => result)).toEqual([
      'exact',
      'exact',
    ]);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('finish takes the tenant flags', async () => {
    const { db, declare, must } = await deployed(dialect);
    await db.run('CREATE SCHEMA t1', 'CREATE SCHEMA t2');
    await must('up', { schemas: 't*' });
    declare({ 2: onProjects({ renameColumn: { name: 'title' } }) });
    await must('up', { schemas: 't*' });
    expect((await must('finish', { schemas: 't1' })).tenants).toMatchObject([
      { result: { finished: ['2'] } },
    ]);
    expect(await db.value('SELECT name FROM t2.projects WHERE id = 1')).toBe('first');
    await expect(db.run('SELECT name FROM t1.projects')).rejects.toThrow('does not exist');
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('both halves run at once', async () => {
    const { db, up, open } = await deployed(dialect);
    await up({ 2: onProjects({ renameColumn: { name: 'title' } }) });
    expect([await open(), await db.column('projects', 'title')]).toEqual([[], ['first', 'second']]);
  });
});
