const { runInThisContext } = require('node:vm');
const fc = require('fast-check');
const { tableLedger } = require('../../dist/run/ledger');
const { differencesFrom, readSchema } = require('../../dist/run/live-schema');
const { Migrator } = require('../../dist/run/migrator');
const { Workspace } = require('../../dist/run/workspace');
const { createDatabase, eachDialect, pick, toSource } = require('../support');
const { cleanUp, pendingCleanups } = require('../support/cleanup');
const { HistoryGenerator } = require('./history-generator');

const COUNT = Number(process.env.HISTORIES ?? 25);
const FIRST = Number(process.env.FIRST_HISTORY ?? 1);
const MIGRATIONS = 4;
const PER_TEST = 25;

function historyOf(seed, dialect) {
  const numbers = fc.sample(fc.noBias(fc.nat(2 ** 30 - 1)), { seed, numRuns: 3000 });
  const mark = pick(dialect, { mariadb: '`', other: '"' });
  const generator = new HistoryGenerator(
    () => numbers.pop() / 2 ** 30,
    (name) => mark + name + mark,
  );
  return Array.from({ length: MIGRATIONS }, (_, index) => {
    const { declarations, rowCounts } = generator.migration();
    const name = `${index + 1}-step`;
    return { name, file: `${name}.js`, source: toSource(declarations), rowCounts };
  });
}

async function check(db, sequelize, history) {
  const sources = history.map(({ name, source }) => [
    name,
    [{ file: 'models/all.js', folder: '.', value: runInThisContext(`(${source})`) }],
  ]);
  const workspace = new Workspace(
    { root: '.', seeders: 'no-seeders' },
    { sources: new Map(sources) },
    history,
  );
  const ledger = tableLedger(sequelize, 'migration');
  const migrator = new Migrator({
    sequelize,
    ledger,
    paths: workspace.paths,
    track: 'migration',
    reporter: { info() {}, warn() {} },
    workspace: async () => workspace,
  });
  await migrator.withSession((session) => migrator.prepare(session));

  const snapshots = [await db.snapshot()];
  for (const [index, migration] of history.entries()) {
    expect(await migrator.run(migration, 'up')).toBe(true);
    const replayed = workspace.history.schemaBefore(history[index + 1]?.name);
    const differences = await migrator.withSession(async (session) =>
      differencesFrom(session, replayed, await readSchema(session, [ledger.table.name])),
    );
    expect(differences).toEqual([]);
    snapshots.push(await db.snapshot());
    const counts = Object.entries(snapshots.at(-1).rows).map(([name, rows]) => [name, rows.length]);
    expect(Object.fromEntries(counts)).toEqual(migration.rowCounts);
  }
  for (const [index, migration] of [...history.entries()].reverse()) {
    expect(await migrator.run(migration, 'down')).toBe(true);
    expect(await db.snapshot()).toEqual(snapshots[index]);
  }
  expect(await db.engineTables()).toEqual([]);
}

eachDialect((dialect) => {
  for (let first = FIRST; first < FIRST + COUNT; first += PER_TEST) {
    const last = Math.min(first + PER_TEST, FIRST + COUNT) - 1;

    test(`histories ${first} to ${last} match their replay, and undo exactly`, async () => {
      const failures = [];
      let db, sequelize;
      const made = pendingCleanups();
      for (let seed = first; seed <= last; seed++) {
        // A history that passes leaves the database empty for the next.
        db ??= await createDatabase(dialect);
        sequelize ??= db.sequelize();
        const history = historyOf(seed, dialect);
        try {
          await check(db, sequelize, history);
        } catch (error) {
          const shown = COUNT === 1 ? history.map(({ source }) => source).join('\n') : '';
          failures.push(`History ${seed}: ${error.message}\n${shown}`);
          await cleanUp(made);
          db = sequelize = undefined;
        }
      }
      if (failures.length > 0) throw new Error(failures.join('\n'));
    }, 600_000);
  }
});
