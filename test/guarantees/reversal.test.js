const { MYSQL_FAMILY, code, eachDialect } = require('../support');
const { callStub, down, killBefore, killing, up, strideOf } = require('../support/stubs');
const { until } = require('../support/waiting');
const {
  BOTH,
  COUNT,
  DUPLICATE,
  FIRST,
  ID,
  MANY_STEPS,
  NAME,
  ROWS_AFTER_MANY_STEPS,
  SEED,
  failing,
  holdTable,
  keptTables,
  projectWith,
  shop,
  stateOf,
  waitingStatements,
} = require('./shop');

const REVERSED = 'The finished steps were reversed. Nothing was changed.';
const TAGS = { table: 'tags', createTable: { id: ID } };
const BAD_SQL = { sql: { up: 'INSERT INTO nowhere VALUES (1)', down: null } };
const LOSSES = [...MANY_STEPS, { table: 'tally', dropTable: true }];

const tablesOf = async (db) => Object.keys((await db.catalog()).tables).sort();

async function failedStub(project, direction = 'up') {
  const result = await callStub(project, direction, NAME);
  expect(result).toMatchObject({ code: 1 });
  return result.output;
}

eachDialect(MYSQL_FAMILY, (dialect) => {
  test.each([true, false])(
    'a failure brings back all data, with keepData: %s',
    async (keepData) => {
      const project = await shop(dialect, { lazyMigrate: { keepData } });
      const before = await stateOf(project.db);
      project.declare(NAME, [...LOSSES, BAD_SQL]);
      expect(await failing(project)).toContain(REVERSED);
      expect(await stateOf(project.db)).toEqual(before);

      project.declare(NAME, LOSSES);
      await up(project, NAME);
      expect(await keptTables(project.db)).toHaveLength(keepData ? 3 : 0);
    },
  );
});

eachDialect(MYSQL_FAMILY, (dialect) => {
  test('a failed undo brings back what it had dropped and deleted', async () => {
    const project = await shop(dialect);
    const { db } = project;
    project.declare(NAME, [{ sql: { up: 'DO 1', down: 'DELETE FROM missing' } }, ...MANY_STEPS]);
    const before = await stateOf(db);
    await up(project, NAME);
    await db.insert('tags', { itemId: 2 });
    await db.run(`UPDATE items SET code = 'written since', price = 99 WHERE id = 1`);
    const applied = await stateOf(db);
    expect(await failing(project, ['db:migrate:undo'])).toContain(REVERSED);
    expect(await stateOf(db)).toEqual(applied);

    await db.run('CREATE TABLE missing (n INTEGER)');
    await down(project, NAME);
    expect(await db.rows('items')).toEqual([
      { ...before.rows.items[0], price: 99 },
      before.rows.items[1],
    ]);
  });

  test('values that no key could bring back are named', async () => {
    const project = await projectWith(
      dialect,
      { log: { line: '[TEXT]', level: '[INTEGER]' } },
      { log: [{ line: 'a', level: 1 }] },
    );
    project.declare(NAME, [{ table: 'log', removeColumn: ['level'], keepData: false }, BAD_SQL]);
    expect(await failedStub(project)).toContain('were reversed, except for log.level.');
    expect(await project.db.rows('log')).toEqual([{ line: 'a', level: null }]);
  });

  test('kill -9 before each statement of a reversal', async () => {
    const work = [{ table: 'items', removeColumn: ['note'] }, SEED, TAGS];
    const projects = [];
    while (projects.length < 6) projects.push(await shop(dialect));
    for (const project of projects) project.declare(NAME, [...work, BAD_SQL]);
    const before = await stateOf(projects[0].db);

    const stops = [];
    for (let statement = 1; !stops.includes(null); statement += projects.length) {
      const runs = projects.map((project, index) => ({
        project,
        statement: (statement + index) * strideOf(dialect),
      }));
      stops.push(...(await killBefore('up', NAME, runs)));
      for (const project of projects) {
        expect(await failedStub(project)).toContain(REVERSED);
        expect(await stateOf(project.db)).toEqual(before);
      }
    }
    // Some kills fell in the reversal.
    expect(stops).toContainEqual(
      expect.stringMatching(/ADD COLUMN `note`|DROP TABLE .*tags|SET `items`.`note`/),
    );
  }, 600_000);

  test('a killed reversal is finished before the corrected migration runs', async () => {
    const project = await shop(dialect);
    project.declare(NAME, [...MANY_STEPS, BAD_SQL]);
    const killed = await project.cli(['db:migrate'], killing({ after: '^DROP TABLE extra' }));
    expect(killed).toMatchObject({ signal: 'SIGKILL' });
    project.declare(NAME, MANY_STEPS);
    await project.migrate();
    expect(await stateOf(project.db)).toMatchObject({ rows: ROWS_AFTER_MANY_STEPS, applied: BOTH });
  });

  describe('a reversal that fails', () => {
    const view = (down) => ({ sql: { up: 'CREATE VIEW names AS SELECT name FROM items', down } });

    test('says how things stand, and goes on once the cause is removed', async () => {
      const project = await shop(dialect);
      const { db } = project;
      const before = await stateOf(db);
      project.declare(NAME, [
        TAGS,
        view(['DROP TABLE missing', 'DROP VIEW names']),
        SEED,
        DUPLICATE,
      ]);
      const output = await failing(project);
      expect(output).toMatch(
        /more than one row[^]*Taking back the finished steps failed too[^]*missing/,
      );
      expect(output).toMatch(
        /Still applied: a sql step, a change to tags\.[^]*run the same command again/,
      );
      expect(await db.applied()).toEqual(FIRST);

      // This changes the schema, which must not pass for the failed statement having worked.
      await db.run('CREATE TABLE missing (n INTEGER)');
      expect(await failedStub(project)).toContain('failed too');
      expect(await tablesOf(db)).not.toContain('missing');

      await db.run('CREATE TABLE missing (n INTEGER)', 'UPDATE items SET shelf = id');
      await project.migrate();
      expect(await db.rows('log')).toEqual([{ line: 'seeded' }]);
      await db.run('CREATE TABLE missing (n INTEGER)');
      await down(project, NAME);
      await db.run('UPDATE items SET shelf = 1');
      expect(await stateOf(db)).toEqual(before);
    });

    test('names as taken back only what is', async () => {
      const project = await shop(dialect);
      project.declare(NAME, [view('DELETE FROM missing'), SEED, DUPLICATE]);
      const output = await failedStub(project);
      expect(await project.db.rows('log')).toEqual([{ line: 'seeded' }]);
      expect(output).toContain('Still applied: a change to log, a sql step.');
    });

    test('takes a corrected down from the declaration', async () => {
      const project = await shop(dialect);
      project.declare(NAME, [TAGS, view('DROP VIEW typo'), SEED, DUPLICATE]);
      expect(await failedStub(project)).toContain('failed too');
      project.declare(NAME, [TAGS, view('DROP VIEW names'), SEED]);
      await project.migrate();
      expect(await stateOf(project.db)).toMatchObject({
        rows: { log: [{ line: 'seeded' }] },
        applied: BOTH,
      });
    });
  });

  describe('a sql step that stops half way', () => {
    const script = (last, first = 'CREATE TABLE extra (n INTEGER)') => [
      TAGS,
      { sql: { up: [first, COUNT.sql.up, last], down: ['DROP TABLE extra', COUNT.sql.down] } },
      SEED,
    ];
    const DONE = { rows: { tally: [{ runs: 1 }], log: [{ line: 'seeded' }] }, applied: BOTH };

    test('lists what ran, and goes on from there once the cause is removed', async () => {
      const project = await shop(dialect);
      const { db } = project;
      project.declare(NAME, script('CREATE INDEX later_n ON later (n)'));
      const output = await failing(project);
      expect(output).toMatch(/stopped half way[^]*Applied: a change to tags\./);
      expect(output).toMatch(
        /these statements ran:\s+CREATE TABLE extra.*\s+UPDATE tally.*\s+Not applied: a change to log/,
      );
      expect(await failing(project, ['db:migrate:undo'])).toContain(`${NAME} was interrupted`);

      await db.run('CREATE TABLE later (n INTEGER)');
      await project.migrate();
      expect(await stateOf(db)).toMatchObject({
        ...DONE,
        tables: { later: { indexes: [{ name: 'later_n' }] } },
      });
    });

    test('goes on with the corrected statement, but not past an edit of one that ran', async () => {
      const project = await shop(dialect);
      project.declare(NAME, script('CREATE INDEX extra_n ON extra (typo)'));
      await failedStub(project);
      project.declare(
        NAME,
        script('CREATE INDEX extra_n ON extra (m)', 'CREATE TABLE extra (m INTEGER)'),
      );
      expect(await failedStub(project)).toContain('Put those back as they were');
      project.declare(NAME, script('CREATE INDEX extra_n ON extra (another_typo)'));
      expect(await failedStub(project)).toContain('another_typo');
      project.declare(NAME, script('CREATE INDEX extra_n ON extra (n)'));
      await up(project, NAME);
      expect(await stateOf(project.db)).toMatchObject({
        ...DONE,
        tables: { extra: { indexes: [{ name: 'extra_n' }] } },
      });
    });

    test('in an undo, goes on with the corrected down', async () => {
      const project = await shop(dialect);
      const before = await stateOf(project.db);
      const tables = (second) => ({
        sql: {
          up: ['CREATE TABLE a (n INTEGER)', 'CREATE TABLE b (n INTEGER)'],
          down: ['DROP TABLE a', second],
        },
      });
      project.declare(NAME, tables('DROP TABLE typo'));
      await up(project, NAME);
      expect(await failedStub(project, 'down')).toMatch(/these statements ran:\s+DROP TABLE a/);
      project.declare(NAME, tables('DROP TABLE b'));
      await project.undo();
      expect(await stateOf(project.db)).toEqual(before);
    });
  });

  test('a run step whose rows a failing ALTER committed is not reported as reversed', async () => {
    const project = await shop(dialect);
    const step = (statement) => ({
      run: {
        up: code(`async ({ queryInterface: { sequelize } }) => {
          await sequelize.query('UPDATE tally SET runs = 1');
          await sequelize.query('${statement}');
        }`),
        down: null,
      },
    });
    project.declare(NAME, step('ALTER TABLE items DROP COLUMN typo'));
    const output = await failedStub(project);
    expect(await project.db.column('tally', 'runs')).toEqual([1]);
    expect(output).toMatch(/stopped half way[^]*the start of that function/);

    project.declare(NAME, step('ALTER TABLE items DROP COLUMN note'));
    await up(project, NAME);
    expect(await project.db.applied()).toEqual(BOTH);
  });

  test.each([
    ['ALTER TABLE items DROP COLUMN note', 'ALTER TABLE items ADD note TEXT'],
    ['UPDATE items SET name = upper(name)', 'UPDATE items SET name = lower(name)'],
  ])('a reversal does not claim to have brought back what %s discarded', async (up, down) => {
    const project = await shop(dialect);
    project.declare(NAME, [{ sql: { up, down } }, TAGS, BAD_SQL]);
    const output = await failedStub(project);
    expect(output).toContain('except for any values that a sql or run step discarded');
    expect(output).not.toContain('Nothing was changed');
  });

  test('rows that a killed run step left in a MyISAM table are not passed over', async () => {
    const project = await shop(dialect);
    await project.db.run('CREATE TABLE old (n INTEGER) ENGINE=MyISAM');
    const write = code(`async ({ queryInterface: { sequelize } }) => {
      await sequelize.query('INSERT INTO old VALUES (1)');
      await sequelize.query('SELECT 4711');
    }`);
    project.declare(NAME, { run: { up: write, down: null } });
    await project.lazy(['up'], { ...killing({ before: '^SELECT 4711' }), cold: true });
    expect(await project.db.column('old', 'n')).toEqual([1]);
    expect((await project.lazy(['down'])).output).toMatch(/taken back, except for rows .* MyISAM/);
    expect(await project.db.applied()).toEqual(BOTH.slice(0, 1));

    await project.lazy(['up'], { ...killing({ before: '^SELECT 4711' }), cold: true });
    expect((await project.lazy(['up'])).output).toContain('stopped inside a run function');
    expect(await project.db.column('old', 'n')).toEqual([1, 1, 1]);
  });

  test('down gets out of a run that was killed while it cleared up, with no files', async () => {
    const project = await shop(dialect);
    const before = await stateOf(project.db);
    project.declare(NAME, [
      { table: 'items', addColumn: { spare: '[INTEGER]' } },
      TAGS,
      { table: 'tags', dropTable: true },
    ]);
    const kill = killing({ from: 'finishing', before: '^DROP TABLE .*_lazy_kept' });
    expect((await project.lazy(['up'], { ...kill, cold: true })).output).toContain('Killed at');
    for (const folder of ['models', 'migrations']) project.remove(`${folder}/${NAME}.js`);
    expect((await project.lazy(['status'])).output).toContain('down` gets out without them');
    expect(await project.lazy(['down'])).toMatchObject({ code: 0 });
    expect(await stateOf(project.db)).toEqual(before);
  });

  test('a run step that fails before it has changed anything is reversed', async () => {
    const project = await shop(dialect);
    const before = await stateOf(project.db);
    const fails = code(`({ queryInterface }) => queryInterface.removeColumn('items', 'typo')`);
    project.declare(NAME, [TAGS, SEED, { run: { up: fails, down: null } }]);
    expect(await failedStub(project)).toContain(REVERSED);
    expect(await stateOf(project.db)).toEqual(before);
  });

  describe('a failure after an irreversible step', () => {
    const irreversible = { sql: { up: COUNT.sql.up, irreversible: 'the old count is gone' } };
    const stock = (tags) => ({
      table: 'items',
      addColumn: { stock: `[INTEGER][BACKFILL_SQL:shelf]${tags}` },
      removeColumn: ['note'],
    });

    async function stuck() {
      const project = await shop(dialect);
      project.declare(NAME, [irreversible, TAGS, stock('[UNIQUE]')]);
      const output = await failedStub(project);
      expect(output).toMatch(
        /irreversible \(the old count is gone\)[^]*Applied: a sql step, a change to tags/,
      );
      expect(output).toContain('run the same command again');
      return project;
    }

    test('goes on once the rows are corrected', async () => {
      const project = await stuck();
      await project.db.run('UPDATE items SET stock = id');
      await project.migrate();
      expect(await stateOf(project.db)).toMatchObject({
        rows: { tally: [{ runs: 1 }], items: [{ stock: 1 }, { stock: 2 }] },
        applied: BOTH,
      });
    });

    test('goes on once the declaration is corrected', async () => {
      const project = await stuck();
      project.declare(NAME, [irreversible, TAGS, stock('[NOT_NULL]')]);
      expect((await project.migrate()).output).toContain('Kept 1 value of items.note');
      expect(await stateOf(project.db)).toMatchObject({
        tables: { items: { uniques: [], columns: { stock: { nullable: false } } } },
        rows: { tally: [{ runs: 1 }], items: [{ stock: 1 }, { stock: 1 }] },
        applied: BOTH,
      });
      expect(await keptTables(project.db)).toHaveLength(1);
    });
  });

  test.each([
    ['removeColumn', ['note']],
    ['dropTable', true],
  ])('%s keeps what was written between a kill and the next run', async (action, value) => {
    const project = await shop(dialect);
    const { db } = project;
    project.declare(NAME, { table: 'items', [action]: value });
    // The table for the copy is made by the time that the lock waits, and the lock is never taken.
    const report = await holdTable(db, 'items');
    const victim = project.start(['db:migrate']);
    await until(async () => /^LOCK TABLES `items`/.test(await waitingStatements(db)));
    victim.child.kill('SIGKILL');
    await until(async () => (await waitingStatements(db)) === '');
    await report.query('COMMIT');

    await db.run(`UPDATE items SET note = 'written between'`);
    await db.insert('items', { name: 'nib', note: 'added between' });
    const rows = await db.rows('items');
    await up(project, NAME);
    await down(project, NAME);
    expect(await db.rows('items')).toEqual(rows);
  });
});
