const { createProject, eachDialect } = require('../support');
const { ID, change, columnsOf } = require('./fixtures');

const BOOKS = { id: ID, title: '[STRING(50)][UNIQUE]', state: '[ENUM(a, b)]', old: '[ENUM(x)]' };

eachDialect(['postgres'], (dialect) => {
  test('every action stays in its schema, beside a table of the same name in public', async () => {
    const project = await createProject(dialect);
    await project.db.run('CREATE SCHEMA "Shop"');
    await project.apply('001-setup', [
      { table: 'books', createTable: BOOKS },
      { table: 'books', schema: 'Shop', createTable: BOOKS },
    ]);
    for (const table of ['books', 'Shop.books']) {
      await project.db.insert(table, { title: 'Emma', state: 'a', old: 'x' });
    }

    const declaration = {
      schema: 'Shop',
      ...change('books', { state: [BOOKS.state, '[ENUM(a, c)][NOT_NULL]'] }),
      addColumn: { pages: '[INTEGER][INDEX][COMMENT:as printed]' },
      removeColumn: { old: BOOKS.old },
      removeConstraint: [{ fields: ['title'], options: { type: 'unique' } }],
      addConstraint: [{ fields: ['title', 'state'], options: { type: 'unique', name: 'pair' } }],
      insertData: { seeds: [{ id: 7, title: 'Emma', state: 'c' }] },
    };
    await project.roundTrip(declaration, async ({ tables, enums, rows }, before) => {
      expect(tables.books).toEqual(before.tables.books);
      expect(rows.books).toEqual(before.rows.books);
      expect(columnsOf(tables['Shop.books'])).toEqual(['id', 'pages', 'state', 'title']);
      expect(tables['Shop.books']).toMatchObject({
        uniques: [{ name: 'pair' }],
        indexes: [{ columns: ['pages'] }],
      });
      expect(enums).toEqual({
        enum_books_state: ['a', 'b'],
        enum_books_old: ['x'],
        'Shop.enum_books_state': ['a', 'c'],
      });
      expect(rows['Shop.books']).toMatchObject([{ id: 1 }, { id: 7, state: 'c' }]);
      expect(await project.db.value(`SELECT nextval('"Shop".books_id_seq')`)).toBe(8);
      expect(await project.db.value(`SELECT nextval('public.books_id_seq')`)).toBe(2);
    });
  });

  test('a foreign key reaches across schemas', async () => {
    const project = await createProject(dialect);
    await project.db.run('CREATE SCHEMA sales', 'CREATE SCHEMA stock');
    project.models({
      buyer: { '001-shop': { table: 'buyers', createTable: { id: ID } } },
      order: {
        '001-shop': {
          table: 'orders',
          schema: 'sales',
          createTable: {
            buyerId: '[INTEGER][REF_TABLE:public.buyers]',
            sku: '[STRING][REF_TABLE:stock.products]',
          },
        },
      },
      product: {
        '001-shop': { table: 'products', schema: 'stock', createTable: { sku: '[STRING][PK]' } },
      },
    });
    await project.migrate();
    expect((await project.db.catalog()).tables['sales.orders'].foreignKeys).toMatchObject([
      { target: 'buyers', targetColumns: ['id'] },
      { target: 'stock.products', targetColumns: ['sku'] },
    ]);
    await project.undo();
    expect((await project.db.catalog()).tables).toEqual({});
  });
});
