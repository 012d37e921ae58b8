const lazyMigrate = require('../../dist');
const { createProject } = require('../support');

/** A project whose tables these statements made, with its commands called in this process. */
async function projectFrom(dialect, statements, options) {
  const project = await createProject(dialect, options);
  await project.db.run(...statements);
  const warnings = [];
  const reporter = { info() {}, warn: (message) => warnings.push(message) };
  const call = (command, more) =>
    lazyMigrate[command]({ cwd: project.root, env: 'development', reporter, ...more });
  let count = 100;
  /** Declares the next migration and applies it. One that fails is taken out of the project again. */
  const up = async (declarations, more) => {
    const name = `${++count}-change`;
    project.declare(name, declarations);
    try {
      return await call('up', more);
    } catch (error) {
      project.remove(`models/${name}.js`);
      project.remove(`migrations/${name}.js`);
      throw error;
    }
  };
  const down = async (more) => {
    await call('down', more);
    project.remove(`models/${count}-change.js`);
    project.remove(`migrations/${count}-change.js`);
  };
  /** Applies declarations, calls `check`, undoes them, and expects `read` to give what it did before. */
  const roundTrip = async (declarations, check, read = () => project.db.dump()) => {
    const before = await read();
    await up(declarations);
    await check();
    await down();
    expect(await read()).toEqual(before);
  };
  return { project, db: project.db, warnings, call, up, down, roundTrip };
}

module.exports = { projectFrom };
