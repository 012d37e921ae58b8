const assert = require('node:assert/strict');
const { createDatabase, createProject, succeeded } = require('../test/support');
const { commit } = require('../test/team/git');
const { compare, report } = require('./measure');

const [MODELS, EACH] = [100, 10];

function declarationOf(table, step) {
  if (step === 0)
    return { table, createTable: { id: '[INTEGER][PK][AUTO]', name: '[STRING(50)][NOT_NULL]' } };
  if (step % 3 === 0) return { table, alterColumn: { name: `[STRING(${50 + step})]` } };
  return { table, addColumn: { [`column_${step}`]: '[INTEGER][DEFAULT:0]' } };
}

/** A long history that has shipped, and a branch with two more migrations, one of which sorts early. */
async function team() {
  const project = await createProject('sqlite');
  for (let model = 0; model < MODELS; model++) {
    const table = `table_${model}`;
    const steps = Array.from({ length: EACH }, (_, step) => [
      `${1000 + model * EACH + step}-step`,
      declarationOf(table, step),
    ]);
    project.models({ [table]: Object.fromEntries(steps) });
  }
  commit(project.root);
  project.declare('1990-early', { table: 'table_3', addColumn: { early: '[TEXT]' } });
  project.declare('2000-new', { table: 'table_5', removeColumn: ['column_1'] });
  const side =
    (pattern, ...args) =>
    async () => ({
      run: () => succeeded(project.lazy([...args, '--dialect', 'postgres'], { cold: true })),
      check: ({ stdout }) => assert.match(stdout, pattern),
    });
  const times = await compare(`${MODELS * EACH} migrations of ${MODELS} models`, {
    check: side(/0 errors, 1 warning/, 'check'),
    schema: side(/early: \[TEXT\]/, 'schema'),
    'check --base': side(/0 errors, 1 warning/, 'check', '--base', 'main'),
    review: side(/2 new migrations[^]*DROP COLUMN/, 'review', '--base', 'main'),
  });
  for (const [name, target] of [
    ['schema', 1.5],
    ['check --base', 3],
    ['review', 3],
  ])
    report(`${name} / check`, times[name] / times.check, target);
}

async function rehearsal() {
  console.log('\nPeak memory of a rehearsal, PostgreSQL');
  const project = await createProject('postgres');
  project.declare('1-items', {
    table: 'items',
    createTable: { id: '[INTEGER][PK]', price: '[INTEGER]' },
  });
  project.declare('2-prices', {
    table: 'items',
    updateData: { set: { price: 0 }, where: 'id <= 1000' },
  });
  const script = `require('lazy-migrate').verify({ copyUrl: process.argv[1] })
    .then((result) => console.log(JSON.stringify([result, process.resourceUsage().maxRSS])))`;
  for (const rows of [50_000, 5_000_000]) {
    const copy = await createDatabase('postgres');
    await succeeded(project.lazy(['up', '--to', '1-items', '--url', copy.url]));
    await copy.run(
      `INSERT INTO items SELECT n, n FROM generate_series(1, ${rows}) n`,
      'CREATE TABLE _lazy_disposable (id INTEGER)',
    );
    const { stdout } = await succeeded(project.node(['-e', script, copy.url], { cold: true }));
    const [{ ok, migrations }, kilobytes] = JSON.parse(stdout);
    assert.deepEqual([ok, migrations[0].rehearsal.tables[0].rowsChanged], [true, 1000]);
    report(`${rows} rows`, kilobytes / 1024, undefined, ' MB');
  }
}

module.exports = { rehearsal, team };
