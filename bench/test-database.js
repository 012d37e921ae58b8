const assert = require('node:assert/strict');
const { testDatabase } = require('../dist/testing');
const { createProject, onCleanup } = require('../test/support');
const { stepsOf, WRITERS } = require('./history');
const { compare, report, settle } = require('./measure');

const COUNT = 10;
const TABLES = 100;

/** Makes databases one after the other. `make` returns how to remove one. */
const side = (db, make) => async () => {
  await settle(db);
  return {
    async run() {
      for (let index = 0; index < COUNT; index++) onCleanup(await make(index));
    },
    check() {},
  };
};

async function testDatabases() {
  const project = await createProject('postgres');
  const { db, root: cwd } = project;
  await db.allowScratch();
  WRITERS.declared(project, stepsOf(TABLES * 3));
  const options = { cwd, env: 'development' };

  const first = await testDatabase(options);
  assert.equal(
    (await first.sequelize.getQueryInterface().showAllTables()).filter((name) =>
      /^table_/.test(name),
    ).length,
    TABLES,
  );
  await first.close();
  const template = await db.value(
    `SELECT datname FROM pg_database WHERE pg_get_userbyid(datdba) = current_user AND datname <> current_database()`,
  );
  onCleanup(() => db.run(`DROP DATABASE ${template}`));

  const BARE = 'CREATE DATABASE on an open connection';
  const seconds = await compare(
    `${COUNT} test databases of ${TABLES} tables and ${TABLES * 3} migrations, postgres`,
    {
      [BARE]: side(db, async (index) => {
        const name = `${db.config.database}_${index}`;
        await db.run(`CREATE DATABASE ${name} TEMPLATE ${template}`);
        return () => db.run(`DROP DATABASE ${name}`);
      }),
      testDatabase: side(db, async () => (await testDatabase(options)).close),
    },
  );
  report('testDatabase against that', seconds.testDatabase / seconds[BARE], 1.5);
}

module.exports = { testDatabases };
