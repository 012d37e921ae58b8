// Calls a project's real stubs as sequelize-cli does, without the cost of starting it.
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

async function serve(request) {
  let output = '';
  console.log = console.warn = (line) => (output += `${line}\n`);
  await call(request).then(
    () => process.send({ code: 0, output }),
    (error) => process.send({ code: 1, output: output + error.message }),
  );
}

if (process.send) process.on('message', serve);
else stopAndDie(JSON.parse(process.argv[2]));
