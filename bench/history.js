const assert = require('node:assert/strict');
const { createProject, run, succeeded } = require('../test/support');
const { compare, report } = require('./measure');

/** Three migrations for each table: create it, add three columns, widen one and add a unique. */
function stepsOf(count) {
  return Array.from({ length: count }, (_, index) => ({
    name: `${String(index + 1).padStart(5, '0')}-step`,
    table: `table_${index % (count / 3)}`,
    phase: Math.floor(index / (count / 3)),
  }));
}

const DECLARED = [
  { createTable: { id: '[INTEGER][PK][AUTO]', name: '[STRING(50)][NOT_NULL]', email: '[STRING]' } },
  { addColumn: { age: '[INTEGER]', active: '[BOOLEAN][NOT_NULL][DEFAULT:true]', bio: '[TEXT]' } },
  {
    changeColumn: { name: { before: '[STRING(50)][NOT_NULL]', after: '[STRING(200)][NOT_NULL]' } },
    addConstraint: [{ fields: ['email'], options: { type: 'unique' } }],
  },
];

const BY_HAND = [
  `await q.createTable(table, { id: { type: S.INTEGER, primaryKey: true, autoIncrement: true },
     name: { type: S.STRING(50), allowNull: false }, email: S.STRING }, { transaction });`,
  `await q.addColumn(table, 'age', S.INTEGER, { transaction });
   await q.addColumn(table, 'active', { type: S.BOOLEAN, allowNull: false, defaultValue: true }, { transaction });
   await q.addColumn(table, 'bio', S.TEXT, { transaction });`,
  `await q.changeColumn(table, 'name', { type: S.STRING(200), allowNull: false }, { transaction });
   await q.addConstraint(table, { fields: ['email'], type: 'unique', transaction });`,
];

const KNEX = [
  "createTable(table, (t) => { t.increments(); t.string('name', 50).notNullable(); t.string('email'); })",
  "alterTable(table, (t) => { t.integer('age'); t.boolean('active').notNullable().defaultTo(true); t.text('bio'); })",
  "alterTable(table, (t) => { t.string('name', 200).notNullable().alter(); t.unique('email'); })",
];

const WRITERS = {
  declared(project, steps) {
    const models = {};
    for (const { name, table, phase } of steps)
      (models[table] ??= {})[name] = { table, ...DECLARED[phase] };
    project.models(models);
  },
  byHand(project, steps) {
    for (const { name, table, phase } of steps) {
      const up = `(q, S) => q.sequelize.transaction(async (transaction) => { ${BY_HAND[phase]} })`;
      project.write({
        [`migrations/${name}.js`]: `const table = '${table}';\nexports.up = ${up};\n`,
      });
    }
  },
  knex(project, steps) {
    project.link('knex');
    project.write({
      'knexfile.js': `module.exports = { client: 'pg', connection: '${project.db.url}' };`,
    });
    for (const { name, table, phase } of steps) {
      const source = `const table = '${table}';\nexports.up = (knex) => knex.schema.${KNEX[phase]};\nexports.down = () => {};\n`;
      project.write({ [`migrations/${name}.js`]: source });
    }
  },
};

const lazyUp = (project) => succeeded(project.lazy(['up']));
const cliUp = (project) => project.migrate();
const knexUp = ({ root }) =>
  succeeded(
    run(process.execPath, ['node_modules/knex/bin/cli.js', 'migrate:latest'], { cwd: root }),
  );

function side(writer, migrate, count, applied = false) {
  return async () => {
    const project = await createProject('postgres');
    WRITERS[writer](project, stepsOf(count));
    if (applied) await lazyUp(project);
    async function check() {
      const counts = await project.db.query(`SELECT
        (SELECT count(*) FROM information_schema.columns WHERE table_name ~ '^table_\\d')::int AS columns,
        (SELECT count(*) FROM information_schema.columns WHERE table_name ~ '^table_\\d' AND character_maximum_length = 200)::int AS widened,
        (SELECT count(*) FROM pg_constraint WHERE contype = 'u' AND conname ~ '^table_\\d')::int AS uniques`);
      assert.deepEqual(
        { ...counts[0] },
        { columns: count * 2, widened: count / 3, uniques: count / 3 },
      );
    }
    return { run: () => migrate(project), check };
  };
}

async function history() {
  const fresh = await compare('300 migrations over 100 tables, PostgreSQL', {
    'lazy-migrate up': side('declared', lazyUp, 300),
    'stubs, sequelize db:migrate': side('declared', cliUp, 300),
    'hand-written, sequelize db:migrate': side('byHand', cliUp, 300),
    knex: side('knex', knexUp, 300),
  });
  const [lazy, stubs, byHand, knex] = Object.values(fresh);
  report('up / hand-written', lazy / byHand, 0.4);
  report('up / knex', lazy / knex, 1.25);
  report('stubs / hand-written', stubs / byHand, 1.15);

  const idle = await compare('Nothing pending, 300 applied, PostgreSQL', {
    'lazy-migrate up': side('declared', lazyUp, 300, true),
    'sequelize db:migrate': side('declared', cliUp, 300, true),
  });
  report('up / sequelize-cli', idle['lazy-migrate up'] / idle['sequelize db:migrate'], 0.6);
}

async function longHistory() {
  const times = await compare('Ten times the history, PostgreSQL', {
    '300 migrations': side('declared', lazyUp, 300),
    '3,000 migrations': side('declared', lazyUp, 3000),
  });
  report('3,000 / 300', times['3,000 migrations'] / times['300 migrations'], 12);
}

module.exports = { history, longHistory };
