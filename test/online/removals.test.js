const { createProject, eachDialect, pick, succeeded } = require('../support');
const { projectFrom } = require('../engine/in-process');
const { startPgBouncer, testWithPgBouncer } = require('../support/pgbouncer');
const { createLedger, killing } = require('../support/stubs');
const { shop } = require('../support/traffic');

const ROWS = 6000;
const FORCED = [
  'ALTER TABLE orders ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY',
  'CREATE POLICY odd ON orders USING (id % 2 = 1)',
];

async function removing(dialect, setup = []) {
  const project = await createProject(dialect);
  await project.db.run(...shop(dialect, ROWS), ...setup);
  project.declare('1-change', { table: 'orders', removeColumn: { note: '[STRING(20)]' } });
  return project;
}

async function killedAt(project, where) {
  const { output } = await project.cli(['db:migrate'], { ...killing(where), cold: true });
  expect(output).toContain('Killed at');
}

const columnsOf = async ({ db }) => Object.keys((await db.catalog()).tables.orders.columns);

async function expectNotesBack(project) {
  expect(await columnsOf(project)).toEqual(['id', 'amount', 'customer', 'code']);
  await succeeded(project.lazy(['down']));
  const { db } = project;
  if (db.dialect === 'postgres') await db.run('ALTER TABLE orders NO FORCE ROW LEVEL SECURITY');
  const count = await db.value("SELECT count(*) FROM orders WHERE note = concat('note ', id)");
  expect(Number(count)).toBe(ROWS);
}

eachDialect(['postgres', 'mariadb'], (dialect) => {
  test('the values are copied in batches, which status shows and the next run goes on from', async () => {
    const project = await removing(dialect, pick(dialect, { postgres: FORCED, other: [] }));
    await killedAt(project, { before: 'INSERT INTO \\S*_lazy_kept_.* > \\(?1000\\b' });
    expect((await project.lazy(['status'])).output).toContain('orders: 1,000 of about');
    expect((await succeeded(project.lazy(['up']))).output).toContain('Kept 6,000 values');
    await expectNotesBack(project);
  });

  test('the table is free again before the kept values are counted', async () => {
    const project = await removing(dialect);
    await killedAt(project, { before: 'count\\(\\*\\) FROM \\S*_lazy_kept_' });
    expect(await project.db.dump({ rows: false })).not.toContain('_lazy_gone_');
    await succeeded(project.lazy(['up']));
    await expectNotesBack(project);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('large partitions are set aside although they share a counter', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      'CREATE TABLE logs (id bigserial, n integer) PARTITION BY LIST (n)',
      'CREATE TABLE logs_rest PARTITION OF logs DEFAULT',
      'INSERT INTO logs (n) SELECT generate_series(1, 3000)',
    ]);
    await roundTrip({ table: 'logs', dropTable: { id: '[BIGINT]' } }, async () =>
      expect(await db.value("SELECT to_regclass('logs')")).toBeNull(),
    );
  });

  testWithPgBouncer('processes behind a pooler copy each value once', async () => {
    const project = await removing(dialect);
    await createLedger(project);
    project.configure(await startPgBouncer(project.db));
    await Promise.all([1, 2, 3].map(() => project.migrate()));
    await expectNotesBack(project);
  });
});
