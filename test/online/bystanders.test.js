// What an online change adds for itself must not be noticed by triggers, writers or readers.
const { copiesByPosition, seesWholeRow } = require('../../dist/dialects/postgres/traits');
const { projectFrom } = require('../engine/in-process');
const { MYSQL_FAMILY, SERVERS, eachDialect, pick } = require('../support');
const { pausing } = require('../support/tampering');
const { shop, widen } = require('../support/traffic');

const WIDER = { table: 'orders', online: true, changeColumn: widen('amount') };
const REMOVAL = { table: 'orders', removeColumn: { note: '[STRING(20)]' } };
const trigger = (body) => [
  `CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN ${body}; RETURN NEW; END$$`,
  'CREATE TRIGGER keep BEFORE UPDATE ON orders FOR EACH ROW EXECUTE FUNCTION keep()',
];

test.each([
  ['INSERT INTO history SELECT OLD.*', true, true],
  ['insert into history values (new.*, now())', true, true],
  ["EXECUTE 'INSERT INTO history SELECT ($1).*' USING NEW", true, true],
  ['INSERT INTO log VALUES (to_jsonb(NEW.*))', false, true],
  ['INSERT INTO log VALUES (row_to_json(OLD))', false, true],
  ['INSERT INTO log SELECT * FROM other WHERE id = NEW.id', false, false],
  ['INSERT INTO history SELECT * FROM orders WHERE id = NEW.id', true, false],
  ['INSERT INTO history SELECT o.* FROM other JOIN public."orders" o USING (id)', true, false],
  ['SELECT * INTO r FROM ONLY orders; INSERT INTO history VALUES (r.*)', true, false],
  ['FOR r IN SELECT * FROM orders LOOP INSERT INTO history SELECT r.*; END LOOP', true, false],
  ['r := OLD; INSERT INTO history SELECT r.*', true, true],
  ["IF TG_OP = 'DELETE' THEN r = OLD; END IF; INSERT INTO history VALUES (r.*)", true, true],
  ['r := OLD.other; INSERT INTO log SELECT r.*', false, false],
  ['INSERT INTO log SELECT 1 WHERE EXISTS (SELECT * FROM orders)', false, false],
  ['INSERT INTO log SELECT to_jsonb(o) FROM (SELECT * FROM orders) o', false, false],
  ['INSERT INTO log SELECT * FROM other WHERE id IN (SELECT max(id) FROM orders)', false, false],
  ['INSERT INTO history SELECT * FROM (SELECT * FROM orders) o', true, false],
  ['INSERT INTO history SELECT * FROM orders WHERE EXISTS (SELECT * FROM other)', true, false],
  ['INSERT INTO history (SELECT * FROM orders)', true, false],
  ['INSERT INTO log SELECT count(*) FROM orders', false, false],
  ['INSERT INTO log SELECT to_jsonb(o.*) FROM orders o', false, false],
  ['IF NEW IS DISTINCT FROM OLD THEN NEW."seen" = now(); END IF; RETURN NEW', false, false],
  [
    "RAISE 'old rows stay'; -- INSERT INTO history SELECT OLD.*\nRETURN coalesce(NEW, OLD)",
    false,
    false,
  ],
])('%s: copies by position: %s, sees the whole row: %s', (body, copies, sees) => {
  const found = { name: 't', sql: 'CREATE TRIGGER t', body };
  expect([copiesByPosition(found, 'orders'), seesWholeRow(found)]).toEqual([copies, sees]);
});

eachDialect(['postgres'], (dialect) => {
  test('a trigger that copies rows by position refuses a conversion, unless that is allowed', async () => {
    const { db, up } = await projectFrom(dialect, [
      ...shop(dialect, 50),
      'CREATE TABLE history (LIKE orders)',
      ...trigger('INSERT INTO history SELECT OLD.*'),
    ]);
    const before = await db.dump();
    await expect(up(WIDER)).rejects.toMatchObject({
      code: 'not-online',
      message: expect.stringMatching(/trigger keep[^]*allow: \['positional-trigger'\]/),
    });
    expect(await db.dump()).toEqual(before);
    await up({ ...WIDER, allow: ['positional-trigger'] });
    expect((await db.catalog()).tables.orders.columns.amount.type).toMatch(/bigint/i);
  });

  test('it lets a column be filled online once its own table has that column', async () => {
    const { db, up } = await projectFrom(dialect, [
      ...shop(dialect, 50),
      'CREATE TABLE history (LIKE orders)',
      ...trigger('INSERT INTO history SELECT OLD.*'),
    ]);
    const adding = (value) => ({
      table: 'orders',
      online: true,
      addColumn: { extra: `[INTEGER][BACKFILL_SQL:${value}]` },
    });
    await expect(up(adding('id'))).rejects.toMatchObject({ code: 'not-online' });
    await db.run('ALTER TABLE history ADD extra INTEGER');
    // Such a value needs a second hidden column, to show that each row was written.
    await expect(up(adding('random() * 9'))).rejects.toMatchObject({ code: 'not-online' });
    await up(adding('id'), {
      sequelize: pausing(db, /^ANALYZE/, () => db.run('UPDATE orders SET code = 0 WHERE id = 7')),
    });
    expect(await db.column('history', 'extra')).toEqual([7]);
  });

  test.each([
    ['b', {}, 1],
    ['b', { online: true }, 1],
    ['c', {}, 0],
  ])(
    'the removal of %s and its undo (%j) each warn %i times that such a trigger meets another order',
    async (name, options, times) => {
      const { up, down, warnings } = await projectFrom(dialect, [
        'CREATE TABLE orders (id INTEGER PRIMARY KEY, b TEXT, c TEXT)',
        "INSERT INTO orders VALUES (1, 'b', 'c')",
        'CREATE TABLE history (LIKE orders)',
        ...trigger('INSERT INTO history SELECT OLD.*'),
      ]);
      const said = () => warnings.splice(0).filter((line) => /keep.*back at the end/.test(line));
      await up({ table: 'orders', removeColumn: { [name]: '[TEXT]' } });
      expect(said()).toHaveLength(times);
      await down(options);
      expect(said()).toHaveLength(times);
    },
  );

  test('a removal is not hidden from a trigger that logs whole rows, and says so', async () => {
    const { project, call, warnings } = await projectFrom(dialect, [
      ...shop(dialect, 2000),
      'ANALYZE',
      ...trigger('PERFORM to_jsonb(NEW)'),
    ]);
    project.declare('1-remove', REMOVAL);
    expect(JSON.stringify(await call('plan'))).not.toContain('_lazy_gone_');
    expect(warnings).toEqual([
      expect.stringMatching(
        /locked while its values are copied, since the trigger keep reads whole rows/,
      ),
    ]);
  });

  test.each([
    ['a mistake in USING', '[INTEGER][USING:to_cents(note)]', /in_batch = on/, 'statement-failed'],
    [
      'a value out of range in a required, unique column',
      '[INTEGER][NOT_NULL][UNIQUE]',
      /^ANALYZE/,
      'does-not-fit',
    ],
  ])('%s fails the migration, and not the write', async (_, after, moment, code) => {
    const { db, up } = await projectFrom(dialect, [
      'CREATE TABLE orders (id INTEGER PRIMARY KEY, note VARCHAR(20) NOT NULL UNIQUE)',
      "INSERT INTO orders VALUES (1, '1'), (2, '2')",
    ]);
    const sequelize = pausing(db, moment, () =>
      db.run("INSERT INTO orders VALUES (3, 'abc'), (4, 'def')"),
    );
    const changeColumn = { note: { before: '[STRING(20)][NOT_NULL][UNIQUE]', after } };
    await expect(
      up({ table: 'orders', online: true, changeColumn }, { sequelize }),
    ).rejects.toMatchObject({ code });
    expect((await db.rows('orders')).map(({ note }) => note)).toEqual(['1', '2', 'abc', 'def']);
    expect(await db.value("SELECT count(*)::text FROM pg_proc WHERE proname LIKE '\\_lazy%'")).toBe(
      '0',
    );
  });

  test('the switch sets NOT NULL without reading the rows', async () => {
    const { db, up } = await projectFrom(dialect, [
      ...shop(dialect, 50),
      'ALTER TABLE orders ALTER amount SET NOT NULL',
    ]);
    const notices = [];
    const afterConnect = async (client) => {
      client.on('notice', ({ message }) => notices.push(message));
      await client.query('SET client_min_messages = debug1');
    };
    await up(
      { ...WIDER, changeColumn: widen('amount', '[NOT_NULL]') },
      { sequelize: db.sequelize({ hooks: { afterConnect } }) },
    );
    expect(notices).toContainEqual(
      expect.stringMatching(/constraints on column .*amount.* are sufficient/),
    );
  });

  test('the switch waits for a snapshot from before the rows were filled', async () => {
    const { db, up } = await projectFrom(dialect, shop(dialect, 50));
    const reader = await db.connect();
    await reader.run('BEGIN ISOLATION LEVEL REPEATABLE READ', 'SELECT 1');
    let counting;
    const count = async () => {
      const found = await reader.value('SELECT count(amount)::text FROM orders');
      await reader.run('COMMIT');
      return found;
    };
    const reporter = {
      info: (line) => line.startsWith('Waiting') && (counting = count()),
      warn() {},
    };
    await up(WIDER, { reporter });
    expect(await counting).toBe('50');
  });

  test('two indexes on the same columns of a partitioned table get names of their own', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER) PARTITION BY HASH (id)',
      'CREATE TABLE t0 PARTITION OF t FOR VALUES WITH (MODULUS 1, REMAINDER 0)',
    ]);
    const addIndex = [1, 2].map((n) => ({
      fields: ['n'],
      options: { name: `by_${n}`, where: `id > ${n}` },
    }));
    await roundTrip({ table: 't', online: true, addIndex }, async () =>
      expect(
        await db.value(
          "SELECT count(*)::text FROM pg_index WHERE indrelid = 't0'::regclass AND indisvalid",
        ),
      ).toBe('3'),
    );
  });
});

eachDialect(MYSQL_FAMILY, (dialect) => {
  test('a trigger that sets other columns refuses a conversion, unless that is allowed', async () => {
    const { db, up } = await projectFrom(dialect, [
      ...shop(dialect, 50),
      'CREATE TRIGGER bump BEFORE UPDATE ON orders FOR EACH ROW SET NEW.code = OLD.code + 1',
    ]);
    const bumped = async () =>
      Number(await db.value('SELECT count(*) FROM orders WHERE code <> id'));
    await expect(up(WIDER)).rejects.toMatchObject({
      code: 'not-online',
      message: expect.stringMatching(/trigger bump.*set code[^]*allow: \['trigger-writes'\]/),
    });
    expect(await bumped()).toBe(0);
    await up({ ...WIDER, allow: 'trigger-writes' });
    expect(await bumped()).toBe(50);
  });
});

eachDialect(SERVERS, (dialect) => {
  test('an online removal tries only briefly for its table, and for as long as it takes', async () => {
    const { db, up } = await projectFrom(dialect, shop(dialect, 2000), {
      config: { lazyMigrate: { lockTimeout: 600_000 } },
    });
    const reader = await db.connect();
    await reader.run('BEGIN', 'SELECT 1 FROM orders LIMIT 1');
    // With one long try, nothing would be said until the test had timed out.
    let ending;
    const reporter = {
      info: (line) => /^Waiting|Retrying/.test(line) && (ending ??= reader.run('COMMIT')),
      warn() {},
    };
    await up({ ...REMOVAL, online: true }, { reporter });
    await ending;
    expect(Object.keys((await db.catalog()).tables.orders.columns)).not.toContain('note');
  });

  test('an undo that blocks a large table names down --online, which goes in batches', async () => {
    const analyze = pick(dialect, { postgres: 'ANALYZE orders', other: 'ANALYZE TABLE orders' });
    const { db, up, call, warnings } = await projectFrom(dialect, [
      ...shop(dialect, 130_000),
      analyze,
    ]);
    await up(REMOVAL);
    const stop = (message) => {
      throw new Error(message);
    };
    await expect(call('down', { reporter: { info() {}, warn: stop } })).rejects.toThrow(
      /This blocks orders.*`lazy-migrate down --online`/,
    );
    const ranges = [];
    await call('down', {
      online: true,
      reporter: { info() {}, warn: stop, progress: (line) => ranges.push(line) },
    });
    expect(ranges).toContainEqual(expect.stringMatching(/^orders: [\d,]+ of about/));
    expect(warnings).toEqual([]);
    expect(
      Number(await db.value("SELECT count(*) FROM orders WHERE note = concat('note ', id)")),
    ).toBe(130_000);
  });
});
