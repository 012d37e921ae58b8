const { code, createProject, eachDialect } = require('../support');
const { callStub, createLedger, down, up } = require('../support/stubs');
const { COUNT, ID, MANY_STEPS, NAME, SEED, failing, shop, stateOf } = require('./shop');

const EDITED = /Migration (\S+) was edited after it was applied/;
const LATER = { table: 'later', createTable: { id: ID } };

const WRITTEN = `exports.migrations = {
  '001-parts': [
    { table: 'parts', createTable: { id: '[INTEGER][PK][AUTO]', code: '[STRING(9)][NOT_NULL][DEFAULT:x]' } },
    { table: 'parts', insertData: { seeds: [{ id: 1, code: 'a' }] } },
    { table: 'parts', addIndex: [{ fields: ['code'], options: { name: 'by_code', unique: true } }] },
    { sql: { up: "UPDATE parts SET code = 'b'", down: null } },
    { run: { up: async () => { String("a"); }, down: null } },
  ],
};`;

const REFORMATTED = `// Moved to another file, too.
exports.migrations = {
  "001-parts": [
    {
      createTable: {
        id: "[integer] [auto] [pk]",
        code: \`[STRING(9)]
               [DEFAULT:'x'] [not_null]\`,
      },
      table: "parts",
    },
    { table: "parts", insertData: { seeds: [{ code: "a", id: 1 }] } },
    { table: "parts", addIndex: [{ options: { unique: true, name: "by_code" }, fields: ["code"] }] },
    { sql: { up: "UPDATE parts\\n  SET code = 'b'; -- all of them", down: null } },
    {
      run: {
        up: async () => {
          // A comment.
          String('a')
        },
        down: null,
      },
    },
  ],
};`;

async function partsProject(dialect) {
  const project = await createProject(dialect);
  project.declare('001-parts', {});
  project.write({ 'models/001-parts.js': WRITTEN });
  await createLedger(project);
  await up(project, '001-parts');
  return project;
}

eachDialect((dialect) => {
  test('an undo reverses what ran, after the declaration was edited or deleted', async () => {
    const project = await shop(dialect);
    const before = await stateOf(project.db);
    project.declare(NAME, MANY_STEPS);
    await up(project, NAME);
    project.declare(NAME, [
      { table: 'items', addColumn: { shelf: '[TEXT]' } },
      { sql: { up: 'SELECT 1', down: 'DROP TABLE log' } },
    ]);
    await project.undo();
    expect(await stateOf(project.db)).toEqual(before);

    project.declare(NAME, MANY_STEPS);
    await up(project, NAME);
    project.remove(`models/${NAME}.js`);
    await down(project, NAME);
    expect(await stateOf(project.db)).toEqual(before);
    await down(project, '001-setup');
    expect(await stateOf(project.db)).toMatchObject({ engine: [], applied: [] });
  });

  test('a recorded down that is wrong gives way to the corrected one only under force', async () => {
    const project = await shop(dialect);
    const before = await stateOf(project.db);
    project.declare(NAME, [SEED, { sql: { ...COUNT.sql, down: 'UPDATE typo SET runs = 0' } }]);
    await up(project, NAME);
    project.declare(NAME, [SEED, COUNT]);
    expect((await callStub(project, 'down', NAME)).output).toMatch(/typo[^]*LAZY_MIGRATE_FORCE=1/);
    await project.undo([], { env: { LAZY_MIGRATE_FORCE: '1' } });
    expect(await stateOf(project.db)).toEqual(before);
  });

  test('the next run warns of an edit, and applies nothing of it', async () => {
    const project = await shop(dialect);
    project.declare(NAME, SEED);
    await up(project, NAME);
    project.declare(NAME, { table: 'log', insertData: { seeds: [{ line: 'edited' }] } });
    const { stderr } = await project.apply('003-later', LATER);
    expect(EDITED.exec(stderr)?.[1]).toBe(NAME);
    expect(await project.db.rows('log')).toEqual([{ line: 'seeded' }]);
  });

  // Users' databases hold such values. If this fails, every applied migration would count as edited.
  test('the checksum of a declaration never changes', async () => {
    const { db } = await partsProject(dialect);
    expect(await db.value('SELECT checksum FROM _lazy_migrations')).toBe(
      '2b48f546fd7a239880942ad1ce7ac81670c39d695d2dff1319a635a90bee99a5',
    );
  });

  test('records in a newer format are refused', async () => {
    const project = await shop(dialect);
    await project.db.run('UPDATE _lazy_migrations SET format = 99');
    const before = await stateOf(project.db);
    project.declare(NAME, LATER);
    const refusal = /format 99, which a newer lazy-migrate wrote.*Upgrade/;
    expect(await failing(project)).toMatch(refusal);
    expect((await callStub(project, 'down', '001-setup')).output).toMatch(refusal);
    expect(await stateOf(project.db)).toEqual(before);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('reformatting a model, or moving it, is no edit', async () => {
    const project = await partsProject(dialect);
    project.remove('models/001-parts.js');
    project.write({ 'models/stock/part.js': REFORMATTED });
    project.declare(NAME, LATER);
    expect((await up(project, NAME)).output).not.toMatch(EDITED);
  });

  test.each([
    ['STRING(9)', 'STRING(10)'],
    ['DEFAULT:x', 'DEFAULT:X'],
    ['unique: true', 'unique: false'],
    ["code = 'b'", "code = 'b '"],
    ['String("a")', 'String("b")'],
  ])('changing %s to %s is an edit', async (from, to) => {
    const project = await partsProject(dialect);
    project.write({ 'models/001-parts.js': WRITTEN.replace(from, to) });
    project.declare(NAME, LATER);
    expect((await up(project, NAME)).output).toMatch(EDITED);
  });

  test('a run function comes from the file as it is now, and must be there', async () => {
    const project = await shop(dialect);
    const logging = (line) => ({
      run: {
        up: code('() => {}'),
        down: code(
          `({ queryInterface }) => queryInterface.bulkInsert('log', [{ line: '${line}' }])`,
        ),
      },
    });
    project.declare(NAME, [logging('first'), LATER]);
    await up(project, NAME);
    const applied = await stateOf(project.db);
    project.declare(NAME, LATER);
    expect((await callStub(project, 'down', NAME)).output).toContain(
      'no longer in the declaration',
    );
    expect(await stateOf(project.db)).toEqual(applied);

    project.declare(NAME, [logging('second'), LATER]);
    await down(project, NAME);
    expect(await project.db.rows('log')).toEqual([{ line: 'second' }]);
  });
});
