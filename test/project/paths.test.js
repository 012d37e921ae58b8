const { join } = require('node:path');
const { folderWith, runIn } = require('./folder');
const { resolvePaths, withRc } = require('../../dist/project/paths');

test('defaults', () => {
  const root = folderWith({});
  expect(resolvePaths({ cwd: root })).toEqual({
    root,
    config: join(root, 'config/config.json'),
    models: join(root, 'models'),
    migrations: join(root, 'migrations'),
    seeders: join(root, 'seeders'),
  });
});

test.each([
  [['json', 'js'], 'js'],
  [['ts', 'json'], 'json'],
  [['ts'], 'ts'],
])('of the configs %j, takes %s', (present, chosen) => {
  const cwd = folderWith(Object.fromEntries(present.map((end) => [`config/config.${end}`, ''])));
  expect(resolvePaths({ cwd }).config).toBe(join(cwd, `config/config.${chosen}`));
});

test.each([
  "module.exports = { 'models-path': require('path').resolve('m'), seedersPath: 's', env: 'e' };",
  "import path from 'path'; export default { 'models-path': path.resolve('m'), seedersPath: 's', env: 'e' };",
])('flags win over the rc file %s', (rc) => {
  const root = folderWith({ 'package.json': '{"type":"module"}', '.sequelizerc': rc });
  expect(runIn(root, async ({ withRc }) => withRc({ env: 'mine' }))).toEqual({
    modelsPath: join(root, 'm'),
    seedersPath: 's',
    env: 'mine',
  });
});

test('an options file replaces the rc file, and faults name it', () => {
  const cwd = folderWith({ '.sequelizerc': 'nope(', 'a/o.json': '{"migrations-path":"x"}' });
  expect(resolvePaths({ cwd, optionsPath: 'a/o.json' }).migrations).toBe(join(cwd, 'x'));
  expect(() => withRc({ cwd })).toThrow(/Cannot load .*\.sequelizerc/);
  expect(() => withRc({ cwd, optionsPath: 'b.json' })).toThrow('does not exist');
});
