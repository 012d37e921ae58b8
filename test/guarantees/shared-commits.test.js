const { createProject, eachDialect, succeeded } = require('../support');
const { cleanUp, pendingCleanups } = require('../support/cleanup');
const { startPgBouncer, testWithPgBouncer } = require('../support/pgbouncer');
const { seededRandom } = require('../support/random');
const { ObjectHistoryGenerator, buildFixture } = require('./object-fixtures');
const { HistoryGenerator } = require('./history-generator');

const ID = '[INTEGER][PK][AUTO]';
const A = { id: ID, name: '[STRING(5)]' };
const HISTORIES = Number(process.env.HISTORIES ?? 12);
const KILL = { NODE_OPTIONS: `--require ${require.resolve('../support/kill-hook')}` };

const history = (third) => ({
  1: {
    table: 'a',
    createTable: A,
    insertData: { seeds: [{ name: 'x' }, { name: 'x' }] },
  },
  2: {
    table: 'b',
    createTable: { id: ID, a: '[INTEGER][REF_TABLE:a]', at: '[DATE][DEFAULT:NOW]' },
  },
  3: { table: 'a', changeColumn: { name: third } },
  4: { table: 'b', addColumn: { note: '[TEXT]' } },
});
const PRINT_READS = `
  const { prototype } = require('pg').Client;
  const { query } = prototype;
  prototype.query = function (sql, ...rest) {
    const text = JSON.stringify(sql);
    if (/pg_get_constraintdef|EXECUTE _lazy_/.test(text) && /t1\\d\\d/.test(text)) console.log('read');
    return query.call(this, sql, ...rest);
  };`;
const UNFITTING = ['needs-value', 'violates-rule', 'does-not-fit', 'would-discard'];
const FILES = ['1.js', '2.js', '3.js', '4.js'];

async function projectWith(dialect, migrations, config) {
  const project = await createProject(dialect, { config });
  project.models({ all: migrations });
  return project;
}

/** Each database has an owner of its own. */
const schemaOf = async (db) => (await db.dump({ rows: false })).replace(/lazy_test_\w+/g, 'owner');

/** Random ids and the time of the run differ between twins. The generator's own values look otherwise. */
const withoutDrawnValues = (rows) =>
  Object.entries(rows).map(([table, list]) => [
    table,
    list
      .map((row) =>
        JSON.stringify(row).replace(
          /(?!0{8})[\da-f]{8}-[\da-f-]{27}|20(2[5-9]|[3-9]\d)-[\d-]+[T ][\d:.]+/g,
          '?',
        ),
      )
      .sort(),
  ]);

/** Writes no rows, so that its migrations can share commits. */
class StructureGenerator extends HistoryGenerator {
  insertData = () => [];
  custom = () => [];
}

/** Rows that no migration knows of, as an application's would be, so that every undo meets them. */
async function addRows(projects, generator) {
  const { insertData } = HistoryGenerator.prototype;
  const seeds = generator.tables.flatMap((table) => insertData.call(generator, table));
  for (const project of seeds.length > 0 ? projects : []) {
    project.declare('9', seeds);
    await project.migrate();
    project.remove('models/9.js');
    project.remove('migrations/9.js');
    await project.db.run(
      `DELETE FROM "SequelizeMeta" WHERE name = '9.js'`,
      "DELETE FROM _lazy_rows WHERE migration IN (SELECT id FROM _lazy_migrations WHERE name = '9')",
      "DELETE FROM _lazy_migrations WHERE name = '9'",
    );
  }
}

const seeded = (Generator, seed) => new Generator(seededRandom(seed, 5000), (name) => `"${name}"`);

eachDialect(['postgres', 'sqlite'], (dialect) => {
  test('migrations on new tables share a commit', async () => {
    const project = await projectWith(dialect, history('[STRING(9)]'), { logging: true });
    const { stdout } = await succeeded(project.lazy(['up']));
    // One makes the ledger, and one is the first migration's, which writes rows.
    expect(stdout.match(/\bCOMMIT$/gm)).toHaveLength(3);
    expect(await project.db.applied()).toEqual(FILES);
  });

  test('a failure among them names its migration, and leaves the earlier ones applied', async () => {
    const project = await projectWith(dialect, history('[STRING(5)][UNIQUE]'));
    const { code, stdout, stderr } = await project.lazy(['up']);
    expect([code, stdout.match(/^Applied \d/gm)]).toEqual([1, ['Applied 1', 'Applied 2']]);
    expect(stderr).toMatch(/migration 3, a\.name:[^]*'x' \(2 rows\)[^]*applied 1, applied 2/);
    expect(await project.db.applied()).toEqual(FILES.slice(0, 2));
  });

  test.each(['KILL_BEFORE', 'KILL_AFTER'])(
    'with %s their commit, the next run leaves each applied once',
    async (moment) => {
      // Seeds commit by themselves, so they follow the group whose commit is the first.
      const project = await projectWith(dialect, {
        ...history('[STRING(9)]'),
        1: { table: 'a', createTable: A },
        5: { table: 'a', insertData: history()[1].insertData },
      });
      await succeeded(project.lazy(['up', '--to', '1']).then(() => project.lazy(['down'])));
      expect(
        (await project.lazy(['up'], { env: { ...KILL, [moment]: 'COMMIT$' } })).stderr,
      ).toContain('Killed at');
      expect(await project.db.applied()).toEqual(moment === 'KILL_AFTER' ? FILES : []);
      await succeeded(project.lazy(['up']));
      expect([await project.db.applied(), (await project.db.rows('a')).length]).toEqual([
        [...FILES, '5.js'],
        2,
      ]);
      expect(Object.keys((await project.db.catalog()).tables.b.columns)).toContain('note');
    },
  );

  test('generated histories give the same database as when each commits by itself, also after each undo', async () => {
    let shared = 0;
    for (let seed = 0; seed < HISTORIES; seed++) {
      const made = pendingCleanups();
      const generator = seeded(seed % 3 === 0 ? HistoryGenerator : StructureGenerator, seed);
      const names = [1, 2, 3, 4, 5, 6, 7, 8];
      const migrations = Object.fromEntries(
        names.map((name) => [name, generator.migration().declarations]),
      );
      const twins = [
        await projectWith(dialect, migrations, { logging: true }),
        await projectWith(dialect, migrations),
      ];
      const transactions = (await succeeded(twins[0].lazy(['up']))).stdout.split(/: BEGIN /);
      // A group that is run again would hide a wrong prediction.
      const takenBack = transactions.filter((sql) => /\b(ALTER|CREATE) [^]*ROLLBACK$/m.test(sql));
      expect([seed, takenBack.length]).toEqual([seed, 0]);
      shared += transactions.filter((sql) => sql.match(/INTO .SequelizeMeta/g)?.length > 1).length;
      await twins[1].migrate();
      const hasLaterRows = seed % 3 === 1;
      if (hasLaterRows) await addRows(twins, generator);
      for (const name of names.toReversed()) {
        const states = [];
        for (const project of twins) {
          const rows = Object.fromEntries(withoutDrawnValues((await project.db.snapshot()).rows));
          const schema = await schemaOf(project.db);
          const { code, stdout } = await project.lazy(['down', '--json']);
          const undo =
            code === 0 ? 'done' : JSON.parse(stdout.slice(stdout.lastIndexOf('\n{') + 1)).code;
          states.push({ seed, name, schema, rows, undo });
        }
        expect(states[0]).toEqual(states[1]);
        // Rows that came later may not fit the older schema.
        expect(['done', ...(hasLaterRows ? UNFITTING : [])]).toContain(states[0].undo);
        if (states[0].undo !== 'done') break;
      }
      await cleanUp(made);
    }
    expect(shared).toBeGreaterThan(HISTORIES / 2);
  }, 1_800_000);

  test('so do histories whose tables get hand-made objects on the way, by their dumps', async () => {
    for (let seed = 0; seed < HISTORIES / 2; seed++) {
      const made = pendingCleanups();
      const [together, singly] = [await createProject(dialect), await createProject(dialect)];
      const reader = dialect === 'postgres' ? 'pg_monitor' : undefined;
      const generator = seeded(ObjectHistoryGenerator, seed);
      const up = [];
      const migrations = { 1: generator.migration().declarations, 2: { sql: { up, down: null } } };
      await buildFixture({ dialect, run: (...sql) => up.push(...sql) }, generator, reader);
      for (const name of [3, 4, 5, 6]) migrations[name] = generator.migration().declarations;
      const states = [];
      for (const [project, stops] of [
        [together, ['6']],
        [singly, Object.keys(migrations)],
      ]) {
        const { db } = project;
        project.models({ all: migrations });
        for (const name of stops) await project.lazy(['up', '--to', name]);
        const applied = await db.applied();
        const schema = await schemaOf(db);
        expect(applied.slice(0, 2)).toEqual(FILES.slice(0, 2));
        if (applied.length > 2) await succeeded(project.lazy(['down', '--to', '3']));
        states.push({ seed, applied, schema, undone: await schemaOf(db) });
      }
      expect(states[0]).toEqual(states[1]);
      await cleanUp(made);
    }
  }, 1_800_000);
});

eachDialect((dialect) => {
  test('a group is undone in the order in which it ran, around one that came late', async () => {
    const table = (name) => ({ table: `t${name}`, createTable: A });
    const project = await projectWith(dialect, { 1: table(1), 5: table(5), 6: table(6) });
    await succeeded(project.lazy(['up']));
    for (const name of [2, 3, 4]) project.declare(name, table(name));
    await succeeded(project.lazy(['up']));
    const { stdout } = await succeeded(project.lazy(['down', '--all']));
    expect(stdout.match(/(?<=^Undid )\d/gm).join('')).toBe('432651');
  });
});

eachDialect(['mysql', 'mariadb'], (dialect) => {
  const structure = (third) => ({ ...history(third), 1: { table: 'a', createTable: A } });

  test('migrations on new tables share a lock', async () => {
    const project = await projectWith(dialect, structure('[STRING(9)]'), { logging: true });
    const { stdout } = await succeeded(project.lazy(['up']));
    // The first one makes the ledger.
    expect(stdout.match(/\bGET_LOCK\(/g)).toHaveLength(2);
    expect(await project.db.applied()).toEqual(FILES);
  });

  test('a failure among them is taken back, and leaves the earlier ones applied', async () => {
    const project = await projectWith(dialect, {
      ...structure('[STRING(9)]'),
      4: [history()[4], { table: 'a', addColumn: { n: '[INTEGER][CHECK:missing(n)]' } }],
    });
    const { code, stderr } = await project.lazy(['up']);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/migration 4[^]*applied 3/)]);
    expect(await project.db.applied()).toEqual(FILES.slice(0, 3));
    const { a, b } = (await project.db.catalog()).tables;
    expect([a.columns.name.type, 'note' in b.columns]).toEqual(['varchar(9)', false]);
  });

  test.each([
    ['KILL_BEFORE', '^ALTER TABLE'],
    ['KILL_AFTER', '^ALTER TABLE'],
    ['KILL_BEFORE', 'INSERT INTO .SequelizeMeta.[^]*3\\.js'],
    ['KILL_AFTER', 'INSERT INTO .SequelizeMeta.[^]*3\\.js'],
    ['KILL_AFTER', '^CREATE TABLE .b.'],
    ['KILL_AFTER', '^ALTER TABLE .b. ADD COLUMN .note'],
  ])('after %s=%s, the next run leaves each applied once', async (moment, pattern) => {
    const [killed, twin] = [
      await projectWith(dialect, structure('[STRING(9)]')),
      await projectWith(dialect, structure('[STRING(9)]')),
    ];
    const { stderr } = await killed.lazy(['up'], { env: { ...KILL, [moment]: pattern } });
    expect(stderr).toContain('Killed at');
    for (const args of [['up'], ['down', '--to', '3']]) {
      for (const project of [killed, twin]) await succeeded(project.lazy(args));
      expect(await killed.db.applied()).toEqual(await twin.db.applied());
      expect(await killed.db.catalog()).toEqual(await twin.db.catalog());
    }
    expect(await killed.db.applied()).toEqual(FILES.slice(0, 2));
  });
});

eachDialect(['postgres'], (dialect) => {
  test('a history of plain changes reads its tables twice, however long it is', async () => {
    const readsOf = async (count) => {
      const migrations = {};
      for (let n = 100; n < 100 + count; n++) {
        migrations[`${n}a`] = { table: `t${n}`, createTable: A };
        migrations[`${n}b`] = { table: `t${n}`, addColumn: { n: '[INTEGER]' } };
        migrations[`${n}c`] = { table: `t${n}`, changeColumn: { n: '[BIGINT][UNIQUE]' } };
      }
      const project = await projectWith(dialect, migrations);
      project.write({ 'spy.js': PRINT_READS });
      const env = { NODE_OPTIONS: '--require ./spy.js' };
      const { stdout } = await succeeded(project.lazy(['up'], { env }));
      expect((await project.db.catalog()).tables.t100.columns.n.type).toBe('bigint');
      return stdout.match(/^read$/gm).length;
    };
    expect([await readsOf(2), await readsOf(20)]).toEqual([2, 2]);
  });

  test.each([
    ['seeds', { insertData: { seeds: [{ name: 'y' }] } }, 'id'],
    ['a default', { addColumn: { n: "[INTEGER][DEFAULT_SQL:nextval('tickets')]" } }, 'n'],
    ['a backfill', { addColumn: { n: "[INTEGER][BACKFILL_SQL:nextval('tickets')]" } }, 'n'],
  ])('a later failure does not move the numbers that %s drew', async (_, draws, column) => {
    const project = await projectWith(dialect, {
      1: history()[1],
      2: { sql: { up: 'CREATE SEQUENCE tickets START 2', down: 'DROP SEQUENCE tickets' } },
      3: { table: 'a', ...draws },
      4: { table: 'a', changeColumn: { name: '[STRING(5)][UNIQUE]' } },
    });
    expect((await project.lazy(['up'])).stderr).toContain('migration 4');
    expect(await project.db.value(`SELECT max(${column}) FROM a`)).toBe(3);
  });

  test('each migration that writes rows has a time of its own', async () => {
    const project = await projectWith(dialect, {
      1: { table: 'a', createTable: { ...A, at: '[DATE][DEFAULT:NOW]' } },
      2: { table: 'a', insertData: { seeds: [{ name: 'old' }] } },
      3: { table: 'a', insertData: { seeds: [{ name: 'new' }] } },
      4: { table: 'a', deleteData: { where: 'at < (SELECT max(at) FROM a)' } },
    });
    await succeeded(project.lazy(['up']));
    expect(await project.db.query('SELECT name FROM a')).toEqual([{ name: 'new' }]);
  });

  test('a generated name that is taken is still moved out of the way', async () => {
    const project = await projectWith(dialect, history('[STRING(9)]'));
    await project.db.run('CREATE SEQUENCE b_pkey');
    await succeeded(project.lazy(['up']));
    expect(
      await project.db.value(
        "SELECT conname FROM pg_constraint WHERE conrelid = 'b'::regclass AND contype = 'p'",
      ),
    ).toBe('b_pkey1');
  });

  test.each([
    [
      'a sql step',
      { sql: { up: 'CREATE VIEW names AS SELECT name FROM a', down: 'DROP VIEW names' } },
    ],
    [
      'a hand-written file',
      "exports.up = (q) => q.sequelize.query('CREATE VIEW names AS SELECT name FROM a');",
    ],
  ])('a view that %s has put on a new table is seen', async (_, between) => {
    for (const apply of [
      (project) => succeeded(project.lazy(['up'])),
      (project) => project.migrate(),
    ]) {
      const project = await projectWith(dialect, history('[STRING(9)]'));
      if (typeof between === 'string') project.write({ 'migrations/2a.js': between });
      else project.declare('2a', between);
      await apply(project);
      expect(await project.db.query('SELECT name FROM names')).toHaveLength(2);
    }
  });

  test('what an event trigger hangs on a new table comes back with an undo', async () => {
    const project = await projectWith(dialect, {
      ...history('[STRING(9)]'),
      5: { table: 'a', removeColumn: ['name'] },
    });
    const admin = await project.db.admin();
    await admin.run(
      `CREATE FUNCTION share() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
        IF EXISTS (SELECT FROM pg_event_trigger_ddl_commands() WHERE object_identity = 'public.a') THEN GRANT SELECT (name) ON a TO PUBLIC; END IF; END $$`,
      "CREATE EVENT TRIGGER share ON ddl_command_end WHEN TAG IN ('CREATE TABLE') EXECUTE FUNCTION share()",
    );
    await succeeded(project.lazy(['up']));
    await succeeded(project.lazy(['down']));
    expect(
      await project.db.value("SELECT has_column_privilege('public', 'a', 'name', 'SELECT')::int"),
    ).toBe(1);
  });

  testWithPgBouncer('processes that start together behind PgBouncer apply each once', async () => {
    const project = await projectWith(dialect, history('[STRING(9)]'));
    project.configure(await startPgBouncer(project.db));
    const runs = await Promise.all([1, 2, 3].map(() => succeeded(project.lazy(['up', '--json']))));
    expect(runs.flatMap(({ stdout }) => JSON.parse(stdout).applied).sort()).toEqual([
      '1',
      '2',
      '3',
      '4',
    ]);
    expect(await project.db.rows('a')).toHaveLength(2);
  });

  test('tenants that run together share the room for locks', async () => {
    const project = await createProject(dialect);
    const tenants = ['a', 'b', 'c', 'd'];
    await project.db.run(...tenants.map((name) => `CREATE SCHEMA ${name}`));
    const columns = {
      id: '[INTEGER][PK][AUTO]',
      code: '[TEXT][UNIQUE]',
      kind: '[ENUM(x, y)][INDEX]',
    };
    for (let n = 100; n < 130; n++)
      project.declare(
        `${n}-tables`,
        [1, 2, 3, 4].map((m) => ({ table: `t${n}_${m}`, createTable: columns })),
      );
    await succeeded(project.lazy(['up', '--schemas', tenants.join()]));
    const commits = Number(
      await project.db.value('SELECT count(DISTINCT xmin::text) FROM a."SequelizeMeta"'),
    );
    expect(commits).toBeGreaterThan(1);
    expect(commits).toBeLessThan(30);
  });
});
