const fs = require('node:fs');
const path = require('node:path');
const fc = require('fast-check');
const { newMigration } = require('../../dist/commands/new');
const { resolvePaths } = require('../../dist/project/paths');
const { nextMigrationName, projectStyle, writeStub } = require('../../dist/project/style');
const { STUB } = require('../support');
const { folderOf } = require('./check-project');

const NOW = new Date('2025-03-04T05:06:07Z');
const next = (names, label = 'x') =>
  nextMigrationName(
    names.map((name) => ({ name })),
    label,
    NOW,
  );

test.each([
  [[], '001-x'],
  [['001-a', '009-b'], '010-x'],
  [['0007_a'], '0008_x'],
  [['999-a'], '999001-x'],
  [['999-a', '999001-b'], '999002-x'],
  [['999_a'], 'z001-x'],
  [['10-a', '9-b'], '9001-x'],
  [['20240101120000-a'], '20250304050607-x'],
  [['20250304050607-a'], '20250304050608-x'],
  [['001-a', '20240101120000-b'], '20250304050607-x'],
  [['2024-01-31-a'], '2025-03-04-x'],
  [['1700000000000-a'], `${NOW.getTime()}-x`],
  [['v1-a'], 'v2-x'],
  [['001-a', 'initial'], 'z001-x'],
  [['z001-a'], 'z002-x'],
])('after %j comes %s', (names, expected) => expect(next(names)).toBe(expected));

test('the next name always sorts last', () => {
  const name = fc.string({ unit: fc.constantFrom(...'0129-_azZ~é'), minLength: 1 });
  fc.assert(
    fc.property(fc.array(name), (names) => {
      const file = `${next(names)}.js`;
      expect([...names.map((other) => `${other}.js`), file].sort().at(-1)).toBe(file);
    }),
    { numRuns: 2000 },
  );
});

test.each([
  ['Add prices!', '002-Add-prices'],
  ['../../a/b.js', '002-a-b'],
  ['größe', '002-größe'],
  ['002-prices', '002-prices'],
  ['2fa codes', '002-2fa-codes'],
  ['é'.repeat(300), `002-${'é'.repeat(75)}`],
])('the label %#', (label, expected) => expect(next(['001-a'], label)).toBe(expected));

test('a name with no letters is refused', async () => {
  await expect(newMigration({ cwd: folderOf({}), name: ' / ' })).rejects.toThrow('needs a name');
});

test('writes a stub, as .cjs in an ES module project, and never overwrites', async () => {
  const cwd = folderOf({}, { 'package.json': '{ "type": "module" }', 'models/shop.js': null });
  const file = 'migrations/001-books.cjs';
  expect(await newMigration({ cwd, name: 'books' })).toEqual({ name: '001-books', file });
  expect(fs.readFileSync(path.join(cwd, file), 'utf8')).toBe(STUB);
  expect(() => writeStub(resolvePaths({ cwd }), '001-books')).toThrow('already exists');
});

test.each([
  ['010-prices', '010-prices'],
  ['other', '011-other'],
  ['000-early', '011-early'],
])('beside declarations with no stub, %s is %s', async (name, expected) => {
  const cwd = folderOf(
    { '000-early': {}, '001-a': {}, '010-prices': {} },
    {
      'migrations/000-early.js': null,
      'migrations/010-prices.js': null,
      'models/draft.js': 'exports.migrations = {',
    },
  );
  expect((await newMigration({ cwd, name })).name).toBe(expected);
});

test.each([
  [{ 'models/a.js': 'module.exports = {};' }, 'commonjs', 'js'],
  [{ 'package.json': '{ "type": "module" }' }, 'esm', 'js'],
  [{ 'models/a.mjs': '' }, 'esm', 'js'],
  [{ 'models/a.ts': 'export const a = 1;' }, 'esm', 'ts'],
  [{ 'tsconfig.json': '{}' }, 'esm', 'ts'],
  [{ 'tsconfig.json': '{}', 'models/a.js': '' }, 'commonjs', 'js'],
])('the style of %j', (files, modules, language) => {
  const cwd = folderOf({}, { 'models/shop.js': null, ...files });
  expect(projectStyle(resolvePaths({ cwd }))).toEqual({ modules, language });
});
