// Whether MySQL and MariaDB can make a change online is the server's to say.
const { MYSQL_FAMILY, eachDialect } = require('../support');
const { tampered } = require('../support/tampering');
const { numbers, widen } = require('../support/traffic');
const { projectFrom } = require('../engine/in-process');

const retype = (before, after) => ({ changeColumn: { v: { before, after } } });
const WIDER = { changeColumn: widen('v') };

/** The parts of a table besides its key, and the value of `v` in row `seq`. */
const TABLES = {
  indexed: ['v INT, KEY by_v (v)'],
  unique: ["v INT, w INT, UNIQUE KEY one (w, v DESC) COMMENT 'v'"],
  compressed: ['v INT, KEY by_v (v)', 'ROW_FORMAT=COMPRESSED'],
  partitioned: ['v INT, KEY by_v (v)', 'PARTITION BY HASH (id) PARTITIONS 2'],
  'with a virtual column': ['v INT, g INT AS (id + 1) VIRTUAL, KEY by_g (g)'],
  'with a full-text index': ['v INT, w TEXT, FULLTEXT KEY words (w)'],
  'with a check': ['v INT, w INT, CONSTRAINT positive CHECK (w > 0)'],
};
const CHANGES = {
  'a wider type': WIDER,
  'a required text': retype('[INTEGER]', '[STRING(20)][NOT_NULL]'),
  'a backfilled column with an index': { addColumn: { b: '[INTEGER][BACKFILL_SQL:v * 2][INDEX]' } },
  'a default that is an expression': { addColumn: { b: '[TEXT][NOT_NULL][DEFAULT:x]' } },
};
/** What some server refuses. All else must work. */
const MAY_LOCK = /virtual|full-text/;

eachDialect(MYSQL_FAMILY, (dialect) => {
  const tableOf = (parts, options = '', rows = 30, value = 'seq') => [
    `CREATE TABLE t (id INT PRIMARY KEY, ${parts}) ${options}`,
    `INSERT INTO t (id, v) SELECT seq, ${value} FROM ${numbers(dialect, rows)}`,
  ];

  /** Makes the change online, and expects what it gives under a lock. Resolves to the error of a refusal. */
  async function refusalOf(statements, change) {
    const { db, up, down, warnings } = await projectFrom(dialect, statements);
    const before = await db.snapshot();
    const sent = [];
    const sequelize = tampered(db, (sql) => (sent.push(sql), sql));
    const error = await up({ table: 't', ...change, online: true }, { sequelize }).then(
      () => undefined,
      (refusal) => refusal,
    );
    if (error) {
      expect(error.code).toBe('not-online');
      expect(sent.filter((sql) => /^(ALTER TABLE|UPDATE) `t`/.test(sql))).toEqual([]);
    } else {
      const online = await db.snapshot();
      await down();
      expect(warnings.filter((warning) => /block/.test(warning))).toEqual([]);
      expect(await db.snapshot()).toEqual(before);
      await up({ table: 't', ...change });
      expect(await db.snapshot()).toEqual(online);
      await down();
    }
    expect(await db.snapshot()).toEqual(before);
    expect(await db.engineTables()).toEqual([]);
    return error;
  }

  describe.each(Object.entries(TABLES))('a table %s', (name, [parts, options]) => {
    test.each(Object.entries(CHANGES))('%s works, or is refused first', async (_, change) => {
      const error = await refusalOf(tableOf(parts, options), change);
      if (!MAY_LOCK.test(name)) expect(error).toBeUndefined();
    });
  });

  test('a refusal that no rule foresees quotes the server', async () => {
    const nearlyTooWide = tableOf('v INT, w VARCHAR(65520)', 'CHARSET latin1');
    const { message } = await refusalOf(nearlyTooWide, WIDER);
    expect(message).toMatch(/empty copy of the table.*Row size too large/);
  });

  test.each([
    ['TEXT', '[TEXT]', '[TEXT(medium)]', 'seq'],
    ['DATETIME', '[DATE]', '[DATEONLY]', "'2020-01-02 03:04:05'"],
    ['DECIMAL(8,2)', '[DECIMAL(8,2)]', '[DECIMAL(12,3)]', 'seq'],
    ['TIMESTAMP', '[RAW(timestamp)]', '[DATE]', "'2020-01-02 03:04:05'"],
    ['BLOB', '[BLOB]', '[BLOB(long)]', 'seq'],
    ['YEAR', '[RAW(year)]', '[INTEGER]', '2000 + seq'],
    ['BIT(8)', '[RAW(bit(8))]', '[INTEGER]', 'seq'],
    ["ENUM('a','b')", '[ENUM(a, b)]', '[ENUM(b, a)]', "'b'"],
  ])('a required %s with no default is converted', async (type, before, after, value) => {
    const statements = tableOf(`v ${type} NOT NULL`, '', 30, value);
    const change = retype(`${before}[NOT_NULL]`, `${after}[NOT_NULL]`);
    expect(await refusalOf(statements, change)).toBeUndefined();
  });

  test.each([
    ['utf8mb4', 255, 320, false],
    ['utf8mb4', 63, 64, true],
    ['latin1', 100, 255, false],
    ['latin1', 255, 256, true],
  ])('in %s, %i characters grow to %i, with a second column: %s', async (charset, from, to, is) => {
    const statements = tableOf(`v VARCHAR(${from}), UNIQUE KEY one (v)`, `CHARSET ${charset}`);
    const { db, up } = await projectFrom(dialect, statements);
    const sent = [];
    const sequelize = tampered(db, (sql) => (sent.push(sql), sql));
    const change = retype(`[STRING(${from})]`, `[STRING(${to})]`);
    await up({ table: 't', ...change, online: true }, { sequelize });
    expect(await db.dump()).toContain(`varchar(${to})`);
    expect(sent.some((sql) => sql.startsWith('CREATE TRIGGER'))).toBe(is);
  });

  test('a table that has used up its instant changes is converted', async () => {
    const churn = Array.from(
      { length: 63 },
      (_, turn) => `ALTER TABLE t ${turn % 2 ? 'DROP x' : 'ADD x INT'}`,
    );
    expect(await refusalOf([...tableOf('v INT'), ...churn], WIDER)).toBeUndefined();
  });

  test.each(['hue, id', 'id, hue'])(
    'batches go along the key (%s), and meet each row once',
    async (key) => {
      const hues = ['red', 'green', 'blue'];
      const { db, roundTrip } = await projectFrom(dialect, [
        `CREATE TABLE t (id INT, hue ENUM('${hues.join("','")}'), v INT, PRIMARY KEY (${key}))`,
        ...hues.map(
          (hue) => `INSERT INTO t SELECT seq, '${hue}', seq FROM ${numbers(dialect, 1300)}`,
        ),
      ]);
      const holds = (rule) => async () =>
        expect(await db.value(`SELECT count(*) FROM t WHERE ${rule}`)).toBe(3900);
      const online = { table: 't', online: true };
      await roundTrip(
        { ...online, ...retype('[INTEGER]', '[BIGINT][USING:v * 2]') },
        holds('v = id * 2'),
      );
      await roundTrip(
        { ...online, updateData: { setSql: { v: 'v + 1' }, where: {} } },
        holds('v = id + 1'),
      );
      await roundTrip({ ...online, deleteData: { where: 'id > 2' } }, async () =>
        expect(await db.value('SELECT count(*) FROM t')).toBe(6),
      );
    },
  );

  test("the setting goes by today's number of rows", async () => {
    const { db, project } = await projectFrom(dialect, [
      'CREATE TABLE t (id INT PRIMARY KEY, v INT)',
      'SELECT table_rows FROM information_schema.tables WHERE table_schema = database()',
      `INSERT INTO t SELECT seq, seq FROM ${numbers(dialect, 3000)}`,
    ]);
    project.configure({ lazyMigrate: { online: 1000 } });
    project.declare('1-widen', { table: 't', ...WIDER });
    expect((await project.lazy(['plan'])).output).toContain('The switch');
    expect(await db.engineTables()).toEqual([]);
  });
});
