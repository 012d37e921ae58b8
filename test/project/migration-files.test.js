const { join } = require('node:path');
const { folderWith } = require('./folder');
const { isStub, listMigrationFiles } = require('../../dist/project/migration-files');

test('lists what sequelize-cli runs, in its order', () => {
  const names = ['2-b.js', '10-a.v1.cjs', '3.ts', '4.d.ts', '5.mjs', 'README.md', 'old/1.js'];
  const root = folderWith(Object.fromEntries(names.map((name) => [name, ''])));
  expect(listMigrationFiles(root).map(({ name }) => name)).toEqual(['10-a.v1', '2-b', '3']);
  expect(listMigrationFiles(join(root, 'missing'))).toEqual([]);
});

test.each([
  ["module.exports = require('lazy-migrate')(__filename);", true],
  [
    "require('module-alias/register');\nmodule.exports = require('@migration')(module.filename);",
    true,
  ],
  ['const lazy = require("lazy-migrate");\nmodule.exports = lazy(__filename);', true],
  ["import lazy from 'lazy-migrate';\nexport const { up, down } = lazy(__filename);", true],
  ["import lazy = require('lazy-migrate');\nexport = lazy(__filename);", true],
  ["// module.exports = require('lazy-migrate')(__filename);\nexports.up = () => {};", false],
  ["const { field } = require('lazy-migrate');\nexports.up = () => field(__filename);", false],
  ["const field = require('lazy-migrate').field;\nexports.up = () => field();", false],
  ["import lazy from 'lazy-migrate';\nexport const up = () => lazy.field();", false],
])('%j is a stub: %s', (text, expected) => {
  expect(isStub(listMigrationFiles(folderWith({ '1.js': text }))[0])).toBe(expected);
});
