const fs = require('node:fs');
const path = require('node:path');
const { createProject, onCleanup, start, succeeded, tempFolder } = require('../support');
const drivers = require('../support/drivers');

const BOOKS = {
  '001-books': { table: 'books', createTable: { id: '[INTEGER][PK][AUTO]', title: '[STRING]' } },
};

/** Leaves a line in builds.log for each database that it runs on. */
const COUNTING = `exports.up = async (q) => {
  require('fs').appendFileSync('builds.log', (q.sequelize.options.storage ?? q.sequelize.config.database) + '\\n');
  if (process.env.STALL) await new Promise(() => setInterval(() => console.log('stalled'), 20));
};
exports.down = async () => {};`;

const PRELUDE = `const { testDatabase } = require('lazy-migrate/testing');
const { Sequelize } = require('sequelize');
const rows = (sequelize, sql) => sequelize.query(sql, { type: 'SELECT' });`;

/** A project with a `test` environment, whose owner may create databases. What it leaves is removed after the test. */
async function testProject(dialect, { allowed = true } = {}) {
  const project = await createProject(dialect);
  const { db } = project;
  const env = { TMPDIR: tempFolder() };
  const home = path.join(env.TMPDIR, `lazy-migrate-testing-${process.getuid()}`);
  const admin = dialect === 'sqlite' ? undefined : await db.admin();
  const script = (body) => [
    '-e',
    `${PRELUDE} (async () => { ${body} })().then((value) => console.log(JSON.stringify(value ?? null)));`,
  ];
  const builds = () =>
    fs.existsSync(project.path('builds.log')) ? project.read('builds.log').trim().split('\n') : [];

  /** The names of the databases and templates that this project has now. */
  async function databases() {
    if (!admin)
      return fs
        .readdirSync(home)
        .filter((name) => !name.endsWith('.lock'))
        .sort();
    const found = await admin.query(
      dialect === 'postgres'
        ? `SELECT datname AS name FROM pg_database WHERE pg_get_userbyid(datdba) = '${db.user}'`
        : 'SELECT schema_name AS name FROM information_schema.schemata',
    );
    // On MySQL a database has no owner.
    return found
      .map(({ name }) => name)
      .filter((name) =>
        dialect === 'postgres' ? name !== db.config.database : builds().includes(name),
      )
      .sort();
  }
  const drop = (name) => admin.run(...drivers[dialect].admin.dropDatabase(name));
  if (admin)
    onCleanup(async () => {
      for (const name of await databases()) await drop(name);
    });

  const environment = (test) =>
    project.write({ 'config/config.json': { test: { logging: false, ...test } } });
  if (allowed) await db.allowScratch();
  environment(db.config);
  project.models({ book: BOOKS });
  project.write({ 'migrations/002-count.js': COUNTING });
  return Object.assign(project, {
    admin,
    env,
    home,
    builds,
    databases,
    environment,
    /** Starts the body of an async function in a process of its own. */
    worker: (body, more) =>
      start(process.execPath, script(body), { cwd: project.root, env: { ...env, ...more } }),
    /** What that body returns. */
    async evaluate(body, more) {
      const { stdout } = await succeeded(this.worker(body, more).result);
      return JSON.parse(stdout.trim().split('\n').at(-1));
    },
  });
}

module.exports = { testProject };
