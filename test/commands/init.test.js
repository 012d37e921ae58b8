const fs = require('node:fs');
const path = require('node:path');
const { init } = require('../../dist/commands/init');
const { newMigration } = require('../../dist/commands/new');
const { createProject, tempFolder } = require('../support');

const MADE = ['config/config.json', 'models/', 'migrations/'];

test('sets up an empty folder, and leaves it alone the second time', async () => {
  const cwd = path.join(tempFolder(), 'application');
  const missing = ['lazy-migrate', 'sequelize', 'sqlite3'];
  expect(await init({ cwd })).toEqual({ written: MADE, skipped: [], missing });
  expect(fs.readdirSync(path.join(cwd, 'migrations'))).toEqual([]);

  const own = '{ "dialect": "postgres" }';
  fs.writeFileSync(path.join(cwd, MADE[0]), own);
  expect(await init({ cwd })).toEqual({ written: [], skipped: MADE, missing: missing.slice(0, 2) });
  expect(fs.readFileSync(path.join(cwd, MADE[0]), 'utf8')).toBe(own);
});

const ELSEWHERE = { config: 'db/config.js', modelsPath: 'src/models', migrationsPath: 'db/steps' };

test.each([
  ['commonjs', {}],
  ['module', {}],
  ['commonjs', ELSEWHERE],
  ['module', ELSEWHERE],
])('a %s project with %j migrates under sequelize-cli', async (type, options) => {
  const project = await createProject('sqlite');
  for (const folder of ['config', 'models', 'migrations']) project.remove(folder);
  project.write({ 'package.json': { type } });
  const { written, missing } = await init({ cwd: project.root, ...options });
  expect(missing).toEqual([]);
  expect(written.includes('.sequelizerc')).toBe(options === ELSEWHERE);

  const { name } = await newMigration({ cwd: project.root, name: 'books' });
  const map = `{ '${name}': { table: 'books', createTable: { id: '[INTEGER][PK]' } } }`;
  const start = type === 'module' ? 'export const migrations' : 'exports.migrations';
  project.write({ [`${options.modelsPath ?? 'models'}/book.js`]: `${start} = ${map};` });
  await project.migrate(['--env', 'test']);
  expect(fs.existsSync(project.path('test.sqlite'))).toBe(true);
  const env = { DATABASE_URL: `sqlite://${project.path('live.sqlite')}` };
  await project.migrate(['--env', 'production'], { env });
  expect(fs.existsSync(project.path('live.sqlite'))).toBe(true);
});
