const { createProject, eachDialect, pick } = require('../support');
const { ID, change, expectRejected, library, probe, projectWith } = require('./fixtures');

eachDialect((dialect) => {
  test('replaces, adds and removes foreign keys, along with other changes', async () => {
    const project = await library(dialect);
    const declarations = [
      change('books', {
        authorId: [
          '[INTEGER][REF_TABLE:authors]',
          '[INTEGER][NOT_NULL][REF_TABLE:authors][DELETE:RESTRICT]',
        ],
        editorId: ['[INTEGER]', '[INTEGER][REF_TABLE:authors][DELETE:SET NULL]'],
      }),
      change('reviews', {
        bookId: ['[INTEGER][NOT_NULL][REF_TABLE:books]', '[INTEGER][NOT_NULL]'],
      }),
    ];
    await project.roundTrip(declarations, ({ tables, rows }, before) => {
      expect(rows).toEqual(before.rows);
      expect(tables.books).toMatchObject({
        columns: { authorId: { nullable: false } },
        foreignKeys: [
          { columns: ['authorId'], onDelete: 'RESTRICT' },
          { columns: ['editorId'], onDelete: 'SET NULL' },
        ],
      });
      expect(tables.reviews).toMatchObject({ foreignKeys: [], indexes: [] });
    });
  });

  test('leaves exactly the uniques that are declared', async () => {
    const profile = '[INTEGER][UNIQUE][REF_TABLE:profiles]';
    const project = await projectWith(
      dialect,
      {
        profiles: { id: ID },
        users: { id: ID, email: '[STRING(50)][UNIQUE]', nick: '[STRING(50)]', profileId: profile },
      },
      { profiles: [{}], users: [{ email: 'a@example.com', nick: 'a', profileId: 1 }] },
    );
    const declaration = change('users', {
      email: ['[STRING(50)][UNIQUE]', '[STRING(100)][UNIQUE]'],
      nick: ['[STRING(50)]', '[STRING(50)][UNIQUE]'],
      profileId: [profile, '[INTEGER][REF_TABLE:profiles]'],
    });
    await project.roundTrip(declaration, async ({ tables }) => {
      expect(tables.users).toMatchObject({
        uniques: [{ columns: ['email'] }, { columns: ['nick'] }],
        foreignKeys: [{ columns: ['profileId'] }],
      });
      await expectRejected(project.db, 'users', { nick: 'a' });
      expect(await probe(project.db, 'users', { profileId: 1 })).toMatchObject({ profileId: 1 });
    });
  });

  test('widens an auto-increment key and its references, counting on from where it was', async () => {
    const project = await library(dialect);
    const { db } = project;
    expect(await probe(db, 'books', { title: 'Withdrawn' })).toMatchObject({ id: 3 });
    const declarations = [
      change('books', { id: [ID, '[BIGINT][PK][AUTO]'] }),
      change('reviews', {
        bookId: ['[INTEGER][NOT_NULL][REF_TABLE:books]', '[BIGINT][NOT_NULL][REF_TABLE:books]'],
      }),
    ];
    await project.roundTrip(declarations, async ({ tables, sequences, rows }, before) => {
      expect(rows).toEqual(before.rows);
      expect(tables.books.columns.id).toMatchObject({
        // Only INTEGER counts by itself on SQLite, where it has 64 bits.
        type: expect.stringMatching(pick(dialect, { sqlite: /^INTEGER$/, other: /^bigint/ })),
        autoIncrement: true,
      });
      expect(sequences.books_id_seq).toEqual(
        pick(dialect, { postgres: { type: 'bigint', max: '9223372036854775807' } }),
      );
      expect(tables.reviews.foreignKeys).toEqual(before.tables.reviews.foreignKeys);
      expect(await probe(db, 'books', { title: 'Next' })).toMatchObject({ id: 4 });
    });
    expect(await probe(db, 'books', { title: 'After the undo' })).toMatchObject({ id: 5 });
  });

  test('widens a key and points a new column of the same table at it', async () => {
    const project = await projectWith(dialect, { nodes: { id: ID } }, { nodes: [{}] });
    const declarations = [
      change('nodes', { id: [ID, '[BIGINT][PK][AUTO]'] }),
      { table: 'nodes', addColumn: { parentId: '[BIGINT][REF_TABLE:nodes]' } },
    ];
    await project.roundTrip(declarations, async ({ tables }) => {
      expect(tables.nodes.foreignKeys).toMatchObject([{ columns: ['parentId'] }]);
      await expectRejected(project.db, 'nodes', { parentId: 99 });
    });
  });

  test('turns auto-increment on and off, and moves a primary key', async () => {
    const project = await projectWith(
      dialect,
      {
        manual: { id: '[INTEGER][PK]' },
        counted: { id: ID },
        codes: { id: '[INTEGER][PK]', code: '[STRING(5)][NOT_NULL]' },
      },
      { manual: [{ id: 41 }], counted: [{}], codes: [{ id: 1, code: 'a' }] },
    );
    const declarations = [
      change('manual', { id: ['[INTEGER][PK]', ID] }),
      change('counted', { id: [ID, '[INTEGER][PK]'] }),
      change('codes', {
        id: ['[INTEGER][PK]', '[INTEGER][NOT_NULL]'],
        code: ['[STRING(5)][NOT_NULL]', '[STRING(5)][PK]'],
      }),
    ];
    await project.roundTrip(declarations, async ({ tables, sequences, rows }, before) => {
      expect(rows).toEqual(before.rows);
      expect(tables).toMatchObject({
        manual: { columns: { id: { autoIncrement: true } } },
        counted: { primaryKey: ['id'], columns: { id: { autoIncrement: false, default: null } } },
        codes: { primaryKey: ['code'] },
      });
      expect(sequences).not.toHaveProperty('counted_id_seq');
      expect(await probe(project.db, 'manual', {})).toEqual({ id: 42 });
    });
  });

  test('finds keys that were made by hand under other names', async () => {
    const project = await createProject(dialect);
    await project.db.run(
      'CREATE TABLE teams (id INTEGER PRIMARY KEY)',
      `CREATE TABLE users (id INTEGER PRIMARY KEY, email VARCHAR(50), team INTEGER,
        CONSTRAINT uq_17 UNIQUE (email),
        CONSTRAINT fk_18 FOREIGN KEY (team) REFERENCES teams (id) ON UPDATE CASCADE ON DELETE CASCADE)`,
      'INSERT INTO teams VALUES (1)',
      `INSERT INTO users VALUES (1, 'a@example.com', 1)`,
    );
    const declaration = change('users', {
      email: ['[STRING(50)][UNIQUE]', '[STRING(50)]'],
      team: ['[INTEGER][REF_TABLE:teams]', '[INTEGER][REF_TABLE:teams][DELETE:SET NULL]'],
    });
    await project.roundTrip(declaration, ({ tables }) => {
      expect(tables.users).toMatchObject({ uniques: [], foreignKeys: [{ onDelete: 'SET NULL' }] });
    });
  });
});
