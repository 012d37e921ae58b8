// Joins `lazy-migrate/model` into one file. As a hundred CommonJS modules it would add a third
// more to an application's bundle, since a minifier cannot shorten what modules export.
const path = require('node:path');
const esbuild = require('esbuild');

/** Both entries throw the same `MigrationError`, so that `instanceof` holds. */
const shareErrors = {
  name: 'share-errors',
  setup: (build) =>
    build.onResolve({ filter: /\/errors$/ }, () => ({
      path: '../support/errors.js',
      external: true,
    })),
};

esbuild
  .build({
    absWorkingDir: path.join(__dirname, '..'),
    entryPoints: ['lib/model/index.ts'],
    outfile: 'dist/model/index.js',
    bundle: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    plugins: [shareErrors],
  })
  .catch(() => (process.exitCode = 1));
