const fs = require('node:fs');
const { tempFolder } = require('../support/cleanup');

/** Calls a command's function, and adds what it said as `output`. */
async function call(command, project, options) {
  // A module is loaded once in a process, so edited files are read from a copy.
  const copy = tempFolder();
  for (const folder of ['models', 'migrations'])
    fs.cpSync(project.path(folder), `${copy}/${folder}`, { recursive: true });
  const lines = [];
  const result = await command({
    cwd: project.root,
    modelsPath: `${copy}/models`,
    migrationsPath: `${copy}/migrations`,
    env: 'development',
    reporter: { info: (line) => lines.push(line), warn: (line) => lines.push(line) },
    ...options,
  });
  return { ...result, output: lines.join('\n') };
}

/** The message of a command that is expected to fail. */
function failure(command, project, options) {
  return call(command, project, options).then(
    ({ output }) => Promise.reject(new Error(`The command succeeded:\n${output}`)),
    (error) => error.message,
  );
}

const columnsOf = async ({ db }, table) => Object.keys((await db.rows(table))[0]).sort();

module.exports = { call, columnsOf, failure };
