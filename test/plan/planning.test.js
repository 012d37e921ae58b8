const { dialectFor } = require('../../dist/dialects');
const { toBatches } = require('../../dist/plan/batches');
const { History } = require('../../dist/plan/history');
const { preview } = require('../../dist/steps/preview');
const { PreviewCatalog } = require('../../dist/steps/preview-catalog');

const ID = '[INTEGER][PK][AUTO]';
const BOOKS = {
  table: 'books',
  createTable: { id: ID, title: '[STRING(20)]', price: '[INTEGER]' },
};

/** Each migration is `{ file: declarations }`. */
function historyOf(...migrations) {
  const sources = migrations.map((files, index) => [
    `m${index}`,
    Object.entries(files).map(([file, value]) => ({ file, folder: '.', value })),
  ]);
  return new History(
    sources.map(([name]) => name),
    new Map(sources),
  );
}

const labels = (actions) => actions.map(({ kind, table }) => `${kind} ${table.name}`);

/** The planned batches of a history's last migration. */
async function planOf(name, history) {
  const options = {
    dialect: dialectFor(name),
    catalog: new PreviewCatalog(),
    keepData: true,
    id: 'abc',
    journaled: false,
  };
  let batches;
  for (const migration of history.names) {
    batches = [];
    for await (const { planned, error } of preview(
      toBatches(history.actionsOf(migration), false),
      options,
    )) {
      if (error) throw error;
      batches.push(planned);
    }
  }
  return batches;
}

test('a table is made before the one that points at it, whichever file declares it', () => {
  const loans = { table: 'loans', createTable: { bookId: '[INTEGER][REF_TABLE:books]' } };
  expect(labels(historyOf({ a: loans, b: BOOKS }).actionsOf('m0'))).toEqual([
    'createTable books',
    'createTable loans',
  ]);
});

test('a cycle of foreign keys is closed after both tables are there', () => {
  const table = (name, other) => ({
    table: name,
    createTable: { id: ID, other: `[INTEGER][REF_TABLE:${other}]` },
  });
  const actions = historyOf({ a: table('a', 'b'), b: table('b', 'a') }).actionsOf('m0');
  expect(labels(actions)).toEqual(['createTable b', 'createTable a', 'addKey b']);
});

test('the edits of one table form one batch', () => {
  const edits = {
    table: 'books',
    addColumn: { isbn: '[TEXT]' },
    changeColumn: { title: '[TEXT]' },
    removeColumn: ['price'],
  };
  const batches = toBatches(historyOf({ a: BOOKS }, { a: edits }).actionsOf('m1'), false);
  expect(batches.map(labels)).toEqual([
    ['addColumn books', 'changeColumn books', 'removeColumn books'],
  ]);
});

test('a faulty declaration is named with its file, table and column', () => {
  const history = historyOf({ 'book.js': { table: 'books', createTable: { id: '[INTEGR]' } } });
  expect(() => history.actionsOf('m0')).toThrow(/book\.js, migration m0, books\.id:[^]*INTEGER/);
});

test.each([
  ['postgres', 'ALTER TABLE "books" ADD COLUMN "isbn" VARCHAR(13)'],
  ['mysql', 'ALTER TABLE `books` ADD COLUMN `isbn` VARCHAR(13) NULL'],
  ['sqlite', 'ALTER TABLE `books` ADD COLUMN `isbn` VARCHAR(13)'],
])('on %s, a new column is one statement, and its inverse removes it', async (name, sql) => {
  const history = historyOf(
    { a: BOOKS },
    { a: { table: 'books', addColumn: { isbn: '[STRING(13)]' } } },
  );
  const [{ steps, undo }] = await planOf(name, history);
  expect(steps.flatMap((step) => step.sql)).toEqual([sql]);
  expect(undo).toMatchObject([{ kind: 'removeColumn', column: { name: 'isbn' } }]);
});

test.each(['postgres', 'mysql', 'sqlite'])(
  'on %s, the inverse of a removal restores what was kept',
  async (name) => {
    const history = historyOf({ a: BOOKS }, { a: { table: 'books', removeColumn: ['price'] } });
    const undo = (await planOf(name, history)).flatMap((planned) => planned.undo);
    expect(undo).toMatchObject([
      { kind: 'addColumn', position: 2, restore: { label: 'books.price', key: ['id'] } },
    ]);
  },
);

test.each([
  ['a $ref', { $ref: 'teams', where: { id: 2 } }],
  ['a value', 2],
])('seeds of tables that point at each other stay as listed, where %s needs it', (_, team) => {
  const pointing = (name, target) => ({
    table: name,
    createTable: { id: ID, other: `[INTEGER][REF_TABLE:${target}]` },
  });
  const seeding = (table, other) => ({ table, insertData: { seeds: [{ id: 2, other }] } });
  const history = historyOf(
    { a: [pointing('teams', 'users'), pointing('users', 'teams')] },
    { a: [seeding('teams', 1), seeding('users', team)] },
  );
  expect(labels(history.actionsOf('m1'))).toEqual(['insertData teams', 'insertData users']);
});

test('a column of a table that is made again is renamed after that', () => {
  const again = [{ table: 'books', dropTable: true }, BOOKS];
  const history = historyOf(
    { a: BOOKS },
    { a: [...again, { table: 'books', renameColumn: { title: 'name' } }] },
  );
  expect(history.actionsOf('m1').map(({ kind }) => kind)).toEqual([
    'dropTable',
    'createTable',
    'renameColumn',
  ]);
});
