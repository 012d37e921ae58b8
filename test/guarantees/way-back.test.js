const fc = require('fast-check');
const { projectFrom } = require('../engine/in-process');
const { eachDialect, pick } = require('../support');
const { handMade, refused, thereAndBack } = require('../support/hand-made');
const { down, up } = require('../support/stubs');

const change = (before, after, table = 't') => ({ table, changeColumn: { v: { before, after } } });

/** A table `t` whose column `v` holds these SQL values. */
function holding(dialect, type, values, { first = [], key = 'PRIMARY KEY', config } = {}) {
  const rows = values.map((value, index) => `(${index + 1}, ${value})`);
  return handMade(
    dialect,
    [...first, `CREATE TABLE t (id INTEGER ${key}, v ${type})`, `INSERT INTO t VALUES ${rows}`],
    { config },
  );
}

const keptCount = (output) => Number(/Kept (\d+) value/.exec(output)?.[1] ?? 0);

eachDialect((dialect) => {
  const double = pick(dialect, { postgres: 'DOUBLE PRECISION', other: 'DOUBLE' });
  test.each([
    ['DECIMAL(8,3)', '[DECIMAL(8,3)]', '[DECIMAL(8,1)]', ['1.256', '1.5', 'NULL'], 1],
    ['DECIMAL(4,2)', '[DECIMAL(4,2)]', '[INTEGER]', ['99.99', '2'], 1],
    ['VARCHAR(9)', '[STRING(9)]', '[INTEGER]', ["'007'", "'7'", "' 8'"], 2],
    ['VARCHAR(9)', '[STRING(9)]', '[BOOLEAN]', ["'yes'"], 1],
    ['BIGINT', '[BIGINT]', '[DOUBLE]', ['9007199254740993', '5'], 1],
    ['INTEGER', '[INTEGER]', '[TEXT]', ['1', '-2'], 0],
    ['INTEGER', '[INTEGER]', '[DECIMAL(12,2)]', ['1', '-2'], 0],
    [double, '[DOUBLE]', '[DECIMAL(8,2)]', ['0.125', '0.5'], 1],
    ['DATE', '[DATEONLY]', '[DATE]', ["'2024-03-31'"], 0],
  ])(
    '%s from %s to %s keeps exactly the values that would not come back',
    async (type, before, after, values, kept) => {
      const project = await holding(dialect, type, values);
      const schema = await project.db.catalog();
      project.declare('800-change', change(before, after));
      const rows = async () =>
        (await project.db.dump()).split('\n').filter((line) => /^\S*t`?: /.test(line));
      const old = await rows();
      expect(old).toHaveLength(values.length);
      expect(keptCount((await up(project, '800-change')).output)).toBe(kept);
      expect(await project.db.catalog()).not.toEqual(schema);
      await down(project, '800-change');
      expect(await rows()).toEqual(old);
    },
  );

  test('a table with no key is converted where every value comes back, and refused where one does not', async () => {
    const project = await holding(dialect, 'VARCHAR(9)', ["'7'"], { key: '' });
    project.declare('800-change', change('[STRING(9)]', '[INTEGER]'));
    await up(project, '800-change');
    expect(await project.db.column('t', 'v')).toEqual([7]);
    await down(project, '800-change');
    await project.db.run("UPDATE t SET v = '07'");
    expect(await refused(project, change('[STRING(9)]', '[INTEGER]'), '800-change')).toContain(
      'keepData: false',
    );
  });

  test('between any two types, a value comes back or the change is refused', async () => {
    const texts = [
      "'7'",
      "'07'",
      "'1.50'",
      "'a '",
      "'t'",
      "'2024-02-29'",
      "'2024-02-29 10:11:12.345'",
      "'1e3'",
      '\'{"a": 1}\'',
    ];
    const types = {
      '[TEXT]': texts,
      '[STRING(30)]': texts,
      '[CHAR(30)]': ["'7'", "'a'"],
      '[SMALLINT]': ['0', '1', '-32768'],
      '[BIGINT]': ['1', '9007199254740993', '9223372036854775807'],
      '[DECIMAL(6,3)]': ['1', '999.999', '0.5'],
      '[DECIMAL(20,0)]': ['1', '16777217'],
      '[FLOAT]': ['1', '0.1', '1234567.875'],
      '[REAL]': ['1', '0.1', '16777216'],
      '[DOUBLE]': ['1', '0.1', '1e30', '0.30000000000000004'],
      '[BOOLEAN]': ['true', 'false'],
      '[DATEONLY]': ["'2024-02-29'"],
      '[DATE(6)]': ["'2024-02-29 00:00:00'", "'2024-02-29 23:59:59.999999'"],
      '[DATE]': ["'2024-02-29 10:11:12'"],
      '[TIME]': ["'10:11:12'"],
      '[JSON]': ["'1'", '\'{"b":  1}\''],
      '[BLOB]': ["'7'"],
      '[ENUM(7,t,a)]': ["'7'", "'t'"],
    };
    const anyType = fc.constantFrom(...Object.keys(types));
    const cases = fc.sample(fc.tuple(anyType, anyType, fc.nat()), {
      seed: 10,
      numRuns: Number(process.env.CONVERSIONS ?? 40),
    });
    const project = await handMade(dialect, []);
    const { db } = project;
    const exact = pick(dialect, {
      postgres: 'v::text',
      sqlite: 'quote(v)',
      mariadb: "concat(hex(CAST(v AS BINARY)), ' ', CAST(v + 0e0 AS CHAR))",
    });
    let passed = 0;
    for (const [from, to, index] of cases.filter(([a, b]) => a !== b)) {
      const value = types[from][index % types[from].length];
      project.declare('001-table', { table: 't', createTable: { id: '[INTEGER][PK]', v: from } });
      project.declare('002-change', change(from, to));
      await up(project, '001-table');
      await db.run(`INSERT INTO t VALUES (1, ${value})`);
      const held = async () => [from, to, value, await db.value(`SELECT ${exact} FROM t`)];
      const before = await held();
      if (await up(project, '002-change').catch(() => false)) {
        passed++;
        await down(project, '002-change');
      }
      expect(await held()).toEqual(before);
      await down(project, '001-table');
    }
    expect(passed).toBeGreaterThan(cases.length / 4);
  }, 600_000);
});

eachDialect(['postgres'], (dialect) => {
  const first = [
    'CREATE DOMAIN code AS varchar(3)',
    "CREATE DOMAIN lower_case AS text CHECK (VALUE ~ '^[a-z]+$')",
    'CREATE DOMAIN cents AS numeric(8,2)',
  ];

  test.each([
    ['TEXT', '[TEXT]', '[RAW(code)]', "'abcdef'", 'abcdef'],
    ['TEXT', '[TEXT]', '[RAW(code)][USING:v || v]', "'ab'", 'abab'],
    ['INTEGER', '[INTEGER]', '[RAW(code)]', '12345', '12345'],
    ['TEXT[]', '[ARRAY(TEXT)]', '[RAW(code[])]', "'{ab,abcdef}'", 'abcdef'],
    ['TEXT', '[TEXT]', '[RAW(bit(2))]', "'0101'", '0101'],
    ['TEXT', '[TEXT]', '[RAW(name)]', `'${'n'.repeat(70)}'`, 'nnnn'],
    ['TEXT', '[TEXT]', '[RAW(lower_case)]', "'Upper'", "v = 'Upper'"],
    ['code', '[RAW(code)]', '[RAW(code)][BACKFILL:abcdef]', 'NULL', 'abcdef'],
  ])('%s from %s to %s fails for %s, and shows it', async (type, before, after, value, shown) => {
    const project = await holding(dialect, type, [value], { first });
    expect(await refused(project, change(before, after))).toContain(shown);
  });

  test("a new column's backfill is not cut short by its domain", async () => {
    const project = await holding(dialect, 'TEXT', ["'abcdef'"], { first });
    expect(
      await refused(project, { table: 't', addColumn: { w: '[RAW(code)][BACKFILL_SQL:v]' } }),
    ).toContain('abcdef');
  });

  test.each([
    ['TEXT', '[TEXT]', '[RAW(code)]', "'abc'", 'abc'],
    ['NUMERIC(8,3)', '[DECIMAL(8,3)]', '[RAW(cents)]', '1.256', 1.26],
    ['TEXT', '[TEXT]', '[RAW(interval)]', "'90 minutes'", '01:30:00'],
    ['TEXT', '[TEXT]', "[RAW(interval)][USING:v || ' minutes']", "'90'", '01:30:00'],
    ['JSON', '[JSON]', '[JSONB]', `'{"a":1,"a":2}'`, '{"a": 2}'],
    ['TIMESTAMPTZ', '[DATE]', '[TIME]', "'2024-01-02 03:04:05Z'", '03:04:05'],
  ])('%s from %s to %s gives %s back', async (type, before, after, value, converted) => {
    const project = await holding(dialect, type, [value], { first });
    await thereAndBack(project, change(before, after), async () =>
      expect(await project.db.column('t', 'v')).toEqual([converted]),
    );
  });

  test('a time that the clocks skip comes back', async () => {
    const project = await holding(
      dialect,
      'TIMESTAMP',
      ["'2024-03-31 02:30'", "'2024-07-01 12:00'"],
      {
        config: { timezone: 'Europe/Berlin' },
      },
    );
    await thereAndBack(project, change('[RAW(timestamp)]', '[DATE]'), async (output) => {
      expect(await project.db.column('t', 'v')).toEqual([
        '2024-03-31T01:30:00.000Z',
        '2024-07-01T10:00:00.000Z',
      ]);
      expect(keptCount(output)).toBe(1);
    });
  });

  describe('columns that share an enum type', () => {
    const shared = () =>
      handMade(dialect, [
        "CREATE TYPE mood AS ENUM ('sad', 'glad')",
        "COMMENT ON TYPE mood IS 'How it feels'",
        ...['a', 'b', 'c'].flatMap((table) => [
          `CREATE TABLE ${table} (id INTEGER PRIMARY KEY, v mood DEFAULT 'sad')`,
          `INSERT INTO ${table} VALUES (1, 'glad')`,
        ]),
      ]);
    const extend = (table) =>
      change('[ENUM(sad,glad)][DEFAULT:sad]', '[ENUM(sad,glad,calm)][DEFAULT:sad]', table);
    async function expectShared(db) {
      expect(await db.value('SELECT count(*) FROM a JOIN b USING (v) JOIN c USING (v)')).toBe(1);
      expect(
        await db.query(
          "SELECT typname, obj_description(oid) AS comment FROM pg_type WHERE typtype = 'e'",
        ),
      ).toEqual([{ typname: 'mood', comment: 'How it feels' }]);
      expect(await db.value('SELECT enum_range(NULL::mood)')).toBe('{sad,glad,calm}');
    }

    test('still share it, under its name, when one migration changes them all', async () => {
      const project = await shared();
      await thereAndBack(project, ['a', 'b', 'c'].map(extend), () => expectShared(project.db));
    });

    test('share it again once several migrations have changed them all', async () => {
      const project = await shared();
      const last = () =>
        thereAndBack(project, extend('b'), () => expectShared(project.db), '803-b');
      const second = () => thereAndBack(project, extend('a'), last, '802-a');
      await thereAndBack(project, extend('c'), second, '801-c');
    });

    test('go on sharing it within one table', async () => {
      const project = await holding(dialect, 'mood', ["'sad'"], {
        first: ["CREATE TYPE mood AS ENUM ('sad')"],
      });
      await project.db.run("ALTER TABLE t ADD w mood DEFAULT 'sad'");
      const both = { before: '[ENUM(sad)]', after: '[ENUM(sad,calm)]' };
      await thereAndBack(project, { table: 't', changeColumn: { v: both, w: both } }, async () =>
        expect(
          await project.db.value("SELECT count(*) FROM t WHERE v = w AND v <> 'calm'::mood"),
        ).toBe(1),
      );
    });
  });

  test('an undo gives a NOT NULL its name back, where it has one', async () => {
    const project = await handMade(dialect, [
      'CREATE TABLE old (id SERIAL PRIMARY KEY, v TEXT CONSTRAINT needed NOT NULL, w TEXT NOT NULL DEFAULT 1)',
      "INSERT INTO old (v) VALUES ('a')",
      'ALTER TABLE old RENAME TO t',
    ]);
    const columns = async () => (await project.db.catalog()).tables.t?.columns;
    await thereAndBack(project, change('[TEXT][NOT_NULL]', '[TEXT]'), async () =>
      expect((await columns()).v.nullable).toBe(true),
    );
    await thereAndBack(
      project,
      { table: 't', removeColumn: { v: '[TEXT][NOT_NULL]', w: '[TEXT][NOT_NULL]' } },
      async () => expect(Object.keys(await columns())).toEqual(['id']),
    );
    await thereAndBack(project, { table: 't', dropTable: { id: '[INTEGER]' } }, async () =>
      expect(await columns()).toBeUndefined(),
    );
  });
});

eachDialect(['sqlite'], (dialect) => {
  const rowsOf = (db) => db.query('SELECT id, quote(v) AS v FROM t ORDER BY id');

  test.each([
    ['removed', { table: 't', removeColumn: { v: '[RAW(ANY)]' } }],
    ['dropped with its table', { table: 't', dropTable: { id: '[INTEGER][PK]' } }],
    ['converted', change('[RAW(ANY)]', '[TEXT][USING:hex(v)]')],
    ['made text', change('[RAW(ANY)]', '[TEXT]')],
  ])(
    'an ANY column of a STRICT table that is %s comes back with every type',
    async (_, declaration) => {
      const project = await handMade(dialect, [
        'CREATE TABLE t (id INTEGER PRIMARY KEY, v ANY) STRICT',
        "INSERT INTO t (v) VALUES ('007'), (7), (7.0), (x'41'), (NULL)",
      ]);
      const [rows, catalog] = [await rowsOf(project.db), await project.db.catalog()];
      project.declare('800-change', declaration);
      await up(project, '800-change');
      expect(await project.db.catalog()).not.toEqual(catalog);
      await down(project, '800-change');
      expect(await rowsOf(project.db)).toEqual(rows);
    },
  );

  test('a value that was too long for its old type comes back', async () => {
    const project = await holding(dialect, 'VARCHAR(3)', ["'abcdef'"]);
    project.declare('800-change', change('[STRING(3)]', '[TEXT]'));
    expect(keptCount((await up(project, '800-change')).output)).toBe(1);
    await down(project, '800-change');
    expect(await project.db.column('t', 'v')).toEqual(['abcdef']);
  });

  describe.each([
    [
      'reads its table',
      "v, content='t', content_rowid='id'",
      "INSERT INTO search (search, rowid, v) VALUES ('delete', old.id, old.v)",
    ],
    ['holds its own text', 'v', 'DELETE FROM search WHERE rowid = old.id'],
  ])('a full-text index that %s', (_, options, remove) => {
    const add = 'INSERT INTO search (rowid, v) VALUES (new.id, new.v)';
    test.each([
      ['a conversion', change('[TEXT]', "[TEXT][USING:'pear']"), [1, 2], []],
      ['a backfill', change('[TEXT]', '[TEXT][BACKFILL:pear]'), [2], [1]],
      [
        'a change of key',
        {
          table: 't',
          changeColumn: { id: { before: '[INTEGER][PK]', after: '[INTEGER][PK][USING:id + 10]' } },
        },
        [],
        [11],
      ],
      ['a rename', { table: 'fruit', renameTable: { from: 't' } }, [], [1]],
    ])('stays in step through %s, and its undo', async (_, declaration, pears, apples) => {
      const project = await handMade(dialect, [
        'CREATE TABLE t (id INTEGER PRIMARY KEY, v TEXT)',
        'CREATE TABLE audit (id INTEGER)',
        `CREATE VIRTUAL TABLE search USING fts5(${options})`,
        `CREATE TRIGGER added AFTER INSERT ON t BEGIN ${add}; END`,
        `CREATE TRIGGER changed AFTER UPDATE ON t BEGIN ${remove}; INSERT INTO audit VALUES (new.id); ${add}; END`,
        "INSERT INTO t VALUES (1, 'apple'), (2, NULL)",
      ]);
      const { db } = project;
      async function expectFound(apple, pear) {
        for (const [word, ids] of Object.entries({ apple, pear })) {
          const found = await db.query('SELECT rowid, v FROM search(?) ORDER BY rowid', [word]);
          expect(found).toEqual(ids.map((rowid) => ({ rowid, v: word })));
        }
        await db.run("INSERT INTO search (search, rank) VALUES ('integrity-check', 1)");
        expect(await db.rows('audit')).toEqual([]);
      }
      project.declare('800-change', declaration);
      await up(project, '800-change');
      await expectFound(apples, pears);
      await down(project, '800-change');
      await expectFound([1], []);
    });
  });

  test('renaming a column that a full-text table reads gives a warning', async () => {
    const project = await holding(dialect, 'TEXT', ["'a'"], {
      first: ['CREATE VIRTUAL TABLE search USING fts5(v, content=t)'],
    });
    project.declare('800-change', { table: 't', renameColumn: { v: 'w' } });
    expect((await up(project, '800-change')).output).toContain(
      'The full-text table search reads t.v',
    );
  });
});

eachDialect(['postgres'], (dialect) => {
  test.each([
    [
      'an update along an exclusion constraint',
      ['CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER, CONSTRAINT apart EXCLUDE (n WITH =))'],
      { table: 't', updateData: { setSql: { n: 'n + 1' }, where: {} } },
      /exclusion constraint apart.*an undo fails/,
    ],
    [
      'dropping the check of a domain that an array uses',
      ['CREATE DOMAIN d AS int CHECK (VALUE > 0)', 'CREATE TABLE t (n d[])'],
      { define: 'CREATE DOMAIN d AS int' },
      /An undo could not give the domain d/,
    ],
  ])('%s warns that its undo may fail', async (_, statements, declaration, warning) => {
    const { up, warnings } = await projectFrom(dialect, statements);
    await up(declaration);
    expect(warnings).toEqual([expect.stringMatching(warning)]);
  });

  test('a function that an index uses loses the default of a parameter again', async () => {
    const { db, roundTrip, warnings } = await projectFrom(dialect, [
      'CREATE FUNCTION f(a int) RETURNS int IMMUTABLE LANGUAGE sql AS $$SELECT a$$',
      'CREATE TABLE t (n INTEGER)',
      'CREATE INDEX ON t (f(n))',
    ]);
    const define =
      'CREATE FUNCTION f(a int DEFAULT 1) RETURNS int IMMUTABLE LANGUAGE sql AS $$SELECT a$$';
    await roundTrip({ define }, async () => expect(await db.value('SELECT f()')).toBe(1));
    expect(warnings).toEqual([]);
  });

  test('a table comes back with its unvalidated check, and the comments on its constraints', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, parent INTEGER CONSTRAINT up REFERENCES t)',
      'INSERT INTO t VALUES (-1, NULL)',
      'ALTER TABLE t ADD CONSTRAINT positive CHECK (id > 0) NOT VALID',
      "COMMENT ON CONSTRAINT positive ON t IS 'new rows'",
      "COMMENT ON CONSTRAINT up ON t IS 'a tree'",
    ]);
    await roundTrip({ table: 't', dropTable: { id: '[INTEGER][PK]' } }, async () =>
      expect((await db.catalog()).tables.t).toBeUndefined(),
    );
  });

  test('a sequence that a text column owns comes back where it stood', async () => {
    const { db, up, down } = await projectFrom(dialect, [
      'CREATE SEQUENCE tickets INCREMENT 5',
      "CREATE TABLE t (id INTEGER PRIMARY KEY, code TEXT DEFAULT 'T' || nextval('tickets'))",
      'ALTER SEQUENCE tickets OWNED BY t.code',
      'INSERT INTO t VALUES (1), (2)',
    ]);
    await up({ table: 't', removeColumn: { code: '[TEXT]' } });
    await db.run('INSERT INTO t VALUES (3)');
    await down();
    expect((await db.rows('t')).map(({ code }) => code)).toEqual(['T1', 'T6', 'T11']);
  });

  if (!(Number(process.env.TEST_POSTGRES_VERSION) >= 18)) return;
  const TABLE = [
    'CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER)',
    'INSERT INTO t VALUES (1, 5), (2, NULL)',
  ];
  const LAX = 'ALTER TABLE t ADD CONSTRAINT has_n NOT NULL n NOT VALID';
  const TEMPORAL = [
    'CREATE TABLE t (id int4range, during daterange, n INTEGER, PRIMARY KEY (id, during WITHOUT OVERLAPS))',
    "INSERT INTO t VALUES ('[1,2)', '[2020-01-01,)', 5)",
  ];
  const WIDER = {
    table: 't',
    online: true,
    changeColumn: { n: { before: '[INTEGER]', after: '[BIGINT]' } },
  };
  const DROP = { table: 't', dropTable: { n: '[INTEGER]' } };

  test.each([
    [
      'NOT ENFORCED, online',
      [
        ...TABLE,
        'CREATE TABLE p (id BIGINT PRIMARY KEY)',
        'ALTER TABLE t ADD FOREIGN KEY (n) REFERENCES p NOT ENFORCED',
      ],
      WIDER,
    ],
    ['NOT NULL NOT VALID, dropped', [...TABLE, LAX], DROP],
    [
      'NOT NULL NOT VALID, removed',
      [...TABLE, LAX],
      { table: 't', removeColumn: { n: '[INTEGER]' } },
    ],
    [
      'NOT NULL NOT VALID, made nullable',
      [...TABLE, LAX],
      { table: 't', changeColumn: { n: { before: '[INTEGER][NOT_NULL]', after: '[INTEGER]' } } },
    ],
    [
      'NOT NULL NOT VALID, converted',
      [...TABLE, LAX],
      { table: 't', changeColumn: { n: { before: '[INTEGER]', after: '[BIGINT][USING:n * 2]' } } },
    ],
    ['a temporal key, online', TEMPORAL, WIDER],
    [
      'a temporal foreign key, dropped',
      [
        ...TEMPORAL,
        'ALTER TABLE t ADD parent int4range, ADD FOREIGN KEY (parent, PERIOD during) REFERENCES t (id, PERIOD during)',
      ],
      DROP,
    ],
  ])('%s', async (_, statements, declaration) => {
    const { db, roundTrip } = await projectFrom(dialect, statements);
    const before = await db.snapshot();
    await roundTrip(
      declaration,
      async () => expect(await db.snapshot()).not.toEqual(before),
      () => db.snapshot(),
    );
  });

  test('a temporal key is not built online', async () => {
    const { up } = await projectFrom(dialect, TEMPORAL);
    const changeColumn = {
      id: { before: '[RAW(int4range)]', after: '[RAW(int4range)][USING:id]' },
    };
    await expect(up({ table: 't', online: true, changeColumn })).rejects.toMatchObject({
      code: 'not-online',
      message: expect.stringContaining('is temporal'),
    });
  });

  test('a hand-written file outlasts transaction_timeout', async () => {
    const { project, db, call } = await projectFrom(dialect, [], {
      config: { dialectOptions: { options: '-c transaction_timeout=1500' } },
    });
    project.write({
      'migrations/1-slow.js':
        'exports.up = () => new Promise((resolve) => setTimeout(resolve, 2000));',
    });
    await call('up');
    expect(await db.applied()).toEqual(['1-slow.js']);
  });
});

eachDialect(['postgres', 'sqlite', 'mariadb'], (dialect) => {
  const CHECK = 'CONSTRAINT positive CHECK (n > 0)';
  const BROKEN = pick(dialect, {
    postgres: [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER)',
      'INSERT INTO t VALUES (1, -1), (2, 2)',
      `ALTER TABLE t ADD ${CHECK} NOT VALID`,
    ],
    sqlite: [
      `CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER, ${CHECK})`,
      'PRAGMA ignore_check_constraints = ON',
      'INSERT INTO t VALUES (1, -1), (2, 2)',
    ],
    mariadb: [
      `CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER, ${CHECK})`,
      'SET STATEMENT check_constraint_checks = 0 FOR INSERT INTO t VALUES (1, -1), (2, 2)',
    ],
  });

  test.each([
    { updateData: { set: { n: 1 }, where: 'n < 0' } },
    { deleteData: { where: 'n < 0' } },
  ])('a row that broke a check comes back after %j', async (action) => {
    const { db, roundTrip } = await projectFrom(dialect, BROKEN);
    await roundTrip({ table: 't', ...action }, async () =>
      expect(await db.query('SELECT id FROM t WHERE n < 0')).toHaveLength(0),
    );
  });

  test('new values must still pass that check', async () => {
    const { db, up } = await projectFrom(dialect, [...BROKEN, 'INSERT INTO t VALUES (3, NULL)']);
    const changeColumn = { n: { before: '[INTEGER]', after: '[INTEGER][BACKFILL:-5]' } };
    await expect(up({ table: 't', changeColumn })).rejects.toMatchObject({
      code: 'statement-failed',
    });
    expect(await db.value('SELECT n FROM t WHERE id = 3')).toBeNull();
  });
});

eachDialect(['mysql', 'mariadb'], (dialect) => {
  test('the greatest BIGINT UNSIGNED comes back from a DECIMAL', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, v BIGINT UNSIGNED)',
      'INSERT INTO t VALUES (1, 18446744073709551615)',
    ]);
    await roundTrip(change('[BIGINT.UNSIGNED]', '[DECIMAL(22,1)]'), async () =>
      expect(await db.value('SELECT concat(v) FROM t')).toBe('18446744073709551615.0'),
    );
  });
});
