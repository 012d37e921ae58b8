// Lets `npm start` and `npm test` work in a fresh clone.
const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const path = require('node:path');
const { dependencies, devDependencies } = require('../package.json');

const root = path.join(__dirname, '..');
const installed = Object.keys({ ...dependencies, ...devDependencies }).every((name) =>
  existsSync(path.join(root, 'node_modules', name, 'package.json')),
);

// Installing builds too, through the `prepare` script.
const command = installed ? 'npm run build' : 'npm install --include=dev';
const env = { JOBS: 'max', ...process.env };
process.exitCode =
  spawnSync(command, { cwd: root, env, shell: true, stdio: 'inherit' }).status ?? 1;
