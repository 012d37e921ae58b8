const { projectFrom } = require('../engine/in-process');
const { eachDialect, succeeded } = require('../support');
const { callStub, down, killBefore, up } = require('../support/stubs');
const { printed, until } = require('../support/waiting');
const {
  BOTH,
  COUNT,
  NAME,
  SEED,
  connect,
  failing,
  shop,
  stateOf,
  waitingStatements,
} = require('./shop');

const index = (field, options) => [
  { fields: [field], options: { name: 'by_field', concurrently: true, ...options } },
];
const BUILD = { table: 'items', addIndex: index('name') };
const VALID = 'CREATE INDEX by_field ON public.items USING btree (name)';
const AROUND = [{ table: 'items', removeColumn: ['note'] }, SEED, BUILD, COUNT];

const indexesOf = async (db) =>
  (await db.catalog()).tables.items.indexes.map(({ definition }) => definition);

/** Starts a build that cannot end until `writer` commits. */
async function stalledBuild(dialect) {
  const project = await shop(dialect, { lazyMigrate: { lockTimeout: 50 } });
  project.declare(NAME, [SEED, BUILD, COUNT]);
  const writer = await connect(project.db);
  await writer.query('BEGIN; UPDATE items SET shelf = 2 WHERE id = 1');
  const builder = project.start(['db:migrate']);
  await until(async () => /INDEX CONCURRENTLY/.test(await waitingStatements(project.db)));
  return { project, db: project.db, writer, builder };
}

async function expectBuiltOnce(db) {
  expect(await indexesOf(db)).toEqual([VALID]);
  expect(await stateOf(db)).toMatchObject({
    rows: { log: [{ line: 'seeded' }], tally: [{ runs: 1 }] },
    applied: BOTH,
  });
}

eachDialect(['postgres'], (dialect) => {
  test('an index is built and removed, and each is undone', async () => {
    const project = await shop(dialect);
    const { db } = project;
    const before = await stateOf(db);
    await project.apply(NAME, AROUND);
    await expectBuiltOnce(db);
    await project.apply('003-remove', { table: 'items', removeIndex: index('name') });
    expect(await indexesOf(db)).toEqual([]);
    await down(project, '003-remove');
    await expectBuiltOnce(db);
    await project.undo();
    expect(await stateOf(db)).toEqual(before);
  });

  test.each([true, false])(
    'a failed build reverses the migration, with keepData: %s',
    async (keepData) => {
      const project = await shop(dialect, { lazyMigrate: { keepData } });
      const before = await stateOf(project.db);
      project.declare(
        NAME,
        AROUND.with(2, { table: 'items', addIndex: index('shelf', { unique: true }) }),
      );
      expect(await failing(project)).toMatch(
        /shelf = 1 \(2 rows\)[^]*The finished steps were reversed/,
      );
      expect(await stateOf(project.db)).toEqual(before);
    },
  );

  test('a failure after the build takes the index away again', async () => {
    const project = await shop(dialect);
    const before = await stateOf(project.db);
    project.declare(NAME, [...AROUND, { sql: { up: 'SELECT 1 / 0', down: null } }]);
    expect((await callStub(project, 'up', NAME)).output).toMatch(
      /division by zero[^]*were reversed/,
    );
    expect(await stateOf(project.db)).toEqual(before);
  });

  test('an invalid index of that name, left by some other attempt, is rebuilt', async () => {
    const project = await shop(dialect);
    const { db } = project;
    await expect(
      db.run('CREATE UNIQUE INDEX CONCURRENTLY by_field ON items (shelf)'),
    ).rejects.toThrow();
    expect(await indexesOf(db)).toEqual([expect.stringContaining('INVALID')]);
    await project.apply(NAME, AROUND);
    await expectBuiltOnce(db);
  });

  test('a build whose backend was ended is rebuilt by the next run', async () => {
    const { project, db, writer, builder } = await stalledBuild(dialect);
    await db.run(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
      WHERE datname = current_database() AND query LIKE 'CREATE INDEX CONCURRENTLY%'`);
    expect(await builder.result).toMatchObject({
      code: 1,
      output: expect.stringContaining('Run the same command again'),
    });
    await writer.query('COMMIT');
    expect(await indexesOf(db)).toEqual([`${VALID} INVALID`]);
    expect((await project.migrate()).output).toContain('Resuming');
    await expectBuiltOnce(db);
  });

  test('writes go on during a build, and processes that wait do not deadlock it', async () => {
    const { project, db, writer, builder } = await stalledBuild(dialect);
    const waiters = [project.start(['db:migrate']), project.start(['db:migrate'])];
    await Promise.all(waiters.map((waiter) => printed(waiter, /Waiting for another process/)));
    await db.insert('items', { name: 'nib' });
    await writer.query('COMMIT');
    for (const { result } of [builder, ...waiters]) {
      expect((await succeeded(result)).output).not.toContain('Retrying');
    }
    await expectBuiltOnce(db);
  });

  test('kill -9 before each statement, up and down', async () => {
    const projects = [];
    while (projects.length < 6) projects.push(await shop(dialect));
    for (const project of projects) project.declare(NAME, AROUND);
    const before = await stateOf(projects[0].db);
    const stops = { up: [], down: [] };
    const ended = () => stops.up.includes(null) && stops.down.includes(null);
    for (let statement = 1; !ended(); statement += projects.length) {
      const runs = projects.map((project, offset) => ({ project, statement: statement + offset }));
      stops.up.push(...(await killBefore('up', NAME, runs)));
      for (const project of projects) {
        await up(project, NAME);
        await expectBuiltOnce(project.db);
      }
      stops.down.push(...(await killBefore('down', NAME, runs)));
      for (const project of projects) {
        await down(project, NAME);
        expect(await stateOf(project.db)).toEqual(before);
      }
    }
    expect(stops.up.join()).toContain('CREATE INDEX CONCURRENTLY');
    expect(stops.down.join()).toContain('DROP INDEX CONCURRENTLY');
  }, 600_000);

  test.each(['any_case', 'by_email'])(
    'a unique index stays until its replacement, %s, is built',
    async (name) => {
      const { project, db, call } = await projectFrom(dialect, [
        'CREATE TABLE t (id INTEGER PRIMARY KEY, email TEXT)',
        'CREATE UNIQUE INDEX by_email ON t (email)',
      ]);
      const before = await db.dump();
      project.declare('1-replace', {
        table: 't',
        removeIndex: [{ fields: ['email'], options: { name: 'by_email', unique: true } }],
        addIndex: [
          {
            fields: [{ expression: 'lower(email)' }],
            options: { name, unique: true, concurrently: true },
          },
        ],
      });
      const sent = [];
      await call('up', {
        sequelize: db.sequelize({
          logging: (line) => !line.includes('_lazy_migrations') && sent.push(line),
        }),
      });
      expect(sent.join().match(/CREATE UNIQUE INDEX|DROP INDEX/g)).toEqual([
        'CREATE UNIQUE INDEX',
        'DROP INDEX',
      ]);
      expect(
        await db.query("SELECT indexname FROM pg_indexes WHERE indexdef LIKE '%email%'"),
      ).toEqual([{ indexname: name }]);
      await call('down');
      expect(await db.dump()).toEqual(before);
    },
  );

  test("a build outwaits the connection's own lock_timeout", async () => {
    const { db, up } = await projectFrom(dialect, ['CREATE TABLE t (id INTEGER)'], {
      config: { dialectOptions: { lock_timeout: 50 } },
    });
    const reader = await db.connect();
    await reader.run('BEGIN ISOLATION LEVEL REPEATABLE READ', 'SELECT 1');
    const running = up({
      table: 't',
      addIndex: [{ fields: ['id'], options: { concurrently: true } }],
    });
    const waiting =
      "SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'CREATE INDEX%' AND now() - query_start > '0.3 s'";
    await until(() => db.value(waiting));
    await reader.run('COMMIT');
    expect((await running).applied).toHaveLength(1);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('a partitioned table that a sql step makes takes a baseline, and then a concurrent index', async () => {
    const { db, up, roundTrip } = await projectFrom(dialect, []);
    const parts = [
      'CREATE TABLE visits (n int) PARTITION BY LIST (n)',
      'CREATE TABLE rest PARTITION OF visits DEFAULT',
    ];
    await up([
      { sql: { up: parts, down: 'DROP TABLE visits' } },
      { table: 'visits', baseline: true, createTable: { n: '[INTEGER][UNIQUE]', m: '[INTEGER]' } },
    ]);
    const indexes = async () =>
      (await db.query("SELECT indexdef FROM pg_indexes WHERE tablename = 'rest'")).length;
    expect(await indexes()).toBe(1);
    const index = [{ fields: ['m'], options: { concurrently: true } }];
    await roundTrip({ table: 'visits', addIndex: index }, async () =>
      expect(await indexes()).toBe(2),
    );
    await up({ table: 'visits', addIndex: index });
    await up({ table: 'visits', removeIndex: index });
    expect(await indexes()).toBe(1);
  });
});
