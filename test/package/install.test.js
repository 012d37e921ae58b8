const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const USES = require('../model/typed-uses');
const { devDependencies } = require('../../package.json');
const {
  CHECKOUT,
  createDatabase,
  createProject,
  eachDialect,
  onCleanup,
  run,
  succeeded,
  tempFolder,
} = require('../support');
const { examplesIn } = require('../support/docs');
const { followTutorial } = require('./tutorial');

const SOURCES = [
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'LICENSE',
  '.gitignore',
  'lib',
  'scripts',
];
const TSC = require.resolve('typescript/bin/tsc');
const INSTALL_TIME = 600_000;

const CLASSES = examplesIn('docs/models.md', 'ts')[1];
const MAIN = `
  import { Sequelize as Connection } from 'sequelize';
  // @ts-expect-error The project has no types for the driver.
  import pg from 'pg';
  async function main() {
    const sequelize = new Connection(process.argv[2], { dialectModule: pg, logging: false });
    attachModels(sequelize);
    const { id: userId } = await User.create({ name: 'Ada' });
    for (const title of ['Write', 'Read']) await Task.create({ userId, title, prefs: { remind: true } });
    const [first] = await Task.findAll({ include: 'user', order: ['id'] });
    console.log((await first.finish()).label, first.user?.name, await reminders());
    await sequelize.close();
  }
  void main();`;
const REMINDED = "Write (done) Ada [ 'Read (open)' ]\n";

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
      await exec(
        project.root,
        'npm',
        'install',
        ...flags,
        await makeSource(),
        ...others,
        'typescript@5.7',
        'esbuild@0.25',
      );
      // Linked, because compiling it again would take minutes.
      project.link('sqlite3');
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

    /** The URL of a database that has the tables of the docs' classes. */
    async function withTasks() {
      const other = await createProject(dialect);
      other.write({ 'models/tasks.ts': CLASSES });
      await succeeded(other.lazy(['dev']));
      return other.db.url;
    }

    test("has types for require and import, and the docs' classes run", async () => {
      const use = `
        export const { up, down } = lazyMigrate('migrations/001-notes.js');
        // @ts-expect-error A stub needs its file name, and this passes only if the types say so.
        lazyMigrate(1);`;
      const examples = [
        USES,
        CLASSES + MAIN,
        ...examplesIn('README.md', 'ts'),
        examplesIn('docs/models.md', 'ts')[0],
      ];
      const files = {
        'required.cts': `import lazyMigrate = require('lazy-migrate');${use}`,
        'imported.mts': `import lazyMigrate from 'lazy-migrate';${use}`,
        ...Object.fromEntries(
          examples.flatMap((text, index) =>
            ['cts', 'mts'].map((type) => [`example${index}.${type}`, text]),
          ),
        ),
      };
      const compilerOptions = {
        module: 'node16',
        target: 'es2022',
        strict: true,
        declaration: true,
        outDir: 'out',
        types: ['node'],
      };
      project.write({ ...files, 'tsconfig.json': { compilerOptions, files: Object.keys(files) } });
      for (const compiler of [TSC, 'node_modules/typescript/bin/tsc']) {
        // The declarations of Node itself need a later compiler than the oldest that is supported.
        const flags = compiler === TSC ? [] : ['--skipLibCheck'];
        expect(
          await run(process.execPath, [compiler, ...flags], { cwd: project.root }),
        ).toMatchObject({ code: 0, output: '' });
        expect(project.read('out/example0.d.mts')).toMatch(/state: "draft" \| "in review"/);
        expect(project.read('out/example0.d.mts')).not.toContain('lazy-migrate/');
        for (const type of ['cjs', 'mjs'])
          expect((await node(`out/example1.${type}`, await withTasks())).output).toBe(REMINDED);
      }
    });

    /** An empty folder that has the same packages. */
    function newFolder(manifest = {}) {
      const root = tempFolder();
      fs.symlinkSync(project.path('node_modules'), path.join(root, 'node_modules'), 'junction');
      fs.writeFileSync(path.join(root, 'package.json'), JSON.stringify(manifest));
      return root;
    }

    test.each(['sqlite', 'postgres'])('the tutorial works on %s', async (name) => {
      const db = await createDatabase(name);
      await db.allowScratch();
      // The template of `testDatabase` outlives the tutorial.
      if (name === 'postgres')
        onCleanup(async () => {
          const others =
            'FROM pg_database WHERE datdba = current_user::regrole AND datname <> current_database()';
          for (const { datname } of await db.query(`SELECT datname ${others}`))
            await db.run(`DROP DATABASE ${datname}`);
        });
      const config = name === 'postgres' && { ...db.config, logging: false };
      await followTutorial(newFolder(), config);
    });

    test.each([
      [[], {}],
      [[], { type: 'module' }],
      [['--typescript'], {}],
    ])(
      'init %j in a folder with %j, and the command that it names, run a query',
      async (flags, manifest) => {
        const root = newFolder(manifest);
        const { stdout } = await exec(root, 'npx', 'lazy-migrate', 'init', ...flags);
        expect((await exec(root, ...stdout.split('Next: ')[1].trim().split(' '))).output).toBe(
          '1 Hello\n',
        );
        expect(
          (await exec(root, 'npx', 'lazy-migrate', 'status', '--env', 'development')).stdout,
        ).toMatch(/applied +001-greetings/);
      },
    );

    test('runs inside an esbuild bundle', async () => {
      const root = newFolder();
      await exec(root, 'npx', 'lazy-migrate', 'init');
      await exec(
        root,
        'npx',
        'esbuild',
        'example.js',
        '--bundle',
        '--platform=node',
        '--external:sequelize',
        '--outfile=bundle.js',
      );
      expect((await exec(root, process.execPath, 'bundle.js')).output).toBe('1 Hello\n');
    });

    /** Bundles a program, and returns the file, which lies where no package can be found. */
    async function bundled(source) {
      const [root, file] = [newFolder(), path.join(tempFolder(), 'bundle.js')];
      fs.writeFileSync(path.join(root, 'app.ts'), source);
      const [command] = examplesIn('docs/models.md', 'sh');
      await exec(root, ...command.trim().replace('app.bundle.js', file).split(' '));
      return file;
    }

    test.each(['lazy-migrate/model', 'lazy-migrate'])(
      'the models of %s run in a minified bundle with no node_modules',
      async (entry) => {
        const file = await bundled(`${CLASSES.replace('lazy-migrate/model', entry)}${MAIN}
          import { defineModel, field, modelFrom } from '${entry}';
          const keyed = { a: { table: 'a', createTable: { id: field().customInput('[UUID][PK][DEFAULT:UUIDV4]') } } };
          const idle = new Connection({ dialect: 'postgres', dialectModule: pg });
          for (const model of [defineModel(idle, 'A', keyed), idle.define('B', modelFrom(keyed).attributes), ModelOf(keyed).attach(idle)])
            console.error(model.build().id);`);
        expect(
          await exec(path.dirname(file), process.execPath, file, await withTasks()),
        ).toMatchObject({
          stdout: REMINDED,
          stderr: expect.stringMatching(/^([\da-f-]{36}\n){3}$/),
        });
      },
    );

    test('the entry for models adds under 150 kB to a bundle', async () => {
      const sizeOf = async (source) => fs.statSync(await bundled(source)).size;
      const bare = "console.log(require('sequelize'));";
      const added =
        (await sizeOf(`${bare} console.log(require('lazy-migrate/model'));`)) -
        (await sizeOf(bare));
      expect(added).toBeGreaterThan(0);
      expect(added).toBeLessThan(150_000);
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
    expect(await lazy('init', '--no-example')).toContain('npm install sqlite3');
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
