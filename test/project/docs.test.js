const fs = require('node:fs');
const path = require('node:path');
const { projectFrom } = require('../engine/in-process');
const { CHECKOUT, code } = require('../support');
const { readPage } = require('../support/docs');

test('the declarations beside the calls of QueryInterface run, one after the other', async () => {
  const table = readPage('docs/adopting.md').split('## Coming from sequelize-cli')[1];
  const [create, ...rest] = [...table.matchAll(/\| `(\w+: .*)` +\|$/gm)].map((match) => match[1]);
  const { db, up, call } = await projectFrom('sqlite', []);
  await up(code(`{ table: 'titles', ${create} }`));
  for (const text of rest) {
    await up(code(`{ table: 'books', ${text} }`));
    if (text.startsWith('updateData'))
      expect(await db.rows('books')).toEqual([{ id: 1, code: 'b' }]);
  }
  expect(await db.applied()).toHaveLength(18);
  await call('down', { all: true });
  expect((await db.catalog()).tables).toEqual({});
});

test('the page of errors has each code that the declarations have', () => {
  const declared = fs.readFileSync(path.join(CHECKOUT, 'dist/support/errors.d.ts'), 'utf8');
  const codes = /type ErrorCode = (.*);/.exec(declared)[1].match(/[\w-]+/g);
  const rows = [...readPage('docs/errors.md').matchAll(/^\| `([\w-]+)`/gm)];
  expect(rows.map((match) => match[1]).sort()).toEqual(codes.sort());
});
