const { createProject, eachDialect, succeeded } = require('../support');
const { handMade, refused, thereAndBack } = require('../support/hand-made');
const { up } = require('../support/stubs');

const SECRETS = [
  'CREATE TABLE secrets (id INTEGER PRIMARY KEY, pin TEXT)',
  "INSERT INTO secrets VALUES (1, '1234')",
];
const REMOVAL = { table: 'secrets', removeColumn: { pin: '[TEXT]' } };

eachDialect(['postgres'], (dialect) => {
  async function withDefaultPrivileges() {
    const project = await handMade(dialect, SECRETS);
    const app = await project.db.createUser();
    await project.db.run(`ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO ${app.user}, PUBLIC`);
    return { project, app };
  }

  test.each([
    ['a column', REMOVAL],
    ['a table', { table: 'secrets', dropTable: { id: '[INTEGER][PK]' } }],
  ])(
    'default privileges open neither what is kept of %s, nor the table that comes back',
    async (_, declaration) => {
      const { project, app } = await withDefaultPrivileges();
      await thereAndBack(project, declaration, async (output) => {
        const tables = await project.db.engineTables();
        expect(tables).toEqual(expect.arrayContaining([expect.stringContaining('_lazy_kept_')]));
        for (const table of tables) {
          await expect(app.query(`SELECT * FROM ${table}`)).rejects.toThrow('permission denied');
          await expect(app.query(`DELETE FROM ${table}`)).rejects.toThrow('permission denied');
        }
        expect(output).not.toContain('REVOKE');
      });
      await expect(app.rows('secrets')).rejects.toThrow('permission denied');
    },
  );

  test('values kept from a table with row security stay hidden after a later grant', async () => {
    const project = await handMade(dialect, [
      ...SECRETS,
      'ALTER TABLE secrets ENABLE ROW LEVEL SECURITY',
    ]);
    const app = await project.db.createUser();
    project.declare('800-change', REMOVAL);
    const [store] = /_lazy_kept_\w+/.exec((await up(project, '800-change')).output);
    await project.db.run(`GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${app.user}`);
    expect(await app.rows(store)).toEqual([]);
    expect(await project.db.rows(store)).toHaveLength(1);
  });

  test('a warning gives the statements that close tables which are open already', async () => {
    const { project, app } = await withDefaultPrivileges();
    project.declare('800-change', REMOVAL);
    await up(project, '800-change');
    const asApp = ['status', '--url', app.url];
    await project.db.run(`GRANT SELECT ON "SequelizeMeta" TO ${app.user}`);
    expect((await project.lazy(asApp)).stderr).toContain('GRANT it SELECT on _lazy_migrations');

    const tables = await project.db.engineTables();
    await project.db.run(`GRANT ALL ON ${tables} TO ${app.user}`);
    const revokes = (await succeeded(project.lazy(['up']))).stderr.match(/REVOKE .*/g);
    expect(revokes).toHaveLength(tables.length);
    await project.db.run(...revokes, `GRANT SELECT ON _lazy_migrations TO ${app.user}`);
    expect(await succeeded(project.lazy(asApp))).toMatchObject({ stderr: '' });
  });

  test('import passes over a schema that the role may not use, and lists it', async () => {
    const project = await createProject(dialect);
    await project.db.run(...SECRETS);
    const admin = await project.db.admin();
    await admin.run(
      'CREATE SCHEMA host',
      "CREATE TYPE host.plan AS ENUM ('free')",
      'CREATE TABLE host.usage (id SERIAL PRIMARY KEY, plan host.plan)',
      'CREATE VIEW host.report AS SELECT * FROM host.usage',
      'CREATE EXTENSION citext SCHEMA host',
    );
    const { tables, leftOut } = JSON.parse(
      (await succeeded(project.lazy(['import', '--json']))).stdout,
    );
    expect(tables).toEqual(['secrets']);
    expect(leftOut).toEqual(['schema host, which this role may not use']);
    expect(project.read(`models/history/${(await project.db.applied())[0]}`)).not.toMatch(
      /citext|usage/,
    );
    await succeeded(project.lazy(['drift']));
  });

  const seed = { table: 'theirs', insertData: { seeds: [{ id: 2 }] } };
  const drop = { table: 'mine', dropTable: { id: '[INTEGER][PK]' } };
  test.each([
    [
      'REFERENCES ON theirs',
      'REFERENCES on the table theirs',
      { table: 'mine', removeColumn: { other: '[INTEGER][REF_TABLE:theirs]' } },
    ],
    ['REFERENCES ON theirs', 'REFERENCES on the table theirs', drop],
    [
      'USAGE ON DOMAIN code',
      'USAGE on the type code',
      { table: 'mine', removeColumn: { code: '[RAW(code)]' } },
    ],
    ['EXECUTE ON FUNCTION stamp', 'EXECUTE on the trigger functions of mine', drop],
    [
      'CREATE ON SCHEMA shared',
      'CREATE on the schema of shared.lent',
      { table: 'lent', schema: 'shared', removeColumn: { id: '[INTEGER][INDEX]' } },
    ],
    ['DELETE ON theirs', 'DELETE on the table theirs', seed],
    ['SELECT ON children', 'SELECT on the table children', seed],
  ])(
    'without %s, an up whose undo would need it is refused',
    async (right, message, declaration) => {
      const project = await handMade(dialect, []);
      const { user } = project.db;
      const admin = await project.db.admin();
      await admin.run(
        'CREATE TABLE theirs (id INTEGER PRIMARY KEY)',
        'CREATE TABLE children (id INTEGER REFERENCES theirs)',
        'CREATE DOMAIN code AS text',
        'CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NEW; END $$',
        'CREATE SCHEMA shared',
        `GRANT ALL ON theirs, children TO ${user}`,
        `GRANT ALL ON SCHEMA shared TO ${user}`,
      );
      await project.db.run(
        'CREATE TABLE mine (id INTEGER PRIMARY KEY, other INTEGER REFERENCES theirs, code code)',
        'CREATE TRIGGER stamp BEFORE INSERT ON mine FOR EACH ROW EXECUTE FUNCTION stamp()',
        'CREATE TABLE shared.lent (id INTEGER, rest INTEGER)',
        'CREATE INDEX lent_id ON shared.lent (id)',
      );
      await admin.run(`REVOKE ${right} FROM ${user}, PUBLIC`);
      expect(await refused(project, declaration)).toContain(`the role lacks ${message}`);
      await admin.run(`GRANT ${right} TO ${user}`);
      const before = await project.db.snapshot();
      await thereAndBack(project, declaration, async () =>
        expect(await project.db.snapshot()).not.toEqual(before),
      );
    },
  );

  test('seeds are undone without the right to temporary tables, also under row security', async () => {
    const project = await handMade(dialect, [
      ...SECRETS,
      'ALTER TABLE secrets ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY',
    ]);
    const { database, username } = project.db.config;
    const admin = await project.db.admin();
    await admin.run(`REVOKE TEMPORARY ON DATABASE ${database} FROM PUBLIC, ${username}`);
    await thereAndBack(
      project,
      { table: 'secrets', insertData: { seeds: [{ id: 2 }] } },
      async () => expect(await admin.column('secrets', 'id')).toEqual([1, 2]),
    );
  });
});
