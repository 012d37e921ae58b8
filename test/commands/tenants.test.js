const { code, createDatabase, createProject, eachDialect } = require('../support');
const { BOOKS, ID, json, lazy, mixedProject, tablesOf } = require('./fixtures');

const TENANTS = ['tenant_a', 'tenant_b', 'tenant_c'];
const SCHEMAS = ['--schemas', 'tenant_*'];

async function withTenants(project) {
  await project.db.run(...[...TENANTS, 'other'].map((name) => `CREATE SCHEMA ${name}`));
  return project;
}

eachDialect(['postgres'], (dialect) => {
  test('migrates each schema once, from several processes, and nothing else', async () => {
    const project = await withTenants(await mixedProject(dialect));
    const { db } = project;
    await db.run('CREATE EXTENSION citext', 'CREATE TABLE books (id INTEGER)');
    project.declare('004-more', [
      {
        table: 'books',
        addColumn: { state: '[ENUM(new, old)]', mail: '[CITEXT]' },
        addIndex: [{ fields: ['title'], options: { concurrently: true } }],
      },
      { sql: { up: "UPDATE books SET state = 'new'", down: null } },
      {
        run: {
          up: code(
            "({ queryInterface, Sequelize }) => queryInterface.createTable('moods', { mood: Sequelize.ENUM('a') })",
          ),
          down: code(
            "async ({ queryInterface }) => { await queryInterface.dropTable('moods'); await queryInterface.sequelize.query('DROP TYPE enum_moods_mood'); }",
          ),
        },
      },
    ]);
    const before = await db.snapshot();
    const runs = await Promise.all(
      [1, 2, 3].map(() => json(project, 'up', ...SCHEMAS, '--concurrency', '2')),
    );
    expect(runs.flatMap(({ tenants }) => tenants.flatMap(({ error }) => error ?? []))).toEqual([]);
    expect(
      runs.flatMap(({ tenants }) => tenants.flatMap(({ result }) => result.applied)),
    ).toHaveLength(12);

    const { tables, enums } = await db.catalog();
    const inTenants = (...names) =>
      TENANTS.flatMap((tenant) => names.map((name) => `${tenant}.${name}`));
    expect(Object.keys(tables).sort()).toEqual(['books', ...inTenants('books', 'moods', 'visits')]);
    expect(Object.keys(enums).sort()).toEqual(inTenants('enum_books_state', 'enum_moods_mood'));
    expect(await db.rows('tenant_b.books')).toEqual([
      { id: 1, title: 'Emma', state: 'new', mail: null },
    ]);
    expect(tables['tenant_c.books'].indexes).toMatchObject([{ name: 'books_title' }]);
    expect(await db.applied('tenant_a.SequelizeMeta')).toHaveLength(4);
    expect(await db.applied()).toEqual([]);

    await db.run('ALTER TABLE tenant_b.books ADD COLUMN stray INTEGER');
    const drift = await project.lazy(['drift', ...SCHEMAS]);
    expect(drift).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/^tenant_b:[^]*books\.stray[^]*2 fine, 1 with findings/),
    });
    await lazy(project, 'down', '--all', ...SCHEMAS);
    expect([await db.snapshot(), await db.engineTables()]).toEqual([before, []]);
  });

  test("goes on past one tenant's failure, and a rerun does only what is left", async () => {
    const project = await withTenants(await createProject(dialect));
    project.models({ book: BOOKS });
    await project.db.run('CREATE TABLE tenant_b.books (id INTEGER)');
    const first = await project.lazy(['up', ...SCHEMAS]);
    expect(first).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/FAILED tenant_b[^]*already exists[^]*2 fine, 1 failed/),
    });
    expect((await lazy(project, 'status', ...SCHEMAS)).stdout).toMatch(
      /tenant_a: 2 applied, 1 with kept data\ntenant_b: 2 pending\ntenant_c: 2 applied/,
    );
    await project.db.run('DROP TABLE tenant_b.books');
    const { tenants } = await json(project, 'up', ...SCHEMAS);
    expect(tenants.map(({ result }) => result.applied.length)).toEqual([0, 2, 0]);
  });

  test('lets no statement land outside the tenant', async () => {
    const project = await withTenants(await createProject(dialect));
    await project.db.run(
      'CREATE TABLE shared (id INTEGER PRIMARY KEY)',
      'INSERT INTO shared VALUES (1)',
    );
    const before = await project.db.snapshot();
    const sql = (up) => ({ sql: { up, down: null } });
    for (const [declaration, message] of [
      [{ table: 'shared', addColumn: { more: '[TEXT]' } }, /There is no table shared/],
      [{ table: 'more', schema: 'other', createTable: { id: ID } }, /must stay inside/],
      [sql('DELETE FROM shared'), /"shared" does not exist/],
      [sql('DELETE FROM public.shared'), /would change public\.shared/],
      [sql('CREATE TABLE "other".t (id INTEGER)'), /would change other\.t/],
      [sql('SET search_path = public; DELETE FROM shared'), /changes the search path/],
      [
        sql("DO $$ BEGIN EXECUTE 'DELETE FROM pub' || 'lic.shared'; END $$"),
        /writes to public\.shared/,
      ],
    ]) {
      project.declare('001-out', declaration);
      const { tenants } = await json(project, 'up', '--schemas', 'tenant_a');
      expect(tenants[0].error).toMatch(message);
      expect(await project.db.snapshot()).toEqual(before);
    }

    project.declare('001-out', [
      { table: 'own', createTable: { id: '[INTEGER][REF_TABLE:public.shared]' } },
      sql('INSERT INTO own SELECT s.id FROM own o RIGHT JOIN public.shared s ON s.id = o.id'),
    ]);
    await lazy(project, 'up', '--schemas', 'tenant_a');
    expect(await project.db.rows('tenant_a.own')).toEqual([{ id: 1 }]);
  });
});

eachDialect((dialect) => {
  test('migrates each database of a list, and names none by its password', async () => {
    const project = await mixedProject(dialect);
    const databases = [await createDatabase(dialect), await createDatabase(dialect)];
    const lines = [
      '# tenants',
      databases[0].url,
      '',
      'postgres://app:hunter2@127.0.0.1:1/gone',
      databases[1].url,
    ];
    project.write({ 'tenants.txt': `\ufeff${lines.join('\r\n')}` });
    const result = await project.lazy(['up', '--urls', 'tenants.txt']);
    expect(result).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(
        /FAILED postgres:\/\/app@127.0.0.1:1\/gone[^]*2 fine, 1 failed/,
      ),
    });
    expect(result.output).not.toContain('hunter2');
    for (const db of databases) expect(await tablesOf(db)).toEqual(['books', 'visits']);
    expect(await tablesOf(project.db)).toEqual([]);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('purges each tenant, and takes all back to the same migration', async () => {
    const project = await withTenants(await createProject(dialect));
    project.models({ book: BOOKS });
    const each = ({ tenants }, field) => tenants.map(({ result }) => result[field].length);
    await lazy(project, 'up', '--to', '001-books', ...SCHEMAS);
    await lazy(project, 'up', '--schemas', 'tenant_a,tenant_c');
    expect(each(await json(project, 'purge', ...SCHEMAS), 'purged')).toEqual([1, 0, 1]);
    expect((await project.db.engineTables()).filter((name) => name.includes('kept'))).toEqual([]);
    expect(each(await json(project, 'down', ...SCHEMAS), 'undone')).toEqual([1, 0, 1]);
    expect(each(await json(project, 'down', '--to', '003-no-notes', ...SCHEMAS), 'undone')).toEqual(
      [0, 0, 0],
    );
    for (const tenant of TENANTS)
      expect(await project.db.applied(`${tenant}.SequelizeMeta`)).toEqual(['001-books.js']);
  });
});
