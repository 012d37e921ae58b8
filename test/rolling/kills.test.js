// A kill before each statement of each half, and of the undo.
const { SERVERS, eachDialect, pick } = require('../support');
const { deployed, onProjects } = require('./project');

eachDialect(SERVERS, (dialect) => {
  const stride = Number(
    process.env.KILL_STRIDE ?? pick(dialect, { postgres: 3, mariadb: 3, mysql: 7 }),
  );
  const declaration = onProjects({
    table: 'works',
    renameTable: { from: 'projects' },
    ...(dialect === 'postgres' && { renameColumn: { name: 'title' }, online: true }),
    removeColumn: ['code'],
    addColumn: { extra: '[INTEGER][NOT_NULL][BACKFILL:3]' },
  });

  test.each([
    ['up', 'up'],
    ['up', 'down'],
    ['finish', 'finish'],
    ['finish', 'down'],
    ['down', 'down'],
  ])(
    '%s is killed, and %s gets out',
    async (killed, then) => {
      const { db, engine, must, declare, schema, open } = await deployed(dialect);
      // A column that has come back stands last in its table, and so in a view.
      const lines = async () => (await schema()).replace(/,$/gm, '').split('\n').sort();
      const state = async () => [await lines(), await open()];
      const states = { down: await state() };
      declare({ 2: declaration });
      for (const command of ['up', 'finish'])
        states[command] = (await must(command), await state());
      await must('down');

      let kills = 0;
      for (let killAt = 1; ; killAt += stride, kills++) {
        if (killed !== 'up') await must('up');
        const { killedAt } = await engine.call(killed, { killAt });
        // Whatever has happened, the code that is running finds its table.
        await db.query(
          killed === 'finish' ? 'SELECT extra FROM works' : 'SELECT name, code FROM projects',
        );
        const isPending = (await must('status')).migrations.at(-1).state === 'pending';
        if (then !== 'down' || !isPending) await must(then);
        expect([killedAt, ...(await state())]).toEqual([killedAt, ...states[then]]);
        if (then !== 'down') await must('down');
        expect(await db.column('projects', 'code')).toEqual(['a', 'b']);
        if (!killedAt) break;
      }
      expect(kills).toBeGreaterThan(0);
    },
    300_000,
  );
});
