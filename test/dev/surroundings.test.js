// What dev does about the triggers, partitions, types and cascades around the tables that it applies again.
const { MYSQL_FAMILY, code, eachDialect, pick } = require('../support');
const { killing } = require('../support/stubs');
const { ID, devProject } = require('./project');

const items = (more) => ({ table: 'items', createTable: { id: ID, n: '[INTEGER]', ...more } });
const noted = (length) => ({ table: 'items', addColumn: { note: `[STRING(${length})]` } });

eachDialect((dialect) => {
  test('what the triggers of an unchanged updateData wrote is not written again', async () => {
    const { db, save, values } = await devProject(dialect);
    await save({ 1: items() });
    const body =
      'UPDATE total SET n = n + NEW.n - OLD.n; INSERT INTO audit (item) VALUES (NEW.id);';
    await db.run(
      'CREATE TABLE total (id INTEGER PRIMARY KEY, n INTEGER)',
      'CREATE TABLE audit (item INTEGER)',
      'INSERT INTO total VALUES (1, 5)',
      'INSERT INTO items (n) VALUES (5)',
      ...pick(dialect, {
        postgres: [
          `CREATE FUNCTION add() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body} RETURN NULL; END $$`,
          'CREATE TRIGGER added AFTER UPDATE ON items FOR EACH ROW EXECUTE FUNCTION add()',
        ],
        other: [`CREATE TRIGGER added AFTER UPDATE ON items FOR EACH ROW BEGIN ${body} END`],
      }),
    );
    const update = { table: 'items', updateData: { setSql: { n: 'n * 100' }, where: {} } };
    for (const length of [10, 20, 30]) {
      await save({ 1: items(), 2: noted(length), 3: update });
      expect(await values('SELECT items.n AS a, total.n AS b FROM items, total')).toEqual([
        '500|500',
      ]);
      expect(await db.column('audit', 'item')).toEqual([1]);
    }
  });

  test('rows that point at each other across two tables come back', async () => {
    const { db, save, values } = await devProject(dialect);
    const pointing = (table, target, more) => ({
      table,
      createTable: { id: '[INTEGER][PK]', other: `[INTEGER][REF_TABLE:${target}]`, ...more },
    });
    await save({ 1: [pointing('teams', 'people'), pointing('people', 'teams')] });
    await db.run(
      'INSERT INTO teams VALUES (1, NULL)',
      'INSERT INTO people VALUES (2, 1)',
      'UPDATE teams SET other = 2',
    );
    await save({
      1: [pointing('teams', 'people'), pointing('people', 'teams', { n: '[INTEGER]' })],
    });
    expect(
      await values('SELECT teams.other AS a, people.other AS b, n FROM teams, people'),
    ).toEqual(['2|1|']);
  });

  test('what was made by hand on a table outlives its being made again', async () => {
    const { db, save } = await devProject(dialect);
    const history = (more, name) => ({
      1: { ...items(more), addIndex: [{ fields: ['n'], options: { name } }] },
      2: noted(10),
      3: { table: 'things', renameTable: { from: 'items' } },
    });
    await save(history({}, 'old_name'));
    await db.run(
      "INSERT INTO things (n, note) VALUES (5, 'a')",
      'CREATE UNIQUE INDEX by_hand ON things (note, n)',
      'CREATE TABLE audit (n INTEGER)',
      ...pick(dialect, {
        postgres: [
          'CREATE FUNCTION log() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO audit VALUES (NEW.n); RETURN NULL; END $$',
          'CREATE TRIGGER logged AFTER INSERT ON things FOR EACH ROW EXECUTE FUNCTION log()',
          'GRANT SELECT, UPDATE (note) ON things TO PUBLIC',
          'CREATE POLICY positive ON things USING (n > 0)',
          'ALTER TABLE things ENABLE ROW LEVEL SECURITY, ADD CONSTRAINT small CHECK (n < 100)',
        ],
        other: [
          'CREATE TRIGGER logged AFTER INSERT ON things FOR EACH ROW BEGIN INSERT INTO audit VALUES (NEW.n); END',
        ],
      }),
    );
    const witness = async () => (dialect === 'postgres' ? db.dump() : db.snapshot());
    const before = await witness();
    await save(history({ more: '[TEXT]' }, 'new_name'));
    const names = (await db.catalog()).tables.things.indexes.map(({ name }) => name);
    expect(names.filter((name) => /_name$/.test(name))).toEqual(['new_name']);
    await save(history({}, 'old_name'));
    expect(await witness()).toEqual(before);
    await db.run('INSERT INTO things (n) VALUES (6)');
    expect(await db.column('audit', 'n')).toEqual([6]);
  });

  test('a new column is filled from one that a later migration renames, and JSON becomes TEXT', async () => {
    const { db, save, values } = await devProject(dialect);
    const history = (type, addColumn) => ({
      1: items({ data: type }),
      2: { table: 'items', addColumn: { a: '[INTEGER]', ...addColumn } },
      3: { table: 'things', renameTable: { from: 'items' }, renameColumn: { n: 'm' } },
    });
    await save(history('[JSON]'));
    await db.run("INSERT INTO things (m, data) VALUES (5, '[1]')");
    await save(history('[TEXT]', { twice: '[INTEGER][NOT_NULL][BACKFILL_SQL:items.n * 2]' }));
    expect(await values('SELECT m, twice, data FROM things')).toEqual(['5|10|[1]']);
  });

  test('rows that point at seeds do not stop the undo of a migration that also renames their table', async () => {
    const { db, save, values } = await devProject(dialect);
    const history = (more) => ({
      1: items({ parent: '[INTEGER][REF_TABLE:items][DELETE:RESTRICT]' }),
      3: [
        { table: 'items', insertData: { seeds: [{ id: 1 }] } },
        { table: 'things', renameTable: { from: 'items' } },
      ],
      ...more,
    });
    await save(history());
    await db.run('INSERT INTO things (id, parent) VALUES (2, 1)');
    expect((await save(history({ 2: noted(10) }))).applied).toEqual(['2', '3']);
    expect(await values('SELECT id, parent, note FROM things ORDER BY id')).toEqual([
      '1||',
      '2|1|',
    ]);
  });

  test('a table that is dropped later gets an enum column, and its kept rows get the default', async () => {
    const { db, save, call, values } = await devProject(dialect);
    await save({ 1: items() });
    await db.run('INSERT INTO items (n) VALUES (5)');
    for (const more of [{}, { state: '[ENUM(a, b)][DEFAULT:b]' }])
      await save({ 1: items(more), 2: { table: 'items', dropTable: true } });
    await call('down');
    expect(await values('SELECT n, state FROM items')).toEqual(['5|b']);
  });

  test('a run step does not hide the columns of a table that is made after it', async () => {
    const { db, save, values } = await devProject(dialect);
    const history = (more) => ({
      1: [
        { table: 'first', createTable: { id: ID, ...more } },
        { run: { up: code('() => {}'), down: null } },
      ],
      2: items(),
      3: noted(10),
    });
    await save(history());
    await db.run("INSERT INTO items (n, note) VALUES (5, 'a')");
    await save(history({ more: '[TEXT]' }));
    expect(await values('SELECT n, note FROM items')).toEqual(['5|a']);
  });

  test('a row that looks like a seed with no key keeps its later columns', async () => {
    const { db, save, values } = await devProject(dialect);
    const history = (length) => ({
      1: {
        table: 'items',
        createTable: { n: '[INTEGER]', data: '[JSON]' },
        insertData: { seeds: [{ n: 1 }] },
      },
      2: noted(length),
    });
    const edited = history(20);
    edited[1].createTable.more = '[TEXT]';
    await save(history(10));
    await db.run("INSERT INTO items (n, note) VALUES (1, 'mine')");
    await save(edited);
    expect((await values('SELECT n, note FROM items')).sort()).toEqual(['1|', '1|mine']);
  });

  test('an edit of a baseline that the tables do not follow is named', async () => {
    const { db, save, lines } = await devProject(dialect);
    await db.run('CREATE TABLE people (name VARCHAR(20))');
    const history = (size) => ({
      1: { table: 'people', baseline: true, createTable: { name: `[STRING(${size})]` } },
    });
    await save(history(20));
    expect(lines.join()).not.toContain('baseline');
    await save(history(50));
    expect(lines.join()).toMatch(/1 is a baseline[^]*people.name[^]*new migration/);
  });

  test('a value that was written since is converted again only by an edited USING, with a warning', async () => {
    const { db, save, lines } = await devProject(dialect);
    const cents = (after) => ({ 1: items(), 2: { table: 'items', changeColumn: { n: after } } });
    await save({ 1: items() });
    await db.run('INSERT INTO items (n) VALUES (2)');
    await save(cents('[INTEGER][USING:n * 100]'));
    await db.run('INSERT INTO items (n) VALUES (999)');
    await save(cents('[BIGINT][NOT_NULL][USING:n * 100]'));
    expect((await db.column('items', 'n')).map(Number)).toEqual([200, 999]);
    expect(lines.join()).not.toContain('no old value');
    await db.run('INSERT INTO items (n) VALUES (7)');
    await save(cents('[BIGINT][NOT_NULL][USING:n * 10]'));
    expect(Number((await db.column('items', 'n'))[0])).toBe(20);
    expect(lines.join()).toContain('of items.n had no old value');
  });

  test.each(['CASCADE', 'SET NULL'])('a deleteData with %s can be edited', async (action) => {
    const { db, save, values, call } = await devProject(dialect);
    const parts = { id: ID, item: `[INTEGER][REF_TABLE:items][DELETE:${action}]` };
    const base = { 1: items(), 2: { table: 'parts', createTable: parts } };
    await save(base);
    await db.run(
      'INSERT INTO items (n) VALUES (1), (2)',
      'INSERT INTO parts (item) VALUES (1), (2)',
    );
    for (const id of [1, 2])
      await save({ ...base, 3: { table: 'items', deleteData: { where: { id } } } });
    const rows = () => values('SELECT id, item FROM parts ORDER BY id');
    expect(await rows()).toEqual(action === 'CASCADE' ? ['1|1'] : ['1|1', '2|']);
    await call('down');
    expect(await rows()).toEqual(['1|1', '2|2']);
  });
});

eachDialect(MYSQL_FAMILY, (dialect) => {
  const define = ['n * 2', 'n + 1'].map(
    (value, index) =>
      `CREATE TRIGGER t${9 - index} BEFORE INSERT ON items FOR EACH ROW SET NEW.n = NEW.${value}`,
  );

  if (dialect === 'mariadb')
    test('a trigger that could not be made again is not lost unasked', async () => {
      const { db, save } = await devProject(dialect);
      await save({ 1: items(), 2: noted(10) });
      await (await db.admin()).run(define[0]);
      await db.run('INSERT INTO items (n) VALUES (5)');
      await save({ 1: items(), 2: noted(20) });
      await expect(save({ 1: items({ more: '[TEXT]' }), 2: noted(20) })).rejects.toThrow(
        /t9 on items could not be made again[^]*no-way-back/,
      );
      await db.run('INSERT INTO items (n) VALUES (5)');
      expect(await db.column('items', 'n')).toEqual([10, 10]);
    });

  test.each([undefined, '^DROP TRIGGER IF EXISTS .t9', '^CREATE .*TRIGGER .?t8'])(
    'rows go back without firing triggers, which stay in their order, after a kill before %s',
    async (before) => {
      const { db, project, write, save, dev } = await devProject(dialect);
      await save({ 1: items(), 2: { define } });
      await db.run('INSERT INTO items (n) VALUES (5)');
      write({ 1: items({ more: '[TEXT]' }), 2: { define } });
      if (before) {
        const kill = { ...killing({ from: '"lifted"|\\\\"lifted', before }), cold: true };
        expect((await project.lazy(['dev'], kill)).output).toContain('Killed at');
      }
      await dev();
      await db.run('INSERT INTO items (n) VALUES (5)');
      expect(await db.column('items', 'n')).toEqual([11, 11]);
    },
  );
});

eachDialect(['postgres'], (dialect) => {
  test('the rows of a partition that was added by hand stay', async () => {
    const { db, save, values } = await devProject(dialect);
    const sql = {
      up: 'CREATE TABLE logs (n integer) PARTITION BY LIST (n); CREATE TABLE logs_rest PARTITION OF logs DEFAULT',
      down: 'DROP TABLE logs',
    };
    await save({ 1: items(), 2: noted(10), 3: { sql } });
    await db.run(
      'CREATE TABLE ones PARTITION OF logs FOR VALUES IN (1)',
      'INSERT INTO logs VALUES (1), (2)',
    );
    await save({ 1: items(), 2: noted(20), 3: { sql } });
    expect(await values('SELECT n FROM logs ORDER BY n')).toEqual(['1', '2']);
  });

  test.each([
    ['no key', '[INTEGER]'],
    ['a key that they share', '[INTEGER][PK]'],
  ])('the rows of tables that inherit stay where they are, with %s', async (_, id) => {
    const { db, save, values } = await devProject(dialect);
    await save({ 1: items({ id }), 2: noted(10) });
    await db.run(
      'CREATE TABLE heirs (own text) INHERITS (items)',
      'CREATE TABLE last () INHERITS (heirs)',
      "INSERT INTO items VALUES (1, 1, 'a')",
      "INSERT INTO heirs VALUES (1, 2, 'b', 'x')",
      "INSERT INTO last VALUES (1, 3, 'c', 'y')",
    );
    await save({ 1: items({ id }), 2: noted(20) });
    expect(await values('SELECT tableoid::regclass::text, n, note FROM items ORDER BY n')).toEqual([
      'items|1|a',
      'heirs|2|b',
      'last|3|c',
    ]);
    expect(await values('SELECT own FROM heirs ORDER BY n')).toEqual(['x', 'y']);
  });

  test('a row may hold an enum value that a later define has added', async () => {
    const { db, save, values } = await devProject(dialect);
    const tiers = (list) => ({ define: `CREATE TYPE tier AS ENUM (${list})` });
    const map = (length) => ({
      0: tiers("'free'"),
      1: [items(), { table: 'users', createTable: { id: ID, tier: '[RAW(tier)]' } }],
      2: noted(length),
      3: tiers("'free', 'vip'"),
    });
    await save(map(10));
    await db.run("INSERT INTO users (tier) VALUES ('free'), ('vip')");
    await save(map(20));
    expect(await values('SELECT id, tier FROM users ORDER BY id')).toEqual(['1|free', '2|vip']);
  });
});
