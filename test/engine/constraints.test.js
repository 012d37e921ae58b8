const { code, createProject, eachDialect } = require('../support');
const { ID, expectRejected, library, probe, projectWith } = require('./fixtures');

const CONSTRAINTS = [
  { fields: ['title', 'pages'], options: { type: 'unique', name: 'one_edition' } },
  {
    fields: ['pages'],
    options: {
      type: 'check',
      name: 'has_pages',
      where: code("{ pages: { [require('sequelize').Op.gt]: 0 } }"),
    },
  },
  {
    fields: ['editorId'],
    options: {
      type: 'foreign key',
      name: 'edited_by',
      references: { table: 'authors', field: 'id' },
      onUpdate: 'cascade',
      onDelete: 'set null',
    },
  },
];

eachDialect((dialect) => {
  test('addConstraint adds a unique, a check and a foreign key to a table with rows', async () => {
    const project = await library(dialect);
    const { db } = project;
    await project.roundTrip(
      { table: 'books', addConstraint: CONSTRAINTS },
      async (after, before) => {
        expect(after.rows).toEqual(before.rows);
        expect(after.tables.books).toMatchObject({
          uniques: [{ name: 'one_edition', columns: ['title', 'pages'] }],
          checks: [{ name: 'has_pages' }],
          foreignKeys: [
            { name: 'books_authorId_fkey' },
            { name: 'edited_by', target: 'authors', onUpdate: 'CASCADE', onDelete: 'SET NULL' },
          ],
        });
        await expectRejected(db, 'books', { title: 'Emma', pages: 474 });
        await expectRejected(db, 'books', { title: 'Blank', pages: 0 });
        await expectRejected(db, 'books', { title: 'Lost', editorId: 99 });
        expect(await probe(db, 'books', { title: 'Emma', pages: 1 })).toMatchObject({ pages: 1 });
      },
    );
  });

  test('removeConstraint removes them, and leaves no index behind', async () => {
    const project = await library(dialect);
    const unconstrained = await project.db.snapshot();
    await project.apply('002-rules', { table: 'books', addConstraint: CONSTRAINTS });
    await project.roundTrip({ table: 'books', removeConstraint: CONSTRAINTS }, (after) => {
      expect(after).toEqual(unconstrained);
    });
  });

  test('generates a name that is empty or missing, and finds it again', async () => {
    const project = await library(dialect);
    const unnamed = [
      { fields: ['title'], options: { type: 'unique', name: '' } },
      {
        fields: ['editorId'],
        options: { type: 'foreign key', references: { table: 'authors', field: 'id' } },
      },
    ];
    const unconstrained = await project.db.snapshot();
    await project.apply('002-rules', { table: 'books', addConstraint: unnamed });
    expect((await project.db.catalog()).tables.books).toMatchObject({
      uniques: [{ name: 'books_title_key' }],
      foreignKeys: [{ name: 'books_authorId_fkey' }, { name: 'books_editorId_fkey' }],
    });
    await project.roundTrip({ table: 'books', removeConstraint: unnamed }, (after) => {
      expect(after).toEqual(unconstrained);
    });
  });

  test('adds and removes primary keys, and adds a composite foreign key', async () => {
    const pair = { room: '[INTEGER][NOT_NULL]', shelf: '[INTEGER][NOT_NULL]' };
    const project = await projectWith(
      dialect,
      { shelves: pair, boxes: { id: ID, ...pair }, labels: { code: '[STRING(5)][PK]' } },
      { shelves: [{ room: 1, shelf: 2 }], boxes: [{ room: 1, shelf: 2 }], labels: [{ code: 'a' }] },
    );
    const fields = ['room', 'shelf'];
    const references = { table: 'shelves', fields };
    const declarations = [
      { table: 'shelves', addConstraint: [{ fields, options: { type: 'primary key' } }] },
      { table: 'boxes', addConstraint: [{ fields, options: { type: 'foreign key', references } }] },
      {
        table: 'labels',
        removeConstraint: [{ fields: ['code'], options: { type: 'primary key' } }],
      },
    ];
    await project.roundTrip(declarations, ({ tables, rows }, before) => {
      expect(rows).toEqual(before.rows);
      expect(tables).toMatchObject({
        shelves: { primaryKey: fields },
        boxes: { foreignKeys: [{ columns: fields, target: 'shelves', targetColumns: fields }] },
        labels: { primaryKey: [] },
      });
    });
  });

  test('adds and removes a unique that a foreign key can use as its index', async () => {
    const project = await library(dialect);
    const unique = [{ fields: ['bookId', 'stars'], options: { type: 'unique', name: 'one_vote' } }];
    await project.roundTrip({ table: 'reviews', addConstraint: unique }, ({ tables }) => {
      expect(tables.reviews.uniques).toMatchObject([{ name: 'one_vote' }]);
    });

    await project.apply('002-vote', { table: 'reviews', addConstraint: unique });
    await project.roundTrip(
      { table: 'reviews', removeConstraint: unique },
      ({ tables }, before) => {
        expect(tables.reviews.uniques).toEqual([]);
        expect(tables.reviews.foreignKeys).toEqual(before.tables.reviews.foreignKeys);
      },
    );
  });

  test('finds a constraint that was made by hand, whatever it is called', async () => {
    const project = await createProject(dialect);
    await project.db.run(
      'CREATE TABLE users (id INTEGER PRIMARY KEY, email VARCHAR(50), CONSTRAINT uq_17 UNIQUE (email))',
      `INSERT INTO users VALUES (1, 'a@example.com')`,
    );
    const removeConstraint = [{ fields: ['email'], options: { type: 'unique' } }];
    await project.roundTrip({ table: 'users', removeConstraint }, ({ tables }) => {
      expect(tables.users).toMatchObject({ uniques: [], indexes: [] });
    });
  });

  test('refuses a constraint that existing rows break', async () => {
    const project = await library(dialect);
    const references = { table: 'authors', field: 'id' };
    for (const options of [
      { type: 'unique' },
      { type: 'check', where: { stars: [1, 2, 3] } },
      { type: 'foreign key', references },
    ]) {
      const addConstraint = [{ fields: ['stars'], options }];
      expect(await project.expectRefusal({ table: 'reviews', addConstraint })).toContain('reviews');
    }
  });
});
