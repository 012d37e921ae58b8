const { spawnSync } = require('node:child_process');
const { setTimeout: sleep } = require('node:timers/promises');
const { createProject, run, succeeded } = require('../test/support');
const { cleanUp, pendingCleanups } = require('../test/support/cleanup');
const { shop, startTraffic } = require('../test/support/traffic');
const { settle } = require('./measure');
const { changesOf } = require('./online-changes');

const ROWS = Number(process.env.ROWS ?? 2_000_000);
const ONLY = new RegExp(process.env.CHANGES ?? '');
const SIDES = new RegExp(process.env.SIDES ?? '');
const PERCONA = 'pt-online-schema-change';
const PEAK = "process.on('exit', () => console.error(`peak ${process.resourceUsage().maxRSS}`));";

/** Samples what PostgreSQL's application connections wait for, once a statement has taken 150 ms. */
async function watchStalls(db) {
  if (db.dialect !== 'postgres') return async () => '';
  const admin = await db.admin();
  const sql = `SELECT coalesce(wait_event_type || ':' || wait_event, 'CPU') AS cause FROM pg_stat_activity
    WHERE state = 'active' AND clock_timestamp() - query_start > '150 ms' AND backend_type = 'client backend'
      AND query ~ '^(INSERT INTO orders \\(|UPDATE orders SET amount|SELECT \\S+ FROM orders WHERE id =|DELETE FROM orders WHERE id =)'`;
  const causes = new Set();
  let isOver = false;
  const sampling = (async () => {
    for (; !isOver; await sleep(50))
      for (const { cause } of await admin.query(sql)) causes.add(cause);
  })();
  return async () => {
    isOver = true;
    await sampling;
    return causes.size > 0 ? `, stalled on ${[...causes].join(' ')}` : '';
  };
}

/** Runs each piece of work in turn under one stretch of traffic, whose every write is checked at the end. */
async function underTraffic(dialect, { setup = [] }, works) {
  const made = pendingCleanups();
  const project = await createProject(dialect);
  const { db } = project;
  await db.run(
    ...shop(dialect, ROWS),
    ...setup,
    dialect === 'postgres' ? 'VACUUM ANALYZE orders' : 'ANALYZE TABLE orders',
  );
  await settle(db);
  const stop = await startTraffic(db, ROWS, { pause: 2, movesKeys: false });
  for (const [name, work] of Object.entries(works)) {
    const stalls = await watchStalls(db);
    const started = performance.now();
    const peak = /peak (\d+)/.exec((await work(project))?.stderr)?.[1];
    const seconds = (performance.now() - started) / 1000;
    const { longestWait, errors } = await stop.lap();
    const memory = peak ? `, ${Math.round(peak / 1024)} MB` : '';
    console.log(
      `  ${name.padEnd(26)} waited ${longestWait.toFixed(0).padStart(6)} ms, took ${seconds.toFixed(1).padStart(6)} s, ${errors.length} errors${memory}${await stalls()} ${errors[0] ?? ''}`,
    );
  }
  await stop();
  await cleanUp(made);
}

const ours = (command, declaration) => (project) => {
  project.declare('1-change', declaration);
  project.write({ 'peak.js': PEAK });
  return succeeded(
    project.lazy([command], { env: { NODE_OPTIONS: '--require ./peak.js' }, cold: true }),
  );
};

const percona =
  (alter) =>
  ({ db: { config } }) => {
    const source = `h=${config.host},P=${config.port},u=${config.username},p=${config.password},D=${config.database},t=orders`;
    return succeeded(
      run(PERCONA, [
        '--execute',
        '--recursion-method=none',
        '--no-version-check',
        '--no-check-replication-filters',
        '--alter',
        alter,
        source,
      ]),
    );
  };

async function online(dialect) {
  if (dialect === 'sqlite') return;
  for (const [title, change] of Object.entries(changesOf(dialect, ROWS))) {
    if (!ONLY.test(title)) continue;
    console.log(`\n${title}, ${ROWS.toLocaleString('en-US')} rows, ${dialect}`);
    const sides = [
      {
        'lazy-migrate up': ours('up', change.ours),
        'lazy-migrate down': ours('down', change.ours),
      },
      { 'the plain statement': ({ db }) => db.run(...change.plain) },
      change.recipe && { 'the recipe': ({ db }) => db.run(...change.recipe) },
      change.alter &&
        !spawnSync(PERCONA, ['--version']).error && { [PERCONA]: percona(change.alter) },
    ];
    for (const works of sides)
      if (works && SIDES.test(Object.keys(works)[0])) await underTraffic(dialect, change, works);
  }
}

module.exports = { online };
