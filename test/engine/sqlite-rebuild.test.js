const { createProject, eachDialect } = require('../support');
const { ID, change, expectRejected, probe } = require('./fixtures');

// Made by hand, so that the engine knows it only from the catalog.
const SCHEMA = [
  'CREATE TABLE authors (id INTEGER PRIMARY KEY)',
  `CREATE TABLE books (
    id INTEGER PRIMARY KEY AUTOINCREMENT, -- a comment, with a ( in it
    [title] VARCHAR(50) COLLATE NOCASE,
    pages INTEGER CHECK (pages > 0),
    \`motto\` TEXT DEFAULT 'it''s; (a), "b"',
    blank TEXT DEFAULT '',
    quoted_null TEXT DEFAULT 'NULL',
    total INTEGER DEFAULT (1 + 2),
    untyped,
    sheets INTEGER GENERATED ALWAYS AS (pages / 2) VIRTUAL,
    spare INTEGER,
    shelf INTEGER,
    slot INTEGER,
    author INTEGER REFERENCES authors (id) ON UPDATE CASCADE ON DELETE SET NULL
      DEFERRABLE INITIALLY DEFERRED,
    CONSTRAINT one_place UNIQUE (shelf, slot),
    CONSTRAINT low_shelf CHECK (shelf < 10)
  )`,
  'CREATE TABLE reviews (id INTEGER PRIMARY KEY, book INTEGER REFERENCES books (id) ON DELETE CASCADE)',
  'CREATE TABLE notes (id INTEGER PRIMARY KEY, book INTEGER REFERENCES books (id) ON DELETE SET NULL)',
  'CREATE TABLE books_backup (memo TEXT)',
  'CREATE TABLE audit (title TEXT)',
  'CREATE INDEX long_books ON books (pages DESC) WHERE pages > 300',
  'CREATE UNIQUE INDEX by_lower_title ON books (lower(title))',
  'CREATE VIEW titles AS SELECT title FROM books',
  'INSERT INTO authors VALUES (1)',
  `INSERT INTO books (id, title, pages, untyped, shelf, slot, author)
    VALUES (1, 'Emma', 474, x'00ff', 1, 1, 1), (2, 'Sanditon', 100, 1.5, 1, 2, NULL), (9, 'Gone', 1, 0, 2, 1, 1)`,
  'DELETE FROM books WHERE id = 9',
  'INSERT INTO reviews VALUES (1, 1), (2, 2)',
  'INSERT INTO notes VALUES (1, 1)',
  `INSERT INTO books_backup VALUES ('not a scratch table')`,
  'CREATE TRIGGER log_book AFTER INSERT ON books BEGIN INSERT INTO audit VALUES (new.title); END',
  'CREATE TRIGGER touch_book AFTER UPDATE ON reviews BEGIN UPDATE books SET slot = slot; END',
];

const WIDEN = change('books', { title: ['[STRING(50)]', '[STRING(200)][NOT_NULL]'] });

eachDialect(['sqlite'], (dialect) => {
  async function handMade() {
    const project = await createProject(dialect);
    await project.db.run(...SCHEMA);
    return project;
  }

  test.each([
    [
      'changeColumn',
      WIDEN,
      ({ tables }) =>
        Object.assign(tables.books.columns.title, { type: 'VARCHAR(200)', nullable: false }),
    ],
    [
      'removeColumn',
      { table: 'books', removeColumn: { spare: '[INTEGER]' } },
      ({ tables, rows }) =>
        [tables.books.columns, ...rows.books].forEach((item) => delete item.spare),
    ],
    [
      'addConstraint',
      {
        table: 'books',
        addConstraint: [{ fields: ['pages'], options: { type: 'unique', name: 'z' } }],
      },
      ({ tables }) => tables.books.uniques.push({ name: 'z', columns: ['pages'] }),
    ],
    [
      'removeConstraint',
      {
        table: 'books',
        removeConstraint: [
          { fields: ['shelf', 'slot'], options: { type: 'unique', name: 'one_place' } },
        ],
      },
      ({ tables }) => tables.books.uniques.pop(),
    ],
  ])('%s changes what it names, and all else survives', async (_, declaration, applyChange) => {
    const project = await handMade();
    const { db } = project;
    const expected = await db.snapshot();
    applyChange(expected);
    await project.roundTrip(declaration, async (after) => {
      expect(after).toEqual(expected);
      expect(await db.value(`SELECT COUNT(*) FROM titles WHERE title = 'EMMA'`)).toBe(1);
      await expectRejected(db, 'books', { title: 'Blank', pages: 0 });
      expect(await probe(db, 'books', { title: 'Next' })).toMatchObject({ id: 10, total: 3 });
      expect(await db.column('audit', 'title')).toEqual(['Next']);
      await db.run('DELETE FROM audit');
    });
  });

  test('keeps a composite key, WITHOUT ROWID and STRICT, and the counter of an empty table', async () => {
    const project = await createProject(dialect);
    await project.db.run(
      'CREATE TABLE pairs (a INTEGER, b INTEGER, n INTEGER, PRIMARY KEY (b, a)) WITHOUT ROWID, STRICT',
      'INSERT INTO pairs VALUES (1, 1, 1), (1, 2, 1)',
      'CREATE TABLE emptied (id INTEGER PRIMARY KEY AUTOINCREMENT, n INTEGER)',
      'INSERT INTO emptied VALUES (7, 1)',
      'DELETE FROM emptied',
    );
    const required = { n: ['[INTEGER]', '[INTEGER][NOT_NULL]'] };
    const declarations = [change('pairs', required), change('emptied', required)];
    await project.roundTrip(declarations, async ({ tables, rows }, before) => {
      expect(rows).toEqual(before.rows);
      expect(tables.pairs).toMatchObject({
        primaryKey: ['b', 'a'],
        uniques: [],
        options: before.tables.pairs.options,
      });
      expect(await probe(project.db, 'emptied', { n: 1 })).toMatchObject({ id: 8 });
    });
  });

  test('is not blocked by orphans that were there before, but refuses to make more', async () => {
    const project = await handMade();
    await project.db.run('PRAGMA foreign_keys = OFF', 'INSERT INTO reviews VALUES (3, 404)');
    const declarations = [WIDEN, change('reviews', { book: ['[INTEGER]', '[INTEGER][NOT_NULL]'] })];
    await project.roundTrip(declarations, (after, before) => {
      expect(after.rows).toEqual(before.rows);
    });
    const orphan = { table: 'reviews', insertData: { seeds: [{ id: 4, book: 405 }] } };
    expect(await project.expectRefusal([WIDEN, orphan])).toContain('reviews');
  });

  test('a delete in an sql step cascades, even after a rebuild', async () => {
    const project = await handMade();
    const sql = { up: 'DELETE FROM books WHERE id = 1', down: null };
    await project.apply('001-change', [WIDEN, { sql }]);
    expect((await project.db.snapshot()).rows).toMatchObject({
      books: [{ id: 2 }],
      reviews: [{ id: 2, book: 2 }],
      notes: [{ id: 1, book: null }],
    });
  });

  test('runs every statement of an sql step, also behind a comment', async () => {
    const project = await handMade();
    const up = `-- two rows\nINSERT INTO audit VALUES ('a;b'); INSERT INTO audit VALUES ('c');`;
    await project.roundTrip({ sql: { up, down: 'DELETE FROM audit' } }, ({ rows }) => {
      expect(rows.audit).toEqual([{ title: 'a;b' }, { title: 'c' }]);
    });
  });

  test.each(['a file', ':memory:'])(
    'keeps children and turns keys back on, in %s',
    async (where) => {
      const config = where === ':memory:' ? { storage: ':memory:' } : {};
      const project = await createProject(dialect, { config });
      project.declare('001-setup', [
        { table: 'books', createTable: { id: ID, title: '[STRING(50)]' } },
        { table: 'reviews', createTable: { id: ID, bookId: '[INTEGER][REF_TABLE:books]' } },
        { table: 'books', insertData: { seeds: [{ id: 1, title: 'Emma' }] } },
        { table: 'reviews', insertData: { seeds: [{ bookId: 1 }] } },
      ]);
      project.declare('002-widen', WIDEN);
      // A database in memory can be seen only from inside the same process.
      project.write({
        'migrations/003-look.js': `
        exports.up = async ({ sequelize }) => {
          const count = () => sequelize.query('SELECT COUNT(*) AS n FROM reviews', { plain: true });
          const rebuilt = await count();
          await sequelize.query('DELETE FROM books');
          console.log('reviews:', rebuilt.n, 'then', (await count()).n);
        };`,
      });
      expect((await project.migrate()).output).toContain('reviews: 1 then 0');
    },
  );
});
