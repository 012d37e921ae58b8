const { createProject, eachDialect, pick } = require('../support');
const { ID, change, expectRejected, probe, projectWith } = require('./fixtures');

const befores = (changes) =>
  Object.fromEntries(Object.entries(changes).map(([name, [before]]) => [name, before]));

eachDialect((dialect) => {
  test('changes size, nullability, default, comment, collation, check and index', async () => {
    const collation = pick(dialect, { postgres: 'C', sqlite: 'NOCASE', mariadb: 'utf8mb4_bin' });
    const changes = {
      title: ['[STRING(10)][NOT_NULL]', '[STRING(200)]'],
      pages: ['[INTEGER][DEFAULT:1]', '[INTEGER][NOT_NULL][DEFAULT:2]'],
      shelf: ['[INTEGER][DEFAULT:3][INDEX]', '[INTEGER]'],
      stock: ['[INTEGER][CHECK:stock > 0]', '[INTEGER][CHECK:stock >= 0][INDEX]'],
      note: [
        '[STRING][COMMENT:old]',
        `[STRING][COMMENT:new][COLLATE:${collation}][DEFAULT:a; COMMENT b]`,
      ],
    };
    const project = await projectWith(
      dialect,
      { books: { id: ID, ...befores(changes) }, reviews: { bookId: '[INTEGER][REF_TABLE:books]' } },
      { books: [{ title: 'Emma', stock: 4, note: 'signed' }], reviews: [{ bookId: 1 }] },
    );
    await project.roundTrip(change('books', changes), async ({ tables, rows }, before) => {
      expect(rows).toEqual(before.rows);
      expect(tables.books).toMatchObject({
        columns: {
          title: { type: expect.stringContaining('(200)'), nullable: true },
          pages: { nullable: false },
          shelf: { default: null },
          note: { collation, comment: pick(dialect, { sqlite: null, other: 'new' }) },
        },
        indexes: [{ columns: ['stock'] }],
      });
      expect(tables.books.checks).toHaveLength(1);
      expect(await probe(project.db, 'books', { stock: 0 })).toMatchObject({
        title: null,
        pages: 2,
        shelf: null,
        note: 'a; COMMENT b',
      });
      await expectRejected(project.db, 'books', { stock: -1 });
    });
  });

  test('converts the values that the new type can hold', async () => {
    const changes = {
      year: ["[STRING][DEFAULT:'0']", '[INTEGER][DEFAULT:0]'],
      code: ['[INTEGER]', '[STRING(10)]'],
      country: ['[TEXT]', '[STRING(2)]'],
      flag: ['[INTEGER]', '[BOOLEAN]'],
      price: ['[INTEGER]', '[DECIMAL(10,2)]'],
      data: ['[TEXT]', '[JSON]'],
    };
    const row = { year: '1815', code: 42, country: 'GB', flag: 1, price: 7, data: '[1]' };
    const project = await projectWith(
      dialect,
      { books: { id: ID, ...befores(changes) } },
      { books: [row, { year: null }] },
    );
    await project.roundTrip(change('books', changes), ({ tables, rows }) => {
      expect(rows.books).toEqual([
        { id: 1, year: 1815, code: '42', country: 'GB', flag: 1, price: 7, data: '[1]' },
        { id: 2, year: null, code: null, country: null, flag: null, price: null, data: null },
      ]);
      expect(tables.books.columns).toMatchObject({
        year: { type: expect.stringMatching(/^int/i) },
        country: { type: expect.stringContaining('(2)') },
        flag: { type: expect.stringMatching(/boolean|tinyint\(1\)/i) },
      });
    });
  });

  test('leaves alone what before and after agree on, even under a view', async () => {
    const project = await createProject(dialect);
    await project.db.run(
      `CREATE TABLE books (id INTEGER PRIMARY KEY, title VARCHAR(50) DEFAULT 'set by hand')`,
      'CREATE INDEX by_title ON books (title)',
      'CREATE VIEW titles AS SELECT title FROM books',
      'INSERT INTO books (id) VALUES (1)',
    );
    const declaration = change('books', { title: ['[STRING(50)]', '[STRING(50)][NOT_NULL]'] });
    await project.roundTrip(declaration, async (after, before) => {
      const { books } = before.tables;
      const columns = { ...books.columns, title: { ...books.columns.title, nullable: false } };
      expect(after).toEqual({ ...before, tables: { books: { ...books, columns } } });
      expect(await project.db.value('SELECT title FROM titles')).toBe('set by hand');
    });
  });

  describe('fails where an existing value', () => {
    const columns = {
      id: ID,
      word: '[STRING]',
      big: '[BIGINT]',
      gap: '[INTEGER]',
      two: '[INTEGER]',
    };
    let project;

    beforeAll(async () => {
      project = await projectWith(
        dialect,
        { samples: columns },
        {
          samples: [
            { word: '1', big: 1, gap: 1, two: 2 },
            { word: '12 monkeys', big: 2 ** 40, gap: null, two: 2 },
          ],
        },
      );
    });

    test.each([
      ['is too long', 'word', '[STRING(2)]'],
      ['is not a number', 'word', '[INTEGER]'],
      ['is not in the enum', 'word', '[ENUM(1, 2)]'],
      ['is out of range', 'big', '[INTEGER]'],
      ['is NULL', 'gap', '[INTEGER][NOT_NULL]'],
      ['is repeated', 'two', '[INTEGER][UNIQUE]'],
    ])('%s', async (_, column, after) => {
      const error = await project.expectRefusal(
        change('samples', { [column]: [columns[column], after] }),
      );
      expect(error).toMatch(new RegExp(`samples[^]*${column}`));
    });
  });
});
