const { eachDialect } = require('../support');
const { ID, expectRejected, library, projectWith } = require('./fixtures');

eachDialect((dialect) => {
  test('adds columns of every kind to a table with rows and children', async () => {
    const project = await library(dialect);
    const addColumn = {
      note: '[TEXT]',
      price: '[DECIMAL(10,2)][NOT_NULL][DEFAULT:1.5][CHECK:price > 0]',
      state: '[ENUM(draft, sold)][NOT_NULL][DEFAULT:sold]',
      isbn: '[STRING(13)][UNIQUE]',
      shelf: '[INTEGER][INDEX]',
      sheets: '[INTEGER][GENERATED:pages / 2]',
      translatorId: '[INTEGER][REF_TABLE:authors][DELETE:SET NULL]',
    };
    await project.roundTrip({ table: 'books', addColumn }, async ({ tables, rows }, before) => {
      const added = { note: null, price: 1.5, state: 'sold', isbn: null, shelf: null };
      expect(rows).toEqual({
        ...before.rows,
        books: [
          { ...before.rows.books[0], ...added, sheets: 140, translatorId: null },
          { ...before.rows.books[1], ...added, sheets: 237, translatorId: null },
        ],
      });
      expect(tables.books).toMatchObject({
        columns: { ...before.tables.books.columns, price: { nullable: false } },
        uniques: [{ name: 'books_isbn_key', columns: ['isbn'] }],
        foreignKeys: [
          { columns: ['authorId'] },
          { columns: ['translatorId'], onDelete: 'SET NULL' },
        ],
      });
      expect(tables.books.indexes.map(({ columns }) => columns)).toContainEqual(['shelf']);
      await expectRejected(project.db, 'books', { title: 'x', price: 0 });
      await expectRejected(project.db, 'books', { title: 'x', state: 'lost' });
      await expectRejected(project.db, 'books', { title: 'x', translatorId: 99 });
    });
  });

  test('gives existing rows the defaults that the database computes', async () => {
    const project = await library(dialect);
    const addColumn = {
      token: '[UUID][NOT_NULL][UNIQUE][DEFAULT:UUIDV4]',
      addedAt: '[DATE][NOT_NULL][DEFAULT:NOW]',
    };
    await project.roundTrip({ table: 'books', addColumn }, ({ rows }) => {
      const filled = {
        token: expect.stringMatching(/^[0-9a-f-]{36}$/),
        addedAt: expect.stringMatching(/^2\d{3}-.*Z$/),
      };
      expect(rows.books).toMatchObject([filled, filled]);
      expect(rows.books[0].token).not.toBe(rows.books[1].token);
    });
  });

  test('needs a default for a required column, but only where the table has rows', async () => {
    const project = await projectWith(
      dialect,
      { filled: { id: ID }, empty: { id: ID } },
      { filled: [{}] },
    );
    const addColumn = { rank: '[INTEGER][NOT_NULL]' };
    expect(await project.expectRefusal({ table: 'filled', addColumn })).toMatch(
      /filled\.rank[^]*(default|backfill)/i,
    );
    await project.roundTrip({ table: 'empty', addColumn }, ({ tables }) => {
      expect(tables.empty.columns.rank).toMatchObject({ nullable: false, default: null });
    });
  });

  test('numbers the existing rows when it adds an auto-increment key', async () => {
    const project = await projectWith(
      dialect,
      { tags: { label: '[STRING]' } },
      { tags: [{ label: 'a' }, { label: 'b' }] },
    );
    await project.roundTrip({ table: 'tags', addColumn: { id: ID } }, ({ tables, rows }) => {
      expect(tables.tags).toMatchObject({
        primaryKey: ['id'],
        columns: { id: { autoIncrement: true } },
      });
      expect(rows.tags.map(({ id }) => id)).toEqual([1, 2]);
    });
  });
});
