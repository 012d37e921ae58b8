const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const tasks = [];

/** Runs `task` when the current test ends or, outside a test, when the file does. */
function onCleanup(task) {
  tasks.push(task);
}

const pendingCleanups = () => tasks.length;

/** Runs the tasks, newest first, until only `keep` are left. */
async function cleanUp(keep = 0) {
  for (const task of tasks.splice(keep).reverse()) await task();
}

function tempFolder(parent = os.tmpdir()) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(parent, 'lazy-migrate-test-')));
  onCleanup(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

module.exports = { cleanUp, onCleanup, pendingCleanups, tempFolder };
