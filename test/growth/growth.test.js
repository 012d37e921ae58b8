const fs = require('node:fs');
const lazyMigrate = require('../../dist');
const { projectFrom } = require('../engine/in-process');
const {
  SERVERS,
  createDatabase,
  createProject,
  eachDialect,
  isMysqlFamily,
} = require('../support');
const { counting } = require('./counting');

const id = '[INTEGER][PK]';
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const named = (count, make) => Object.fromEntries(times(count, make));
const views = (count, extra = '') =>
  times(count, (n) => `CREATE VIEW v${n} AS SELECT id, a${extra} FROM t`);
const base = { table: 't', createTable: { id, a: '[INTEGER]' } };
const widen = { table: 't', changeColumn: { a: '[BIGINT]' } };

/** For each thing that there can be many of, a history with so many. */
const DIMENSIONS = {
  views: {
    history: (count) => [
      [base, { define: views(count) }],
      widen,
      { define: views(count, ', 1 AS one') },
    ],
  },
  partitions: {
    dialects: SERVERS,
    history(count, dialect) {
      const create = 'CREATE TABLE t (id integer PRIMARY KEY, a integer) PARTITION BY';
      const up = isMysqlFamily(dialect)
        ? `${create} HASH (id) PARTITIONS ${count}`
        : [
            `${create} LIST (id)`,
            ...times(count, (n) => `CREATE TABLE p${n} PARTITION OF t FOR VALUES IN (${n})`),
          ];
      return [
        { sql: { up, down: 'DROP TABLE t' } },
        { ...base, baseline: true },
        { ...widen, addIndex: [{ fields: ['a'] }] },
      ];
    },
  },
  columns: {
    history: (count) => [
      {
        table: 't',
        createTable: { id, ...named(count, (n) => [`a${n}`, '[INTEGER][DEFAULT:1]']) },
      },
      { table: 't', addColumn: named(count, (n) => [`b${n}`, '[INTEGER]']) },
      { table: 't', changeColumn: named(count, (n) => [`a${n}`, '[BIGINT]']) },
      { table: 't', removeColumn: times(count, (n) => `b${n}`) },
    ],
  },
  migrations: {
    history: (count) => times(count, (n) => ({ ...base, table: `t${n}` })),
  },
};

/**
 * On MySQL each batch of a migration rewrites its journal, and one that names no table reads the whole schema.
 * These are the limits that docs/performance.md states: only their statements are held to the ratio.
 */
const JOURNALED = {
  views: ['up', 'down --all', 'up of the import'],
  migrations: ['up of the import'],
};

/** What each command costs on a history, and on the database that it leaves. */
async function costsOf(dialect, history) {
  const project = await createProject(dialect);
  project.models({ all: Object.fromEntries(history.map((each, n) => [`${1000 + n}-step`, each])) });
  const costs = {};
  const measure = async (label, command, { db = project.db, ...options } = {}) => {
    const { cost, sequelize } = counting(db);
    const reporter = { info() {}, warn() {} };
    const began = Date.now();
    const result = await lazyMigrate[command]({
      cwd: project.root,
      sequelize,
      reporter,
      ...options,
    });
    costs[label] = cost;
    if (process.env.GROWTH_FILE) cost.ms = Date.now() - began;
    return result;
  };
  await measure('plan', 'plan');
  expect((await measure('up', 'up')).applied).toHaveLength(history.length);
  await measure('status', 'status');
  expect((await measure('drift', 'drift')).differences).toEqual([]);
  await measure('down --all', 'down', { all: true });

  await measure('up', 'up');
  await project.db.run(
    ...[...(await project.db.engineTables()), 'SequelizeMeta'].map(
      (name) => `DROP TABLE "${name}"`,
    ),
  );
  for (const folder of ['models', 'migrations']) project.remove(folder);
  await measure('import', 'importDatabase');
  await measure('up of the import', 'up', { db: await createDatabase(dialect) });
  return costs;
}

for (const [dimension, { dialects, history }] of Object.entries(DIMENSIONS)) {
  const tests = (dialect) => {
    // MySQL's DDL is slow.
    const size = Number(process.env.GROWTH_SIZE ?? (isMysqlFamily(dialect) ? 2 : 4));

    test(`ten times the ${dimension} cost each command at most twelve times as much`, async () => {
      const few = await costsOf(dialect, history(size, dialect));
      const many = await costsOf(dialect, history(size * 10, dialect));
      if (process.env.GROWTH_FILE)
        for (const command of Object.keys(few))
          fs.appendFileSync(
            process.env.GROWTH_FILE,
            `${dialect} ${dimension} ${command}: ${Object.keys(few[command])
              .map((unit) => `${few[command][unit]} -> ${many[command][unit]} ${unit}`)
              .join(', ')}\n`,
          );
      const unitsOf = (command) =>
        isMysqlFamily(dialect) && JOURNALED[dimension]?.includes(command)
          ? ['statements']
          : ['statements', 'bytes', 'rows'];
      const excesses = Object.keys(few).flatMap((command) =>
        unitsOf(command)
          .filter((unit) => many[command][unit] > 12 * few[command][unit])
          .map((unit) => `${command}: ${few[command][unit]} ${unit}, then ${many[command][unit]}`),
      );
      expect(excesses).toEqual([]);
    }, 600_000);
  };
  if (dialects) eachDialect(dialects, tests);
  else eachDialect(tests);
}

eachDialect(['mariadb'], (dialect) => {
  test('a migration whose journal the server would not take is refused before it runs', async () => {
    const { db, up } = await projectFrom(dialect, []);
    const padding = 'x'.repeat(Number(await db.value('SELECT @@max_allowed_packet')) / 2);
    const steps = times(2, (n) => ({
      sql: { up: `CREATE TABLE t${n} (a INT) /* ${padding} */`, down: null },
    }));
    await expect(up(steps)).rejects.toThrow(/max_allowed_packet[^]*Nothing was changed/);
    expect((await db.catalog()).tables).toEqual({});
  });
});
