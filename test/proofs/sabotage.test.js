// Each writer is made to go wrong without an error, as a rule or a trigger could make it.
const { SERVERS, code, eachDialect, toSource } = require('../support');
const { tampered } = require('../support/tampering');
const { LARGE, TIMES_100, changing, withItems } = require('./items');

/** The text with all inside brackets blanked, so that a search finds only the statement's own words. */
function outline(sql) {
  let depth = 0;
  return sql.replaceAll('DISTINCT FROM', 'DISTINCT_FROM').replace(/[^]/g, (char) => {
    depth += char === '(' ? 1 : 0;
    const isInside = depth > 0;
    depth -= char === ')' ? 1 : 0;
    return isInside ? '#' : char;
  });
}

function splice(sql, pattern, change) {
  const [start, end] = new RegExp(pattern, 'd').exec(outline(sql)).indices[1];
  return sql.slice(0, start) + change(sql.slice(start, end)) + sql.slice(end);
}

const VALUE = { UPDATE: / SET \S+ = (.*?)(?= FROM | WHERE |$)/, INSERT: / SELECT .*, (.*?) FROM / };
const verbOf = (sql) => (sql.startsWith('UPDATE') ? 'UPDATE' : 'INSERT');

const SABOTAGES = {
  skip(sql) {
    const spared = `${verbOf(sql) === 'INSERT' ? '' : 'items.'}id NOT BETWEEN 3 AND 6`;
    const end = '(?= FOR UPDATE| ON CONFLICT|$)';
    return outline(sql).includes(' WHERE ')
      ? splice(sql, ` WHERE (.*?)${end}`, (where) => `(${where}) AND ${spared}`)
      : splice(sql, `()${end}`, () => ` WHERE ${spared}`);
  },
  blank: (sql) => splice(sql, VALUE[verbOf(sql)].source, () => 'NULL'),
  convertTwice: (sql) => splice(sql, VALUE[verbOf(sql)].source, (value) => `(${value}) * 100`),
  garble: (sql) => splice(sql, VALUE.UPDATE.source, () => "'other'"),
  copyTwice: (sql) => [sql, sql],
  swap: (sql) =>
    splice(
      sql,
      VALUE.INSERT.source,
      (value) => `CASE id WHEN 3 THEN 4 WHEN 4 THEN 3 ELSE ${value} END`,
    ),
};
const { skip, blank, convertTwice, garble, copyTwice, swap } = SABOTAGES;

const items = (action) => ({ table: 'items', ...action });
const ADD = items({ addColumn: { extra: '[INTEGER][BACKFILL_SQL:amount * 100]' } });
const ADD_RANDOM = items({ addColumn: { extra: '[UUID][DEFAULT:UUIDV4]' } });
const BACKFILL = changing('note', '[STRING(20)]', '[STRING(20)][BACKFILL:none]');
const ROUND = changing('price', '[DECIMAL(8,2)]', '[INTEGER]');
const REMOVE = items({ removeColumn: { amount: '[INTEGER]' } });
const DROP = items({ dropTable: { id: '[INTEGER][PK]' } });
const UPDATE = items({ updateData: { setSql: { amount: 'amount * 100' }, where: 'id < 8' } });
const DELETE = items({ deleteData: { where: 'id < 8' } });
const online = (declaration) => ({ ...declaration, online: true });

const UPDATING = /^UPDATE (OR ABORT )?\W?items\b/;
const INSERTING = /^INSERT (OR ABORT )?INTO \W?items\b/;
const KEEPING =
  /^(INSERT|REPLACE) INTO \S*_lazy_kept_.* SELECT .*\W(amount|note|price|_lazy_gone_\w+)\b/;
const KEEPING_PARTS = /^INSERT INTO \S*_lazy_kept_.* FROM \W?parts\b/;

const PARTS = [
  'CREATE TABLE parts (id INTEGER NOT NULL PRIMARY KEY, item INTEGER, FOREIGN KEY (item) REFERENCES items (id) ON DELETE CASCADE)',
  'INSERT INTO parts VALUES (1, 1), (3, 3), (4, 4), (9, 9)',
];

const KEYLESS = [
  'CREATE TABLE copied (id INTEGER, note VARCHAR(20))',
  'INSERT INTO copied SELECT id, note FROM items',
  'DROP TABLE items',
  'ALTER TABLE copied RENAME TO items',
];

/** The writer, its migration, its command, its statement, and the ways in which it goes wrong. */
const WRITERS = [
  ['a conversion', TIMES_100, 'up', UPDATING, [skip, blank, convertTwice]],
  ['the copy of converted values', TIMES_100, 'up', KEEPING, [skip]],
  ['the undo of a conversion', TIMES_100, 'down', UPDATING, [skip, blank, convertTwice]],
  ['the copy of values that are rounded in place', ROUND, 'up', KEEPING, [skip]],
  ["a new column's backfill", ADD, 'up', UPDATING, [skip, blank]],
  ['the new values of a backfill', BACKFILL, 'up', KEEPING, [skip, blank]],
  ['a backfill', BACKFILL, 'up', UPDATING, [skip, blank]],
  ['the undo of a backfill', BACKFILL, 'down', UPDATING, [skip]],
  ['the rows that a keyless backfill keeps', BACKFILL, 'up', KEEPING, [skip, copyTwice], KEYLESS],
  ['the undo of a keyless backfill', BACKFILL, 'down', UPDATING, [skip, garble], KEYLESS],
  ['the copy of a removed column', REMOVE, 'up', KEEPING, [skip, blank, convertTwice]],
  ['the undo of a removal', REMOVE, 'down', UPDATING, [skip, blank]],
  ['the copy of a dropped table', DROP, 'up', KEEPING, [skip, blank, copyTwice]],
  ['the undo of dropTable', DROP, 'down', INSERTING, [skip, blank]],
  ['the cells that updateData keeps', UPDATE, 'up', KEEPING, [skip, blank, convertTwice]],
  ['updateData', UPDATE, 'up', UPDATING, [skip, blank, convertTwice]],
  ['the undo of updateData', UPDATE, 'down', UPDATING, [skip, blank, convertTwice]],
  ['the rows that deleteData keeps', DELETE, 'up', KEEPING, [skip, blank]],
  ['the rows that a cascade takes', DELETE, 'up', KEEPING_PARTS, [skip, blank], PARTS],
  ['the undo of deleteData', DELETE, 'down', INSERTING, [skip, blank]],
];

const ONLINE_WRITERS = [
  ['a conversion', TIMES_100, 'up', UPDATING, [skip, blank, convertTwice]],
  ['the undo of a conversion', TIMES_100, 'down', UPDATING, [skip, blank, convertTwice]],
  ["a new column's backfill", ADD, 'up', UPDATING, [skip, blank, convertTwice]],
  ['a default that differs by row', ADD_RANDOM, 'up', UPDATING, [skip]],
  ['a backfill', BACKFILL, 'up', UPDATING, [skip, blank]],
  ['the undo of a removal', REMOVE, 'down', UPDATING, [skip, blank, convertTwice]],
  ['the cells that updateData keeps', UPDATE, 'up', KEEPING, [skip, convertTwice]],
  ['updateData', UPDATE, 'up', UPDATING, [skip, blank, convertTwice]],
  ['the undo of updateData', UPDATE, 'down', UPDATING, [skip]],
  ['the rows that deleteData keeps', DELETE, 'up', KEEPING, [skip, blank]],
  ['the undo of deleteData', DELETE, 'down', INSERTING, [skip]],
];

/** Runs a command whose matching statements are sabotaged, and resolves to its error. */
async function sabotaged({ db, call }, command, statement, sabotage) {
  let count = 0;
  const sequelize = tampered(db, (sql) => (statement.test(sql) ? (count++, sabotage(sql)) : sql));
  const error = await call(command, { sequelize }).then(
    () => ({ message: 'It passed.' }),
    (thrown) => thrown,
  );
  return { sabotage: sabotage.name, wasSabotaged: count > 0, code: error.code ?? error.message };
}

const stopped = ({ name }) => ({ sabotage: name, wasSabotaged: true, code: 'unproven' });

async function expectStopped(app, declaration, command, statement, sabotages) {
  const { db, project, call } = app;
  const first = await db.snapshot();
  project.declare('1-change', declaration);
  if (command === 'down') await call('up');
  const before = await db.snapshot();
  for (const sabotage of sabotages) {
    expect(await sabotaged(app, command, statement, sabotage)).toEqual(stopped(sabotage));
    expect(await db.snapshot()).toEqual(before);
  }
  // What is kept must be whole too.
  if (command === 'up') await call('up');
  await call('down');
  expect(await db.snapshot()).toEqual(first);
}

eachDialect((dialect) => {
  test.each(WRITERS.map(([name, ...writer]) => [name, writer]))(
    'a fault in %s stops the run, with the originals whole',
    async (_, [declaration, command, statement, sabotages, more]) =>
      expectStopped(await withItems(dialect, 9, more), declaration, command, statement, sabotages),
  );

  test.each([
    ['copy of a table', /^INSERT INTO \S*_lazy_dev_.* SELECT /, [skip, blank]],
    ['refill', UPDATING, [skip, blank]],
  ])("dev's %s stops, and the next run brings the values back", async (_, statement, sabotages) => {
    const app = await withItems(dialect, 9);
    const { project, db, call } = app;
    const adding = (type) => items({ addColumn: { extra: type } });
    // After a `run` step, the check of the files takes any table to be there.
    project.declare('0-by-hand', { run: { up: code('() => {}'), down: null } });
    project.declare('1-change', adding('[INTEGER]'));
    await call('up');
    await db.run('UPDATE items SET extra = id');
    // Jest never loads a file twice, so the edit is in another one.
    project.remove('models/1-change.js');
    project.write({
      'models/edited.js': `exports.migrations = ${toSource({ '1-change': adding('[BIGINT]') })};`,
    });
    for (const sabotage of sabotages)
      expect(await sabotaged(app, 'dev', statement, sabotage)).toEqual(stopped(sabotage));
    await call('dev');
    expect((await db.column('items', 'extra')).map(Number)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
  });

  test('the error has the table, the count, some keys and the suspects', async () => {
    const trigger = {
      postgres: 'CREATE RULE logged AS ON DELETE TO items DO ALSO NOTIFY deleted',
      sqlite: 'CREATE TRIGGER logged AFTER DELETE ON items BEGIN SELECT 1; END',
    }[dialect];
    const { db, up } = await withItems(dialect, 9, [
      trigger ?? 'CREATE TRIGGER logged AFTER DELETE ON items FOR EACH ROW SET @deleted = 1',
    ]);
    const sequelize = tampered(db, (sql) => (UPDATING.test(sql) ? skip(sql) : sql));
    await expect(up(TIMES_100, { sequelize })).rejects.toThrow(
      /wrong for 4 rows of items[^]*id = 3\s+id = 4\s+id = 5\s+id = 6\s+The cause may be the (rule|trigger) logged[^]*\[unproven\]/,
    );
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('a rebuild stops before it drops the old table', async () => {
    const required = changing('amount', '[INTEGER]', '[INTEGER][NOT_NULL]');
    const app = await withItems(dialect, 9);
    await expectStopped(app, required, 'up', INSERTING, [skip, blank, convertTwice]);
  });
});

eachDialect(SERVERS, (dialect) => {
  test.each(ONLINE_WRITERS.map(([name, ...writer]) => [name, writer]))(
    'online, a fault in %s stops the run, with the originals whole',
    async (_, [declaration, command, statement, sabotages]) => {
      // On MySQL and MariaDB, the trigger computes a hidden value that a batch leaves NULL.
      const isMended = dialect !== 'postgres' && [TIMES_100, ADD, REMOVE].includes(declaration);
      const harmful = sabotages.filter((sabotage) => !isMended || sabotage !== blank);
      const app = await withItems(dialect, LARGE);
      await expectStopped(app, online(declaration), command, statement, harmful);
    },
  );

  test.each([
    ['column', REMOVE, [skip, blank, convertTwice, swap]],
    ['table', DROP, [skip, blank, copyTwice]],
  ])('a large %s stays hidden until its copy is right', async (_, declaration, sabotages) => {
    for (const sabotage of sabotages) {
      const app = await withItems(dialect, LARGE);
      const { project, db, call } = app;
      const first = await db.snapshot();
      project.declare('1-change', declaration);
      expect(await sabotaged(app, 'up', KEEPING, sabotage)).toEqual(stopped(sabotage));
      await call('up');
      await call('down');
      expect(await db.snapshot()).toEqual(first);
    }
  });
});
