const { SERVERS, createProject, eachDialect, onCleanup, succeeded } = require('../support');
const { startPostgres } = require('../support/servers');
const { createLedger, killing } = require('../support/stubs');
const { shop, widen } = require('../support/traffic');
const { printed, until } = require('../support/waiting');

const ROWS = 6000;
const WIDER = { table: 'orders', changeColumn: widen('amount'), online: true };
const IN_THIRD_BATCH = {
  from: 'OFFSET \\d+\\) AS last',
  before: 'WHERE \\(?.?orders.?\\..?id.?\\)? > \\(?(?!1000\\b)\\d',
};

/** A project whose online change was killed between two batches. */
async function halfWay(dialect, declaration, setup = []) {
  const project = await createProject(dialect);
  await project.db.run(...shop(dialect, ROWS), ...setup);
  const before = await project.db.catalog();
  project.declare('1-change', { table: 'orders', online: true, ...declaration });
  expect(
    (await project.cli(['db:migrate'], { ...killing(IN_THIRD_BATCH), cold: true })).output,
  ).toContain('Killed at');
  return { project, db: project.db, before };
}

eachDialect(SERVERS, (dialect) => {
  test('status shows how far a killed run came, and the next goes on from its last batch', async () => {
    const { project, db } = await halfWay(dialect, {
      updateData: { setSql: { amount: 'amount + 1' }, where: {} },
    });
    const done = Number(await db.value('SELECT count(*) FROM orders WHERE amount = id + 1'));
    expect(done).toBeGreaterThan(0);
    expect((await project.lazy(['status'])).output).toContain(
      `orders: ${done.toLocaleString('en-US')} of about`,
    );
    await succeeded(project.lazy(['up']));
    expect(Number(await db.value('SELECT count(*) FROM orders WHERE amount = id + 1'))).toBe(ROWS);
  });

  test('status names the way out of a killed run whose files are gone', async () => {
    const { project, db, before } = await halfWay(dialect, WIDER);
    project.remove('models/1-change.js');
    project.remove('migrations/1-change.js');
    expect(JSON.parse((await project.lazy(['status', '--json'])).stdout)).toMatchObject({
      upToDate: false,
      migrations: [{ name: '1-change', state: 'interrupted', missing: true, wayOut: ['down'] }],
    });
    expect((await project.lazy(['status'])).output).toContain('down` gets out without them');
    await succeeded(project.lazy(['down']));
    expect(await db.catalog()).toEqual(before);
  });

  test.each([
    ['a value that the new type cannot hold', '[SMALLINT]', '100000', /cannot hold/],
    ['a NULL', '[BIGINT][NOT_NULL]', 'NULL', /is NULL in some rows/],
    ['a duplicate', '[BIGINT][UNIQUE]', '2', /unique|duplicate/i],
  ])(
    '%s that arrives behind the batches is written, and fails the migration',
    async (_, after, value, cause) => {
      const { project, db, before } = await halfWay(dialect, {
        changeColumn: { amount: { before: '[INTEGER]', after } },
      });
      await db.run(`UPDATE orders SET amount = ${value} WHERE id = 1`);
      const { code, output } = await project.lazy(['up']);
      expect([code, output]).toEqual([1, expect.stringMatching(cause)]);
      expect(await db.catalog()).toEqual(before);
      expect(await db.engineTables()).toEqual([]);
      expect((await db.column('orders', 'amount')).slice(0, 3)).toEqual([
        JSON.parse(value.toLowerCase()),
        2,
        3,
      ]);
    },
  );

  test('behind a long transaction it waits, and lets the application pass', async () => {
    const project = await createProject(dialect);
    const { db } = project;
    await db.run(...shop(dialect, ROWS));
    const long = await db.connect();
    await long.run('BEGIN', 'UPDATE orders SET amount = -1 WHERE id = 1');
    project.declare('1-change', WIDER);
    const running = project.start(['db:migrate']);
    await printed(running, /Waiting for another session/);
    await db.run('UPDATE orders SET amount = -2 WHERE id = 2');
    await long.run('COMMIT');
    await succeeded(running.result);
    expect((await db.column('orders', 'amount')).slice(0, 3).map(Number)).toEqual([-1, -2, 3]);
    expect((await db.catalog()).tables.orders.columns.amount.type).toMatch(/bigint/i);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('a write meanwhile gets no value from only the rows that a policy shows', async () => {
    const { project, db, before } = await halfWay(
      dialect,
      { addColumn: { n: '[INTEGER][BACKFILL_SQL:customer_count()]' } },
      [
        "CREATE FUNCTION customer_count() RETURNS bigint STABLE LANGUAGE sql AS 'SELECT count(*) FROM customers'",
        'CREATE POLICY few ON customers USING (id < 3)',
        'ALTER TABLE customers ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY',
      ],
    );
    await db.run('UPDATE orders SET amount = -1 WHERE id = 1');
    expect(await project.lazy(['up'])).toMatchObject({ code: 1 });
    expect(await db.catalog()).toEqual(before);
    expect((await db.column('orders', 'amount'))[0]).toBe(-1);
  });

  test('batches wait while a replica is behind, for at most lockWait', async () => {
    const primary = await startPostgres();
    onCleanup(primary.stop);
    const project = await createProject(dialect, { server: primary.url });
    const { db } = project;
    await db.run(...shop(dialect, ROWS * 30));
    await createLedger(project);
    const standby = await startPostgres({ replicaOf: primary.url });
    onCleanup(standby.stop);
    const read = { ...db.config, port: Number(new URL(standby.url).port) };
    const replica = db.sequelize({
      port: read.port,
      username: 'postgres',
      password: new URL(standby.url).password,
    });
    await replica.query('SELECT pg_wal_replay_pause()');
    project.configure({
      replication: { write: db.config, read: [read] },
      lazyMigrate: { maxReplicaLag: 1 },
    });
    project.declare('1-change', WIDER);
    const running = project.start(['db:migrate']);
    await printed(running, /Waiting for a replica/);
    expect(await db.value('SELECT count(_lazy_new_0) < count(*) FROM orders')).toBeTruthy();
    await replica.query('SELECT pg_wal_replay_resume()');
    await succeeded(running.result);
    const typeThere = () =>
      replica
        .query('SELECT pg_typeof(amount)::text AS type FROM orders LIMIT 1', { plain: true })
        .catch(() => ({}));
    await until(async () => (await typeThere()).type === 'bigint');

    await replica.query('SELECT pg_wal_replay_pause()');
    project.configure({
      replication: { write: db.config, read: [read] },
      lazyMigrate: { maxReplicaLag: 1, lockWait: 500 },
    });
    project.declare('2-remove', { table: 'orders', removeColumn: { note: '[STRING(20)]' } });
    const { output } = await succeeded(project.lazy(['up']));
    expect(output.match(/Going on without a replica.*maxReplicaLag/g)).toHaveLength(1);
  });
});
