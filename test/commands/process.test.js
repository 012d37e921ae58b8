// What the command does about the process that it runs in.
const path = require('node:path');
const { withoutPasswords } = require('../../dist/support');
const { CHECKOUT, code, createProject, eachDialect, start } = require('../support');

const NEVER = '() => new Promise(() => {})';
const NOTES = { table: 'notes', createTable: { id: '[INTEGER][PK]' } };
const cold = { cold: true };

eachDialect(['sqlite'], (dialect) => {
  test('a run step that never settles fails its migration, under both commands', async () => {
    const project = await createProject(dialect);
    project.declare('1-notes', [NOTES, { run: { up: code(NEVER), down: null } }]);
    for (const run of [() => project.lazy(['up'], cold), () => project.cli(['db:migrate'], cold)])
      expect(await run()).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/1-notes[^]*never settles[^]*Nothing was changed/),
      });
    expect([await project.db.applied(), (await project.db.catalog()).tables]).toEqual([[], {}]);
  });

  test('so does a hand-written file, under sequelize-cli once a stub has run', async () => {
    const project = await createProject(dialect);
    project.declare('1-notes', NOTES);
    project.write({ 'migrations/2-stuck.js': `module.exports = { up: ${NEVER}, down() {} };` });
    for (const run of [() => project.cli(['db:migrate'], cold), () => project.lazy(['up'], cold)])
      expect(await run()).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/2-stuck[^]*never settles/),
      });
    expect(await project.db.applied()).toEqual(['1-notes.js']);
  });

  test.each([
    ['config/config.js', `module.exports = ${NEVER};`],
    ['models/slow.mjs', `export const migrations = await (${NEVER})();`],
  ])('and %s', async (file, text) => {
    const project = await createProject(dialect);
    project.write({ [file]: text });
    expect(await project.lazy(['up'], cold)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('never settles'),
    });
  });

  test('a stub that fails under sequelize-cli names the hand-written files that ran before it', async () => {
    const project = await createProject(dialect);
    project.write({
      'migrations/1-old.js': "exports.up = (q) => q.createTable('old', { n: 'INTEGER' });",
    });
    project.declare('2-bad', { sql: { up: 'DELETE FROM nowhere', down: null } });
    const { stderr } = await project.cli(['db:migrate']);
    expect(stderr).toMatch(
      /itself changed nothing.\nBefore that, sequelize-cli ran the hand-written 1-old/,
    );
  });

  test('a run goes on to its end when nobody reads its output', async () => {
    const project = await createProject(dialect);
    project.models({
      note: { '1-notes': NOTES, '2-more': { table: 'notes', addColumn: { n: '[TEXT]' } } },
    });
    const { child, result } = start(
      process.execPath,
      [path.join(CHECKOUT, 'dist/cli/main.js'), 'up'],
      { cwd: project.root },
    );
    child.stdout.destroy();
    expect(await result).toMatchObject({ code: 0, stderr: '' });
    expect(await project.db.applied()).toEqual(['1-notes.js', '2-more.js']);
  });
});

test('passwords are hidden in a text of any length', () => {
  const long = ['a-', 'a://', 'a://b:'].map((piece) => piece.repeat(200_000)).join(' ');
  expect(withoutPasswords(`${long} (postgres://me:p@ss/w#rd@host/db?password=x)`)).toBe(
    `${long} (postgres://me:*****@host/db?password=*****`,
  );
});
