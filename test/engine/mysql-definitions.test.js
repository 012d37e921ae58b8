// What SHOW CREATE TABLE prints otherwise than it is. Dumps have the same flaws, so the witness is how the table behaves.
const { MYSQL_FAMILY, eachDialect } = require('../support');
const { numbers } = require('../support/traffic');
const { change } = require('./fixtures');
const { projectFrom } = require('./in-process');

const ZERO = "'0000-00-00 00:00:00'";
const laxly = (...statements) => [
  "SET @mode = @@sql_mode, sql_mode = 'ANSI_QUOTES'",
  ...statements,
  'SET sql_mode = @mode',
];

/** The definition of `v`, what else the table has, and values to try in it. */
const ODDITIES = {
  'an emoji in a TEXT default': { v: "TEXT DEFAULT ('é😀?''😃')" },
  'an emoji in a plain default': { v: "VARCHAR(9) DEFAULT 'é😀?'" },
  'emoji in a computed default': { v: "VARCHAR(20) DEFAULT (concat('😀', '????', '😃'))" },
  'emoji in a set': { v: "SET('😀','a','b?') DEFAULT '😀'", tries: ['😀,a', 'b?'] },
  'bytes in a default': { v: 'VARBINARY(4) DEFAULT 0x00FF3F' },
  'an emoji in a generated column': {
    v: "VARCHAR(9) DEFAULT 'a'",
    more: "g VARCHAR(20) AS (concat(v, '😀')) STORED",
    isRead: true,
  },
  'an emoji in a check': {
    v: 'VARCHAR(9) COLLATE utf8mb4_bin',
    more: "CONSTRAINT t_v_check CHECK (v <> '😀')",
    tries: ['😀', '????'],
    isRead: true,
  },
  'a text of another character set in a check': {
    v: 'VARCHAR(9) CHARACTER SET latin1',
    more: "CONSTRAINT t_v_check CHECK (v <> _latin1 0xE9 AND v <> _latin1'a\\\\''')",
    tries: ['é', '?', "a\\\\''"],
    // MariaDB itself garbles such a text.
    only: 'mysql',
    isRead: true,
  },
  'a default that reads the column': {
    v: "VARCHAR(9) DEFAULT 'a'",
    more: "g VARCHAR(20) DEFAULT (concat(v, '😀'))",
    tries: ['b'],
    isRead: true,
  },
  'a check that is not enforced': {
    v: 'VARCHAR(9)',
    more: "CONSTRAINT t_v_check CHECK (v <> 'a') NOT ENFORCED",
    tries: ['a'],
    only: 'mysql',
    isRead: true,
  },
  'an emoji in an expression index': {
    v: 'VARCHAR(9) COLLATE utf8mb4_bin',
    more: "UNIQUE KEY one ((replace(v, '😀', ''))) COMMENT 'why?' INVISIBLE",
    tries: ['x', 'x😀', 'x????'],
    only: 'mysql',
    isRead: true,
  },
  'a zero date': { v: `DATETIME NOT NULL DEFAULT ${ZERO}` },
  'a zero day': { v: "DATE DEFAULT '2020-01-00'" },
};

eachDialect(MYSQL_FAMILY, (dialect) => {
  /** What each insert stores, or that it fails. */
  async function behaviour(db, { tries = [], more = '' }, [table, column] = ['t', 'v']) {
    const cells = [column, ...(more.startsWith('g ') ? ['g'] : [])].map(
      (name) => `hex(concat(${name}))`,
    );
    const outcomes = [];
    for (const [index, value] of ['DEFAULT', ...tries.map((text) => `'${text}'`)].entries()) {
      const insert = `INSERT INTO ${table} (id, ${column}) VALUES (${index + 10}, ${value})`;
      await db.run(...laxly(insert)).catch(async () => {
        outcomes.push(`refused ${value}`);
        await db.run('SET sql_mode = @mode');
      });
    }
    const rows = await db.query(`SELECT ${cells} FROM ${table} ORDER BY id`);
    await db.run(`DELETE FROM ${table} WHERE id >= 10`);
    return [...outcomes, ...rows.map(Object.values)];
  }

  const oddities = Object.entries(ODDITIES).filter(([, { only = dialect }]) => only === dialect);

  test.each(oddities)('%s survives each change and its undo', async (_, oddity) => {
    const parts = ['id INT PRIMARY KEY', `v ${oddity.v}`, oddity.more].filter(Boolean);
    const { db, roundTrip } = await projectFrom(
      dialect,
      laxly(`CREATE TABLE t (${parts}) CHARSET utf8mb4`, 'INSERT INTO t (id) VALUES (1)'),
    );
    const expected = await behaviour(db, oddity);
    const declared = '[RAW(any)]';
    const changes = [
      [{ table: 't', renameColumn: { v: 'w' } }, ['t', 'w']],
      [{ table: 'u', renameTable: { from: 't' } }, ['u', 'v']],
      [{ table: 't', addColumn: { n: '[INTEGER][NOT_NULL][BACKFILL:1][DEFAULT:2]' } }, ['t', 'v']],
      [change('t', { v: [declared, `${declared}[COMMENT:noted]`] }), ['t', 'v']],
      [{ table: 't', dropTable: { id: '[INTEGER][PK]' } }],
      ...(oddity.isRead ? [] : [[{ table: 't', removeColumn: { v: declared } }]]),
    ];
    for (const [declaration, place] of changes) {
      await roundTrip(declaration, async () => {
        if (place)
          expect([declaration, await behaviour(db, oddity, place)]).toEqual([
            declaration,
            expected,
          ]);
      });
      expect([declaration, await behaviour(db, oddity)]).toEqual([declaration, expected]);
    }
  });

  test.each([false, true])('a default reads a converted column, online: %s', async (online) => {
    const { db, roundTrip } = await projectFrom(dialect, [
      'CREATE TABLE t (id INT PRIMARY KEY, v INT, w INT DEFAULT (v + 1))',
    ]);
    await roundTrip(
      { ...change('t', { v: ['[INTEGER]', '[BIGINT][USING:v * 2]'] }), online },
      async () => {
        await db.run('INSERT INTO t (id, v) VALUES (1, 5)');
        expect(await db.value('SELECT w FROM t')).toBe(6);
        await db.run('DELETE FROM t');
      },
    );
  });

  test.each([false, true])('zero dates in many rows are kept, online: %s', async (online) => {
    const { db, roundTrip } = await projectFrom(
      dialect,
      laxly(
        'CREATE TABLE t (id INT PRIMARY KEY, v DATETIME)',
        `INSERT INTO t SELECT seq, IF(seq % 700, '2020-01-01', ${ZERO}) FROM ${numbers(dialect, 1500)}`,
      ),
    );
    const zeros = "SELECT count(*) FROM t WHERE concat(v) LIKE '0000%'";
    await roundTrip({ table: 't', online, removeColumn: { v: '[DATE]' } }, () =>
      expect(db.value(zeros)).rejects.toThrow('Unknown column'),
    );
    await roundTrip({ ...change('t', { v: ['[DATE]', '[DATE(3)]'] }), online }, async () =>
      expect(await db.value(zeros)).toBe(2),
    );
  });

  test.each([
    ['a hash index', { v: '[INTEGER]' }, [{ fields: ['v'], options: { using: 'hash' } }]],
    [
      'a unique hash index',
      { v: '[INTEGER]' },
      [{ fields: ['v'], options: { using: 'hash', unique: true } }],
    ],
    ['an unsigned TINYINT(1)', { v: '[TINYINT(1).UNSIGNED]' }],
    ['emoji', { v: '[TEXT][DEFAULT:😀]', w: "[STRING][DEFAULT:😀][CHECK:w <> '😃']" }],
    ['a UUID default in utf8mb3', { v: '[UUID][DEFAULT:UUIDV4]' }, undefined, 'utf8mb3'],
  ])('%s is no drift', async (_, columns, addIndex = undefined, charset = 'utf8mb4') => {
    const { call, up } = await projectFrom(dialect, [`ALTER DATABASE CHARACTER SET ${charset}`]);
    await up({ table: 't', createTable: { id: '[INTEGER][PK]', ...columns }, addIndex });
    expect((await call('drift')).differences).toEqual([]);
  });

  test('a column under an expression index takes longer values once it is widened', async () => {
    const { db, up, roundTrip } = await projectFrom(dialect, []);
    const addIndex = [{ fields: [{ expression: 'lower(v)' }] }];
    await up({ table: 't', createTable: { id: '[INTEGER][PK]', v: '[STRING(5)]' }, addIndex });
    await roundTrip({ table: 't', changeColumn: { v: '[STRING(50)]' } }, async () => {
      await db.run("INSERT INTO t (id, v) VALUES (1, repeat('X', 40))");
      expect(await db.value("SELECT count(*) FROM t WHERE lower(v) = repeat('x', 40)")).toBe(1);
      await db.run('DELETE FROM t');
    });
  });

  test.each([
    ['TEXT', '[TEXT]', '[STRING(10)]', false],
    ['TEXT', '[TEXT]', '[STRING(8)]', true],
    ['VARCHAR(30)', '[STRING(30)]', '[INTEGER]', false],
    ['VARCHAR(30)', '[STRING(30)]', '[STRING(20)]', true],
  ])(
    'an index on a prefix of %s, declared %s, comes back from %s, online: %s',
    async (type, before, after, online) => {
      const { db, roundTrip } = await projectFrom(dialect, [
        `CREATE TABLE t (id INT PRIMARY KEY, v ${type}, w TEXT, UNIQUE KEY one (v(10)), KEY two (w(3), v(10)) COMMENT 'c')`,
        "INSERT INTO t VALUES (1, '123', 'a')",
      ]);
      await roundTrip({ ...change('t', { v: [before, after] }), online }, async () =>
        expect(await db.dump()).toContain(
          `(\`w\`(3),\`v\`${after === '[STRING(20)]' ? '(10)' : ''}) COMMENT`,
        ),
      );
    },
  );

  test("a foreign key's own index keeps its name while the key is off", async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      'CREATE TABLE p (id INT PRIMARY KEY)',
      'CREATE TABLE c (id INT PRIMARY KEY, parent INT, FOREIGN KEY (parent) REFERENCES p (id))',
    ]);
    await roundTrip(
      [
        change('p', { id: ['[INTEGER][PK]', '[BIGINT][PK]'] }),
        change('c', { parent: ['[INTEGER]', '[BIGINT]'] }),
      ],
      async () => expect(await db.dump()).toMatch(/`parent` bigint[^]*KEY `parent` /),
    );
  });

  test('two full-text indexes are added together, and come back together', async () => {
    const { db, up, roundTrip } = await projectFrom(dialect, [
      'CREATE TABLE t (id INT PRIMARY KEY, a TEXT, b TEXT)',
      "INSERT INTO t VALUES (1, 'apples', 'pears')",
    ]);
    const indexes = ['a', 'b'].map((name) => ({ fields: [name], options: { type: 'FULLTEXT' } }));
    const search =
      "SELECT id FROM t WHERE MATCH (a) AGAINST ('apples') AND MATCH (b) AGAINST ('pears')";
    await up({ table: 't', addIndex: indexes });
    await roundTrip({ table: 't', removeIndex: indexes }, () =>
      expect(db.value(search)).rejects.toThrow('FULLTEXT'),
    );
    expect(await db.value(search)).toBe(1);
  });
});

eachDialect(['mysql'], (dialect) => {
  test('a check that is no longer enforced is drift', async () => {
    const { db, call, up } = await projectFrom(dialect, []);
    await up({ table: 't', createTable: { v: '[INTEGER][CHECK:v > 0]' } });
    await db.run('ALTER TABLE t ALTER CHECK t_v_check NOT ENFORCED');
    expect((await call('drift')).differences).toMatchObject([
      { name: 't_v_check', message: expect.stringContaining('NOT ENFORCED') },
    ]);
  });

  const NEW_ZEROS = [
    change('t', { s: ['[STRING]', '[DATEONLY]'] }),
    change('t', { n: ['[INTEGER]', '[DATE]'] }),
    change('t', { s: ['[STRING]', "[DATEONLY][USING:concat(left(s, 4), '-01-00')]"] }),
    change('t', { d: ['[DATEONLY]', '[DATEONLY][NOT_NULL][BACKFILL_SQL:s]'] }),
    { table: 't', addColumn: { e: '[DATEONLY][BACKFILL_SQL:n]' } },
    { table: 't', updateData: { setSql: { d: 's' }, where: {} } },
  ];

  test.each([false, true])(
    'no change writes a zero date that the server refuses, online: %s',
    async (online) => {
      const { db, up } = await projectFrom(dialect, [
        'CREATE TABLE t (id INT PRIMARY KEY, s VARCHAR(255), n INT, d DATE)',
        "INSERT INTO t VALUES (1, '2020-00-10', 0, NULL)",
      ]);
      const before = await db.dump();
      for (const declaration of NEW_ZEROS) {
        const code = await up({ ...declaration, online }).catch((error) => error.code);
        expect([declaration, code]).toEqual([declaration, 'does-not-fit']);
      }
      expect(await db.dump()).toBe(before);
    },
  );
});
