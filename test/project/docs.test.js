const { projectFrom } = require('../engine/in-process');
const { code } = require('../support');
const { readPage } = require('../support/docs');

test('the declarations beside the calls of QueryInterface run, one after the other', async () => {
  const table = readPage('docs/from-sequelize-cli.md').split('## ')[1];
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
