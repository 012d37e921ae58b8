const fs = require('node:fs');
const {
  createDatabase,
  createProject,
  SERVERS,
  eachDialect,
  STUB,
  succeeded,
} = require('../support');
const { commit, git } = require('./git');

const USERS = {
  '001-users': {
    table: 'people',
    timestamps: true,
    createTable: {
      id: '[INTEGER][PK][AUTO]',
      mail: '[STRING(50)][UNIQUE][VALIDATE:isEmail]',
      plan: '[ENUM(free, paid)][DEFAULT:free]',
      old: '[INTEGER]',
      vip: '[BOOLEAN]',
      born: '[DATE]',
      tags: '[JSON]',
      photo: '[BLOB]',
    },
    insertData: {
      seeds: [
        { mail: 'a@x.org', vip: true, born: '2020-01-02T03:04:05Z', tags: { a: [1] }, photo: 'ab' },
        { mail: 'b@x.org', plan: null },
        { mail: 'c@x.org' },
      ],
    },
  },
  '003-rename': { table: 'users', renameTable: { from: 'people' } },
  '004-tidy': {
    table: 'users',
    renameColumn: { mail: 'email' },
    deleteData: { where: { id: 3 } },
    removeColumn: ['old'],
    addIndex: [{ fields: ['plan'] }],
  },
  '007-later': {
    table: 'users',
    changeColumn: { plan: '[ENUM(free, paid, gold)]' },
    addColumn: { bio: '[TEXT]' },
  },
};
const POSTS = {
  '002-posts': {
    table: 'posts',
    createTable: {
      id: '[INTEGER][PK]',
      author: '[INTEGER][NOT_NULL][REF_TABLE:people]',
      votes: '[INTEGER]',
    },
    addConstraint: [
      { fields: ['votes'], options: { type: 'check', name: 'few', where: { votes: [1, 2] } } },
    ],
    insertData: { seeds: [{ id: 1, author: 1, votes: 2 }] },
  },
  '005-view': { define: 'CREATE VIEW mails AS SELECT email FROM users' },
};

const json = async (project, ...args) =>
  JSON.parse((await succeeded(project.lazy([...args, '--json']))).stdout);
const withoutStamps = (rows) =>
  rows.map(({ createdAt, updatedAt, ...row }) => ({ ...row, stamps: !!(createdAt && updatedAt) }));
const contents = async (db) => [
  (await db.catalog()).tables,
  withoutStamps(await db.rows('users')),
  await db.rows('posts'),
  await db.rows('mails'),
];

async function shop(dialect, files = {}) {
  const project = await createProject(dialect);
  await project.db.allowScratch();
  project.models({ users: USERS, posts: POSTS });
  project.write(files);
  commit(project.root);
  return project;
}

eachDialect((dialect) => {
  test('a database that has the history records the squash, an empty one builds it, and a stale one is refused', async () => {
    const project = await shop(dialect);
    const [fresh, stale] = [await createDatabase(dialect), await createDatabase(dialect)];
    await json(project, 'up');
    await json(project, 'up', '--url', stale.url, '--to', '003-rename');
    const [before, staleBefore] = [await contents(project.db), await stale.snapshot()];

    expect(await json(project, 'squash', '--to', '005-view')).toMatchObject({
      name: '005-view_squash',
      ties: [],
      handWrittenRows: [],
    });
    expect(fs.readdirSync(project.path('migrations'))).toEqual([
      '005-view_squash.js',
      '007-later.js',
    ]);
    expect(project.read('models/users.js')).toMatch(/\[UNIQUE\]\[VALIDATE:isEmail\]/);
    expect(await json(project, 'check', '--base', 'main', '--strict')).toMatchObject({ ok: true });

    await project.migrate();
    expect([
      await contents(project.db),
      (await json(project, 'status')).upToDate,
      (await json(project, 'drift')).ok,
    ]).toEqual([before, true, true]);
    expect((await json(project, 'down')).undone).toEqual(['007-later']);
    expect(await project.lazy(['down'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/only stands for/),
    });

    await json(project, 'up', '--url', fresh.url);
    expect(await contents(fresh)).toEqual(before);
    expect(await fresh.applied()).toEqual(
      await project.db.applied().then((files) => [...files, '007-later.js']),
    );
    await fresh.insert('users', { email: 'd@x.org' });
    expect(await fresh.column('users', 'id')).toEqual([1, 2, 4]);
    await json(project, 'down', '--all', '--url', fresh.url);
    expect([await fresh.applied(), await fresh.engineTables()]).toEqual([[], []]);

    const refusal = await project.lazy(['up', '--url', stale.url]);
    expect([refusal.code, refusal.stderr]).toEqual([
      1,
      expect.stringMatching(/lacks 2 migrations.*004-tidy, 005-view/),
    ]);
    expect(await stale.snapshot()).toEqual(staleBefore);
  });

  test('a derived model gains nothing from a hand-written file, and objects follow a rename', async () => {
    const project = await createProject(dialect);
    await project.db.allowScratch();
    project.models({
      tasks: {
        '1-todos': {
          table: 'todos',
          timestamps: true,
          createTable: { id: '[INTEGER][PK]', title: '[STRING]' },
          insertData: { seeds: [{ id: 1, title: 'a' }] },
        },
        '3-more': [
          { table: 'todos', addColumn: { due: '[INTEGER][INDEX]' } },
          { define: 'CREATE VIEW titles AS SELECT title FROM todos' },
        ],
        '4-tasks': { table: 'tasks', renameTable: { from: 'todos' } },
      },
    });
    project.write({
      'models/tasks.js': `${project.read('models/tasks.js')}exports.derive = () => require('lazy-migrate').modelFrom(exports.migrations);`,
      'migrations/2-own.js':
        "module.exports = { async up(q, S) { await q.addColumn('todos', 'hash', S.STRING); await q.addIndex('todos', ['title'], { name: 'own' }); } };",
    });
    await json(project, 'up');
    await json(project, 'squash', '--to', '4-tasks', '--force');
    expect(project.read('models/tasks.js')).not.toMatch(/hash|own/);
    const fresh = await createDatabase(dialect);
    await json(project, 'up', '--url', fresh.url);
    expect([(await fresh.catalog()).tables, await fresh.rows('titles')]).toEqual([
      (await project.db.catalog()).tables,
      [{ title: 'a' }],
    ]);
    expect((await json(project, 'check', '--strict')).ok).toBe(true);
  });

  test('hand-written files are folded in, and a squash can be squashed', async () => {
    const project = await shop(dialect, {
      'migrations/006-own.js': `module.exports = { async up(q, S) {
        await q.createTable('accounts', { id: { type: S.INTEGER, primaryKey: true, autoIncrement: true }, secret: S.STRING });
        await q.bulkInsert('accounts', [{ secret: 'x' }]);
        await q.addColumn('posts', 'extra', { type: S.INTEGER, defaultValue: 4 });
      } };`,
    });
    await json(project, 'up');
    const { handWrittenRows, ties } = await json(project, 'squash', '--to', '006-own');
    expect(handWrittenRows).toContain('accounts');
    expect(ties).toContain('the table accounts');
    await json(project, 'squash', '--to', '007-later', '--force');
    const fresh = await createDatabase(dialect);
    await json(project, 'up', '--url', fresh.url);
    await json(project, 'up');
    expect([await contents(fresh), await fresh.rows('accounts')]).toEqual([
      await contents(project.db),
      [{ id: 1, secret: 'x' }],
    ]);
  });
});

eachDialect(['postgres'], (dialect) => {
  test.each(['up', 'db:migrate'])(
    'a rolling migration that %s deploys with a squash stays open',
    async (command) => {
      const project = await shop(dialect);
      await json(project, 'up');
      await json(project, 'squash', '--to', '007-later');
      project.declare('008-bio', { table: 'users', rolling: true, removeColumn: ['bio'] });
      await (command === 'up' ? json(project, 'up') : project.migrate());
      expect(await project.db.column('users', 'bio')).toEqual([null, null]);
      expect((await json(project, 'down', '--last-run')).undone).toEqual(['008-bio']);
      const fresh = await createDatabase(dialect);
      await (command === 'up'
        ? json(project, 'up', '--url', fresh.url)
        : project.migrate(['--url', fresh.url]));
      expect(Object.keys((await fresh.rows('users'))[0])).not.toContain('bio');
    },
  );
});

eachDialect(SERVERS, (dialect) => {
  test('a declared history that is squashed on SQLite builds the same here', async () => {
    const project = await shop('sqlite');
    const built = async () => {
      const db = await createDatabase(dialect);
      await json(project, 'up', '--url', db.url);
      return contents(db);
    };
    const before = await built();
    await json(project, 'squash', '--to', '005-view');
    expect(await built()).toEqual(before);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test.each([
    ['users.js', 'exports.migrations = ', ''],
    ['users.mjs', 'export const migrations = ', ''],
    [
      'users.ts',
      "import { defineMigrations } from 'lazy-migrate';\r\nconst n: number = 1;\r\nexport const migrations = defineMigrations(",
      ')',
    ],
  ])('edits %s in place, with its comments and line ends', async (file, head, tail) => {
    const project = await createProject(dialect);
    const lines = (...list) =>
      `\ufeff// é 😀\r\n${head}{\r\n${list.map((line) => `  ${line}\r\n`).join('')}}${tail};\r\n`;
    const later = ['// Stays.', "'3-c':   { table: 'a', addColumn: { c: '[TEXT]' } } // This too."];
    project.write({
      [`models/${file}`]: lines(
        "'1-a': { table: 'a', createTable: { id: '[INTEGER][PK]' } },",
        `"2-b": { table: 'a', addColumn: { b: '[TEXT]' } },`,
        ...later,
      ),
      ...Object.fromEntries(['1-a', '2-b', '3-c'].map((name) => [`migrations/${name}.js`, STUB])),
    });
    await json(project, 'squash', '--to', '2-b', '--force');
    expect(project.read(`models/${file}`)).toBe(
      lines(
        "'2-b_squash': {",
        "  table: 'a',",
        '  createTable: {',
        "    id: '[INTEGER][PK]',",
        "    b: '[TEXT]',",
        '  },',
        '},',
        ...later,
      ),
    );
  });

  test('leaves generated UUIDs to the database, and puts many rows into a file', async () => {
    const project = await createProject(dialect);
    const seeds = Array.from({ length: 300 }, (_, n) => ({ n }));
    project.declare('1-a', {
      table: 'a',
      createTable: { token: '[UUID][DEFAULT:UUIDV4]', n: '[INTEGER]' },
      insertData: { seeds },
    });
    const { written } = await json(project, 'squash', '--to', '1-a', '--force');
    expect(JSON.parse(project.read(written.find((file) => file.endsWith('.json'))))).toEqual(seeds);
  });

  test.each([
    ['a dirty tree', { 'notes.txt': 'x' }, [], /uncommitted changes: notes.txt/],
    [
      'a computed map',
      {
        'models/more.js':
          "exports.migrations = { ['004' + '-tidy']: { table: 'z', createTable: { id: '[INTEGER]' } } };",
      },
      ['--force'],
      /models\/more.js.*computed/s,
    ],
    [
      'a model that would change',
      {
        'models/more.js':
          "// modelFrom\nexports.migrations = { '002-posts': { table: 'z', timestamps: true, createTable: { id: '[INTEGER]' } }, '004-tidy': { table: 'z', renameColumn: { createdAt: 'born' } } };",
      },
      ['--force'],
      /the model of z in models\/more.js would change/,
    ],
  ])('refuses %s, and changes no file', async (_, files, flags, pattern) => {
    const project = await shop(dialect);
    project.write(files);
    const before = git(project.root, 'status', '--porcelain');
    const { code, stderr } = await project.lazy(['squash', '--to', '005-view', ...flags]);
    expect([code, stderr, git(project.root, 'status', '--porcelain')]).toEqual([
      1,
      expect.stringMatching(pattern),
      before,
    ]);
  });

  test('plan, dev and purge work on a database that has not recorded the squash yet', async () => {
    const project = await shop(dialect);
    await json(project, 'up', '--to', '003-rename');
    await project.db.run('UPDATE users SET old = 1');
    await json(project, 'up', '--to', '005-view');
    await json(project, 'squash', '--to', '005-view', '--force');
    const { migrations } = await json(project, 'plan');
    expect(migrations.map(({ steps }) => steps.some(({ sql }) => sql.length > 0))).toEqual([
      false,
      true,
    ]);
    await json(project, 'dev');
    expect([
      (await json(project, 'status')).upToDate,
      await project.db.column('users', 'bio'),
    ]).toEqual([true, [null, null]]);
    expect((await json(project, 'purge')).purged).toContainEqual(
      expect.objectContaining({ migration: '004-tidy', from: 'users.old' }),
    );
  });

  test('names a sql step whose text for other databases is left out', async () => {
    const project = await shop(dialect);
    project.declare('006-only', {
      sql: { up: { postgres: 'GRANT SELECT ON users TO PUBLIC', default: [] }, down: null },
    });
    expect((await json(project, 'squash', '--to', '006-only', '--force')).ties).toEqual([
      expect.stringContaining('the sql step of 006-only'),
    ]);
  });

  test('a late migration that sorts into the range is refused', async () => {
    const project = await shop(dialect);
    await json(project, 'squash', '--to', '005-view');
    project.declare('004-late', { table: 'late', createTable: { id: '[INTEGER]' } });
    expect((await project.lazy(['check'])).stdout).toMatch(/in-squashed-range/);
    expect((await project.lazy(['up'])).stderr).toMatch(/sorts into the range/);
    expect(await project.db.engineTables()).toEqual([]);
  });
});
