const { createProject } = require('./project');
const { callStub, createLedger, down, up } = require('./stubs');

/** A project whose database was made by hand, with these statements. */
async function handMade(dialect, statements, options) {
  const project = await createProject(dialect, options);
  await project.db.run(...statements);
  await createLedger(project);
  return project;
}

/**
 * Applies declarations, calls `check` with what the run printed, undoes them, and expects the database's
 * own dump to be as it was. Returns what the run printed.
 */
async function thereAndBack(project, declarations, check, name = '800-change') {
  const before = await project.db.dump();
  project.declare(name, declarations);
  const { output } = await up(project, name);
  await check(output);
  await down(project, name);
  expect(await project.db.dump()).toBe(before);
  return output;
}

/** Expects declarations to fail and to leave the dump as it was. Returns the message. */
async function refused(project, declarations, name = '900-refused') {
  const before = await project.db.dump();
  project.declare(name, declarations);
  const { code, output } = await callStub(project, 'up', name);
  expect({ code, output }).toMatchObject({ code: 1 });
  expect(await project.db.dump()).toBe(before);
  project.remove(`models/${name}.js`);
  project.remove(`migrations/${name}.js`);
  return output;
}

module.exports = { handMade, refused, thereAndBack };
