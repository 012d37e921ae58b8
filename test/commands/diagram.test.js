const { diagram } = require('../../dist/commands/diagram');
const { folderOf, numbered } = require('./check-project');

const id = '[INTEGER][PK]';
const linesOf = async (...steps) =>
  (await diagram({ cwd: folderOf(numbered(...steps)) })).split('\n').map((line) => line.trim());

test('draws the schema that history leads to', async () => {
  const lines = await linesOf(
    { table: 'people', createTable: { id, mail: '[STRING(50)][UNIQUE]', old: '[TEXT]' } },
    { table: 'users', renameTable: { from: 'people' }, removeColumn: ['old'] },
    { table: 'users', addColumn: { pay: '[DECIMAL(10,2)]', role: '[ENUM(a,b)]' } },
  );
  expect(lines).toEqual([
    'erDiagram',
    'users {',
    'INTEGER id PK',
    'STRING(50) mail UK',
    'DECIMAL pay "DECIMAL(10,2)"',
    'ENUM role "ENUM(a, b)"',
    '}',
    '',
  ]);
});

test.each([
  [{ a: '' }, '|o--o{'],
  [{ a: '[NOT_NULL]' }, '||--o{'],
  [{ a: '[UNIQUE]' }, '|o--o|'],
  [{ a: '[PK]' }, '||--o|'],
  [{ a: '[PK]', b: id }, '||--o{'],
])('a reference with %j is %s', async ({ a, ...others }, line) => {
  const createTable = { a: `[INTEGER][REF_TABLE:parents]${a}`, ...others };
  const lines = await linesOf([
    { table: 'parents', createTable: { id } },
    { table: 'children', createTable },
  ]);
  expect(lines).toContain(`parents ${line} children : "a"`);
});

test('odd names are quoted, or respelled with the real name beside them', async () => {
  const columns = { '1st': id, 'a b': '[TEXT]', a_b: '[TEXT]', pk: '[TEXT]', größe: '[TEXT]' };
  const lines = await linesOf([
    { table: 'say "hi"', schema: 'shop', createTable: columns },
    { table: 'class', createTable: { id } },
  ]);
  expect(lines).toEqual(
    expect.arrayContaining([
      '"shop.say #34;hi#34;" {',
      'INTEGER _1st PK "1st"',
      'TEXT a_b1 "a b"',
      'TEXT a_b',
      'TEXT _pk "pk"',
      'TEXT größe',
      '"class" {',
    ]),
  );
});

test('a faulty history is refused', async () => {
  await expect(linesOf({ table: 'a', createTable: { id: '[NUMBR]' } })).rejects.toThrow('NUMBR');
});
