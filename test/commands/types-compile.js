const fs = require('node:fs');
const path = require('node:path');
const { CHECKOUT, run, succeeded, tempFolder } = require('../support');

/** Compiles `{ file: text }` under `tsc --strict`, with Node's types or with no packages at all. */
function compile(files, { node = true } = {}) {
  const root = tempFolder();
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(root, name), text);
  if (node)
    fs.symlinkSync(
      path.join(CHECKOUT, 'node_modules'),
      path.join(root, 'node_modules'),
      'junction',
    );
  const flags = '--strict --noEmit --noUnusedLocals --skipLibCheck --lib es2022 --module node16';
  const args = [...flags.split(' '), ...(node ? ['--types', 'node'] : []), ...Object.keys(files)];
  const tsc = require.resolve('typescript/bin/tsc');
  return succeeded(run(process.execPath, [tsc, ...args], { cwd: root }));
}

module.exports = { compile };
