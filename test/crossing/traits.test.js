const { withSession, withTriggers } = require('../../dist/dialects');
const { readSettings } = require('../../dist/project/settings');
const { STRATEGIES } = require('../../dist/steps/strategies');
const { traitsOf } = require('../../dist/steps/strategies/traits');
const { eachDialect } = require('../support');
const { Workbench } = require('./workbench');

/** For each trait, the server and the table of the crossing that has it. */
const FIXTURES = {
  triggers: ['sqlite', 'history'],
  rules: ['postgres', 'append-only'],
  unstoppableTriggers: ['mariadb', 'versioned'],
  positionalTriggers: ['postgres', 'row-copy'],
  wholeRowTriggers: ['postgres', 'json-log'],
  childTables: ['postgres', 'inherited'],
  noRangeKey: ['postgres', 'keyless'],
  generatedColumns: ['sqlite', 'generated'],
  unhideableColumns: ['postgres', 'domain'],
  untestedChecks: ['postgres', 'unvalidated'],
  exclusionConstraints: ['postgres', 'exclusion'],
  publications: ['postgres', 'published'],
  widePublications: ['postgres', 'all-published'],
  lastingEngine: ['mariadb', 'myisam'],
};

/** These need a server or a user that the crossing does not have. */
const TESTED_ELSEWHERE = {
  temporalKeys: 'guarantees/way-back.test.js',
  noSyncTriggers: 'engine/server-settings.test.js',
};

test('each trait has a fixture', () => {
  expect(Object.keys({ ...FIXTURES, ...TESTED_ELSEWHERE }).sort()).toEqual(
    Object.keys(STRATEGIES.online.answers).sort(),
  );
});

eachDialect(['postgres', 'mariadb', 'sqlite'], (server) => {
  test('each fixture has its trait, and the plain table has none that a strategy objects to', async () => {
    const bench = await Workbench.open(server);
    const options = { sequelize: bench.db.sequelize(), settings: readSettings() };
    const found = async (table) => {
      await bench.reset({ server, table, change: 'widen' }, 6);
      return withSession(options, async (session) => {
        const items = await withTriggers(
          session.catalog,
          await session.catalog.table({ name: 'items' }),
        );
        return Object.keys(await traitsOf(session, items));
      });
    };
    // Where checks can be switched off, any check may be broken.
    expect(await found('plain')).toEqual(server === 'postgres' ? [] : ['untestedChecks']);
    for (const [trait, [own, table]] of Object.entries(FIXTURES))
      if (own === server)
        expect([table, await found(table)]).toEqual([table, expect.arrayContaining([trait])]);
  });
});
