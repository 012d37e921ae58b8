const fs = require('node:fs');
const path = require('node:path');
const {
  CHECKOUT,
  SERVERS,
  eachDialect,
  isMysqlFamily,
  onCleanup,
  succeeded,
} = require('../support');
const { printed, until } = require('../support/waiting');
const { testProject } = require('./test-project');

const ONCE = 'await (await testDatabase()).close();';
const isTemplate = (name) => name.startsWith('lazy_template_');

eachDialect((dialect) => {
  test('each caller has a database, which the instance, the URL and the config all lead to', async () => {
    const project = await testProject(dialect);
    project.declare('003-shout', {
      table: 'books',
      updateData: { set: { title: 'LOUD' }, where: { title: 'loud' } },
    });
    project.environment({ use_env_variable: 'SHOP_URL', migrationStorage: 'json' });
    const before = await project.db.dump();
    const seen = await project.evaluate(
      `const [one, other] = await Promise.all([1, 2].map(() => testDatabase({ to: '002-count' })));
       await one.sequelize.query("INSERT INTO books (title) VALUES ('loud')");
       const heard = [];
       const up = await one.up({ reporter: { info: (text) => heard.push(text), warn() {} } });
       const { url, ...parts } = one.config;
       const ways = [one.sequelize, new Sequelize(one.url, { logging: false }), new Sequelize(parts), other.sequelize];
       const titles = await Promise.all(ways.map((way) => rows(way, 'SELECT title FROM books')));
       const down = await one.down({ to: '003-shout' });
       const undone = await rows(one.sequelize, 'SELECT title FROM books');
       await Promise.all(ways.slice(1).map((way) => way.close()));
       const transaction = await one.sequelize.transaction();
       await one.sequelize.query('DELETE FROM books', { transaction });
       await Promise.all([one.close(), one.close(), other.close()]);
       await one.close();
       return { up, heard, titles, down, undone, sameUrl: url === one.url, variable: parts.use_env_variable };`,
      { SHOP_URL: project.db.url },
    );
    const loud = [{ title: 'LOUD' }];
    expect(seen).toEqual({
      up: { applied: ['003-shout'] },
      heard: expect.arrayContaining([expect.stringContaining('Applied 003-shout')]),
      titles: [loud, loud, loud, []],
      down: { undone: ['003-shout'] },
      undone: [{ title: 'loud' }],
      sameUrl: true,
    });
    expect(project.builds()).toHaveLength(isMysqlFamily(dialect) ? 2 : 1);
    expect((await project.databases()).filter((name) => !isTemplate(name))).toEqual([]);
    expect(await project.db.dump()).toEqual(before);
    expect(fs.existsSync(project.path('sequelize-meta.json'))).toBe(false);
  });

  test('the next run clears what killed workers left, and nothing else', async () => {
    const project = await testProject(dialect);
    const kill = async (worker, pattern) => {
      await printed(worker, pattern);
      worker.child.kill('SIGKILL');
      await worker.result;
    };
    await kill(project.worker(ONCE, { STALL: '1' }), /stalled/);
    const waiting = `const db = await testDatabase(); console.log('ready'); setInterval(() => {}, 1000);`;
    const live = project.worker(`${waiting}
      await new Promise((resolve) => process.on('SIGUSR2', resolve));
      await rows(db.sequelize, 'SELECT * FROM books');
      await db.close();
      process.exit();`);
    await printed(live, /ready/);
    const standing = await project.databases();
    expect(standing.filter((name) => project.builds()[0].includes(name))).toEqual([]);
    expect(standing).toHaveLength(isMysqlFamily(dialect) ? 1 : 2);

    const similar = `lazy_testing_${'0'.repeat(7)}${standing.at(-1).slice(-26)}`;
    if (project.admin) {
      const owner = dialect === 'postgres' ? ` OWNER ${project.db.user}` : '';
      await project.admin.run(`CREATE DATABASE ${similar}${owner}`);
      onCleanup(() => project.admin.run(`DROP DATABASE ${similar}`));
    } else fs.mkdirSync(path.join(project.home, similar));
    await kill(project.worker(waiting), /ready/);
    // A worker that does not close its database still ends.
    await project.evaluate('await testDatabase();');
    await project.evaluate(ONCE);
    expect((await project.databases()).filter((name) => name !== similar)).toEqual(standing);
    if (!project.admin) expect(await project.databases()).toContain(similar);

    live.child.kill('SIGUSR2');
    await succeeded(live.result);
    if (!project.admin) expect(fs.readdirSync(project.home).join()).not.toContain('.lock');
  });
});

eachDialect(['postgres', 'sqlite'], (dialect) => {
  test('a template is built again for other seeds, imports, models and settings, and only then', async () => {
    const project = await testProject(dialect);
    project.write({
      'data/books.csv': 'id,title\n1,Emma\n',
      'shared/width.js': 'module.exports = 20;',
      'models/more.js': `exports.migrations = { '003-more': { table: 'books',
        addColumn: { note: '[STRING(' + require('../shared/width') + ')]' }, insertData: { file: '../data/books.csv' } } };`,
      'migrations/003-more.js': project.read('migrations/001-books.js'),
    });
    const seen = await project.evaluate(`const fs = require('fs'), seen = [];
      const edit = (file, from, to) => fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace(from, to));
      const look = async () => {
        const db = await testDatabase();
        const [{ title }] = await rows(db.sequelize, 'SELECT title FROM books');
        const { note } = await db.sequelize.getQueryInterface().describeTable('books');
        await db.close();
        seen.push([title, /\\d+/.exec(note.type)[0], fs.readFileSync('builds.log', 'utf8').split('\\n').length - 1].join());
      };
      await look(); await look();
      edit('data/books.csv', 'Emma', 'Emil'); await look();
      edit('shared/width.js', '20', '30'); await look();
      edit('models/book.js', 'STRING', 'TEXT'); await look();
      require('./config/config.json').test.lazyMigrate = { keepData: false }; await look();
      return seen;`);
    expect(seen).toEqual([
      'Emma,20,1',
      'Emma,20,1',
      'Emil,20,2',
      'Emil,30,3',
      'Emil,30,4',
      'Emil,30,5',
    ]);
  });

  test.each([
    ['a file', "fs.readFileSync('parts/width.txt', 'utf8')", "write('parts/width.txt', '30')"],
    [
      'a file, with promises,',
      "await fs.promises.readFile('parts/width.txt')",
      "write('parts/width.txt', '30')",
    ],
    ['a folder', "fs.readdirSync('parts').length * 10", "write('parts/third.txt', '')"],
    [
      'a missing file',
      "await fs.promises.readFile('local.txt').catch(() => 20)",
      "write('local.txt', '30')",
    ],
    [
      'an ES module',
      "(await import('../parts/width.mjs')).default",
      "write('parts/width.mjs', 'export default 30')",
    ],
    ['a variable', 'process.env.WIDTH ?? 20', "process.env.WIDTH = '30'"],
  ])('a template is built again for %s that a migration reads', async (_, read, change) => {
    const project = await testProject(dialect);
    project.write({
      'parts/width.txt': '20',
      'parts/width.mjs': 'export default 20',
      'migrations/003-note.js': `const fs = require('fs');
        exports.up = async (q) => q.sequelize.query('ALTER TABLE books ADD note VARCHAR(' + (${read}) + ')');`,
    });
    const seen = await project.evaluate(`const seen = [], write = require('fs').writeFileSync;
      const look = async () => {
        const db = await testDatabase();
        const { note } = await db.sequelize.getQueryInterface().describeTable('books');
        await db.close();
        seen.push(/\\d+/.exec(note.type)[0]);
      };
      await look(); process.env.UNREAD = '1'; write('unread.txt', ''); await look(); ${change}; await look();
      return seen;`);
    expect([seen, project.builds().length]).toEqual([['20', '20', '30'], 2]);
  });

  test('a template is built again for a seed file in a package', async () => {
    const project = await testProject(dialect);
    const file = 'node_modules/titles/books.csv';
    project.declare('003-seeds', { table: 'books', insertData: { file: `../${file}` } });
    for (const title of ['Emma', 'Emil']) {
      project.write({ [file]: `id,title\n1,${title}\n` });
      const found = await project.evaluate(`const db = await testDatabase();
        return rows(db.sequelize, 'SELECT title FROM books').finally(db.close);`);
      expect(found).toEqual([{ title }]);
    }
  });

  test('a template goes after a day unused, and a use starts its day anew', async () => {
    const project = await testProject(dialect);
    const age = async (name, hours) => {
      const time = Math.round(Date.now() / 1000) - hours * 3600;
      if (!project.admin)
        return fs.utimesSync(path.join(project.home, name, 'template.json'), time, time);
      const comment = await project.admin.value(
        `SELECT shobj_description(oid, 'pg_database') FROM pg_database WHERE datname = '${name}'`,
      );
      const earlier = comment.replace(/\d+/, time);
      await project.admin.run(`COMMENT ON DATABASE ${name} IS '${earlier}'`);
    };
    // A second project, on the same server and with the same user.
    for (const folder of ['config', 'models', 'migrations'])
      fs.cpSync(project.path(folder), project.path(`second/${folder}`), { recursive: true });
    await project.evaluate(`${ONCE} await (await testDatabase({ cwd: 'second' })).close();`);
    const both = await project.databases();
    const own = both.find((name) => project.builds()[0].includes(name));
    expect(both).toHaveLength(2);
    for (const name of both) await age(name, 23);
    await project.evaluate(ONCE);
    expect(await project.databases()).toEqual(both);
    await age(
      both.find((name) => name !== own),
      25,
    );
    await project.evaluate(ONCE);
    expect(await project.databases()).toEqual([own]);
    expect(project.builds()).toHaveLength(1);
    const used = project.admin
      ? 1000 *
        (await project.admin.value(
          `SELECT substring(shobj_description(oid, 'pg_database') FROM '\\d+') FROM pg_database WHERE datname = '${own}'`,
        ))
      : fs.statSync(path.join(project.home, own, 'template.json')).mtimeMs;
    expect(used).toBeGreaterThan(Date.now() - 3600_000);
  });

  test('the workers of jest and of node --test share one template, with TypeScript models and config', async () => {
    const project = await testProject(dialect);
    project.remove('config/config.json');
    project.remove('models/book.js');
    const body = `async () => {
      const db = await testDatabase();
      try {
        await db.sequelize.query("INSERT INTO books (title) VALUES ('Emma')");
        assert.equal((await db.sequelize.query('SELECT * FROM books', { type: 'SELECT' })).length, 1);
      } finally { await db.close(); }
    }`;
    const underJest = `const assert = require('assert'), { testDatabase } = require('lazy-migrate/testing');
      process.env.SHOP_URL = ${JSON.stringify(project.db.url)};
      test('books', ${body}, 60000);`;
    const underNode = `import assert from 'assert'; import { test } from 'node:test';
      import { testDatabase } from 'lazy-migrate/testing';
      test('books', ${body});`;
    project.write({
      // Like dotenv, this sets a variable as it loads.
      'node_modules/settings/index.js': 'process.env.TEST_URL = process.env.SHOP_URL;',
      'config/config.ts': `import 'settings';
        const url: string | undefined = process.env.TEST_URL;
        export default { test: { url, logging: false, define: { underscored: true }, lazyMigrate: { lockWait: 9000 } } };`,
      'models/book.ts': `import { defineMigrations } from 'lazy-migrate';
        export const migrations = defineMigrations({ '001-books': { table: 'books', createTable: { title: '[STRING]' } } });`,
      'jest.config.json': {
        roots: ['jest'],
        cacheDirectory: project.env.TMPDIR,
        transformIgnorePatterns: ['/node_modules/', CHECKOUT],
      },
      ...Object.fromEntries(
        [1, 2].flatMap((n) => [
          [`jest/${n}.test.js`, underJest],
          [`node/${n}.test.mjs`, underNode],
        ]),
      ),
    });
    const { env } = project;
    await Promise.all([
      succeeded(
        project.node([path.join(CHECKOUT, 'node_modules/jest/bin/jest.js'), '--maxWorkers=2'], {
          env,
        }),
      ),
      succeeded(
        project.node(['--test', 'node/1.test.mjs', 'node/2.test.mjs'], {
          env: { ...env, SHOP_URL: project.db.url },
        }),
      ),
    ]);
    expect(project.builds()).toHaveLength(1);
    expect((await project.databases()).map(isTemplate)).toEqual([true]);
  });

  test('a worker that waits for a template builds it when the builder is killed', async () => {
    const project = await testProject(dialect);
    const builder = project.worker(ONCE, { STALL: '1' });
    await printed(builder, /stalled/);
    const waiter = project.worker(ONCE);
    await until(async () =>
      project.admin
        ? project.admin.value(
            `SELECT count(*) FROM pg_stat_activity WHERE usename = '${project.db.user}' AND wait_event = 'advisory'`,
          )
        : fs.readdirSync(project.home).filter((name) => name.endsWith('.lock')).length === 3,
    );
    builder.child.kill('SIGKILL');
    await succeeded(waiter.result);
    expect((await project.databases()).map((name) => project.builds()[1].includes(name))).toEqual([
      true,
    ]);
  });
});

eachDialect(SERVERS, (dialect) => {
  test('without the right to create databases, the error has the cure', async () => {
    const project = await testProject(dialect, { allowed: false });
    const [code, message] = await project.evaluate(
      'return testDatabase().catch(({ code, message }) => [code, message]);',
    );
    expect(code).toBe('missing-right');
    await project.admin.run(/administrator run: (.*);$/.exec(message)[1]);
    await project.evaluate(ONCE);
  });

  test('a missing database, replicas, a schema and a hook in the config do not lead elsewhere', async () => {
    const project = await testProject(dialect);
    const { database, ...login } = project.db.config;
    const absent = { ...login, database: `${database}_absent` };
    const schema = { postgres: 'shop', mariadb: database }[dialect];
    const settings = {
      ...absent,
      replication: { write: absent, read: [absent] },
      define: { schema },
      logging: false,
    };
    project.write({
      'config/config.js': `module.exports = { test: { ...${JSON.stringify(settings)},
        hooks: { beforeConnect: (config) => { config.database = '${database}'; } } } };`,
    });
    const counts =
      await project.evaluate(`const db = await testDatabase(), other = new Sequelize(db.config);
      const [mine, theirs] = [db.sequelize, other].map((each) => each.define('book', { title: Sequelize.STRING }, { timestamps: false }));
      await mine.create({ title: 'Emma' });
      const counts = [await mine.count(), await theirs.count()];
      await other.close(); await db.close();
      return counts;`);
    expect(counts).toEqual([1, 1]);
    expect((await project.db.catalog()).tables).toEqual({});
  });
});

eachDialect(['postgres'], (dialect) => {
  test('a clone has the settings and grants that migrations gave the database', async () => {
    const project = await testProject(dialect);
    project.write({
      'migrations/003-settings.js': `exports.up = async ({ sequelize }) => {
        const { database } = sequelize.config;
        await sequelize.query(\`ALTER DATABASE \${database} SET search_path = "Odd, ""one""", public;
          ALTER DATABASE \${database} SET application_name = 'it''s a=b, \\\\ c';
          ALTER ROLE CURRENT_USER IN DATABASE \${database} SET work_mem = '7MB';
          REVOKE TEMPORARY ON DATABASE \${database} FROM PUBLIC\`);
      };`,
    });
    const seen = await project.evaluate(`const db = await testDatabase();
      return rows(db.sequelize, \`SELECT current_setting('search_path') AS path, current_setting('application_name') AS name,
        current_setting('work_mem') AS memory, has_database_privilege('public', current_database(), 'TEMP') AS temporary\`).finally(db.close);`);
    expect(seen).toEqual([
      { path: '"Odd, ""one""", public', name: "it's a=b, \\ c", memory: '7MB', temporary: false },
    ]);
  });

  test("the config's search path has its schema, also by way of the URL", async () => {
    const project = await testProject(dialect);
    project.environment({
      ...project.db.config,
      dialectOptions: { options: '-c search_path=shop' },
    });
    const seen =
      await project.evaluate(`const db = await testDatabase(), other = new Sequelize(db.url, { logging: false });
      const seen = await rows(other, 'SELECT current_schema() AS name, count(*)::int AS books FROM books');
      await other.close(); await db.close();
      return seen;`);
    expect(seen).toEqual([{ name: 'shop', books: 0 }]);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('a database in memory becomes a file, and bad input is refused with nothing left', async () => {
    const project = await testProject(dialect);
    project.environment({ dialect, storage: ':memory:' });
    const seen = await project.evaluate(`const db = await testDatabase();
      const books = await rows(new Sequelize(db.config), 'SELECT * FROM books');
      const attempts = [
        () => testDatabase({ too: '001' }), () => testDatabase({ to: 1 }), () => testDatabase({ to: '001' }),
        () => testDatabase({ env: 'ci' }), () => db.up({ url: 'sqlite:other.sqlite' }), () => db.down({ al: true }),
        () => db.close().then(() => db.up()),
      ];
      const messages = [];
      for (const attempt of attempts) messages.push(await attempt().catch(({ name, message }) => name + ': ' + message));
      return { books, messages };`);
    expect(seen.books).toEqual([]);
    expect(seen.messages).toEqual(
      [
        "testDatabase has no option 'too'. Did you mean",
        "The option 'to' of testDatabase must be a string",
        'There is no migration named 001. Did you mean 001-books?',
        "config/config.json has no environment 'ci'",
        "A test database's up takes no option 'url'",
        "down has no option 'al'",
        'This test database is closed',
      ].map((text) => expect.stringContaining(`MigrationError: ${text}`)),
    );
    expect(await project.databases()).toHaveLength(1);
  });
});
