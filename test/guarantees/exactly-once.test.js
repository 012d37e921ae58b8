const { createProject, eachDialect, succeeded } = require('../support');
const { printed } = require('../support/waiting');
const { BOTH, COUNT, FIRST, ID, NAME, SEED, failing, gate, shop, stateOf } = require('./shop');

const STORAGE = { migrationStorage: 'lazy-migrate/storage' };
const WAITING = /Waiting for another process, which holds the migration lock/;
const FILES = ['001-tables.js', '002-seeds.js', '003-count.js'];

async function race(dialect, config, prepare) {
  const project = await createProject(dialect, { config });
  project.models({
    all: {
      '001-tables': [
        { table: 'log', createTable: { line: '[STRING(40)]' } },
        { table: 'tally', createTable: { id: ID, runs: '[INTEGER]' } },
      ],
      '002-seeds': [SEED, { table: 'tally', insertData: { seeds: [{ runs: 0 }] } }],
      '003-count': [COUNT, { table: 'tally', addColumn: { since: '[INTEGER]' } }],
    },
  });
  await prepare?.(project);
  await Promise.all(Array.from({ length: 8 }, () => project.migrate()));
  expect((await project.db.snapshot()).rows).toEqual({
    log: [{ line: 'seeded' }],
    tally: [{ id: 1, runs: 1, since: null }],
  });
  return project;
}

/** A run that has done part of its work, and holds the lock until the gate opens. */
async function heldRun(dialect) {
  const project = await shop(dialect, STORAGE);
  const { step, reached, open } = gate(project);
  project.declare(NAME, [{ table: 'tags', createTable: { id: ID } }, SEED, step, COUNT]);
  const holder = project.start(['db:migrate']);
  await reached();
  return { project, holder, open };
}

async function expectAppliedOnce(db) {
  expect((await db.snapshot()).rows).toMatchObject({
    tags: [],
    log: [{ line: 'seeded' }],
    tally: [{ runs: 1 }],
  });
  expect(await db.applied()).toEqual(BOTH);
}

eachDialect((dialect) => {
  test('8 processes on an empty database, with the shipped storage', async () => {
    expect(await (await race(dialect, STORAGE)).db.applied()).toEqual(FILES);
  });

  test('8 processes with the stock storage, once its table exists', async () => {
    const config = dialect === 'sqlite' ? { retry: { max: 100, match: ['SQLITE_BUSY'] } } : {};
    const status = (project) => succeeded(project.cli(['db:migrate:status']));
    expect(await (await race(dialect, config, status)).db.applied()).toEqual(FILES);
  });

  test('8 processes with the JSON storage', async () => {
    const project = await race(dialect, { migrationStorage: 'json' });
    expect(JSON.parse(project.read('sequelize-meta.json'))).toEqual(FILES);
  });

  test('a second process says that it waits, and gives up after lockWait', async () => {
    const { project, holder, open } = await heldRun(dialect);
    const patient = project.start(['db:migrate']);
    await printed(patient, WAITING);

    project.configure({ ...STORAGE, lazyMigrate: { lockWait: 200 } });
    expect(await failing(project)).toMatch(
      /Gave up after waiting 200 ms for the migration lock.*lazyMigrate\.lockWait/,
    );
    expect(await project.db.applied()).toEqual(FIRST);

    open();
    await succeeded(holder.result);
    expect((await succeeded(patient.result)).output).toContain('has been applied already');
    await expectAppliedOnce(project.db);
  });

  test('the lock dies with its holder, and the process that waited does the work', async () => {
    const { project, holder, open } = await heldRun(dialect);
    const heir = project.start(['db:migrate']);
    await printed(heir, WAITING);
    holder.child.kill('SIGKILL');
    await holder.result;
    open();
    await succeeded(heir.result);
    await expectAppliedOnce(project.db);
    expect((await stateOf(project.db)).records[1]).toMatchObject({ state: 'applied' });
  });
});
