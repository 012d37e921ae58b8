const { code, eachDialect, pick } = require('../support');
const { projectFrom } = require('../engine/in-process');

const SHOP = [
  'CREATE TABLE authors (id INTEGER PRIMARY KEY, name VARCHAR(20), mentor INTEGER, FOREIGN KEY (mentor) REFERENCES authors (id) ON DELETE CASCADE)',
  'CREATE TABLE books (id INTEGER PRIMARY KEY, author INTEGER, state VARCHAR(5), price INTEGER, FOREIGN KEY (author) REFERENCES authors (id) ON DELETE CASCADE ON UPDATE CASCADE)',
  'CREATE TABLE loans (id INTEGER PRIMARY KEY, book INTEGER, FOREIGN KEY (book) REFERENCES books (id) ON DELETE SET NULL ON UPDATE CASCADE)',
  'CREATE TABLE tags (book INTEGER, tag VARCHAR(5), FOREIGN KEY (book) REFERENCES books (id) ON DELETE CASCADE ON UPDATE CASCADE)',
  "INSERT INTO authors VALUES (3, 'a', NULL), (4, 'd', NULL)",
  "INSERT INTO authors VALUES (2, 'b', 3)",
  "INSERT INTO authors VALUES (1, 'c', 2)",
  "INSERT INTO books VALUES (1, 1, NULL, 3), (2, 4, NULL, 5), (3, 4, 'old', 7)",
  'INSERT INTO loans VALUES (1, 1), (2, 2)',
  "INSERT INTO tags VALUES (1, 'x'), (1, 'x'), (2, 'y')",
];

eachDialect((dialect) => {
  test('updateData changes the matching rows, and its undo spares a cell that was written since', async () => {
    const { db, up, down } = await projectFrom(dialect, SHOP);
    const said = [];
    const set = { state: "it's", author: { $ref: 'authors', where: { name: 'b' } } };
    await up(
      {
        table: 'books',
        updateData: { set, setSql: { price: 'price * 100 + author' }, where: { state: null } },
      },
      { reporter: { info: (line) => said.push(line), warn() {} } },
    );
    expect(said).toContain('Updated 2 rows of books.');
    expect(await db.rows('books')).toEqual([
      { id: 1, author: 2, state: "it's", price: 301 },
      { id: 2, author: 2, state: "it's", price: 504 },
      { id: 3, author: 4, state: 'old', price: 7 },
    ]);
    await db.run('UPDATE books SET price = 1 WHERE id = 2');
    await down();
    expect(await db.rows('books')).toEqual([
      { id: 1, author: 1, state: null, price: 3 },
      { id: 2, author: 4, state: null, price: 1 },
      { id: 3, author: 4, state: 'old', price: 7 },
    ]);
    expect(await db.engineTables()).toEqual([]);
  });

  test('a key can be updated, and two columns swapped', async () => {
    const { db, roundTrip } = await projectFrom(dialect, SHOP);
    await roundTrip(
      { table: 'books', updateData: { setSql: { id: 'id + 10' }, where: {} } },
      async () => expect(await db.column('loans', 'book')).toEqual([11, 12]),
    );
    await roundTrip(
      {
        table: 'books',
        updateData: {
          setSql: { author: 'price', price: 'author' },
          where: code("{ id: { [Symbol.for('lt')]: 2 } }"),
        },
      },
      async () => expect((await db.rows('books'))[0]).toMatchObject({ author: 3, price: 1 }),
    );
  });

  test('deleteData is undone with the rows that cascaded and the keys that were blanked', async () => {
    const { db, roundTrip } = await projectFrom(dialect, SHOP);
    await roundTrip({ table: 'authors', deleteData: { where: "name = 'a'" } }, async () => {
      expect(await db.column('authors', 'id')).toEqual([4]);
      expect(await db.column('books', 'id')).toEqual([2, 3]);
      expect(await db.column('loans', 'book')).toEqual([null, 2]);
      expect(await db.column('tags', 'tag')).toEqual(['y']);
    });
    await roundTrip({ table: 'tags', deleteData: { where: { tag: 'x' } } }, async () =>
      expect(await db.column('tags', 'tag')).toEqual(['y']),
    );
  });

  test('a later failure takes the changes back, and faults are named', async () => {
    const { db, up } = await projectFrom(dialect, SHOP);
    const before = await db.dump();
    const changes = [
      { table: 'books', updateData: { set: { price: 0 }, where: {} } },
      { table: 'authors', deleteData: { where: {} } },
    ];
    await expect(
      up([
        ...changes,
        { table: 'loans', addColumn: { a: '[TEXT]' } },
        { sql: { up: 'SELECT missing', down: null } },
      ]),
    ).rejects.toThrow('Nothing was changed');
    await expect(up({ table: 'books', deleteData: {} })).rejects.toThrow('deleteData has no where');
    await expect(
      up({ table: 'books', updateData: { set: { prize: 1 }, where: {} } }),
    ).rejects.toThrow('Did you mean price?');
    await expect(
      up({ table: 'books', updateData: { set: { author: 99 }, where: {} } }),
    ).rejects.toThrow(/foreign key/i);
    await expect(
      up({
        table: 'books',
        updateData: { set: { author: { $ref: 'authors', where: { name: 'z' } } }, where: {} },
      }),
    ).rejects.toThrow('must match one row');
    await expect(
      up({ table: 'tags', updateData: { set: { tag: 'z' }, where: {} } }),
    ).rejects.toThrow('keepData: false');
    expect(await db.dump()).toBe(before);
  });

  test('triggers fire, with a warning', async () => {
    const trigger = pick(dialect, {
      postgres: [
        'CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO log VALUES (OLD.id); RETURN NULL; END $$',
        'CREATE TRIGGER noted AFTER DELETE ON loans FOR EACH ROW EXECUTE FUNCTION note()',
      ],
      other: [
        'CREATE TRIGGER noted AFTER DELETE ON loans FOR EACH ROW BEGIN INSERT INTO log VALUES (OLD.id); END',
      ],
    });
    const { db, up, down, warnings } = await projectFrom(dialect, [
      ...SHOP,
      'CREATE TABLE log (id INTEGER)',
      ...trigger,
    ]);
    await up({ table: 'loans', deleteData: { where: { id: 2 } } });
    expect(warnings).toEqual([
      expect.stringContaining('An undo does not take back what it writes'),
    ]);
    await down();
    expect([await db.column('loans', 'id'), await db.column('log', 'id')]).toEqual([[1, 2], [2]]);
  });
});

eachDialect(['postgres', 'sqlite'], (dialect) => {
  test.each([{}, { keepData: false }, { online: true }])(
    'a row that a trigger spares is not counted as deleted, with %j',
    async (options) => {
      const trigger = pick(dialect, {
        postgres: [
          'CREATE FUNCTION veto() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$',
          'CREATE TRIGGER veto BEFORE DELETE ON loans FOR EACH ROW WHEN (OLD.id = 1) EXECUTE FUNCTION veto()',
        ],
        sqlite: [
          'CREATE TRIGGER veto BEFORE DELETE ON loans WHEN OLD.id = 1 BEGIN SELECT RAISE(IGNORE); END',
        ],
      });
      const { db, up } = await projectFrom(dialect, [...SHOP, ...trigger]);
      const said = [];
      await up(
        { table: 'loans', deleteData: { where: {} }, ...options },
        { reporter: { info: (line) => said.push(line), warn() {} } },
      );
      expect(said).toContain('Deleted 1 row of loans.');
      expect(await db.column('loans', 'id')).toEqual([1]);
    },
  );
});

eachDialect(['mariadb'], (dialect) => {
  test.each([
    { table: 'hits', insertData: { seeds: [{ id: 2 }, { id: 1 }] } },
    { sql: { up: 'INSERT INTO hits VALUES (2), (1)', down: null } },
  ])('a failure owns up to the rows that it left in a MyISAM table: %j', async (declaration) => {
    const { db, up } = await projectFrom(dialect, [
      'CREATE TABLE hits (id INTEGER PRIMARY KEY) ENGINE = MyISAM',
      'INSERT INTO hits VALUES (1)',
    ]);
    const { message } = await up(declaration).catch((error) => error);
    expect(await db.column('hits', 'id')).toEqual([1, 2]);
    expect(message).toContain('except for rows that were written to a table with no');
    expect(message).not.toContain('Nothing was changed');
  });
});
