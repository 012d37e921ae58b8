// Models from before and after a rolling migration write throughout both halves.
const { setTimeout: sleep } = require('node:timers/promises');
const { modelFrom } = require('../dist');
const { createProject, pick, succeeded } = require('../test/support');
const { cleanUp } = require('../test/support/cleanup');
const { settle } = require('./measure');

const ROWS = Number(process.env.ROWS ?? 2_000_000);
const WINDOW = 2000;
const ROUNDS = 3;

const FIRST = {
  table: 'projects',
  createTable: {
    id: '[INTEGER][PK][AUTO]',
    name: '[STRING(40)][NOT_NULL]',
    summary: '[STRING(40)][NOT_NULL]',
    amount: '[INTEGER]',
  },
};

const changeOf = (dialect) => ({
  rolling: true,
  online: true,
  removeColumn: ['summary'],
  ...pick(dialect, {
    postgres: { table: 'projects', renameColumn: { name: 'title' } },
    mariadb: { table: 'works', renameTable: { from: 'projects' } },
  }),
});

function rowsSql(dialect) {
  const digits = `(${Array.from({ length: 10 }, (_, n) => `SELECT ${n} AS n`).join(' UNION ALL ')})`;
  const source = pick(dialect, {
    postgres: `generate_series(1, ${ROWS})`,
    mariadb: `${[...'abcdefg'].map((name) => `${digits} AS ${name}`).join(', ')} LIMIT ${ROWS}`,
  });
  return `INSERT INTO projects (name, summary, amount) SELECT 'a project', 'what it is about', 0 FROM ${source}`;
}

/** One replica: it creates, reads and increments without a pause, and counts what it did. */
function replica(db, history, totals) {
  const { attributes, options } = modelFrom(history);
  const model = db.sequelize().define('Project', attributes, options);
  let isUp = true;
  const timed = async (counter, request) => {
    const started = performance.now();
    await request().then(
      () => totals[counter]++,
      (error) => totals.errors.push(error.message),
    );
    totals.wait = Math.max(totals.wait, performance.now() - started);
  };
  const serving = (async () => {
    while (isUp) {
      const id = 1 + Math.floor(Math.random() * ROWS);
      await timed('created', () =>
        model.create({ name: 'new', title: 'new', summary: 'new', amount: 0 }),
      );
      await timed('read', () => model.findByPk(id));
      await timed('added', () => model.increment('amount', { where: { id } }));
    }
  })();
  return () => ((isUp = false), serving);
}

async function rolling(dialect) {
  if (dialect === 'sqlite') return;
  const project = await createProject(dialect);
  const { db } = project;
  const lazy = (command) => succeeded(project.lazy([command], { cold: true }));
  const [before, change] = [{ 1: FIRST }, changeOf(dialect)];
  project.declare('1', FIRST);
  await lazy('up');
  await db.run(
    rowsSql(dialect),
    pick(dialect, { postgres: 'VACUUM ANALYZE projects', mariadb: 'ANALYZE TABLE projects' }),
  );
  await settle(db);
  project.declare('2', change);
  console.log(`\nA rolling rename and removal, ${ROWS.toLocaleString('en-US')} rows, ${dialect}`);

  const totals = { created: 0, read: 0, added: 0, wait: 0, errors: [] };
  const rate = async () => {
    const rates = [];
    for (let round = 0; round < ROUNDS; round++) {
      const first = totals.read;
      await sleep(WINDOW);
      rates.push(totals.read - first);
    }
    return rates.sort((a, b) => a - b)[ROUNDS >> 1];
  };
  const half = async (command) => {
    const started = performance.now();
    totals.wait = 0;
    await lazy(command);
    console.log(
      `  ${command.padEnd(8)} waited ${totals.wait.toFixed(0)} ms, took ${((performance.now() - started) / 1000).toFixed(1)} s`,
    );
  };
  const [stopOld, stopSecond] = [replica(db, before, totals), replica(db, before, totals)];
  await sleep(WINDOW);
  const usual = await rate();
  await half('up');
  await stopSecond();
  const stopNew = replica(db, { ...before, 2: change }, totals);
  await sleep(WINDOW);
  console.log(
    `  while it is open, throughput is ${((await rate()) / usual).toFixed(2)} of what it was`,
  );
  await stopOld();
  await half('finish');
  await stopNew();
  const [{ size, sum }] = await db.query(
    `SELECT count(*) AS size, sum(amount) AS sum FROM ${change.table}`,
  );
  const lost = ROWS + totals.created - Number(size) + totals.added - Number(sum);
  console.log(`  ${totals.errors.length} errors, ${lost} lost writes ${totals.errors[0] ?? ''}`);
  await cleanUp();
}

module.exports = { rolling };
