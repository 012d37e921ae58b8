const assert = require('node:assert/strict');
const { createProject, succeeded } = require('../test/support');
const { compare, report } = require('./measure');

const CONCURRENCY = 4;

/** Five tables, each made by one migration and extended by the next. */
function migrations() {
  const steps = [1, 2, 3, 4, 5].flatMap((number) => [
    [
      `00${number}-create`,
      {
        table: `table_${number}`,
        createTable: { id: '[INTEGER][PK][AUTO]', name: '[STRING(50)]' },
      },
    ],
    [`00${number}-extend`, { table: `table_${number}`, addColumn: { age: '[INTEGER]' } }],
  ]);
  return Object.fromEntries(steps);
}

async function tenants() {
  let connections = 0;
  const side = (count) => async () => {
    const project = await createProject('postgres');
    const { db } = project;
    project.models({ all: migrations() });
    await db.run(
      `DO $$ BEGIN FOR n IN 1..${count} LOOP EXECUTE 'CREATE SCHEMA tenant_' || n; END LOOP; END $$`,
    );
    const others =
      "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()";
    async function run() {
      const sample = async () =>
        (connections = Math.max(connections, Number(await db.value(others))));
      const timer = setInterval(sample, 250);
      await succeeded(
        project.lazy(['up', '--schemas', 'tenant_*', '--concurrency', String(CONCURRENCY)]),
      ).finally(() => clearInterval(timer));
    }
    async function check() {
      assert.equal(
        Number(await db.value("SELECT count(*) FROM pg_attribute WHERE attname = 'age'")),
        count * 5,
      );
    }
    return { run, check };
  };
  const times = await compare('10 migrations for each tenant, PostgreSQL', {
    '100 schemas': side(100),
    '1,000 schemas': side(1000),
  });
  report('cost per tenant, 1,000 / 100', times['1,000 schemas'] / 10 / times['100 schemas'], 1.3);
  report('most connections', connections, CONCURRENCY, '');
}

module.exports = { tenants };
