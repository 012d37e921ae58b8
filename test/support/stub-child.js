// Calls a project's real stubs as sequelize-cli does, but in any order, and with no other work around them.
const fs = require('node:fs');
const path = require('node:path');
const { Sequelize } = require('sequelize');

// A stub takes this module as the sign that sequelize-cli called it, and then writes SequelizeMeta.
const yargs = require.resolve('sequelize-cli/lib/core/yargs');
require.cache[yargs] = { loaded: true, exports: { default: () => ({ argv: { _: [] } }) } };

async function call({ root, direction, name }) {
  process.chdir(root);
  for (const file of Object.keys(require.cache)) {
    if (file.startsWith(root + path.sep)) delete require.cache[file];
  }
  const { development } = JSON.parse(fs.readFileSync('config/config.json', 'utf8'));
  const sequelize = new Sequelize(development);
  const queryInterface = sequelize.getQueryInterface();
  try {
    if (name)
      await require(path.join(root, 'migrations', name))[direction](queryInterface, Sequelize);
    else await new (require('../../dist/storage'))({ sequelize }).executed();
  } finally {
    await sequelize.close();
  }
}

/** Starting a process costs more than a migration, so one kill ends a run on each of several databases. */
async function stopAndDie(runs) {
  const { holdBack } = require('./kill-hook');
  const stops = [];
  // A run that fails by itself has ended too. What it left behind is for the test to judge.
  for (const run of runs)
    stops.push(await Promise.race([holdBack(run.statement), call(run).catch(() => {})]));
  fs.writeFileSync(process.argv[3], JSON.stringify(stops));
  process.kill(process.pid, 'SIGKILL');
}

const request = JSON.parse(process.argv[2]);
if (Array.isArray(request)) stopAndDie(request);
else {
  // One stream keeps notices, warnings and the error in order.
  const print = (text) => process.stdout.write(text);
  process.stderr.write = print;
  call(request).then(
    () => process.exit(0),
    (error) => {
      print(error.message);
      process.exit(1);
    },
  );
}
