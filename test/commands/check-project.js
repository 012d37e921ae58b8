const fs = require('node:fs');
const path = require('node:path');
const { check } = require('../../dist/commands/check');
const { STUB, tempFolder, toSource } = require('../support');

const model = (migrations) => `exports.migrations = ${toSource(migrations)};\n`;

/** A folder with one model, a stub for each of its migrations, and `files`, in which `null` leaves one out. */
function folderOf(migrations, files = {}) {
  const root = tempFolder();
  const stubs = Object.keys(migrations).map((name) => [`migrations/${name}.js`, STUB]);
  const all = {
    'package.json': '{}',
    'models/shop.js': model(migrations),
    ...Object.fromEntries(stubs),
    ...files,
  };
  for (const [name, text] of Object.entries(all).filter(([, content]) => content !== null)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), text);
  }
  return root;
}

/** Names declarations `001-step`, `002-step` and so on. */
const numbered = (...declarations) =>
  Object.fromEntries(
    declarations.map((value, index) => [`${String(index + 1).padStart(3, '0')}-step`, value]),
  );

const checked = (migrations, { files, ...options } = {}) =>
  check({ cwd: folderOf(migrations, files), ...options });

const codes = (findings) => findings.map(({ code }) => code);

module.exports = { checked, codes, folderOf, model, numbered };
