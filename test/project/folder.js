const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const REPOSITORY = path.resolve(__dirname, '../..');
const folders = [];

afterAll(() => folders.forEach((root) => fs.rmSync(root, { recursive: true, force: true })));

/** A throwaway project that holds `files` and can load the repository's packages. */
function folderWith(files) {
  const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'lazy-folder-')));
  folders.push(root);
  fs.symlinkSync(
    path.join(REPOSITORY, 'node_modules'),
    path.join(root, 'node_modules'),
    'junction',
  );
  for (const [name, text] of Object.entries({ 'package.json': '{}', ...files })) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), text);
  }
  return root;
}

/** Runs a function in a process of its own, since jest replaces Node's module loader. */
function runIn(root, work) {
  const script = `
    const from = (name) => require(${JSON.stringify(path.join(REPOSITORY, 'dist/project/'))} + name);
    (${work})({ ...from('paths'), ...from('models'), ...from('load-module'), ...from('sequelize') })
      .catch((error) => ({ error: error.message }))
      .then((result) => console.log(JSON.stringify(result)));`;
  return JSON.parse(
    execFileSync(process.execPath, ['-e', script], { cwd: root, encoding: 'utf8' }),
  );
}

module.exports = { folderWith, runIn };
