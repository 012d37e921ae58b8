const fs = require('node:fs');
const path = require('node:path');
const {
  CHECKOUT,
  STUB,
  createProject,
  eachDialect,
  run,
  start,
  succeeded,
  tempFolder,
} = require('../support');
const { printed } = require('../support/waiting');
const { commit } = require('../team/git');

const GLOB = 'src/**/*.model.js';
const TASKS = `exports.migrations = {
  '001-tasks': { table: 'tasks', createTable: { id: '[INTEGER][PK][AUTO]', ...require('./columns') } },
  '002-notes': { table: 'tasks', addColumn: { note: '[TEXT]' } },
};`;

async function emptyProject(glob = GLOB) {
  const project = await createProject('sqlite');
  project.remove('models');
  project.write({
    '.sequelizerc': `module.exports = { 'models-path': require('path').resolve('${glob}') };`,
    'src/main.js': "throw new Error('This file only mentions migrations.');",
  });
  return Object.assign(project, { must: (...args) => succeeded(project.lazy(args)) });
}

async function tasksProject() {
  const project = await emptyProject();
  project.write({
    'src/tasks/task.model.js': TASKS,
    'src/tasks/columns.js': "module.exports = { title: '[STRING]' };",
    'migrations/001-tasks.js': STUB,
    'migrations/002-notes.js': STUB,
  });
  return project;
}

eachDialect(['sqlite'], () => {
  test('a glob loads only its files, from the rc file, a flag or an option', async () => {
    const project = await tasksProject();
    await project.migrate(['--to', '001-tasks.js']);
    const fromElsewhere = `require(${JSON.stringify(CHECKOUT)}).up({ cwd: ${JSON.stringify(project.root)} })`;
    await succeeded(run(process.execPath, ['-e', fromElsewhere], { cwd: tempFolder() }));
    await project.db.insert('tasks', { title: 'Write', note: 'Soon' });
    project.remove('.sequelizerc');
    expect(
      (await project.must('types', '--models-path', 'src/{tasks,users}/*.model.js')).stdout,
    ).toContain('note');
    await project.undo(['--models-path', GLOB]);
    expect(await project.db.rows('tasks')).toEqual([{ id: 1, title: 'Write' }]);
  });

  test('a folder that exists is no glob, and may hold one', async () => {
    const project = await tasksProject();
    fs.renameSync(project.path('src/tasks'), project.path('[tasks]'));
    for (const models of ['[tasks]', '[tasks]/*.model.js'])
      await project.must('check', '--models-path', models);
  });

  test('a glob that matches nothing is an error, whatever history/ holds', async () => {
    const project = await tasksProject();
    project.write({ 'src/history/000-old.js': 'exports.migrations = {};' });
    for (const command of [['up'], ['dev'], ['check'], ['generate', '--check']]) {
      const { code, output } = await project.lazy([
        ...command,
        '--models-path',
        'src/**/*.modle.js',
      ]);
      expect([code, output]).toEqual([
        1,
        expect.stringContaining('src/**/*.modle.js matches no model file'),
      ]);
    }
    expect(fs.readdirSync(project.path('migrations'))).toHaveLength(2);
  });

  test('check --base, review and squash read other versions through the glob', async () => {
    const project = await tasksProject();
    commit(project.root);
    project.write({ 'src/tasks/columns.js': "module.exports = { title: '[TEXT]' };" });
    expect((await project.lazy(['check', '--base', 'main'])).output).toContain(
      'now means something else',
    );
    commit(project.root);
    project.write({
      'src/users/user.model.js':
        "exports.migrations = { '003-users': { table: 'users', createTable: { id: '[INTEGER][PK]' } } };",
      'migrations/003-users.js': STUB,
    });
    const { stdout } = await project.must('review', '--base', 'main');
    expect(stdout).toContain('003-users');
    expect(stdout).not.toContain('002-notes');
    await project.must('squash', '--to', '002-notes', '--force');
    expect(fs.readdirSync(project.path('src/history'))).toHaveLength(1);
    await project.must('up');
    await project.db.insert('tasks', { title: 'Write', note: 'Soon' });
    expect(await project.db.applied()).toContain('003-users.js');
  });

  test('dev --watch follows a file that a model imports', async () => {
    const project = await tasksProject();
    const watch = start(
      process.execPath,
      [path.join(CHECKOUT, 'dist/cli/main.js'), 'dev', '--watch'],
      { cwd: project.root },
    );
    await printed(watch, /Watching/);
    await project.db.insert('tasks', { title: 'Write' });
    project.write({
      'src/tasks/columns.js': "module.exports = { title: '[STRING]', due: '[DATE]' };",
    });
    await printed(watch, /Watching/);
    expect(await project.db.rows('tasks')).toEqual([
      { id: 1, title: 'Write', due: null, note: null },
    ]);
  });

  test.each([
    ['src/**/*.model.ts', 'src/books/books.model.ts'],
    ['src/*/models/*.{js,ts}', 'src/books/models/books.js'],
    ['src/**/model.js', 'src/books/model.js'],
  ])('for %s, scaffold writes %s', async (glob, file) => {
    const project = await emptyProject(glob);
    project.write({ 'schema.txt': 'books\ntitle, S\n' });
    await project.must('scaffold', 'schema.txt');
    expect(project.read(file)).toContain('createTable');
    await project.must('up');
    expect(await project.db.rows('books')).toEqual([]);
  });

  test('scaffold refuses where it finds no name that matches', async () => {
    const project = await emptyProject('src/[A-Z]*.js');
    project.write({ 'schema.txt': 'books\ntitle, S\n' });
    expect((await project.lazy(['scaffold', 'schema.txt'])).stderr).toContain(
      'no name was found for the model books',
    );
    expect(fs.readdirSync(project.path('src'))).toEqual(['main.js']);
    expect(fs.readdirSync(project.path('migrations'))).toEqual([]);
  });

  test('import writes models that the glob matches', async () => {
    const project = await emptyProject();
    await project.db.run('CREATE TABLE books (id INTEGER PRIMARY KEY, title TEXT)');
    await project.must('import', '--models');
    expect(project.read('src/books/books.model.js')).toContain('title');
    await project.must('drift');
  });

  test('init keeps the glob, and writes an example that matches it', async () => {
    const project = await createProject('sqlite');
    for (const folder of ['config', 'models', 'migrations']) project.remove(folder);
    await succeeded(project.lazy(['init', '--models-path', GLOB]));
    expect(project.read('.sequelizerc')).toContain(GLOB);
    expect(fs.readdirSync(project.path('src'))).toEqual(['greeting']);
    expect((await succeeded(project.node(['example.js']))).stdout).toContain('1 Hello');
  });
});
