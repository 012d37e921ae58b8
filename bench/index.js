// Usage: npm run bench [-- case ...], with RUNS=5 for more rounds. See docs/performance.md.
const os = require('node:os');
const { cleanUp } = require('../test/support/cleanup');
const { DIALECTS, isAvailable } = require('../test/support/dialects');
const startServers = require('../test/support/global-setup');
const stopServers = require('../test/support/global-teardown');
const { dev } = require('./dev');
const { historyOn, longHistory } = require('./history');
const { online } = require('./online');
const { restore } = require('./restore');
const { rewrite } = require('./rewrite');
const { rolling } = require('./rolling');
const { largeSeed, seed } = require('./seed');
const { rehearsal, team } = require('./team');
const { tenants } = require('./tenants');
const { testDatabases } = require('./test-database');
const { types } = require('./types');

const onEach =
  (run, dialects = DIALECTS) =>
  async () => {
    for (const dialect of dialects.filter(isAvailable)) await run(dialect);
  };

/** Those for which the client's side is written. */
const WITH_CLIENT = ['postgres', 'sqlite', 'mariadb'];

const CASES = {
  history: onEach(historyOn),
  rewrite: onEach(rewrite, WITH_CLIENT),
  seed: onEach(seed, WITH_CLIENT),
  restore,
  'long-history': longHistory,
  'large-seed': largeSeed,
  tenants,
  online: onEach(online),
  rolling: onEach(rolling),
  dev: onEach(dev),
  types,
  team,
  rehearsal,
  'test-database': testDatabases,
};

async function main(names) {
  const unknown = names.find((name) => !(name in CASES));
  if (unknown)
    throw new Error(`There is no case ${unknown}. There are ${Object.keys(CASES).join(', ')}.`);
  console.log(
    `${os.availableParallelism()} cores of ${os.cpus()[0].model}, Node ${process.version}`,
  );
  await startServers({ durable: true });
  try {
    for (const name of names.length > 0 ? names : Object.keys(CASES)) await CASES[name]();
  } finally {
    await cleanUp();
    await stopServers();
  }
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error);
  process.exit(1);
});
