const { cleanUp, pendingCleanups } = require('../test/support/cleanup');

const RUNS = Number(process.env.RUNS ?? 3);

const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];

/**
 * Times each side in turn, round after round, so that a slow spell of the machine hits all alike.
 * A side sets itself up and returns `{ run, check }`. Only `run` is timed. Returns the medians.
 */
async function compare(title, sides, runs = RUNS) {
  const times = Object.fromEntries(Object.keys(sides).map((name) => [name, []]));
  for (let round = 0; round < runs; round++) {
    for (const [name, prepare] of Object.entries(sides)) {
      const made = pendingCleanups();
      const { run, check } = await prepare();
      const started = performance.now();
      const result = await run();
      times[name].push((performance.now() - started) / 1000);
      await check(result);
      await cleanUp(made);
    }
  }
  console.log(`\n${title} (median of ${runs})`);
  for (const [name, seconds] of Object.entries(times)) {
    const range = `${Math.min(...seconds).toFixed(2)} to ${Math.max(...seconds).toFixed(2)}`;
    console.log(`  ${name.padEnd(36)} ${median(seconds).toFixed(2).padStart(7)} s  (${range})`);
  }
  return Object.fromEntries(
    Object.entries(times).map(([name, seconds]) => [name, median(seconds)]),
  );
}

function report(what, value, target, unit = 'x') {
  const verdict =
    target === undefined ? '' : `  target ${target}${unit}: ${value <= target ? 'met' : 'MISSED'}`;
  console.log(
    `  ${what.padEnd(36)} ${value.toFixed(unit === 'x' ? 2 : 0).padStart(7)}${unit}${verdict}`,
  );
}

/** Writes out what setting up has left in memory, so that the timed work does not pay for it. */
async function settle(db) {
  if (db.dialect === 'postgres') await (await db.admin()).run('CHECKPOINT');
}

module.exports = { compare, report, settle };
