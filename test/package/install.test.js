const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { devDependencies } = require('../../package.json');
const { CHECKOUT, createProject, eachDialect, run, succeeded, tempFolder } = require('../support');

const SOURCES = [
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'LICENSE',
  '.gitignore',
  'lib',
];
const TSC = require.resolve('typescript/bin/tsc');
const INSTALL_TIME = 600_000;

const exec = (cwd, program, ...args) => succeeded(run(program, args, { cwd }));

/** A copy with no dist/, so that packing has to build, and not under the other tests' feet. */
function copySources() {
  const folder = tempFolder();
  for (const entry of SOURCES) {
    fs.cpSync(path.join(CHECKOUT, entry), path.join(folder, entry), { recursive: true });
  }
  return folder;
}

async function tarball() {
  const folder = copySources();
  fs.symlinkSync(
    path.join(CHECKOUT, 'node_modules'),
    path.join(folder, 'node_modules'),
    'junction',
  );
  await exec(folder, 'npm', 'pack');
  return path.join(
    folder,
    fs.readdirSync(folder).find((file) => file.endsWith('.tgz')),
  );
}

async function gitUrl() {
  const folder = copySources();
  // npm installs the development dependencies before it builds, and sqlite3 would take minutes.
  fs.writeFileSync(path.join(folder, '.npmrc'), 'ignore-scripts=true\nprefer-offline=true\n');
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  await exec(folder, 'git', 'init');
  await exec(folder, 'git', 'add', '.');
  await exec(folder, 'git', ...identity, 'commit', '--no-gpg-sign', '--message=Snapshot');
  return `git+${pathToFileURL(folder)}`;
}

// pg has nothing to compile, so the project can install all that it uses.
eachDialect(['postgres'], (dialect) => {
  describe.each([
    ['npm pack', tarball],
    ['a git URL', gitUrl],
  ])('installed from %s', (_, makeSource) => {
    let project;
    const node = (...args) => exec(project.root, process.execPath, ...args);

    beforeAll(async () => {
      project = await createProject(dialect, { packages: [] });
      const others = ['sequelize', 'sequelize-cli', 'pg', 'module-alias', '@types/node'].map(
        (name) => `${name}@${devDependencies[name]}`,
      );
      const flags = ['--prefer-offline', '--no-audit', '--no-fund'];
      await exec(project.root, 'npm', 'install', ...flags, await makeSource(), ...others);
    }, INSTALL_TIME);

    test('holds the build and the licence, and no sources', () => {
      const files = fs.readdirSync(project.path('node_modules/lazy-migrate'));
      expect(files).toEqual(expect.arrayContaining(['LICENSE', 'dist', 'package.json']));
      expect(files).not.toContain('lib');
    });

    test('gives require and import the same members, and hides its other files', async () => {
      project.write({
        'load.mjs': `
          import { createRequire } from 'node:module';
          import stub, * as named from 'lazy-migrate';
          const required = createRequire(import.meta.url)('lazy-migrate');
          console.log(JSON.stringify({
            type: typeof required,
            same: stub === required,
            missing: Object.keys(required).filter((key) => key !== 'default' && named[key] !== required[key]),
            inner: await import('lazy-migrate/dist/index.js').catch((error) => error.code),
          }));`,
      });
      expect(JSON.parse((await node('load.mjs')).stdout)).toEqual({
        type: 'function',
        same: true,
        missing: [],
        inner: 'ERR_PACKAGE_PATH_NOT_EXPORTED',
      });
    });

    test('has types for require and import', async () => {
      const use = `
        export const { up, down } = lazyMigrate('migrations/001-notes.js');
        // @ts-expect-error A stub needs its file name, and this passes only if the types say so.
        lazyMigrate(1);`;
      project.write({
        'required.cts': `import lazyMigrate = require('lazy-migrate');${use}`,
        'imported.mts': `import lazyMigrate from 'lazy-migrate';${use}`,
        'tsconfig.json': {
          compilerOptions: { module: 'node16', strict: true, noEmit: true, types: ['node'] },
          files: ['required.cts', 'imported.mts'],
        },
      });
      expect(await run(process.execPath, [TSC], { cwd: project.root })).toMatchObject({
        code: 0,
        output: '',
      });
    });

    test('migrates and undoes, with both forms of stub and a TypeScript model', async () => {
      project.declare('001-notes', { table: 'notes', createTable: { id: '[INTEGER][PK][AUTO]' } });
      project.write({
        'package.json': { _moduleAliases: { '@migration': 'node_modules/lazy-migrate' } },
        'models/seeds.ts': `
          const seeds: { id: number }[] = [{ id: 7 }];
          export const migrations = { '002-seeds': { table: 'notes', insertData: { seeds } } };`,
        'migrations/002-seeds.js': `
          require('module-alias/register');
          module.exports = require('@migration')(module.filename);`,
      });
      await project.migrate();
      expect(await project.db.rows('notes')).toEqual([{ id: 7 }]);
      await project.undoAll();
      expect((await project.db.catalog()).tables).toEqual({});
    });
  });
});

test(
  'goes from an empty folder to a verified migration and back, with the installed command',
  async () => {
    const root = tempFolder();
    const flags = ['--prefer-offline', '--no-audit', '--no-fund'];
    await exec(
      root,
      'npm',
      'install',
      ...flags,
      await tarball(),
      `sequelize@${devDependencies.sequelize}`,
    );
    const lazy = async (...args) =>
      (await exec(root, 'npx', '--no', 'lazy-migrate', ...args)).stdout;
    expect(await lazy('init')).toContain('npm install sqlite3');
    // Linked, because compiling it again would take minutes.
    fs.symlinkSync(
      path.join(CHECKOUT, 'node_modules/sqlite3'),
      path.join(root, 'node_modules/sqlite3'),
      'junction',
    );

    expect(await lazy('new', 'notes')).toContain('migrations/001-notes.js');
    fs.writeFileSync(
      path.join(root, 'models/note.js'),
      `exports.migrations = { '001-notes': {
        table: 'notes', createTable: { id: '[INTEGER][PK][AUTO]' }, insertData: { seeds: [{ id: 7 }] },
      } };`,
    );
    expect(await lazy('check', '--strict')).toContain('No problems found.');
    expect(await lazy('plan')).toContain('CREATE TABLE `notes`');
    await lazy('up');
    const read = `const config = require('./config/config');
      new (require('sequelize'))(config.development).query('SELECT * FROM notes', { type: 'SELECT' })
        .then((rows) => console.log(JSON.stringify(rows)), (error) => console.log(error.message));`;
    const notes = async () => (await exec(root, process.execPath, '-e', read)).stdout;
    expect(await notes()).toContain('[{"id":7}]');
    expect(await lazy('status')).toMatch(/applied +001-notes/);
    expect(await lazy('verify')).toMatch(/exact +001-notes/);
    await lazy('down');
    expect(await notes()).toContain('no such table: notes');
    expect(await lazy('status')).toMatch(/pending +001-notes/);
  },
  INSTALL_TIME,
);
