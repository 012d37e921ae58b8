const { SERVERS, createProject, eachDialect } = require('../support');
const { cleanUp, pendingCleanups } = require('../support/cleanup');
const { createLedger, killBefore } = require('../support/stubs');
const { shop, startTraffic } = require('../support/traffic');
const lazyMigrate = require('../../dist');

const ROWS = 1600;
/** KILL_EVERY=1 kills before each statement in turn. */
const EVERY = Number(process.env.KILL_EVERY ?? 7);
const AT_ONCE = 4;
const CHANGES = {
  conversion: {
    changeColumn: {
      amount: {
        before: '[INTEGER]',
        after: '[BIGINT][NOT_NULL][INDEX]',
      },
    },
    online: true,
  },
  removal: { removeColumn: { note: '[STRING(20)]' } },
};

async function prepared(dialect, change) {
  const project = await createProject(dialect);
  await project.db.run(...shop(dialect, ROWS));
  project.declare('1-change', { table: 'orders', ...change });
  await createLedger(project);
  return project;
}

const call = (command, { root }) =>
  lazyMigrate[command]({ cwd: root, env: 'development', reporter: { info() {}, warn() {} } });

eachDialect(SERVERS, (dialect) => {
  test.each(Object.keys(CHANGES))(
    'a %s that is killed anywhere is finished by the next run, with writers running',
    async (name) => {
      const model = await prepared(dialect, CHANGES[name]);
      const before = await model.db.catalog();
      await call('up', model);
      const after = await model.db.catalog();
      expect(after).not.toEqual(before);
      const made = pendingCleanups();
      for (let first = EVERY, isOver = false; !isOver; first += EVERY * AT_ONCE) {
        const runs = [];
        for (let index = 0; index < AT_ONCE; index++)
          runs.push({
            project: await prepared(dialect, CHANGES[name]),
            statement: first + index * EVERY,
          });
        const unsent = await killBefore('up', '1-change', runs);
        isOver = unsent.includes(null);
        for (const [index, { project }] of runs.entries()) {
          const { db } = project;
          const stop = await startTraffic(db, ROWS, { pause: 5 });
          const failure = await call('up', project).then(
            () => undefined,
            (error) => error.message,
          );
          const outcome = { failure, errors: (await stop()).errors, catalog: await db.catalog() };
          expect({ killedAt: unsent[index], ...outcome }).toEqual({
            killedAt: unsent[index],
            errors: [],
            catalog: after,
          });
          expect(await db.dump({ rows: false })).not.toMatch(/_lazy_(new|sync|key|gone)_/);
          await call('down', project);
          expect(await db.catalog()).toEqual(before);
          expect(
            Number(
              await db.value(
                "SELECT count(*) FROM orders WHERE id % 4 = 0 AND note = concat('note ', id)",
              ),
            ),
          ).toBe(ROWS / 4);
        }
        await cleanUp(made);
      }
    },
    600_000,
  );
});
