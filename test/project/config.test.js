const { randomUUID } = require('node:crypto');
const fs = require('node:fs');
const net = require('node:net');
const tls = require('node:tls');
const { once } = require('node:events');
const { DataTypes } = require('sequelize');
const lazy = require('../../dist');
const support = require('../support');

const { MYSQL_FAMILY, createProject, eachDialect, onCleanup, run, succeeded, tempFolder } = support;

const ID = '[INTEGER][PK][AUTO]';
const FILES = ['001-count.js', '002-books.js', '003-prices.js'];
const PREPEND = { dialectOptions: { prependSearchPath: true } };
const silent = { info() {}, warn() {} };

const SHOP = {
  '002-books': [
    {
      table: 'Authors',
      createTable: { id: ID, fullName: '[STRING(50)][UNIQUE]' },
      insertData: { seeds: [{ fullName: 'Austen' }] },
    },
    {
      table: 'Volumes',
      createTable: {
        id: ID,
        authorId: '[INTEGER][REF_TABLE:Authors][INDEX]',
        oldPrice: '[INTEGER]',
        shelfMark: '[ENUM(a, b)]',
      },
      insertData: {
        seeds: [{ authorId: { $ref: 'Authors', where: { fullName: 'Austen' } }, oldPrice: 7 }],
      },
    },
  ],
  '003-prices': {
    table: 'Books',
    renameTable: { from: 'Volumes' },
    renameColumn: { oldPrice: 'listPrice' },
    changeColumn: { listPrice: '[BIGINT][NOT_NULL]' },
    removeColumn: ['shelfMark'],
    addConstraint: [
      { fields: ['listPrice'], options: { type: 'check', name: 'Known', where: { listPrice: 7 } } },
    ],
  },
};

/** Its first migration is hand-written, and leaves a mark in a file each time that it runs. */
async function shopProject(dialect, config) {
  const project = await createProject(dialect, { config });
  if (dialect === 'postgres') await project.db.run('CREATE SCHEMA app');
  project.models({ shop: SHOP });
  project.write({
    runs: '',
    'migrations/001-count.js': `module.exports = {
      up: async () => require('fs').appendFileSync(__dirname + '/../runs', 'x'),
      down: async () => {},
    };`,
  });
  return {
    project,
    db: project.db,
    options: { cwd: project.root, env: 'development', reporter: silent },
  };
}

/** Under a new name too, since this process has read the old file. */
function reconfigure(project, options, settings) {
  project.configure(settings);
  options.config = `config/${randomUUID()}.json`;
  project.write({ [options.config]: project.read('config/config.json') });
}

function booksOf(db, config) {
  const attributes = { authorId: DataTypes.INTEGER, listPrice: DataTypes.INTEGER };
  return db
    .sequelize(config)
    .define('Book', attributes, { timestamps: false, version: false, underscored: false });
}

async function pricesOf(db, config) {
  return (await booksOf(db, config).findAll()).map(({ listPrice }) => Number(listPrice));
}

const SERVERS = ['postgres', 'sqlite', 'mysql'];
const CONFIGS = [
  ['define.schema', SERVERS, { define: { schema: 'app' } }],
  ['define.schemaDelimiter', ['sqlite'], { define: { schema: 'app', schemaDelimiter: '_' } }],
  ['schema', ['postgres', 'sqlite'], { schema: 'app' }],
  ['searchPath', ['postgres'], { searchPath: 'app', ...PREPEND }],
  ['query.searchPath', ['postgres'], { query: { searchPath: 'app, public' }, ...PREPEND }],
  ['a searchPath that is not prepended', ['postgres'], { searchPath: 'app' }],
  [
    'a search path for the driver',
    ['postgres'],
    { dialectOptions: { options: '-c search_path=app' } },
  ],
  ['quoteIdentifiers', ['postgres', ...MYSQL_FAMILY], { quoteIdentifiers: false }],
  [
    'a storage schema beside define.schema',
    ['postgres'],
    { migrationStorageTableSchema: 'public', define: { schema: 'App' }, quoteIdentifiers: false },
  ],
  [
    "defaults that reach the ledger's columns",
    ['postgres', 'sqlite'],
    {
      migrationTimestamps: true,
      define: { underscored: true, createdAt: 'madeOn', paranoid: true, version: true },
    },
  ],
];

eachDialect((dialect) => {
  const configs = CONFIGS.filter(([, dialects]) => dialects.includes(dialect));
  test.each(configs)('sequelize-cli, up and a model agree under %s', async (_, __, config) => {
    const { project, db, options } = await shopProject(dialect, config);
    const before = await db.dump();
    await project.migrate(['--to', FILES[1]]);
    expect((await lazy.up(options)).applied).toEqual(['003-prices']);
    expect(await pricesOf(db, config)).toEqual([7]);
    expect(await lazy.drift(options)).toEqual({ ok: true, differences: [], unverified: [] });
    await db.allowScratch();
    expect((await lazy.verify(options)).migrations).toMatchObject(
      FILES.map(() => ({ result: 'exact', problems: [] })),
    );
    project.write({ runs: 'x' });

    expect((await project.migrate()).output).toMatch(/No migrations were executed/);
    expect((await lazy.down({ ...options, all: true })).undone).toHaveLength(3);
    expect(project.read('runs')).toBe('x');
    expect(await db.engineTables()).toEqual([]);
    const tables = Object.keys((await db.catalog()).tables);
    expect(tables.filter((name) => !/SequelizeMeta/i.test(name))).toEqual([]);
    if (dialect === 'postgres' && tables.length === 0) expect(await db.dump()).toBe(before);
  });

  const moving = configs.filter(([name]) =>
    /^(define.schema|searchPath|quoteIdentifiers)$/.test(name),
  );
  // On MariaDB none of these settings moves a table.
  if (dialect === 'mariadb') return;

  test.each(moving)('a database that 0.1.0 migrated under %s goes on', async (_, __, config) => {
    // That release did what a plain config does, and noted no order.
    const { project, db, options } = await shopProject(dialect);
    await lazy.up({ ...options, to: '002-books' });
    await db.run('DELETE FROM _lazy_rows WHERE piece < 0');
    reconfigure(project, options, config);

    const { migrations } = await lazy.status(options);
    expect(migrations.map(({ state }) => state)).toEqual(['applied', 'applied', 'pending']);
    expect((await lazy.up(options)).applied).toEqual(['003-prices']);
    expect((await lazy.drift(options)).differences).toEqual([]);
    expect((await project.migrate()).output).toMatch(/No migrations were executed/);
    await lazy.down(options);
    expect(await db.rows('Volumes')).toMatchObject([{ oldPrice: 7 }]);
    await project.undoAll();
    expect([project.read('runs'), await db.engineTables()]).toEqual(['x', []]);
    expect((await db.catalog()).tables).not.toHaveProperty('Authors');

    expect((await lazy.up(options)).applied).toHaveLength(3);
    expect(await pricesOf(db, config)).toEqual([7]);
  });

  // On SQLite, sequelize-cli itself fails there.
  if (dialect === 'postgres')
    test('db:migrate says what it has repeated after 0.1.0', async () => {
      const config = { define: { schema: 'app' } };
      const { project, db, options } = await shopProject(dialect);
      await lazy.up({ ...options, to: '002-books' });
      await db.run('DELETE FROM _lazy_rows WHERE piece < 0');
      reconfigure(project, options, config);
      expect((await project.migrate()).output).toContain('has just run 001-count.js a second time');
    });

  test.each(moving.filter(([name]) => name !== 'quoteIdentifiers'))(
    'a new environment under %s does not take over the hand-written migrations of another',
    async (_, __, config) => {
      const { project, options } = await shopProject(dialect);
      await project.migrate(['--to', '001-count.js']);
      reconfigure(project, options, config);
      expect((await lazy.up(options)).applied).toHaveLength(3);
      expect(project.read('runs')).toBe('xx');
    },
  );

  test.each(moving)('what import writes under %s makes the same tables', async (_, __, config) => {
    const { project, db, options } = await shopProject(dialect, config);
    project.remove('models/shop.js');
    for (const file of FILES) project.remove(`migrations/${file}`);
    const Book = booksOf(db, config);
    await Book.sync();
    const tablesOf = async () =>
      Object.keys((await db.catalog()).tables).filter((name) => /books/i.test(name));
    const before = await tablesOf();
    await lazy.importDatabase(options);
    expect(await lazy.drift(options)).toEqual({ ok: true, differences: [], unverified: [] });
    await lazy.down(options);
    await Book.drop();
    await lazy.up(options);
    expect([await tablesOf(), await Book.findAll()]).toEqual([before, []]);
  });
});

eachDialect(['postgres', 'sqlite'], (dialect) => {
  test('generate knows a declared table in the schema of the config', async () => {
    const project = await createProject(dialect, { config: { define: { schema: 'app' } } });
    project.declare('001-notes', { table: 'notes', createTable: { id: ID } });
    project.write({
      'models/note.js': `module.exports = (sequelize, T) =>
        sequelize.define('note', { text: T.TEXT }, { timestamps: false });`,
    });
    const options = { cwd: project.root, env: 'development' };
    const { changes, questions } = await lazy.generate({ ...options, name: 'text' });
    expect([changes, questions]).toEqual([[expect.stringMatching(/notes\.text/)], []]);
    await lazy.up(options);
    expect(Object.keys((await project.db.catalog()).tables['app.notes'].columns)).toContain('text');
  });

  test('plan and --fake name the tables that up would', async () => {
    const config = { define: { schema: 'app' } };
    const { project, db, options } = await shopProject(dialect, config);
    project.models({ shop: { '002-books': { table: 'Books', createTable: { id: ID } } } });
    project.remove('migrations/003-prices.js');
    const { migrations } = await lazy.plan(options);
    expect(migrations[1].steps.flatMap(({ sql }) => sql).join()).toMatch(/TABLE .app.{1,3}Books/);
    await booksOf(db, config).sync();
    await lazy.up({ ...options, fake: true });
    await lazy.down(options);
    expect(Object.keys((await db.catalog()).tables)).toEqual([]);
  });

  test('the schemas of one database each get the whole history', async () => {
    const { project, db, options } = await shopProject(dialect);
    const shop = { table: 'notes', createTable: { id: ID } };
    project.models({ shop: { '002-books': shop } });
    project.remove('migrations/003-prices.js');
    for (const schema of [undefined, 'app', 'other']) {
      reconfigure(project, options, { define: { schema } });
      expect((await lazy.up(options)).applied).toHaveLength(2);
    }
    await lazy.down({ ...options, all: true });
    expect(Object.keys((await db.catalog()).tables).sort()).toEqual(['app.notes', 'notes']);
  });
});

// On MySQL a schema is a part of the name, which is tested above.
eachDialect(['mariadb'], (dialect) => {
  test('a schema is a database, so it must be the connected one', async () => {
    const { project, db, options } = await shopProject(dialect);
    const config = { define: { schema: db.config.database } };
    project.configure(config);
    await lazy.up(options);
    await db.allowScratch();
    expect((await lazy.verify(options)).ok).toBe(true);
    expect(await pricesOf(db, config)).toEqual([7]);
    reconfigure(project, options, {
      schema: 'elsewhere',
      migrationStorageTableSchema: db.config.database,
    });
    project.declare('004-notes', { table: 'notes', createTable: { id: ID } });
    await expect(lazy.up(options)).rejects.toThrow(/Set the config's database to elsewhere/);
  });
});

/** Stands before PostgreSQL, and speaks only TLS, with a certificate that nobody has signed. */
async function selfSignedProxy({ host, port }) {
  const file = `${tempFolder()}/server.pem`;
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost'.split(' ');
  await succeeded(run('openssl', [...request, '-keyout', `${file}.key`, '-out', file]));
  const credentials = { key: fs.readFileSync(`${file}.key`), cert: fs.readFileSync(file) };
  const server = net.createServer((socket) => {
    socket.once('data', () => {
      socket.write('S');
      const client = new tls.TLSSocket(socket, { isServer: true, ...credentials });
      const upstream = net.connect(port, host);
      for (const each of [client, upstream]) each.on('error', () => {});
      client.on('close', () => upstream.destroy());
      client.pipe(upstream).pipe(client);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => server.close());
  return server.address().port;
}

eachDialect(['postgres'], (dialect) => {
  test("a URL's sslmode leaves the config's ssl options in force", async () => {
    const { project, db, options } = await shopProject(dialect);
    const port = await selfSignedProxy(db.config);
    const url = Object.assign(new URL(db.url), { port, search: 'sslmode=require' }).href;
    const dialectOptions = { ssl: { rejectUnauthorized: false } };
    project.write({ 'config/config.json': { development: { url, dialectOptions } } });
    await project.migrate(['--to', FILES[0]]);
    expect((await lazy.up(options)).applied).toEqual(['002-books', '003-prices']);
  });

  test("another application's ledger and tables in public are left alone", async () => {
    const { db, options } = await shopProject(dialect, { define: { schema: 'app' } });
    await db.run('CREATE TABLE "SequelizeMeta" (name text)', 'CREATE TABLE "Authors" (id int)');
    await db.insert('SequelizeMeta', { name: '001-theirs.js' });
    const before = await db.dump();
    await lazy.up(options);
    expect(await db.applied('app.SequelizeMeta')).toEqual(FILES);
    expect((await lazy.drift(options)).ok).toBe(true);
    await lazy.down({ ...options, all: true });
    expect([await db.dump(), await db.applied()]).toEqual([before, ['001-theirs.js']]);
  });

  test('SQL steps and concurrent indexes follow the search path', async () => {
    const { project, db, options } = await shopProject(dialect, { searchPath: 'app', ...PREPEND });
    project.declare('004-more', [
      { sql: { up: 'UPDATE "Authors" SET "fullName" = \'Eliot\'', down: null } },
      { table: 'Books', addIndex: [{ fields: ['listPrice'], options: { concurrently: true } }] },
    ]);
    await lazy.up(options);
    expect(await db.column('app.Authors', 'fullName')).toEqual(['Eliot']);
    expect((await db.catalog()).tables['app.Books'].indexes).toHaveLength(2);
  });

  test("a tenant's schema outranks the config's, and its hooks", async () => {
    const config = { define: { schema: 'app' }, searchPath: 'app', ...PREPEND };
    const { project, db, options } = await shopProject(dialect);
    await db.run('CREATE SCHEMA tenant');
    project.write({
      'migrations/004-own.js':
        "exports.up = (q) => q.sequelize.query('CREATE TABLE own (id int)'); exports.down = () => {};",
    });
    const sequelize = db.sequelize(config);
    sequelize.afterConnect((connection) => connection.query('SET search_path = app'));
    expect(await lazy.up({ ...options, sequelize, schemas: 'tenant' })).toMatchObject({ ok: true });
    expect(Object.keys((await db.catalog()).tables).sort()).toEqual(
      ['Authors', 'Books', 'own'].map((name) => `tenant.${name}`),
    );
  });
});

eachDialect(['sqlite'], (dialect) => {
  test("an application's Umzug finds the project from the stub's path", async () => {
    const { project, db } = await shopProject(dialect);
    fs.mkdirSync(project.path('db'));
    for (const folder of ['models', 'migrations'])
      fs.renameSync(
        project.path(folder),
        project.path(`db/${folder === 'models' ? 'tables' : folder}`),
      );
    project.link('umzug');
    project.write({
      '.sequelizerc': "module.exports = { 'models-path': require('path').resolve('db/tables') };",
      'migrate.js': `const sequelize = new (require('sequelize'))(require('./config/config.json').development);
        new (require('umzug'))({
          storage: 'sequelize',
          storageOptions: { sequelize },
          migrations: { path: __dirname + '/db/migrations', params: [sequelize.getQueryInterface()] },
        }).up();`,
    });
    await succeeded(run(process.execPath, [project.path('migrate.js')], { cwd: tempFolder() }));
    expect([await db.applied(), await pricesOf(db)]).toEqual([FILES, [7]]);
  });
});
