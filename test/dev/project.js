const lazyMigrate = require('../../dist');
const { createProject } = require('../support');
const { toSource } = require('../support/source');

const ID = '[INTEGER][PK][AUTO]';

/** A project with one model file. `save` writes that and runs `dev`, and `run` sends SQL with names in double quotes. */
async function devProject(dialect, options) {
  const project = await createProject(dialect, options);
  const { db } = project;
  const lines = [];
  const reporter = { info: (line) => lines.push(line), warn: (line) => lines.push(line) };
  const given = { cwd: project.root, env: 'development', reporter };
  const write = (map) =>
    project.write({ 'models/all.js': `exports.migrations = ${toSource(map)};` });
  // Jest keeps its own modules, so the model is loaded by a process that forgets it.
  const dev = async (...flags) => {
    const { code, stdout, stderr } = await project.lazy(['dev', '--json', ...flags]);
    lines.push(stderr);
    if (code !== 0) throw new Error(stderr);
    return JSON.parse(stdout);
  };
  const save = (map, ...flags) => (write(map), dev(...flags));
  const values = async (sql) =>
    (await db.query(sql)).map((row) =>
      Object.values(row)
        .map((cell) => (cell === null ? null : String(cell)))
        .join('|'),
    );
  const call = (command, more) => lazyMigrate[command]({ ...given, ...more });
  return { project, db, lines, write, dev, save, values, call };
}

module.exports = { ID, devProject };
