const { MYSQL_FAMILY, eachDialect } = require('../support');
const { projectFrom } = require('../engine/in-process');

const ROWS = [
  'CREATE TABLE t (id INTEGER PRIMARY KEY, a INTEGER, b INTEGER)',
  'INSERT INTO t VALUES (1, 1, 1), (2, 2, 2), (3, 3, 3)',
];
const valuesOf = async (db) => (await db.rows('t')).map(({ a }) => Number(a));

eachDialect((dialect) => {
  test('values shift along a unique key in two steps, and one step is refused', async () => {
    const { db, up, roundTrip } = await projectFrom(dialect, [
      ...ROWS,
      'CREATE UNIQUE INDEX place ON t (a)',
    ]);
    const move = (a) => ({ table: 't', updateData: { setSql: { a }, where: {} } });
    await expect(up(move('a - 1'))).rejects.toThrow('move the values out of the way');
    await roundTrip([move('a + 100'), move('a - 101')], async () =>
      expect(await valuesOf(db)).toEqual([0, 1, 2]),
    );
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('ON CONFLICT REPLACE deletes no row', async () => {
    const { db, up } = await projectFrom(dialect, [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, a INTEGER UNIQUE ON CONFLICT REPLACE)',
      'INSERT INTO t VALUES (1, 1), (2, 2)',
    ]);
    await expect(up({ table: 't', updateData: { set: { a: 5 }, where: {} } })).rejects.toThrow(
      /unique/i,
    );
    expect(await valuesOf(db)).toEqual([1, 2]);
  });
});

eachDialect(MYSQL_FAMILY, (dialect) => {
  const trigger = (name, column) =>
    `CREATE TRIGGER ${name} BEFORE INSERT ON t FOR EACH ROW SET NEW.a = NEW.${column} + 1`;
  const dropObject = { trigger: 'first', table: 't' };

  test.each(['', 'IGNORE_SPACE'])(
    'a trigger comes back ahead of the one that followed it, under sql_mode %j',
    async (mode) => {
      const { db, roundTrip } = await projectFrom(dialect, [
        ...ROWS,
        `SET sql_mode = '${mode}'`,
        trigger('first', 'b'),
        trigger('second', 'a'),
        `SET sql_mode = 'ANSI_QUOTES'`,
      ]);
      await roundTrip({ dropObject }, async () => expect(await db.dump()).not.toContain('first'));
      await db.run('INSERT INTO t VALUES (4, 0, 10)');
      expect(await valuesOf(db)).toEqual([1, 2, 3, 12]);
    },
  );

  test.each([[{ dropObject }], [{ define: trigger('first', 'a') }]])(
    'a column goes together with the trigger that read it: %j',
    async (change) => {
      const { db, roundTrip } = await projectFrom(dialect, [...ROWS, trigger('first', 'b')]);
      await roundTrip([change, { table: 't', removeColumn: { b: '[INTEGER]' } }], async () =>
        expect((await db.rows('t'))[0]).toEqual({ id: 1, a: 1 }),
      );
    },
  );
});

eachDialect(['postgres'], (dialect) => {
  test.each([
    [{ updateData: { set: { a: 9 }, where: { id: 1 } } }, [9, 2, 3]],
    [{ deleteData: { where: { id: 1 } } }, [2, 3]],
  ])('a row that a NOT VALID check tolerated comes back: %j', async (change, left) => {
    const { db, roundTrip } = await projectFrom(dialect, [
      ...ROWS,
      'ALTER TABLE t ADD CONSTRAINT big CHECK (a > 1) NOT VALID',
      "COMMENT ON CONSTRAINT big ON t IS 'soon'",
    ]);
    await roundTrip({ table: 't', ...change }, async () =>
      expect(await valuesOf(db)).toEqual(left),
    );
    expect(await valuesOf(db)).toEqual([1, 2, 3]);
  });

  test('a trigger stays disabled on one partition', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      `${ROWS[0]} PARTITION BY RANGE (id)`,
      'CREATE TABLE t1 PARTITION OF t DEFAULT',
      ROWS[1],
      "CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END'",
      'CREATE TRIGGER g BEFORE UPDATE OF a ON t FOR EACH ROW EXECUTE FUNCTION pass()',
      'ALTER TABLE t1 DISABLE TRIGGER g',
    ]);
    const isOff = async () =>
      expect(
        await db.value("SELECT tgenabled FROM pg_trigger WHERE tgrelid = 't1'::regclass"),
      ).toBe('D');
    await roundTrip(
      { table: 't', changeColumn: { a: { before: '[INTEGER]', after: '[BIGINT]' } } },
      isOff,
    );
    await roundTrip({ table: 't', updateData: { set: { b: 0 }, where: {} } }, isOff);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('a view does not turn a removed column into a text', async () => {
    const { db, up } = await projectFrom(dialect, [
      ...ROWS,
      'CREATE VIEW v AS SELECT "b" AS value FROM t',
    ]);
    await expect(up({ table: 't', removeColumn: { b: '[INTEGER]' } })).rejects.toThrow(
      'The view `v` still uses the column',
    );
    expect(await db.column('v', 'value')).toEqual([1, 2, 3]);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('an identity comes back on a table with child tables', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      ...ROWS,
      'ALTER TABLE t ADD n INTEGER GENERATED ALWAYS AS IDENTITY',
      'CREATE TABLE child () INHERITS (t)',
    ]);
    await roundTrip({ table: 't', removeColumn: { n: '[INTEGER][AUTO]' } }, async () =>
      expect((await db.rows('t'))[0]).toEqual({ id: 1, a: 1, b: 1 }),
    );
    expect(await db.value('INSERT INTO t (id) VALUES (4) RETURNING n')).toBe(4);
  });
});

eachDialect((dialect) => {
  test('a backfill in a table with no key is undone in the rows that are as it left them', async () => {
    const { db, up, down, warnings } = await projectFrom(dialect, [
      'CREATE TABLE log (n INTEGER, tag VARCHAR(9))',
      "INSERT INTO log VALUES (1, NULL), (1, NULL), (1, 'a'), (2, 'none'), (3, NULL), (4, NULL), (4, 'none'), (NULL, NULL)",
    ]);
    const rows = async () =>
      (await db.query('SELECT n, tag FROM log'))
        .map(({ n, tag }) => `${n} ${tag}`)
        .sort()
        .join();
    const tag = { before: '[STRING(9)]', after: '[STRING(9)][NOT_NULL][BACKFILL:none]' };
    await up({ table: 'log', changeColumn: { tag } });
    expect(await rows()).toBe('1 a,1 none,1 none,2 none,3 none,4 none,4 none,null none');
    await db.run('UPDATE log SET n = 5 WHERE n = 3');
    await down();
    expect(await rows()).toBe('1 a,1 null,1 null,2 none,4 none,4 none,5 none,null null');
    expect(warnings).toEqual([
      expect.stringContaining('finds the backfilled rows by all their values'),
      expect.stringContaining('1 kept value of log.tag matched no row'),
    ]);
    expect(await db.engineTables()).toEqual([]);
  });
});
