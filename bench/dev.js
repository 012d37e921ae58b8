const assert = require('node:assert/strict');
const path = require('node:path');
const { CHECKOUT, createProject, start } = require('../test/support');
const { printed } = require('../test/support/waiting');
const { stepsOf, WRITERS } = require('./history');
const { compare } = require('./measure');

/** From saving a model under `dev --watch` to the end of that run. */
const side = (dialect, table, text, edited) => async () => {
  const project = await createProject(dialect);
  WRITERS.declared(project, stepsOf(102));
  const watch = start(
    process.execPath,
    [path.join(CHECKOUT, 'dist/cli/main.js'), 'dev', '--watch'],
    { cwd: project.root },
  );
  await printed(watch, /Watching/);
  await project.db.run(`INSERT INTO ${table} (name) VALUES ('kept')`);
  const file = `models/${table}.js`;
  return {
    run() {
      project.write({ [file]: project.read(file).replace(text, edited) });
      return printed(watch, /Watching/);
    },
    check: async () =>
      assert.deepEqual(
        (await project.db.rows(table)).map(({ name, extra }) => [name, extra]),
        [['kept', null]],
      ),
  };
};

async function dev(dialect) {
  await compare(`A save under dev --watch with 102 migrations applied, ${dialect}`, {
    'the last one edited': side(
      dialect,
      'table_33',
      '"changeColumn"',
      '"addColumn": { "extra": "[TEXT]" }, $&',
    ),
    'the first one edited': side(dialect, 'table_0', '"createTable": {', '$& "extra": "[TEXT]",'),
  });
}

module.exports = { dev };
