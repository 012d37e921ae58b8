const assert = require('node:assert/strict');
const { createProject, run, succeeded } = require('../test/support');
const { runClient } = require('../test/support/client');
const { compare, report } = require('./measure');
const { startRelay } = require('./relay');

/**
 * Three migrations for each table, one after the other, as a feature gets them: create it, add three
 * columns, and then widen two and add a unique.
 */
function stepsOf(count) {
  return Array.from({ length: count }, (_, index) => ({
    name: `${String(index + 1).padStart(5, '0')}-step`,
    table: `table_${Math.floor(index / 3)}`,
    phase: index % 3,
  }));
}

const DECLARED = [
  { createTable: { id: '[INTEGER][PK][AUTO]', name: '[STRING(50)][NOT_NULL]', email: '[STRING]' } },
  { addColumn: { age: '[INTEGER]', active: '[BOOLEAN][NOT_NULL][DEFAULT:true]', bio: '[TEXT]' } },
  {
    changeColumn: { name: '[STRING(200)][NOT_NULL]', age: '[BIGINT]' },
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
   await q.changeColumn(table, 'age', S.BIGINT, { transaction });
   await q.addConstraint(table, { fields: ['email'], type: 'unique', transaction });`,
];

const KNEX = [
  "createTable(table, (t) => { t.increments(); t.string('name', 50).notNullable(); t.string('email'); })",
  "alterTable(table, (t) => { t.integer('age'); t.boolean('active').notNullable().defaultTo(true); t.text('bio'); })",
  "alterTable(table, (t) => { t.string('name', 200).notNullable().alter(); t.bigInteger('age').alter(); t.unique('email'); })",
];

const NODE_PG_MIGRATE = [
  "pgm.createTable(table, { id: 'id', name: { type: 'varchar(50)', notNull: true }, email: 'varchar(255)' })",
  "pgm.addColumns(table, { age: 'integer', active: { type: 'boolean', notNull: true, default: true }, bio: 'text' })",
  "pgm.alterColumn(table, 'name', { type: 'varchar(200)' }); pgm.alterColumn(table, 'age', { type: 'bigint' }); pgm.addConstraint(table, `${table}_email_key`, { unique: 'email' })",
];

const SQL = [
  'CREATE TABLE % (id serial PRIMARY KEY, name varchar(50) NOT NULL, email varchar(255));',
  'ALTER TABLE % ADD age integer, ADD active boolean NOT NULL DEFAULT true, ADD bio text;',
  'ALTER TABLE % ALTER name TYPE varchar(200), ALTER age TYPE bigint, ADD UNIQUE (email);',
];

/** A statement for each change, as drizzle-kit writes them. */
const DRIZZLE = [
  [SQL[0]],
  ['age integer', 'active boolean DEFAULT true NOT NULL', 'bio text'].map(
    (column) => `ALTER TABLE % ADD COLUMN ${column};`,
  ),
  [
    'ALTER TABLE % ALTER COLUMN name SET DATA TYPE varchar(200);',
    'ALTER TABLE % ALTER COLUMN age SET DATA TYPE bigint;',
    'ALTER TABLE % ADD CONSTRAINT %_email_unique UNIQUE (email);',
  ],
];

const DRIZZLE_RUNNER = `
  const db = require('drizzle-orm/node-postgres').drizzle(process.env.DATABASE_URL);
  require('drizzle-orm/node-postgres/migrator').migrate(db, { migrationsFolder: 'drizzle' }).then(() => db.$client.end());`;

function knexConfig({ dialect, url, config }) {
  if (dialect === 'sqlite')
    return { client: 'sqlite3', connection: { filename: config.storage }, useNullAsDefault: true };
  return {
    client: dialect === 'postgres' ? 'pg' : 'mysql2',
    connection: url.replace(/^mariadb/, 'mysql'),
  };
}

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
  nodePgMigrate(project, steps) {
    project.link('node-pg-migrate');
    for (const { name, table, phase } of steps)
      project.write({
        [`migrations/17000000${name}.js`.replace('-', '_')]:
          `const table = '${table}';\nexports.up = (pgm) => { ${NODE_PG_MIGRATE[phase]}; };\n`,
      });
  },
  drizzle(project, steps) {
    project.link('drizzle-orm');
    const entries = steps.map(({ name }, idx) => ({
      idx,
      when: idx + 1,
      tag: name,
      breakpoints: true,
    }));
    project.write({ 'migrate.js': DRIZZLE_RUNNER, 'drizzle/meta/_journal.json': { entries } });
    for (const { name, table, phase } of steps)
      project.write({
        [`drizzle/${name}.sql`]: DRIZZLE[phase]
          .join('--> statement-breakpoint\n')
          .replaceAll('%', table),
      });
  },
  sql(project, steps) {
    project.write({
      'all.sql': steps.map(({ table, phase }) => SQL[phase].replace('%', table)).join('\n'),
    });
  },
  knex(project, steps, db) {
    project.link('knex');
    project.write({ 'knexfile.js': `module.exports = ${JSON.stringify(knexConfig(db))};` });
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

const pgMigrateUp = ({ root }, { url }) =>
  succeeded(
    run(
      process.execPath,
      ['node_modules/node-pg-migrate/bin/node-pg-migrate.js', 'up', '--no-verbose'],
      { cwd: root, env: { DATABASE_URL: url } },
    ),
  );
const drizzleUp = ({ root }, { url }) =>
  succeeded(run(process.execPath, ['migrate.js'], { cwd: root, env: { DATABASE_URL: url } }));
const psqlUp = (project, db) => runClient(db, project.read('all.sql'));

function side(writer, migrate, count, { dialect = 'postgres', delay } = {}) {
  return async () => {
    const project = await createProject(dialect);
    const { config, url } = project.db;
    const port = delay ? await startRelay(config, delay) : config.port;
    const db = {
      dialect,
      config: { ...config, port },
      url: url.replace(`:${config.port}/`, `:${port}/`),
    };
    project.configure({ port });
    WRITERS[writer](project, stepsOf(count), db);
    async function check() {
      const tables = Object.entries((await project.db.catalog()).tables).filter(([name]) =>
        /^table_\d/.test(name),
      );
      const isDone = ([, table]) =>
        Object.keys(table.columns).length === 6 &&
        /200/.test(table.columns.name.type) &&
        /bigint/i.test(table.columns.age.type) &&
        /email/.test(JSON.stringify({ ...table, columns: 0 }));
      assert.equal(tables.filter(isDone).length, count / 3);
    }
    return { run: () => migrate(project, db), check };
  };
}

async function history() {
  for (const delay of [0, 4]) {
    const times = await compare(
      `300 migrations over 100 tables, PostgreSQL, ${delay} ms added to each round trip`,
      {
        'lazy-migrate up': side('declared', lazyUp, 300, { delay }),
        knex: side('knex', knexUp, 300, { delay }),
        'node-pg-migrate': side('nodePgMigrate', pgMigrateUp, 300, { delay }),
        Drizzle: side('drizzle', drizzleUp, 300, { delay }),
        psql: side('sql', psqlUp, 300, { delay }),
        ...(delay === 0 && {
          'stubs, sequelize db:migrate': side('declared', cliUp, 300),
          'hand-written, sequelize db:migrate': side('byHand', cliUp, 300),
        }),
      },
    );
    const [lazy, knex, pgMigrate, drizzle, , stubs, byHand] = Object.values(times);
    report('up / knex', lazy / knex, delay ? 0.35 : 1.1);
    report('up / Drizzle', lazy / drizzle);
    if (delay) report('up / node-pg-migrate', lazy / pgMigrate, 0.45);
    else report('stubs / hand-written', stubs / byHand, 1.05);
  }
}

async function historyOn(dialect) {
  if (dialect === 'postgres') return history();
  const times = await compare(`300 migrations over 100 tables, ${dialect}`, {
    'lazy-migrate up': side('declared', lazyUp, 300, { dialect }),
    knex: side('knex', knexUp, 300, { dialect }),
  });
  report('up / knex', times['lazy-migrate up'] / times.knex, dialect === 'mysql' ? undefined : 1.3);
}

async function longHistory() {
  const times = await compare('Ten times the history, PostgreSQL', {
    '300 migrations': side('declared', lazyUp, 300),
    '3,000 migrations': side('declared', lazyUp, 3000),
  });
  report('3,000 / 300', times['3,000 migrations'] / times['300 migrations'], 12);
}

module.exports = { historyOn, longHistory, stepsOf, WRITERS };
