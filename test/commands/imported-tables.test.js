const { projectFrom } = require('../engine/in-process');
const { MYSQL_FAMILY, createDatabase, createProject, eachDialect } = require('../support');
const { importRoundTrip } = require('../support/import-round-trip');
const { json, lazy } = require('./fixtures');

async function projectOn(dialect, ...statements) {
  const project = await createProject(dialect);
  await project.db.run(...statements);
  return project;
}

eachDialect(['postgres'], (dialect) => {
  const TWINS = [
    'CREATE TABLE users (id serial PRIMARY KEY, email text UNIQUE)',
    'ALTER TABLE users ADD UNIQUE (email)',
    'ALTER TABLE users ADD UNIQUE (id)',
  ];
  const uniquesOf = async ({ db }) =>
    (await db.catalog()).tables.users.uniques.map(({ name }) => name).sort();

  test('repeated unique constraints are all made again', async () => {
    const project = await projectOn(dialect, ...TWINS);
    await importRoundTrip(project);
    await project.apply('002-drop', { table: 'users', dropTable: true });
    await project.undo();
    expect(await uniquesOf(project)).toEqual([
      'users_email_key',
      'users_email_key1',
      'users_id_key',
    ]);
  });

  test('removing a repeated constraint never takes its twin', async () => {
    const project = await projectOn(dialect, ...TWINS);
    await lazy(project, 'import');
    await project.db.run('ALTER TABLE users DROP CONSTRAINT users_email_key1');
    expect(
      await project.expectRefusal({ table: 'users', removeConstraint: ['users_email_key1'] }),
    ).toContain('has no unique constraint users_email_key1');
  });

  test("a table that draws on another's sequence is made again", async () => {
    const project = await projectOn(
      dialect,
      'CREATE TABLE orders (id serial PRIMARY KEY)',
      "CREATE TABLE invoices (id integer PRIMARY KEY DEFAULT nextval('orders_id_seq'))",
      'CREATE TABLE archive (why text) INHERITS (orders)',
    );
    expect((await importRoundTrip(project, ['--models'])).written).toContain('models/invoices.js');
  });

  test('generate adds values to an enum type that has a name of its own', async () => {
    const project = await projectOn(
      dialect,
      "CREATE TYPE mood AS ENUM ('good')",
      'CREATE TABLE users (id serial PRIMARY KEY, mood mood)',
    );
    await lazy(project, 'import');
    project.write({
      'models/user.js': `module.exports = (sequelize, T) => sequelize.define('user', { mood: T.ENUM('good', "it's bad") }, { timestamps: false });`,
    });
    await lazy(project, 'generate', 'moods');
    await lazy(project, 'up');
    expect((await project.db.catalog()).enums.mood).toEqual(['good', "it's bad"]);
    expect((await json(project, 'generate', '--check')).changes).toEqual([]);
  });

  test('a float becomes a DECIMAL with all its digits', async () => {
    const project = await projectOn(
      dialect,
      'CREATE TABLE t (id integer PRIMARY KEY, price real)',
      'INSERT INTO t VALUES (1, 12345.67), (2, 1234567)',
    );
    await project.roundTrip(
      { table: 't', changeColumn: { price: { before: '[REAL]', after: '[DECIMAL(12,2)]' } } },
      ({ rows }) => expect(rows.t.map(({ price }) => Number(price))).toEqual([12345.67, 1234567]),
    );
  });
});

eachDialect(MYSQL_FAMILY, (dialect) => {
  test('the names that MariaDB gives a foreign key and its index are no drift', async () => {
    const project = await projectOn(
      dialect,
      'CREATE TABLE users (id INT PRIMARY KEY)',
      'CREATE TABLE notes (id INT PRIMARY KEY, owner INT, FOREIGN KEY (owner) REFERENCES users (id))',
    );
    await lazy(project, 'import');
    await project.apply('002-posts', { table: 'posts', renameTable: { from: 'notes' } });
    expect((await project.lazy(['drift'])).code).toBe(0);
    await project.db.run('ALTER TABLE posts DROP FOREIGN KEY posts_ibfk_1');
    expect((await project.lazy(['drift'])).code).toBe(1);
  });

  test('BIT(1) becomes BOOLEAN', async () => {
    const project = await projectOn(
      dialect,
      'CREATE TABLE t (id INT PRIMARY KEY, lit BIT(1))',
      'INSERT INTO t VALUES (1, 1), (2, 0)',
    );
    await project.roundTrip(
      { table: 't', changeColumn: { lit: { before: '[RAW(bit(1))]', after: '[BOOLEAN]' } } },
      ({ rows }) => expect(rows.t.map(({ lit }) => Number(lit))).toEqual([1, 0]),
    );
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('a model leaves a plain INTEGER key to SQLite', async () => {
    const project = await projectOn(
      dialect,
      'CREATE TABLE notes (id INTEGER PRIMARY KEY, title TEXT)',
    );
    await lazy(project, 'import', '--models');
    const Notes = require(project.path('models/notes.js'))(project.db.sequelize());
    await Notes.create({ id: 7, title: 'given' });
    expect((await Notes.create({ title: 'counted' })).id).toBe(8);
  });

  test("a removal warns where another table's trigger writes to the column", async () => {
    const project = await projectOn(
      dialect,
      'CREATE TABLE notes (id INTEGER PRIMARY KEY)',
      'CREATE TABLE audit (id INTEGER PRIMARY KEY, who TEXT)',
      "CREATE TRIGGER logged AFTER INSERT ON notes BEGIN INSERT INTO audit (who) VALUES ('me'); END",
    );
    const { stderr } = await project.apply('001-less', {
      table: 'audit',
      removeColumn: { who: '[TEXT]' },
    });
    expect(stderr).toContain('The trigger logged may use audit.who');
  });
});

eachDialect((dialect) => {
  test('tables whose keys are declared apart may point at each other and at themselves', async () => {
    const { db, roundTrip } = await projectFrom(dialect, []);
    const table = (name, other, key) => ({
      table: name,
      createTable: {
        id: '[INTEGER][NOT_NULL]',
        own: `[INTEGER][REF_TABLE:${name}][REF_KEY:id]`,
        other: `[INTEGER][REF_TABLE:${other}][REF_KEY:id]`,
      },
      ...key,
    });
    const constraint = (type, name) => ({
      addConstraint: [{ fields: ['id'], options: { type, name } }],
    });
    const ring = [
      table('a', 'b', constraint('primary key', 'first_pkey')),
      table('b', 'c', constraint('unique', 'second_key')),
      table('c', 'a', { addIndex: [{ fields: ['id'], options: { unique: true } }] }),
    ];
    await roundTrip(ring, async () => {
      const targets = Object.values((await db.catalog()).tables).map(({ foreignKeys }) =>
        foreignKeys
          .map(({ target }) => target)
          .sort()
          .join(''),
      );
      expect(targets.sort()).toEqual(['ab', 'ac', 'bc']);
    });
  });
});

eachDialect(['postgres'], (dialect) => {
  test('a column and an index with a collation outside the search path come back with it', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      'CREATE SCHEMA lib',
      'CREATE COLLATION lib."by.byte" FROM "C"',
      'CREATE TABLE posts (id integer PRIMARY KEY, title text COLLATE lib."by.byte", slug text)',
      'CREATE INDEX sorted ON posts (slug COLLATE lib."by.byte")',
      "INSERT INTO posts VALUES (1, 'a', 'b')",
    ]);
    await roundTrip({ table: 'posts', removeColumn: { title: '[TEXT]' } }, async () =>
      expect(await db.rows('posts')).toEqual([{ id: 1, slug: 'b' }]),
    );
  });

  test('a partitioned table keeps its triggers, and its privileges are named', async () => {
    const project = await projectOn(
      dialect,
      'CREATE TABLE events (day date) PARTITION BY RANGE (day)',
      'CREATE TRIGGER quiet BEFORE UPDATE ON events FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()',
      'GRANT SELECT ON events TO PUBLIC',
    );
    expect((await importRoundTrip(project)).leftOut).toEqual(['privileges on events']);
  });

  test('an imported heir follows its parent, without drift', async () => {
    const project = await projectOn(
      dialect,
      'CREATE TABLE payments (id integer PRIMARY KEY, note text)',
      'CREATE TABLE old (why text) INHERITS (payments)',
    );
    await importRoundTrip(project);
    await project.apply('002-change', {
      table: 'payments',
      addColumn: { paid: '[DATE]' },
      removeColumn: ['note'],
    });
    expect((await json(project, 'drift')).differences).toEqual([]);
    await project.db.run('ALTER TABLE old DROP why');
    expect((await project.lazy(['drift'])).stdout).toContain('old.why is declared, but missing');
  });
});

eachDialect(MYSQL_FAMILY, (dialect) => {
  test('an index with a comment is an index, and a table keeps its character set anywhere', async () => {
    const project = await projectOn(
      dialect,
      `CREATE TABLE parcels (id INT PRIMARY KEY, depot INT, code VARCHAR(9), UNIQUE KEY one_code (code) COMMENT 'scanner',
        KEY by_depot (depot) COMMENT 'list', CONSTRAINT up FOREIGN KEY (depot) REFERENCES parcels (id))`,
    );
    const { db } = project;
    const before = await db.dump();
    await lazy(project, 'import');
    const other = await createDatabase(dialect);
    await other.run('ALTER DATABASE CHARACTER SET latin1');
    await lazy(project, 'up', '--url', other.url);
    expect(await other.dump()).toBe(before);

    await project.apply('002-less', {
      table: 'parcels',
      removeConstraint: ['up', 'one_code'],
      removeIndex: ['by_depot'],
    });
    expect((await db.catalog()).tables.parcels).toMatchObject({ indexes: [], uniques: [] });
    await project.undo();
    expect(await db.dump()).toBe(before);
    await db.run('ALTER TABLE parcels DROP KEY one_code');
    expect((await project.lazy(['drift'])).stdout).toContain('one_code');
  });
});

eachDialect(['sqlite', 'mariadb'], (dialect) => {
  test("an edit of a baseline's declaration counts for more than the statement beside it", async () => {
    const options = dialect === 'sqlite' ? 'WITHOUT ROWID' : "COMMENT='kept'";
    const project = await projectOn(
      dialect,
      `CREATE TABLE notes (id INTEGER PRIMARY KEY, title VARCHAR(9), body VARCHAR(8)) ${options}`,
      'CREATE INDEX found ON notes (title, body)',
    );
    const [file] = (await json(project, 'import')).written;
    const edited = project.read(file).replace('[STRING(9)][INDEX:found]', '[STRING(30)]');
    project.write({ [file]: edited });
    const other = await createDatabase(dialect);
    await lazy(project, 'up', '--url', other.url);
    const { columns, indexes } = (await other.catalog()).tables.notes;
    expect([columns.title.type.toLowerCase(), indexes[0].columns]).toEqual([
      'varchar(30)',
      ['body'],
    ]);
    expect(await other.dump()).toContain(options);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('two foreign keys without names may be on one column', async () => {
    const project = await projectOn(
      dialect,
      'CREATE TABLE a (id INTEGER PRIMARY KEY)',
      'CREATE TABLE b (x INT REFERENCES a, FOREIGN KEY (x) REFERENCES a ON DELETE CASCADE)',
    );
    expect((await importRoundTrip(project)).tables).toEqual(['a', 'b']);
  });
});
