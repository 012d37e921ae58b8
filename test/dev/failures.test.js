// What dev leaves when it fails or is stopped, where no transaction holds all of it.
const { Engine } = require('../crossing/engine');
const { code, createProject, eachDialect, onCleanup, pick } = require('../support');
const { killing } = require('../support/stubs');
const { ID, devProject, expectStopKnown, stateOf } = require('./project');

const shop = (more) => ({
  1: [
    {
      table: 'makers',
      createTable: { id: ID, name: '[STRING]', ...more },
      insertData: { seeds: [{ name: 'seed' }] },
    },
    { table: 'parts', createTable: { id: ID, maker: '[INTEGER][REF_TABLE:makers]' } },
  ],
  2: {
    table: 'makers',
    addColumn: { title: '[STRING][NOT_NULL][BACKFILL_SQL:name]' },
    removeColumn: ['name'],
  },
  3: { table: 'makers', addIndex: [{ fields: ['title'], options: { concurrently: true } }] },
});
const ROWS = [
  "INSERT INTO makers (title) VALUES ('mine')",
  'INSERT INTO parts (maker) VALUES (1), (2)',
];

eachDialect((dialect) => {
  const stride = Number(
    process.env.KILL_STRIDE ?? pick(dialect, { mysql: 67, mariadb: 37, other: 23 }),
  );

  test.each([
    ['finishes it', { size: '[INTEGER]' }],
    ['takes it back, where the rows do not fit', { size: '[INTEGER][UNIQUE][DEFAULT:1]' }],
  ])(
    'after a stop at any statement, every command knows, and the next dev %s',
    async (_, edit) => {
      const project = await createProject(dialect);
      const [{ db }, engine] = [project, new Engine(project)];
      onCleanup(() => engine.close());
      const fits = !edit.size.includes('UNIQUE');
      const dev = async (history) => (engine.declare(history), (await engine.call('dev')).error);
      await dev(shop());
      await db.run(...ROWS, 'CREATE INDEX by_hand ON makers (title, id)');
      const before = await stateOf(db);
      expect((await dev(shop(edit)))?.code).toBe(fits ? undefined : 'does-not-fit');
      const after = await stateOf(db);
      expect(after.snapshot.rows.makers.map(({ title }) => title)).toEqual(['seed', 'mine']);
      if (!fits) expect(after).toEqual(before);

      for (let killAt = Math.ceil(stride / 2); ; killAt += stride) {
        expect(await dev(shop())).toBeUndefined();
        engine.declare(shop(edit));
        const { killedAt } = await engine.call('dev', { killAt });
        if (!killedAt) break;
        await expectStopKnown(db, engine, before.snapshot);
        const { error } = await engine.call('dev');
        expect({ killedAt, code: error?.code, state: await stateOf(db) }).toEqual({
          killedAt,
          code: fits ? undefined : 'does-not-fit',
          state: after,
        });
      }
    },
    900_000,
  );
});

eachDialect(['postgres', 'mariadb'], (dialect) => {
  test('a failure is taken back past sql and run steps, views and triggers', async () => {
    const { db, save } = await devProject(dialect);
    const call = (sql) =>
      code(`({ queryInterface }) => queryInterface.sequelize.query(${JSON.stringify(sql)})`);
    const history = (more, bump) => ({
      ...shop(more),
      4: [
        { sql: { up: 'CREATE TABLE raw (n INTEGER)', down: 'DROP TABLE raw' } },
        {
          run: { up: call('ALTER TABLE raw ADD m INTEGER'), down: call('ALTER TABLE raw DROP m') },
        },
        { define: 'CREATE VIEW titles AS SELECT title FROM makers' },
      ],
      5: { run: { up: call(bump), down: call('UPDATE raw SET n = n - 1') } },
    });
    await save(history({}, 'UPDATE raw SET n = n + 1'));
    await db.run(...ROWS, 'INSERT INTO raw VALUES (1, 2)');
    const before = await stateOf(db);
    await expect(save(history({ size: '[TEXT]' }, 'UPDATE nowhere SET n = 1'))).rejects.toThrow(
      /nowhere[^]*Nothing was changed.\s*$/,
    );
    expect(await stateOf(db)).toEqual(before);
    expect(await db.value('SELECT count(*) > 1 FROM titles')).toBeTruthy();
  });
});

eachDialect(['mariadb'], (dialect) => {
  test('status, sequelize-cli and purge name a dev that was stopped', async () => {
    const { db, project, save, write } = await devProject(dialect);
    await save(shop());
    await db.run(...ROWS);
    write(shop({ size: '[TEXT]' }));
    await project.lazy(['dev'], { ...killing({ after: '^CREATE TABLE .makers' }), cold: true });
    const told = { code: 1, output: expect.stringContaining('Run `lazy-migrate dev`') };
    for (const args of [['status', '--check'], ['purge'], ['redo'], ['plan']])
      expect(await project.lazy(args)).toMatchObject(told);
    expect(await project.cli(['db:migrate'])).toMatchObject(told);
  });
});
