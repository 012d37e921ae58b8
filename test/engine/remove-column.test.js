const { eachDialect } = require('../support');
const { ID, columnsOf, library, projectWith } = require('./fixtures');

eachDialect((dialect) => {
  test('removes columns with what their tags made, and undo brings it all back', async () => {
    const removeColumn = {
      isbn: '[STRING(13)][NOT_NULL][UNIQUE]',
      state: '[ENUM(draft, sold)][NOT_NULL][DEFAULT:draft]',
      pages: '[INTEGER][CHECK:pages > 0][INDEX][COMMENT:as printed]',
      authorId: '[INTEGER][REF_TABLE:authors][DELETE:SET NULL]',
    };
    const project = await projectWith(
      dialect,
      {
        authors: { id: ID },
        books: { id: ID, title: '[STRING]', ...removeColumn },
        reviews: { id: ID, bookId: '[INTEGER][REF_TABLE:books]' },
      },
      {
        authors: [{}],
        books: [
          { title: 'Emma', isbn: '1', state: 'sold', pages: 474, authorId: 1 },
          { title: 'Sanditon', isbn: '2' },
        ],
        reviews: [{ bookId: 1 }],
      },
    );
    await project.roundTrip({ table: 'books', removeColumn }, ({ tables, enums, rows }, before) => {
      expect(columnsOf(tables.books)).toEqual(['id', 'title']);
      expect(tables.books).toMatchObject({ uniques: [], foreignKeys: [], checks: [], indexes: [] });
      expect(enums).toEqual({});
      expect(rows).toEqual({
        ...before.rows,
        books: [
          { id: 1, title: 'Emma' },
          { id: 2, title: 'Sanditon' },
        ],
      });
    });
  });

  test('is refused while an index or constraint from elsewhere uses the column', async () => {
    const project = await library(dialect);
    await project.db.run('CREATE INDEX by_length ON books (title, pages)');
    await project.apply('002-rule', {
      table: 'reviews',
      addConstraint: [{ fields: ['id', 'stars'], options: { type: 'unique', name: 'one_vote' } }],
    });
    expect(
      await project.expectRefusal({ table: 'books', removeColumn: { pages: '[INTEGER]' } }),
    ).toContain('by_length');
    expect(
      await project.expectRefusal({ table: 'reviews', removeColumn: { stars: '[INTEGER]' } }),
    ).toContain('one_vote');
  });
});
