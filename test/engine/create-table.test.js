const { createProject, eachDialect, pick } = require('../support');
const { ID, columnsOf, expectRejected, library, probe } = require('./fixtures');

eachDialect((dialect) => {
  test('creates keys, indexes and checks under the usual names, beside tables with rows', async () => {
    const project = await library(dialect);
    const { db } = project;
    const createTable = {
      id: ID,
      barcode: '[STRING(20)][NOT_NULL][UNIQUE]',
      shelf: '[INTEGER][UNIQUE:copies_place]',
      slot: '[INTEGER][UNIQUE:copies_place]',
      room: '[INTEGER][INDEX:copies_where]',
      floor: '[INTEGER][INDEX:copies_where][NULLABLE]',
      price: '[INTEGER][CHECK:price >= 0][INDEX]',
      doubled: '[INTEGER][GENERATED:price * 2]',
      state: "[ENUM(new, in use, 'torn,worn')]",
      bookId: '[INTEGER][REF_TABLE:books]',
    };
    await project.roundTrip({ table: 'copies', createTable }, async ({ tables, enums }) => {
      const { copies } = tables;
      expect(columnsOf(copies)).toEqual(Object.keys(createTable).sort());
      expect(copies).toMatchObject({
        primaryKey: ['id'],
        columns: {
          id: { autoIncrement: true, nullable: false },
          barcode: { nullable: false },
          shelf: { nullable: true },
          floor: { nullable: true },
        },
        uniques: [
          { name: 'copies_barcode_key', columns: ['barcode'] },
          { name: 'copies_place', columns: ['shelf', 'slot'] },
        ],
        foreignKeys: [
          {
            name: 'copies_bookId_fkey',
            target: 'books',
            targetColumns: ['id'],
            onUpdate: 'CASCADE',
            onDelete: 'CASCADE',
          },
        ],
      });
      expect(copies.indexes).toEqual(
        expect.arrayContaining([
          expect.objectContaining({ name: 'copies_where', columns: ['room', 'floor'] }),
          expect.objectContaining({ columns: ['price'], unique: false }),
        ]),
      );
      expect(copies.primaryKeyName).toBe(pick(dialect, { postgres: 'copies_pkey' }));
      expect(enums).toEqual(
        pick(dialect, {
          postgres: { enum_copies_state: ['new', 'in use', 'torn,worn'] },
          other: {},
        }),
      );

      await db.insert('copies', { barcode: 'a', shelf: 1, slot: 1, price: 4, state: 'torn,worn' });
      await db.insert('copies', { barcode: 'b', shelf: 1, slot: 2, bookId: 1, state: 'in use' });
      expect(await db.rows('copies')).toMatchObject([{ id: 1, doubled: 8 }, { id: 2 }]);
      await expectRejected(db, 'copies', { barcode: 'a' });
      await expectRejected(db, 'copies', { barcode: 'c', shelf: 1, slot: 1 });
      await expectRejected(db, 'copies', { barcode: 'c', price: -1 });
      await expectRejected(db, 'copies', { barcode: 'c', state: 'lost' });
      await expectRejected(db, 'copies', { barcode: 'c', bookId: 99 });
    });
  });

  test('makes composite primary keys, and foreign keys with each action and target', async () => {
    const project = await createProject(dialect);
    const declarations = [
      { table: 'countries', createTable: { code: '[CHAR(2)][PK]', dial: '[INTEGER][UNIQUE]' } },
      {
        table: 'routes',
        createTable: {
          line: '[INTEGER][PK]',
          stop: '[INTEGER][PK]',
          a: '[CHAR(2)][REF_TABLE:countries][UPDATE:RESTRICT][DELETE:SET NULL]',
          b: '[INTEGER][REF_KEY:dial][REF_TABLE:countries][UPDATE:set_null][DELETE:no action]',
          c: ' [char(2)]\n  [ref_table:countries] [delete:restrict]',
        },
      },
    ];
    await project.roundTrip(declarations, ({ tables }) => {
      expect(tables.routes).toMatchObject({
        primaryKey: ['line', 'stop'],
        columns: { line: { nullable: false }, stop: { nullable: false } },
        foreignKeys: [
          { columns: ['a'], targetColumns: ['code'], onUpdate: 'RESTRICT', onDelete: 'SET NULL' },
          { columns: ['b'], targetColumns: ['dial'], onUpdate: 'SET NULL', onDelete: 'NO ACTION' },
          { columns: ['c'], targetColumns: ['code'], onUpdate: 'CASCADE', onDelete: 'RESTRICT' },
        ],
      });
    });
  });

  test('keeps awkward names and comments as text, and shortens long generated names', async () => {
    const project = await createProject(dialect);
    const table = "order's list";
    const long = 'a_column_with_a_name_that_is_very_nearly_too_long_';
    const comment = "it's $1; -- a \\ COMMENT ?";
    const collation = pick(dialect, { postgres: 'C', sqlite: 'NOCASE', mariadb: 'utf8mb4_bin' });
    const createTable = {
      id: ID,
      select: `[STRING][COMMENT:${comment}][COLLATE:${collation}]`,
      'größe in cm': '[INTEGER][INDEX]',
      'say "hi"': '[INTEGER]',
      [`${long}one`]: '[INTEGER][UNIQUE]',
      [`${long}two`]: '[INTEGER][UNIQUE]',
    };
    await project.roundTrip({ table, createTable }, ({ tables }) => {
      expect(columnsOf(tables[table])).toEqual(Object.keys(createTable).sort());
      expect(tables[table].columns.select).toMatchObject({
        collation,
        comment: pick(dialect, { sqlite: null, other: comment }),
      });
      const names = tables[table].uniques.map(({ name }) => name);
      expect(new Set(names).size).toBe(2);
      for (const name of names) expect(Buffer.byteLength(name)).toBeLessThanOrEqual(63);
    });
  });

  test('refuses a table that exists, so that an undo cannot drop it', async () => {
    const project = await createProject(dialect);
    await project.db.run('CREATE TABLE notes (id INTEGER)', 'INSERT INTO notes VALUES (1)');
    const error = await project.expectRefusal({ table: 'notes', createTable: { id: ID } });
    expect(error).toMatch(/notes[^]*exists/);
  });
});

eachDialect(['postgres', 'sqlite'], (dialect) => {
  test('ON DELETE SET DEFAULT gives orphans the default', async () => {
    const project = await library(dialect);
    const { db } = project;
    await project.apply('002-quotes', {
      table: 'quotes',
      createTable: {
        id: ID,
        authorId: '[INTEGER][DEFAULT:1][REF_TABLE:authors][DELETE:SET DEFAULT]',
      },
    });
    expect(await probe(db, 'quotes', {})).toMatchObject({ authorId: 1 });
    await db.insert('quotes', { authorId: 2 });
    await db.run('DELETE FROM authors WHERE id = 2');
    expect(await db.column('quotes', 'authorId')).toEqual([1]);
  });
});
