const { ID, columnsOf, expectRejected, probe, projectWith } = require('../engine/fixtures');
const { projectFrom } = require('../engine/in-process');
const { eachDialect } = require('../support');

const BOOKS = {
  id: ID,
  title: '[STRING(50)][NOT_NULL][UNIQUE]',
  state: '[ENUM(new, old)][NOT_NULL][DEFAULT:new][INDEX]',
  pages: '[INTEGER][CHECK:pages > 0]',
  authorId: '[INTEGER][REF_TABLE:authors]',
};

const TABLES = {
  authors: { id: ID, first: '[STRING(20)]', last: '[STRING(30)]' },
  books: BOOKS,
  reviews: { id: ID, bookId: '[INTEGER][NOT_NULL][REF_TABLE:books]' },
};

const ROWS = {
  authors: [{ first: 'Austen', last: 'Jane' }],
  books: [
    { title: 'Emma', state: 'old', pages: 474, authorId: 1 },
    { id: 5, title: 'Sanditon' },
  ],
  reviews: [{ bookId: 1 }, { bookId: 5 }],
};

eachDialect((dialect) => {
  let project;
  let db;

  beforeAll(async () => {
    project = await projectWith(dialect, TABLES, ROWS);
    db = project.db;
  });

  test('a renamed table keeps its rows and children, and frees its name', async () => {
    const declarations = [
      { table: 'works', renameTable: { from: 'books' } },
      { table: 'books', createTable: { ...BOOKS, state: '[ENUM(x, y)][INDEX]' } },
    ];
    await project.roundTrip(declarations, async ({ tables, rows }, before) => {
      expect(rows).toMatchObject({
        works: before.rows.books,
        books: [],
        reviews: before.rows.reviews,
      });
      expect(tables.reviews.foreignKeys).toMatchObject([{ target: 'works' }]);
      expect(tables.works.indexes).toContainEqual(expect.objectContaining({ name: 'works_state' }));
      expect(tables.books.indexes).toContainEqual(expect.objectContaining({ name: 'books_state' }));
      expect(await probe(db, 'books', { title: 'Emma', state: 'x' })).toMatchObject({ id: 1 });
      expect((await probe(db, 'works', { title: 'Lady Susan' })).state).toBe('new');
      await expectRejected(db, 'works', { title: 'Emma' });
    });
  });

  test('a renamed column keeps its values and rules, and frees its name', async () => {
    const { id, ...others } = BOOKS;
    const declarations = [
      { table: 'authors', renameColumn: { first: 'last', last: 'first' } },
      {
        table: 'books',
        renameColumn: {
          id: 'number',
          title: 'name',
          state: 'age',
          pages: 'size',
          authorId: 'writerId',
        },
        addColumn: { ...others, title: '[STRING(9)][UNIQUE]', state: '[ENUM(x, y)][INDEX]' },
      },
    ];
    await project.roundTrip(declarations, async ({ tables, rows }) => {
      expect(rows.authors).toEqual([{ id: 1, first: 'Jane', last: 'Austen' }]);
      expect(rows.books).toContainEqual({
        ...{ number: 1, name: 'Emma', age: 'old', size: 474, writerId: 1 },
        ...{ title: null, state: null, pages: null, authorId: null },
      });
      expect(tables.reviews.foreignKeys).toMatchObject([{ targetColumns: ['number'] }]);
      expect(tables.books.foreignKeys).toHaveLength(2);
      for (const row of [
        { name: 'Emma' },
        { size: 0 },
        { pages: 0 },
        { age: 'x' },
        { state: 'new' },
        { writerId: 9 },
      ]) {
        await expectRejected(db, 'books', { name: 'Other', ...row });
      }
    });
  });

  test('short forms follow the new names', async () => {
    const declaration = {
      table: 'works',
      renameTable: { from: 'books' },
      renameColumn: { state: 'age' },
      removeConstraint: ['works_title_key'],
      changeColumn: { age: '[ENUM(new, old, lost)][NOT_NULL][DEFAULT:lost]' },
      removeColumn: ['pages', 'authorId'],
    };
    await project.roundTrip(declaration, async ({ tables }) => {
      expect(columnsOf(tables.works)).toEqual(['age', 'id', 'title']);
      expect(tables.works).toMatchObject({ uniques: [], indexes: [], foreignKeys: [] });
      // SQLite enforces the enum with a check.
      expect(tables.works.checks).toHaveLength(dialect === 'sqlite' ? 1 : 0);
      expect((await probe(db, 'works', { title: 'Emma' })).age).toBe('lost');
    });
  });

  test('dropped tables go children first, and come back with their rows', async () => {
    project.models({ reviews: { '800-change': { table: 'reviews', dropTable: TABLES.reviews } } });
    await project.roundTrip({ table: 'books', dropTable: true }, ({ tables, enums }) => {
      expect(Object.keys(tables)).toEqual(['authors']);
      expect(enums).toEqual({});
    });
    project.remove('models/reviews.js');
    expect((await probe(db, 'reviews', { bookId: 1 })).id).toBe(3);
  });

  test('a table that others point at is not dropped', async () => {
    expect(await project.expectRefusal({ table: 'books', dropTable: true })).toContain('reviews');
  });
});

// History answers these before any database is asked.
eachDialect(['sqlite'], (dialect) => {
  test('a short form that history cannot fill in asks for the long one', async () => {
    const project = await projectWith(dialect, TABLES);
    await project.db.run('CREATE TABLE notes (id INTEGER PRIMARY KEY, body TEXT)');
    for (const [declaration, message] of [
      [{ removeColumn: ['page'] }, /books\.page[^]*Did you mean pages[^]*long form: removeColumn/],
      [{ removeIndex: ['books_stat'] }, /Did you mean books_state[^]*long form: removeIndex/],
      [{ removeConstraint: ['other'] }, /long form: removeConstraint/],
      [{ table: 'notes', changeColumn: { body: '[STRING]' } }, /notes\.body[^]*before:/],
      [{ table: 'notes', dropTable: true }, /long form: dropTable/],
    ]) {
      expect(await project.expectRefusal({ table: 'books', ...declaration })).toMatch(message);
    }
  });
});

eachDialect((dialect) => {
  test('a column is renamed under stacked views, of which only the lower is defined again', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, a INTEGER)',
      'INSERT INTO t VALUES (1, 7)',
      'CREATE VIEW v AS SELECT a FROM t',
      'CREATE VIEW w AS SELECT a FROM v',
    ]);
    await roundTrip(
      { table: 't', renameColumn: { a: 'b' }, define: 'CREATE VIEW v AS SELECT b AS a FROM t' },
      async () =>
        expect([await db.value('SELECT a FROM w'), await db.column('t', 'b')]).toEqual([7, [7]]),
      async () => (await db.dump()).replaceAll('"', ''),
    );
  });
});
