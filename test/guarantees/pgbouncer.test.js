const { projectFrom } = require('../engine/in-process');
const { createProject, eachDialect } = require('../support');
const { startPgBouncer, testWithPgBouncer } = require('../support/pgbouncer');
const { MANY_STEPS, NAME, ROWS_AFTER_MANY_STEPS, SEED, failing, shop, stateOf } = require('./shop');

const LEFT_BEHIND = `SELECT current_setting('lock_timeout') AS "lockTimeout",
  current_setting('statement_timeout') AS "statementTimeout",
  (SELECT count(*) FROM pg_prepared_statements) AS prepared,
  (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()) AS locks`;

eachDialect(['postgres'], (dialect) => {
  testWithPgBouncer('several processes apply a migration once, and it is undone', async () => {
    const project = await shop(dialect);
    const before = await stateOf(project.db);
    project.configure({
      ...(await startPgBouncer(project.db)),
      migrationStorage: 'lazy-migrate/storage',
    });
    project.declare(NAME, MANY_STEPS);
    await Promise.all([1, 2, 3, 4].map(() => project.migrate()));
    expect((await project.db.snapshot()).rows).toEqual(ROWS_AFTER_MANY_STEPS);
    await project.undo();
    expect(await stateOf(project.db)).toEqual(before);
  });

  testWithPgBouncer('the next client of the server connection finds nothing set', async () => {
    const project = await createProject(dialect);
    const pooled = await startPgBouncer(project.db, { poolSize: 1 });
    project.configure({ ...pooled, lazyMigrate: { statementTimeout: 60_000 } });
    const read = () => project.db.sequelize(pooled).query(LEFT_BEHIND, { plain: true });
    const before = await read();
    const seeds = Array.from({ length: 200 }, (_, line) => ({ line: String(line) }));
    await project.apply(NAME, {
      table: 'log',
      createTable: { line: '[TEXT]' },
      insertData: { seeds },
    });
    expect(await project.db.rows('log')).toHaveLength(200);
    expect(await read()).toEqual(before);
  });

  testWithPgBouncer(
    'a COPY that is refused, before its rows or among them, leaves the connection usable',
    async () => {
      const project = await createProject(dialect);
      const { db } = project;
      await db.run('CREATE TABLE log (id INTEGER PRIMARY KEY)');
      const pooled = await startPgBouncer(db, { poolSize: 1 });
      project.configure({ ...pooled, lazyMigrate: { lockTimeout: 50, lockWait: 300 } });
      const seeds = Array.from({ length: 20_000 }, (_, id) => ({ id }));
      const up = async (rows) => {
        project.declare(NAME, { table: 'log', insertData: { seeds: rows } });
        return JSON.parse((await project.lazy(['up', '--json'])).stdout).code;
      };
      const holder = await db.connect();
      await holder.run('BEGIN', 'LOCK log IN SHARE MODE');
      expect(await up(seeds)).toBe('lock-timeout');
      await holder.run('ROLLBACK');
      expect(await up([...seeds.slice(0, 150), ...seeds])).toBe('statement-failed');
      expect(await up(seeds)).toBeUndefined();
      expect(Number(await db.value('SELECT count(*) FROM log'))).toBe(20_000);
    },
  );

  testWithPgBouncer('a concurrent index is refused, with the reason', async () => {
    const project = await shop(dialect);
    const before = await stateOf(project.db);
    project.configure(await startPgBouncer(project.db));
    const addIndex = [{ fields: ['name'], options: { concurrently: true } }];
    project.declare(NAME, [SEED, { table: 'items', addIndex }]);
    expect(await failing(project)).toMatch(
      /PgBouncer[^]*Connect to PostgreSQL directly[^]*Nothing was changed/,
    );
    expect(await stateOf(project.db)).toEqual(before);
  });

  const TABLE = [
    'CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER)',
    'INSERT INTO t VALUES (1, 5)',
  ];
  const ONLINE = {
    table: 't',
    online: true,
    changeColumn: { n: { before: '[INTEGER]', after: '[BIGINT]' } },
  };

  for (const poolSize of [1, 3])
    testWithPgBouncer(
      `in session mode, with a pool of ${poolSize}, an online change is made and undone`,
      async () => {
        const { project, db, roundTrip } = await projectFrom(dialect, TABLE);
        project.configure(await startPgBouncer(db, { mode: 'session', poolSize }));
        await roundTrip(
          ONLINE,
          async () => expect((await db.catalog()).tables.t.columns.n.type).toMatch(/bigint/i),
          () => db.rows('t'),
        );
      },
    );

  for (const [poolSize, roundRobin] of [
    [1, false],
    [3, false],
    [2, true],
  ])
    testWithPgBouncer(
      `in transaction mode it is refused: a pool of ${poolSize}, round robin ${roundRobin}`,
      async () => {
        const { project, db, up } = await projectFrom(dialect, TABLE);
        project.configure(await startPgBouncer(db, { poolSize, roundRobin }));
        await expect(up(ONLINE)).rejects.toMatchObject({
          code: 'unsupported',
          message: expect.stringContaining('session mode'),
        });
      },
    );
});
