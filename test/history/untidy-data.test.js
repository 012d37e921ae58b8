// Data actions and conversions on the keys, collations and rows that old databases have.
const { MYSQL_FAMILY, eachDialect, pick } = require('../support');
const { projectFrom } = require('../engine/in-process');

const deleting = (table, where, more) => ({ table, deleteData: { where }, ...more });
const updating = (table, setSql, more) => ({ table, updateData: { setSql, where: {} }, ...more });
const MODES = [{}, { online: true }];

eachDialect((dialect) => {
  test('a NULL that would cascade to children is refused', async () => {
    const { up } = await projectFrom(dialect, [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, code INTEGER UNIQUE)',
      'CREATE TABLE c (id INTEGER PRIMARY KEY, code INTEGER, FOREIGN KEY (code) REFERENCES t (code) ON UPDATE CASCADE)',
      'INSERT INTO t VALUES (1, 7)',
      'INSERT INTO c VALUES (1, 7)',
    ]);
    await expect(
      up({ table: 't', updateData: { set: { code: null }, where: {} } }),
    ).rejects.toThrow('would blank rows of c');
  });
});

eachDialect(['sqlite', ...MYSQL_FAMILY], (dialect) => {
  test.each(
    MODES.flatMap((mode) => [deleting('c', { id: 1 }, mode), updating('c', { p: 'NULL' }, mode)]),
  )('clearing up an orphan is undone: %j', async (change) => {
    const checks = (on) =>
      pick(dialect, {
        sqlite: `PRAGMA foreign_keys = ${on}`,
        other: `SET foreign_key_checks = ${on}`,
      });
    const { db, roundTrip } = await projectFrom(dialect, [
      'CREATE TABLE p (id INTEGER PRIMARY KEY)',
      'CREATE TABLE c (id INTEGER PRIMARY KEY, p INTEGER, FOREIGN KEY (p) REFERENCES p (id))',
      checks(0),
      'INSERT INTO c VALUES (1, 404)',
      checks(1),
    ]);
    await roundTrip(change, async () => expect(await db.column('c', 'p')).not.toContain(404));
  });
});

eachDialect(['postgres', 'sqlite'], (dialect) => {
  const skipping = (event, condition) =>
    pick(dialect, {
      postgres: [
        `CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN IF ${condition} THEN RETURN NULL; END IF; RETURN coalesce(NEW, OLD); END $$`,
        `CREATE TRIGGER skip BEFORE ${event} ON t FOR EACH ROW EXECUTE FUNCTION skip()`,
      ],
      sqlite: [
        `CREATE TRIGGER skip BEFORE ${event} ON t WHEN ${condition} BEGIN SELECT RAISE(IGNORE); END`,
      ],
    });
  const TABLE = [
    'CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER)',
    'INSERT INTO t VALUES (1, 1), (2, 0)',
  ];

  test('the undo of a seed that a trigger skipped leaves the row that had its key', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      ...TABLE,
      ...skipping('INSERT', 'EXISTS (SELECT 1 FROM t WHERE id = NEW.id)'),
    ]);
    const seeds = [1, 3, 4].map((id) => ({ id, n: 9 }));
    await roundTrip({ table: 't', insertData: { seeds } }, async () =>
      expect(await db.column('t', 'n')).toEqual([1, 0, 9, 9]),
    );
  });

  test('the children of a row that a trigger spared are not put back twice', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      ...TABLE,
      'CREATE TABLE c (id INTEGER PRIMARY KEY, t INTEGER REFERENCES t ON DELETE CASCADE)',
      'INSERT INTO c VALUES (1, 1), (2, 2)',
      ...skipping('DELETE', 'OLD.id = 1'),
    ]);
    await roundTrip(deleting('t', {}), async () => expect(await db.column('c', 'id')).toEqual([1]));
  });

  test.each(MODES)(
    'a flag moves under a partial unique index in two steps, not in one: %j',
    async (mode) => {
      const { db, up, roundTrip } = await projectFrom(dialect, [
        ...TABLE,
        'ALTER TABLE t ADD owner INTEGER DEFAULT 5',
        'CREATE UNIQUE INDEX one ON t (owner) WHERE n = 1',
      ]);
      await expect(up(updating('t', { n: '1 - n' }, mode))).rejects.toThrow('out of the way');
      await roundTrip(
        [updating('t', { n: '0' }, mode), updating('t', { n: 'id - 1' }, mode)],
        async () => expect(await db.column('t', 'n')).toEqual([0, 1]),
      );
    },
  );
});

eachDialect(['sqlite'], (dialect) => {
  test('dropping a table warns of the full-text tables and triggers that use it', async () => {
    const { up, warnings } = await projectFrom(dialect, [
      ...['t', 'log'].map((name) => `CREATE TABLE ${name} (id INTEGER PRIMARY KEY, words TEXT)`),
      "CREATE VIRTUAL TABLE search USING fts5(words, content='log')",
      'CREATE TRIGGER logged AFTER INSERT ON t BEGIN INSERT INTO log VALUES (NEW.id, NEW.words); END',
      'CREATE TRIGGER own AFTER INSERT ON log BEGIN SELECT 1; END',
    ]);
    await up({ table: 'log', dropTable: { id: '[INTEGER]' } });
    expect(warnings).toEqual([
      expect.stringContaining('table search reads log'),
      expect.stringContaining('trigger logged may use log'),
    ]);
  });

  test.each([
    ['COLLATE NOCASE', '', "('a')", []],
    ['', 'COLLATE NOCASE', "('a'), ('A')", ['A']],
  ])(
    "cascaded rows are kept by the parent's collation: %s, %s",
    async (parent, child, rows, left) => {
      const { db, roundTrip } = await projectFrom(dialect, [
        `CREATE TABLE p (id TEXT ${parent} NOT NULL PRIMARY KEY)`,
        `CREATE TABLE c (id INTEGER PRIMARY KEY, p TEXT ${child} REFERENCES p (id) ON DELETE CASCADE)`,
        `INSERT INTO p VALUES ${rows}`,
        "INSERT INTO c VALUES (1, 'A'), (2, 'a')",
      ]);
      await roundTrip(deleting('p', { id: 'a' }), async () =>
        expect(await db.column('c', 'p')).toEqual(left),
      );
    },
  );
});

eachDialect(['postgres'], (dialect) => {
  test.each(MODES)(
    'a key that blanks only some of its columns gets them back: %j',
    async (mode) => {
      const { db, roundTrip } = await projectFrom(dialect, [
        'CREATE TABLE t (tenant integer, id integer, PRIMARY KEY (tenant, id))',
        'INSERT INTO t VALUES (1, 7)',
      ]);
      // The list of columns came with version 15.
      const list = Number(await db.value('SHOW server_version_num')) >= 150000 ? '(a)' : '';
      await db.run(
        `CREATE TABLE c (id integer PRIMARY KEY, tenant integer, a integer, FOREIGN KEY (tenant, a) REFERENCES t ON DELETE SET NULL ${list})`,
        'INSERT INTO c VALUES (1, 1, 7)',
      );
      await roundTrip(deleting('t', {}, mode), async () =>
        expect(await db.column('c', 'a')).toEqual([null]),
      );
    },
  );

  test.each([
    [{}, 'keepData: false'],
    [{ online: true }, 'cannot be done online'],
  ])('a key that is computed from the updated column is no key: %j', async (mode, reason) => {
    const { up } = await projectFrom(dialect, [
      'CREATE TABLE t (n integer, id integer GENERATED ALWAYS AS (n * 2) STORED PRIMARY KEY)',
      'INSERT INTO t VALUES (1)',
    ]);
    await expect(up(updating('t', { n: 'n + 10' }, mode))).rejects.toThrow(reason);
  });

  test.each(MODES)('declared values of any type go into unique keys: %j', async (mode) => {
    const { db, roundTrip } = await projectFrom(dialect, [
      "CREATE TYPE state AS ENUM ('open', 'done')",
      'CREATE TABLE t (id integer PRIMARY KEY, token uuid UNIQUE, state state, at timestamptz, n integer, notes json)',
      "CREATE UNIQUE INDEX one ON t (n) WHERE state = 'open' AND at > '2000-01-01'",
      "INSERT INTO t VALUES (1, NULL, 'done', NULL, 1, '{}')",
    ]);
    const set = {
      token: '00000000-0000-4000-8000-000000000000',
      state: 'open',
      at: '2020-01-01T00:00:00Z',
      n: null,
    };
    await roundTrip({ table: 't', updateData: { set, where: {} }, ...mode }, async () =>
      expect(await db.column('t', 'state')).toEqual(['open']),
    );
  });

  test('an online update that fails at once is reversed', async () => {
    const { up } = await projectFrom(dialect, [
      'CREATE TABLE t (id integer PRIMARY KEY, n integer GENERATED ALWAYS AS IDENTITY)',
      'INSERT INTO t VALUES (1)',
    ]);
    await expect(up(updating('t', { n: 'n + 1' }, { online: true }))).rejects.toThrow(
      'Nothing was changed',
    );
  });

  test('an online repair under a check that is not valid is undone', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      'CREATE TABLE t (id integer PRIMARY KEY, n integer)',
      'INSERT INTO t VALUES (1, 0)',
      'ALTER TABLE t ADD CHECK (n > 0) NOT VALID',
    ]);
    await roundTrip(updating('t', { n: '5' }, { online: true }), async () =>
      expect(await db.column('t', 'n')).toEqual([5]),
    );
  });
});

eachDialect(MYSQL_FAMILY, (dialect) => {
  const retyping = (before, after, mode) => ({
    table: 't',
    changeColumn: { v: { before, after } },
    ...mode,
  });

  test.each(['UNIQUE KEY k (v(10))', 'KEY k (id, v(10))'])(
    'an online conversion keeps %s',
    async (key) => {
      const { db, roundTrip } = await projectFrom(dialect, [
        `CREATE TABLE t (id INTEGER PRIMARY KEY, v VARCHAR(50), ${key})`,
        "INSERT INTO t VALUES (1, 'a')",
      ]);
      await roundTrip(retyping('[STRING(50)]', '[STRING(300)]', { online: true }), async () =>
        expect(await db.dump()).toMatch(/KEY `k` \(.*`v`\(10\)\)/),
      );
    },
  );

  describe.each(MODES)('%j', (mode) => {
    test.each([
      ['FLOAT', '19.99', '19.99'],
      ['FLOAT', '1234567.5', '1234570'],
      ['FLOAT(8,2)', '19.9', '19.90'],
      ['INT(5) ZEROFILL', '42', '00042'],
      ['YEAR', '0', '0000'],
    ])('%s %s becomes the text %s, and comes back', async (type, value, text) => {
      const { db, roundTrip } = await projectFrom(dialect, [
        `CREATE TABLE t (id INTEGER PRIMARY KEY, v ${type})`,
        `INSERT INTO t VALUES (1, ${value})`,
      ]);
      await roundTrip(
        retyping(`[RAW(${type})]`, '[STRING]', mode),
        async () => expect(await db.column('t', 'v')).toEqual([text]),
        () => db.value('SELECT CAST(v AS DECIMAL(30, 12)) FROM t'),
      );
    });
  });

  test('a key of bits is refused for batches', async () => {
    const { up } = await projectFrom(dialect, [
      'CREATE TABLE t (id BIT(16) PRIMARY KEY, n INTEGER)',
    ]);
    await expect(up(updating('t', { n: '1' }, { online: true }))).rejects.toThrow('a SET or a BIT');
  });
});
