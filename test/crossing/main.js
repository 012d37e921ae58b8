// Runs the whole crossing, or the cells that CELLS names. docs/testing.md describes it.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const { parseArgs } = require('node:util');
const { isWanted } = require('../support/dialects');
const startServers = require('../support/global-setup');
const stopServers = require('../support/global-teardown');
const { allCells, crossing } = require('./cells');
const { matcher } = require('./patterns');
const { complaintAbout, pin } = require('./pins');

const { values: options } = parseArgs({
  options: {
    pin: { type: 'boolean' },
    unabridged: { type: 'boolean' },
    results: { type: 'string' },
    workers: { type: 'string', default: String(os.availableParallelism()) },
  },
});

function chosenCells() {
  const matchers = (process.env.CELLS?.trim() || '*').split(/\s+/).map(matcher);
  return (options.unabridged ? allCells() : crossing()).filter(
    (cell) => isWanted(cell.server) && matchers.some((matches) => matches(cell)),
  );
}

/** The cells of one table go to one worker, which remembers their twins. */
async function runAll(cells) {
  const groups = new Map();
  for (const cell of cells) {
    const key = `${cell.server}/${cell.table}`;
    groups.set(key, [...(groups.get(key) ?? []), cell]);
  }
  const queue = [...groups.values()].sort((a, b) => b.length - a.length);
  const results = [];
  async function work() {
    const worker = fork(require.resolve('./worker'));
    const exited = once(worker, 'exit').then(() => []);
    while (queue.length > 0) {
      worker.send(queue.shift());
      const [answer] = await Promise.race([once(worker, 'message'), exited]);
      if (!answer) throw new Error('A worker died.');
      results.push(...answer);
      if (options.results) fs.writeFileSync(options.results, JSON.stringify(results));
      if (process.stderr.isTTY) process.stderr.write(`${results.length} of ${cells.length}\r`);
    }
    worker.disconnect();
    await exited;
  }
  await Promise.all(Array.from({ length: Math.min(options.workers, queue.length) }, work));
  return results.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Prints what is wrong and the totals, and returns whether all is well. */
function report(results) {
  const totals = { passed: 0, refused: 0, lost: 0, unexpected: 0 };
  for (const result of results) {
    const complaint = complaintAbout(result, result);
    totals[complaint && result.outcome !== 'lost' ? 'unexpected' : result.outcome]++;
    if (complaint) console.log(`${result.name}\n${complaint.replace(/^/gm, '    ')}\n`);
  }
  const { passed, refused, lost, unexpected } = totals;
  console.log(
    `${results.length} cells in ${Math.round(process.uptime())} s: ${passed} pass, ${refused} are refused, ${lost} lose or change a value, ${unexpected} fail or end in another way than is pinned.`,
  );
  return lost + unexpected === 0;
}

async function main() {
  process.env.LAZY_MIGRATE_STRICT_PLAN = '1';
  const cells = chosenCells();
  if (cells.length === 0)
    throw new Error('No cell matches. --unabridged also has those that the crossing leaves out.');
  process.env.TEST_DIALECTS = [...new Set(cells.map(({ server }) => server))].join();
  await startServers();
  const results = await runAll(cells).finally(stopServers);
  if (options.pin) pin(results, crossing());
  process.exitCode = report(results) ? 0 : 1;
}

main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
