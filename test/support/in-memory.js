const { runInThisContext } = require('node:vm');
const { Migrator } = require('../../dist/execute/migrator');
const { Workspace } = require('../../dist/project/workspace');
const { tableLedger } = require('../../dist/state/ledger');

/** A migrator for a history of `{ name, file, source }` that is in no folder. */
async function migratorFor(sequelize, history) {
  const sources = history.map(({ name, source }) => [
    name,
    [{ file: 'models/all.js', folder: '.', value: runInThisContext(`(${source})`) }],
  ]);
  const workspace = new Workspace(
    { root: '.', seeders: 'no-seeders' },
    { sources: new Map(sources) },
    history,
  );
  const migrator = new Migrator({
    sequelize,
    ledger: tableLedger(sequelize, 'migration'),
    paths: workspace.paths,
    track: 'migration',
    reporter: { info() {}, warn() {} },
    workspace: async () => workspace,
  });
  await migrator.withSession((session) => migrator.prepare(session));
  return migrator;
}

module.exports = { migratorFor };
