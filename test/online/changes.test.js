const { MYSQL_FAMILY, SERVERS, eachDialect } = require('../support');
const { numbers, shop, startTraffic, widen } = require('../support/traffic');
const { projectFrom } = require('../engine/in-process');

const ROWS = 4000;
const orders = (change) => ({ table: 'orders', ...change });
const CHANGES = {
  'a removal': orders({ removeColumn: { note: '[STRING(20)]' } }),
  'a wider type': orders({ changeColumn: widen('amount') }),
  'a type that loses something': orders({
    changeColumn: { note: { before: '[STRING(20)]', after: '[STRING(6)][USING:left(note, 6)]' } },
  }),
  'a required column with a backfill': orders({
    addColumn: { twice: '[INTEGER][NOT_NULL][DEFAULT:0][BACKFILL_SQL:code * 2]' },
  }),
  'NOT NULL and UNIQUE': orders({
    changeColumn: { code: { before: '[INTEGER]', after: '[INTEGER][NOT_NULL][UNIQUE]' } },
  }),
  'a foreign key and an index': orders({
    changeColumn: {
      customer: { before: '[INTEGER]', after: '[INTEGER][REF_TABLE:customers][INDEX]' },
    },
  }),
  'a check': orders({
    changeColumn: { amount: { before: '[INTEGER]', after: '[INTEGER][CHECK:amount > 0]' } },
  }),
  updateData: orders({ updateData: { set: { note: 'seen' }, where: { customer: 5 } } }),
  deleteData: orders({ deleteData: { where: { customer: 5 } } }),
  'a removal and a wider type together': orders({
    removeColumn: { note: '[STRING(20)]' },
    changeColumn: widen('amount'),
  }),
};

/** Makes a change without `online` and with it, and expects the same result and the same way back. */
async function expectSameResult(dialect, statements, declarations) {
  const { db, up, down } = await projectFrom(dialect, statements);
  const before = await db.snapshot();
  const results = [];
  for (const online of [false, true]) {
    await up([declarations].flat().map((declaration) => ({ ...declaration, online })));
    results.push(await db.snapshot());
    expect(await db.dump({ rows: false })).not.toMatch(/_lazy_(new|sync|key|gone|type)_/);
    await down();
    expect(await db.snapshot()).toEqual(before);
    expect(await db.engineTables()).toEqual([]);
  }
  expect(results[0]).not.toEqual(before);
  expect(results[1]).toEqual(results[0]);
  return db;
}

eachDialect(SERVERS, (dialect) => {
  // MySQL and MariaDB copy the table to add a check.
  const names = Object.keys(CHANGES).filter((name) => dialect === 'postgres' || name !== 'a check');

  test.each(names)('%s gives the same result online', (name) =>
    expectSameResult(dialect, shop(dialect, ROWS), CHANGES[name]),
  );

  test.each(names)('%s, and its undo, fail no statement and lose no write', async (name) => {
    const { db, up, down } = await projectFrom(dialect, shop(dialect, ROWS * 5));
    const before = await db.catalog();
    const stop = await startTraffic(db, ROWS * 5);
    await up({ ...CHANGES[name], online: true })
      .then(() => down())
      .finally(async () => expect((await stop()).errors).toEqual([]));
    expect(await db.catalog()).toEqual(before);
    expect(
      Number(
        await db.value(
          "SELECT count(*) FROM orders WHERE id % 4 = 0 AND note = concat('note ', id)",
        ),
      ),
    ).toBe((ROWS * 5) / 4);
  });

  test('a table is set aside, and comes back with its rows', () =>
    expectSameResult(dialect, shop(dialect, ROWS), {
      table: 'orders',
      dropTable: {
        id: '[INTEGER][PK]',
        amount: '[INTEGER]',
        customer: '[INTEGER]',
        code: '[INTEGER]',
        note: '[STRING(20)]',
      },
    }));

  test.each([
    ['composite', 'a INTEGER, b VARCHAR(9), PRIMARY KEY (a, b)', "seq % 3, concat('k''x', seq)"],
    dialect === 'mysql'
      ? ['UUID', 'a BINARY(16) PRIMARY KEY', 'unhex(left(sha2(seq, 256), 32))']
      : [
          'UUID',
          'a UUID PRIMARY KEY',
          "CAST(concat(left(md5(concat(seq)), 8), '-0000-4000-8000-000000000000') AS UUID)",
        ],
  ])('batches go along a %s key', (_, key, values) =>
    expectSameResult(
      dialect,
      [
        `CREATE TABLE t (n INTEGER, ${key})`,
        'CREATE INDEX by_n ON t (n)',
        `INSERT INTO t SELECT seq, ${values} FROM ${numbers(dialect, ROWS)}`,
      ],
      { table: 't', changeColumn: widen('n') },
    ),
  );

  test('a delete keeps what it cascades to', () =>
    expectSameResult(
      dialect,
      [
        ...shop(dialect, ROWS),
        'ALTER TABLE orders ADD CONSTRAINT buyer FOREIGN KEY (customer) REFERENCES customers (id) ON DELETE CASCADE',
      ],
      { table: 'customers', deleteData: { where: { id: 5 } } },
    ));

  test('what cannot be done online is refused before anything runs', async () => {
    const { db, up } = await projectFrom(dialect, [
      ...shop(dialect, 10),
      'CREATE TABLE keyless (n INTEGER)',
    ]);
    const before = await db.dump();
    await expect(
      up([CHANGES['a check'], { table: 'keyless', changeColumn: widen('n'), online: true }]),
    ).rejects.toThrow(/no primary key[^]*online: false[^]*Nothing was changed/);
    expect(await db.dump()).toBe(before);
  });

  test('the setting goes by the size of the table, a declaration wins, and plan shows the phases', async () => {
    const { db, project } = await projectFrom(dialect, shop(dialect, ROWS));
    await db.run(dialect === 'postgres' ? 'ANALYZE orders' : 'ANALYZE TABLE orders');
    const isOnline = async (setting, online) => {
      project.configure({ lazyMigrate: { online: setting } });
      project.declare('1-widen', { ...CHANGES['a wider type'], online });
      return (await project.lazy(['plan'])).output.includes('The switch');
    };
    expect([
      await isOnline(100),
      await isOnline(1e6),
      await isOnline(true, false),
      await isOnline(false, true),
    ]).toEqual([true, false, false, true]);
  });
});

eachDialect(['postgres'], (dialect) => {
  test.each(['SERIAL', 'INTEGER GENERATED BY DEFAULT AS IDENTITY'])(
    'a referenced %s key is widened with its foreign keys, counter, grants and views',
    async (type) => {
      const db = await expectSameResult(
        dialect,
        [
          `CREATE TABLE users (id ${type} PRIMARY KEY, name TEXT)`,
          `INSERT INTO users (name) SELECT seq FROM ${numbers(dialect, ROWS)}`,
          'CREATE TABLE posts (id INTEGER PRIMARY KEY, author INTEGER REFERENCES users ON DELETE CASCADE)',
          'CREATE INDEX by_author ON posts (author)',
          'INSERT INTO posts SELECT id, id FROM users',
          'CREATE VIEW authors AS SELECT users.id FROM users JOIN posts ON author = users.id',
          'GRANT SELECT (id) ON users TO PUBLIC',
        ],
        [
          { table: 'users', changeColumn: widen('id', '[PK][AUTO]') },
          { table: 'posts', changeColumn: widen('author') },
        ],
      );
      expect(await db.value('INSERT INTO users DEFAULT VALUES RETURNING id')).toBe(ROWS + 1);
      expect(await db.dump({ rows: false })).toContain(
        'GRANT SELECT(id) ON TABLE public.users TO PUBLIC',
      );
    },
  );

  test('a partitioned table is converted and indexed', () =>
    expectSameResult(
      dialect,
      [
        'CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER NOT NULL, m INTEGER) PARTITION BY HASH (id)',
        ...[0, 1].map(
          (part) =>
            `CREATE TABLE t${part} PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER ${part})`,
        ),
        'CREATE INDEX by_n ON t (n)',
        `INSERT INTO t SELECT seq, seq, seq FROM ${numbers(dialect, ROWS)}`,
      ],
      {
        table: 't',
        changeColumn: {
          ...widen('n', '[NOT_NULL]'),
          m: { before: '[INTEGER]', after: '[INTEGER][INDEX]' },
        },
      },
    ));

  test('rows that forced row security hides are converted too, and no trigger fires', async () => {
    const { db, up } = await projectFrom(dialect, [
      ...shop(dialect, ROWS),
      "CREATE FUNCTION mark() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.code := 0; RETURN NEW; END'",
      'CREATE TRIGGER mark BEFORE UPDATE ON orders FOR EACH ROW EXECUTE FUNCTION mark()',
      'CREATE POLICY few ON orders USING (id < 3)',
      'ALTER TABLE orders ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY',
    ]);
    await up({ ...CHANGES['a wider type'], online: true });
    const count = 'SELECT count(*)::int FROM orders WHERE amount = id AND code = id';
    expect([await db.value(count), await (await db.admin()).value(count)]).toEqual([2, ROWS]);
  });

  test('values that come from a table under forced row security are refused', async () => {
    const { up } = await projectFrom(dialect, [
      ...shop(dialect, 10),
      'ALTER TABLE customers ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY',
    ]);
    const addColumn = { n: '[INTEGER][BACKFILL_SQL:(SELECT count(*) FROM customers)]' };
    await expect(up(orders({ addColumn, online: true }))).rejects.toThrow(
      'its values come from customers',
    );
  });

  test.each([false, true])(
    'an identity is widened as import writes it, online: %s',
    async (online) => {
      const { db, roundTrip } = await projectFrom(dialect, [
        'CREATE TABLE t (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY)',
        'INSERT INTO t DEFAULT VALUES',
      ]);
      const [before, after] = ['integer', 'bigint'].map(
        (type) => `[RAW(${type} GENERATED ALWAYS AS IDENTITY)][PK]`,
      );
      const column =
        "SELECT format_type(atttypid, NULL) || attidentity::text FROM pg_attribute WHERE attrelid = 't'::regclass AND attname = 'id'";
      await roundTrip(
        { table: 't', changeColumn: { id: { before, after } }, online },
        async () => expect(await db.value(column)).toBe('biginta'),
        () => db.snapshot(),
      );
    },
  );

  test('a materialized view in the way is refused', async () => {
    const { up } = await projectFrom(dialect, [
      ...shop(dialect, 10),
      'CREATE MATERIALIZED VIEW sums AS SELECT sum(amount) FROM orders',
    ]);
    await expect(up({ ...CHANGES['a wider type'], online: true })).rejects.toThrow(
      /materialized view.*sums is in the way/,
    );
  });
});

eachDialect(MYSQL_FAMILY, (dialect) => {
  test('a conversion beside a full-text index is refused', async () => {
    const { up } = await projectFrom(dialect, [
      ...shop(dialect, 10),
      'CREATE FULLTEXT INDEX words ON orders (note)',
    ]);
    await expect(up({ ...CHANGES['a wider type'], online: true })).rejects.toThrow(
      /cannot be done online.*words/,
    );
  });
});

eachDialect(['mysql'], (dialect) => {
  const LOWER = { fields: [{ expression: 'lower(note)' }], options: { name: 'lowered' } };
  const INDEXED = ['CREATE INDEX lowered ON orders ((lower(note)))'];

  test.each([
    ['an expression index', [], orders({ addIndex: [LOWER] }), 'lowered'],
    [
      'a partial index',
      [],
      orders({ addIndex: [{ fields: ['code'], options: { where: 'code > 1' } }] }),
      'virtual column',
    ],
    [
      'an indexed column beside an expression index',
      INDEXED,
      orders({ addColumn: { rank: '[INTEGER][INDEX]' } }),
      'lowered',
    ],
    [
      'a column in place of an expression index',
      INDEXED,
      orders({ removeIndex: [LOWER], addColumn: { rank: '[INTEGER]' } }),
      'lowered',
    ],
  ])('%s is refused before anything runs', async (_, setup, declaration, reason) => {
    const { db, up } = await projectFrom(dialect, [...shop(dialect, 10), ...setup]);
    const before = await db.dump();
    await expect(up({ ...declaration, online: true })).rejects.toThrow(
      new RegExp(`cannot be done online.*${reason}[^]*\\nNothing was changed`),
    );
    expect(await db.dump()).toBe(before);
  });

  test('a column is added beside an expression index', () =>
    expectSameResult(
      dialect,
      [...shop(dialect, 10), ...INDEXED],
      orders({ addColumn: { rank: '[INTEGER]' } }),
    ));

  test('an expression index is removed, and its undo accepts the lock', () =>
    expectSameResult(
      dialect,
      [...shop(dialect, 10), ...INDEXED],
      orders({ removeIndex: [LOWER] }),
    ));
});
