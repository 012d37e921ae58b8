// How a rolling migration is split, and what is refused, with no database.
const { dialectFor } = require('../../dist/dialects');
const { History } = require('../../dist/plan/history');
const { checksumOf } = require('../../dist/plan/checksum');
const { inHalves, withRollingChosen } = require('../../dist/steps/rolling/halves');

const BOOKS = {
  table: 'books',
  createTable: {
    id: '[INTEGER][PK][AUTO]',
    title: '[STRING(20)]',
    price: '[INTEGER]',
    state: '[ENUM(new, old)]',
    tags: '[ARRAY(ENUM(a, b))]',
  },
};

function historyOf(...migrations) {
  const sources = [BOOKS, ...migrations].map((value, index) => [
    `${index}`,
    [{ file: 'books.js', folder: '.', value }],
  ]);
  return new History(
    sources.map(([name]) => name),
    new Map(sources),
  );
}

function split(declared, dialect = 'postgres', earlier = []) {
  const list = [declared].flat().map((each) => ({ table: 'books', ...each }));
  const history = historyOf(...earlier, list);
  const name = history.names.at(-1);
  const schema = history.schemaBefore(name);
  return inHalves(dialectFor(dialect), withRollingChosen(history.actionsOf(name), true), schema);
}

const kinds = (actions = []) => actions.flat().map(({ kind }) => kind);

test.each([
  [{ changeColumn: { price: '[BIGINT]' } }, ['changeColumn'], []],
  [{ changeColumn: { price: '[DECIMAL(14,2)]' } }, ['changeColumn'], []],
  [{ changeColumn: { title: '[TEXT]' } }, ['changeColumn'], []],
  [{ changeColumn: { title: '[STRING(5)]' } }, [], ['changeColumn']],
  [{ changeColumn: { title: '[STRING(20)][UNIQUE]' } }, ['addKey'], []],
  [{ changeColumn: { state: '[ENUM(new, sold)]' } }, ['changeColumn'], ['changeColumn']],
  [{ changeColumn: { price: '[INTEGER][CHECK:price > 0]' } }, [], ['addKey']],
  [{ addColumn: { sequel: '[INTEGER][REF_TABLE:books]' } }, ['addColumn', 'addKey'], []],
  [{ addColumn: { pages: '[INTEGER][NOT_NULL]' } }, ['addColumn'], ['changeColumn']],
  [{ updateData: { set: { price: 1 }, where: {} } }, ['updateRows'], []],
  [{ sql: { up: 'SELECT 1', down: null } }, ['sql'], []],
])('%j is %j and then %j', (declared, first, second) => {
  const halves = split(declared);
  expect([kinds(halves.first), kinds(halves.second?.batches)]).toEqual([first, second]);
});

test('a default that the old enum lacks waits for finish', () => {
  const { first, second } = split({
    changeColumn: { state: '[ENUM(new, old, sold)][DEFAULT:sold]' },
  });
  expect([first[0].after.default, second.batches[0][0].after.default.text]).toEqual([
    undefined,
    'sold',
  ]);
});

test('what is left to finish follows a later rename', () => {
  const { second } = split([
    { changeColumn: { title: '[STRING(5)]' } },
    { renameColumn: { title: 'name' } },
  ]);
  expect(second.batches).toMatchObject([[{ after: { name: 'name' } }]]);
});

const READS = 'which the same migration takes away';

test.each(
  [
    [{ changeColumn: { price: '[INTEGER][USING:price * 100]' } }, 'other values'],
    [{ changeColumn: { price: '[SMALLINT]' } }, 'SMALLINT does not hold'],
    [{ changeColumn: { title: '[INTEGER]' } }, 'INTEGER does not hold'],
    [
      { addColumn: { cents: '[INTEGER][BACKFILL_SQL:price * 100]' }, removeColumn: ['price'] },
      READS,
    ],
    [{ updateData: { setSql: { title: 'price' }, where: {} }, removeColumn: ['price'] }, READS],
    [{ sql: { up: 'SELECT 1', down: null }, removeColumn: ['price'] }, 'a migration of its own'],
    [
      { renameColumn: { title: 'name' }, addColumn: { title: '[TEXT]' } },
      'something else by title',
    ],
    [[{ dropTable: true }, BOOKS], 'something else by books'],
    [{ renameColumn: { tags: 'labels' } }, "{ labels: { field: 'tags' } }"],
    [{ table: 'works', renameTable: { from: 'books' } }, "{ tableName: 'books' }"],
    [{ renameColumn: { title: 'name' } }, "{ name: { field: 'title' } }", 'mysql'],
    [{ addColumn: { rank: '[INTEGER][BACKFILL_SQL:id * 2]' } }, 'cannot read their id', 'mariadb'],
  ].map(([declared, text, dialect = 'postgres']) => [declared, text, dialect]),
)('%j is refused with %s, and what the error prints is accepted', (declared, text, dialect) => {
  let error;
  try {
    split(declared, dialect);
  } catch (thrown) {
    error = thrown;
  }
  expect(error).toMatchObject({ code: 'not-rolling', message: expect.stringContaining(text) });
  const printed = error.detail.match(/(?<=^ {2})\{ table: .*/gm) ?? [];
  const cure = printed.map((line) => new Function(`return ${line}`)());
  for (const [index, each] of cure.entries())
    expect(() => split(each, dialect, cure.slice(0, index))).not.toThrow();
});

test('rolling is no part of the checksum', () => {
  const change = { table: 'books', removeColumn: ['price'] };
  const [a, b] = [change, { ...change, rolling: true }].map((each) =>
    checksumOf(historyOf(each).read('1')),
  );
  expect(a).toBe(b);
});
