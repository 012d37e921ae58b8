const {
  MYSQL_FAMILY,
  SERVERS,
  eachDialect,
  isMysqlFamily,
  pick,
  succeeded,
} = require('../support');
const { projectFrom } = require('../engine/in-process');

const BOOKS = [
  'CREATE TABLE books (id INTEGER PRIMARY KEY, title VARCHAR(20), price INTEGER)',
  "INSERT INTO books VALUES (1, 'a', 3), (2, 'b', 9)",
];
const CHEAP = 'CREATE VIEW cheap AS SELECT id, title FROM books WHERE price < 5';
const ids = async (db, view) =>
  (await db.query(`SELECT id FROM ${view} ORDER BY id`)).map(({ id }) => id);

eachDialect((dialect) => {
  test('define makes a view, replaces it under another, and dropObject drops both in any order', async () => {
    const { db, up, roundTrip } = await projectFrom(dialect, BOOKS);
    await roundTrip({ define: CHEAP }, async () => expect(await ids(db, 'cheap')).toEqual([1]));
    await up({ define: [CHEAP, 'CREATE VIEW top AS SELECT id FROM cheap'] });
    await roundTrip({ define: 'CREATE VIEW cheap AS SELECT id FROM books' }, async () =>
      expect(await ids(db, 'top')).toEqual([1, 2]),
    );
    await roundTrip({ dropObject: [{ view: 'cheap' }, { view: 'top' }] }, async () =>
      expect((await db.catalog()).views).toEqual({}),
    );
    const before = await db.dump();
    await expect(up({ dropObject: { view: 'cheap' } })).rejects.toThrow(
      'The view top still uses the view cheap',
    );
    await expect(up({ define: 'CREATE VIEW cheap AS SELECT title FROM books' })).rejects.toThrow(
      /The view top (no longer fits|does not fit)/,
    );
    await expect(up({ dropObject: { view: 'cheep' } })).rejects.toThrow('There is no view cheep');
    expect(await db.dump()).toBe(before);
  });

  test('a trigger is made, replaced in its place, and dropped', async () => {
    const trigger = (name, price) =>
      pick(dialect, {
        postgres: [
          `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.price = ${price}; RETURN NEW; END $$`,
          `CREATE TRIGGER ${name} BEFORE INSERT ON books FOR EACH ROW EXECUTE FUNCTION ${name}()`,
        ],
        mariadb: [
          `CREATE TRIGGER ${name} BEFORE INSERT ON books FOR EACH ROW BEGIN SET NEW.price = ${price}; END`,
        ],
        sqlite: [
          `CREATE TRIGGER ${name} AFTER INSERT ON books BEGIN UPDATE books SET price = ${price.replace('NEW.', '')} WHERE id = NEW.id; END`,
        ],
      });
    const { db, up, roundTrip } = await projectFrom(dialect, BOOKS);
    const priced = async (price) => {
      await db.insert('books', { id: 3, price: 1 });
      expect(await db.value('SELECT price FROM books WHERE id = 3')).toBe(price);
      await db.run('DELETE FROM books WHERE id = 3');
    };
    await up({ define: [...trigger('a', 'NEW.price + 1'), ...trigger('b', 'NEW.price + 0')] });
    await roundTrip({ define: trigger('a', 'NEW.price + 6') }, () => priced(7));
    await roundTrip({ dropObject: { trigger: 'a' } }, () => priced(1));
    await priced(2);
  });

  test('a type changes under stacked views, and a column goes with the view that is replaced', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      ...BOOKS,
      CHEAP,
      'CREATE VIEW top AS SELECT id FROM cheap',
    ]);
    const check = async () => expect(await ids(db, 'top')).toEqual([1]);
    await roundTrip(
      { table: 'books', changeColumn: { price: { before: '[INTEGER]', after: '[BIGINT]' } } },
      check,
    );
    const define = 'CREATE VIEW cheap AS SELECT id FROM books WHERE price < 5';
    await roundTrip({ table: 'books', removeColumn: { title: '[STRING(20)]' }, define }, check);
    if (dialect !== 'sqlite')
      await roundTrip(
        {
          table: 'books',
          renameColumn: { price: 'cost' },
          define: define.replace('price', 'cost'),
        },
        check,
      );
  });

  test('anything but a known CREATE is refused before anything runs', async () => {
    const { db, up } = await projectFrom(dialect, BOOKS);
    await expect(up({ define: [CHEAP, 'CREATE INDEX i ON books (id)'] })).rejects.toThrow(
      /cannot run this statement: CREATE INDEX[^]*sql step/,
    );
    if (dialect !== 'postgres')
      await expect(up({ define: [CHEAP, 'CREATE SEQUENCE s'] })).rejects.toThrow('has no sequence');
    expect((await db.catalog()).views).toEqual({});
  });

  test('drift reports a defined view that is changed or gone, through a rename', async () => {
    const { db, up, call } = await projectFrom(dialect, []);
    await up([
      { define: CHEAP },
      { table: 'books', createTable: { id: '[INTEGER][PK]', title: '[TEXT]', price: '[INTEGER]' } },
    ]);
    if (!isMysqlFamily(dialect)) await up({ table: 'books', renameColumn: { price: 'cost' } });
    const messages = async () => (await call('drift')).differences.map(({ message }) => message);
    await db.run('CREATE VIEW own AS SELECT 1 AS one');
    expect(await messages()).toEqual([]);
    await db.run('DROP VIEW cheap');
    expect(await messages()).toEqual(['the view cheap is defined, but missing from the database']);
    await db.run('CREATE VIEW cheap AS SELECT id, title FROM books');
    expect(await messages()).toEqual(['the view cheap has been changed since it was defined']);
  });
});

eachDialect(SERVERS, (dialect) => {
  test('a function is replaced by one with another result, and dropped', async () => {
    const define = (type, value) =>
      `CREATE FUNCTION answer(n INTEGER) RETURNS ${type} ${pick(dialect, { postgres: `LANGUAGE sql AS $$ SELECT ${value} $$`, mariadb: `DETERMINISTIC RETURN ${value}` })}`;
    const { db, roundTrip } = await projectFrom(dialect, [
      define('INTEGER', 'n'),
      'CREATE VIEW answers AS SELECT answer(1) AS a',
    ]);
    await roundTrip({ define: define('VARCHAR(5)', "'x'") }, async () =>
      expect(await db.value('SELECT answer(1)')).toBe('x'),
    );
    await roundTrip({ dropObject: [{ function: 'answer' }, { view: 'answers' }] }, () =>
      expect(db.value('SELECT answer(1)')).rejects.toThrow('answer'),
    );
  });
});

eachDialect(['postgres'], (dialect) => {
  test('what is replaced or put back keeps its grants, comments, options and indexes', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [...BOOKS, CHEAP]);
    const reader = await db.createUser();
    await db.run(
      `GRANT SELECT ON cheap TO ${reader.user}`,
      "COMMENT ON VIEW cheap IS 'note'",
      "COMMENT ON COLUMN cheap.title IS 'name'",
      'ALTER VIEW cheap SET (security_barrier)',
      'CREATE MATERIALIZED VIEW counted AS SELECT id FROM cheap',
      'CREATE UNIQUE INDEX by_id ON counted (id)',
      'CREATE POLICY dear ON books USING (price > 1)',
      `ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO ${reader.user}`,
    );
    const check = async () => {
      expect(await ids(reader, 'cheap')).toEqual([1]);
      expect(await ids(db, 'counted')).toEqual([1]);
      await expect(ids(reader, 'counted')).rejects.toThrow('permission denied');
      const dump = await db.dump();
      for (const text of ["IS 'note'", 'security_barrier', 'INDEX by_id', 'POLICY dear'])
        expect(dump).toContain(text);
    };
    await roundTrip(
      { table: 'books', changeColumn: { price: { before: '[INTEGER]', after: '[DECIMAL(8,2)]' } } },
      check,
    );
    await roundTrip({ define: 'CREATE VIEW cheap AS SELECT id FROM books WHERE price < 4' }, check);
    await roundTrip(
      { define: 'CREATE VIEW cheap AS SELECT id, title, price FROM books WHERE price < 4' },
      check,
    );
  });

  test('types, domains and sequences are replaced without losing data', async () => {
    const { db, up, roundTrip } = await projectFrom(dialect, []);
    await up([
      {
        table: 'days',
        createTable: {
          id: "[INTEGER][PK][DEFAULT_SQL:nextval('numbers')]",
          mood: "[RAW(mood)][DEFAULT_SQL:'up'][CHECK:mood <> 'down']",
          size: '[RAW(size)]',
          name: '[CITEXT]',
        },
      },
      {
        define: [
          "CREATE TYPE mood AS ENUM ('up', 'down')",
          'CREATE DOMAIN size AS integer CHECK (VALUE > 0)',
          'CREATE SEQUENCE numbers',
        ],
      },
      { define: 'CREATE EXTENSION citext' },
      { define: "CREATE VIEW glad AS SELECT id FROM days WHERE mood = 'up'" },
    ]);
    await db.run('INSERT INTO days (size) VALUES (5)');
    await roundTrip({ define: "CREATE TYPE mood AS ENUM ('up', 'flat', 'down')" }, async () =>
      expect(await db.value('SELECT enum_range(NULL::mood)::text')).toBe('{up,flat,down}'),
    );
    await roundTrip(
      { define: 'CREATE DOMAIN size AS integer DEFAULT 2 NOT NULL CHECK (VALUE < 9)' },
      () => expect(db.value('SELECT 9::size')).rejects.toThrow('size'),
    );
    await roundTrip({ define: 'CREATE SEQUENCE numbers INCREMENT 10' }, async () =>
      expect(await db.query('SELECT increment_by, last_value FROM pg_sequences')).toEqual([
        { increment_by: 10, last_value: 1 },
      ]),
    );
    await expect(up({ define: "CREATE TYPE mood AS ENUM ('down')" })).rejects.toThrow('"up"');
    await expect(up({ define: 'CREATE DOMAIN size AS text' })).rejects.toThrow(
      'while the column size of table days uses it',
    );
    await expect(up({ dropObject: { extension: 'citext' } })).rejects.toThrow('depends on');
    expect(await ids(db, 'glad')).toEqual([1]);
  });

  test('namesakes are told apart by their arguments or their table', async () => {
    const twice = (type) =>
      `CREATE FUNCTION twice(n ${type}, OUT result ${type}) LANGUAGE sql AS 'SELECT n + n'`;
    const { db, up, roundTrip } = await projectFrom(dialect, [
      twice('integer'),
      twice('double precision'),
    ]);
    await expect(up({ dropObject: { function: 'twice' } })).rejects.toThrow(
      'Say which, with arguments',
    );
    await roundTrip({ dropObject: { function: 'twice', arguments: 'int' } }, async () =>
      expect(await db.value('SELECT pg_typeof(twice(1))::text')).toBe('double precision'),
    );
  });
});

eachDialect(MYSQL_FAMILY, (dialect) => {
  test('a view keeps the collation of its texts when it is replaced, and when it is imported', async () => {
    const view = (text) => `CREATE VIEW v AS SELECT '${text}' AS word`;
    const { db, project, call, up } = await projectFrom(dialect, [
      ...BOOKS,
      "SET collation_connection = 'utf8mb4_swedish_ci'",
      view('yes'),
    ]);
    const collation = () => db.value('SELECT collation(word) FROM v');
    await call('importDatabase');
    await call('down', { all: true, force: true });
    await db.run('DROP VIEW IF EXISTS v', 'DROP TABLE IF EXISTS books');
    await succeeded(project.lazy(['up']));
    expect(await collation()).toBe('utf8mb4_swedish_ci');
    await up({ define: view('no') });
    expect([await db.value('SELECT word FROM v'), await collation()]).toEqual([
      'no',
      'utf8mb4_swedish_ci',
    ]);
  });

  test('dropping a routine warns of the rights on it, and so does replacing one where that drops it', async () => {
    const answer = (value) => `CREATE FUNCTION answer() RETURNS INT DETERMINISTIC RETURN ${value}`;
    const { up, warnings } = await projectFrom(dialect, [answer(1)]);
    await up({ define: answer(2) });
    const loss = expect.stringContaining('loses any rights that were granted on it');
    expect(warnings.splice(0)).toEqual(pick(dialect, { mariadb: [], mysql: [loss] }));
    await up({ dropObject: { function: 'answer' } });
    expect(warnings).toEqual([loss]);
  });
});

eachDialect((dialect) => {
  test('the views of one define are made in an order that works, whatever their columns are called', async () => {
    const { db, roundTrip } = await projectFrom(dialect, BOOKS);
    const define = [
      'CREATE VIEW highest AS SELECT b.id FROM (SELECT id FROM books WHERE id > 0) b, middle WHERE middle.id = b.id',
      'CREATE VIEW middle AS SELECT c.id, 1 AS highest FROM books JOIN cheap c ON c.id = books.id',
      CHEAP,
    ];
    await roundTrip({ define }, async () => expect(await ids(db, 'highest')).toEqual([1]));
  });
});

eachDialect(['postgres'], (dialect) => {
  test('one define makes a type and a function before what uses them', async () => {
    const { db, roundTrip } = await projectFrom(dialect, BOOKS);
    const define = [
      'CREATE VIEW priced AS SELECT id FROM books WHERE is_cheap(price)',
      "CREATE FUNCTION is_cheap(amount) RETURNS boolean LANGUAGE sql AS 'SELECT $1 < 5'",
      'CREATE DOMAIN amount AS integer',
    ];
    await roundTrip({ define }, async () => expect(await ids(db, 'priced')).toEqual([1]));
  });

  test('a function gets another type under the indexes, checks, defaults and views that call it', async () => {
    const bonus = (type, sum) =>
      `CREATE FUNCTION bonus(x integer) RETURNS ${type} LANGUAGE sql IMMUTABLE AS 'SELECT x + ${sum}'`;
    const { db, up, roundTrip } = await projectFrom(dialect, [
      bonus('integer', 1),
      'CREATE TABLE t (id integer, n bigint DEFAULT bonus(1), CHECK (bonus(id) > 0)) PARTITION BY LIST (id)',
      'CREATE TABLE rest PARTITION OF t DEFAULT',
      'CREATE INDEX by_bonus ON t (bonus(id))',
      "COMMENT ON INDEX by_bonus IS 'kept'",
      'CREATE VIEW bonuses AS SELECT bonus(id) FROM t',
    ]);
    await roundTrip({ define: bonus('bigint', 5) }, async () => {
      await db.run('INSERT INTO t (id) VALUES (2)');
      expect(await db.value("SELECT n || ' ' || bonus FROM t, bonuses")).toBe('6 7');
      expect(
        await db.value("SELECT count(*)::int FROM pg_indexes WHERE indexdef LIKE '%bonus(%'"),
      ).toBe(2);
      await db.run('DELETE FROM t');
    });
    await db.run('CREATE TABLE u (a integer, b integer GENERATED ALWAYS AS (bonus(a)) STORED)');
    await expect(up({ define: bonus('bigint', 5) })).rejects.toMatchObject({ code: 'still-used' });
  });

  test('a materialized view gains and loses indexes, and plan and drift follow', async () => {
    const { db, project, call, up, roundTrip } = await projectFrom(dialect, BOOKS);
    const indexes = async () =>
      (await db.query("SELECT indexname FROM pg_indexes WHERE tablename = 'stock' ORDER BY 1")).map(
        ({ indexname }) => indexname,
      );
    const define = 'CREATE MATERIALIZED VIEW stock AS SELECT id, title FROM books';
    const drifted = async () =>
      (await call('drift')).differences.map(({ name }) => name).filter(Boolean);
    const first = {
      table: 'stock',
      addIndex: [{ fields: ['id'], options: { unique: true } }],
      define,
    };
    project.declare('100-stock', first);
    expect(JSON.stringify(await call('plan'))).toContain('CREATE UNIQUE INDEX');
    await call('up');
    await db.run('REFRESH MATERIALIZED VIEW CONCURRENTLY stock');
    expect(await drifted()).toEqual([]);

    await roundTrip(
      {
        table: 'stock',
        addIndex: [
          {
            fields: [{ expression: 'lower(title)' }],
            options: { name: 'lowered', concurrently: true },
          },
        ],
      },
      async () => expect(await indexes()).toEqual(['lowered', 'stock_id']),
    );
    await roundTrip({ table: 'stock', removeIndex: ['stock_id'] }, async () =>
      expect(await indexes()).toEqual([]),
    );
    await roundTrip({ define: `${define} WHERE id > 1` }, async () =>
      expect(await indexes()).toEqual(['stock_id']),
    );
    await roundTrip({ dropObject: { materializedView: 'stock' } }, async () =>
      expect((await call('drift')).differences.map(({ table }) => table)).toEqual(['books']),
    );
    await expect(up({ table: 'stock', addColumn: { note: '[TEXT]' } })).rejects.toMatchObject({
      code: 'not-found',
    });
    await db.run('DROP INDEX stock_id');
    expect(await drifted()).toEqual(['stock_id']);
  });
});
