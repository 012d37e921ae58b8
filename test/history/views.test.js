// What becomes of views when what they read is renamed or removed, and of subqueries on a table that is written.
const { MYSQL_FAMILY, eachDialect } = require('../support');
const { projectFrom } = require('../engine/in-process');

// Both tables have both column names, so a view that follows the wrong one still works, and shows other rows.
const TABLES = [
  'CREATE TABLE loans (id INTEGER PRIMARY KEY, due INTEGER, spare INTEGER)',
  'CREATE TABLE fines (id INTEGER PRIMARY KEY, due INTEGER, expires INTEGER)',
  'INSERT INTO loans VALUES (1, 10, 0), (2, 20, 0)',
  'INSERT INTO fines VALUES (1, 300, 5000), (3, 400, 6000)',
];
const QUERIES = [
  'SELECT id, due FROM loans',
  "SELECT l.due + f.due AS due, 'loans.due' AS txt FROM loans l JOIN fines f USING (id)",
  'SELECT loans.due FROM fines loans',
  'SELECT x.due, (SELECT max(x.due) FROM fines x) AS most FROM loans x',
  'SELECT x.due FROM loans x UNION ALL SELECT x.due FROM fines x',
  'SELECT (SELECT count(*) FROM fines WHERE fines.due > loans.due * 17) AS n FROM loans',
  'SELECT loans.due FROM (SELECT due FROM loans WHERE due > 10) loans',
  'WITH c AS (SELECT due FROM loans) SELECT due, rank() OVER (ORDER BY due) AS place FROM c',
  'SELECT due, count(*) AS n FROM loans GROUP BY due HAVING max(loans.id) > 1',
  'SELECT debts.due, loans.due AS own FROM loans LEFT JOIN fines debts ON debts.id = loans.id',
  'SELECT v0.due FROM v0 JOIN loans ON loans.due = v0.due',
];
const VIEWS = QUERIES.map((query, index) => `CREATE VIEW v${index} AS ${query}`);
const RENAME_COLUMN = { table: 'loans', renameColumn: { due: 'expires' } };
const RENAME_TABLE = { table: 'debts', renameTable: { from: 'loans' } };
const REMOVE = { table: 'loans', removeColumn: { due: '[INTEGER]' } };
const DROP = { table: 'loans', dropTable: { id: '[INTEGER][PK]' } };

async function rowsOfViews(db) {
  const rows = [];
  for (const index of QUERIES.keys())
    rows.push(await db.query(`SELECT * FROM v${index} ORDER BY 1`));
  return rows;
}

eachDialect(MYSQL_FAMILY, (dialect) => {
  test.each([
    ['a column', RENAME_COLUMN],
    ['a table', RENAME_TABLE],
    ['both', [RENAME_TABLE, { ...RENAME_COLUMN, table: 'debts' }]],
  ])('views follow the rename of %s', async (_, declarations) => {
    const { db, roundTrip, warnings } = await projectFrom(dialect, [...TABLES, ...VIEWS]);
    const rows = await rowsOfViews(db);
    await roundTrip(declarations, async () => expect(await rowsOfViews(db)).toEqual(rows));
    expect(warnings).toEqual([]);
  });

  test('a defined view follows without drift, and one that is made later follows the undo', async () => {
    const { db, call, up, down } = await projectFrom(dialect, []);
    const createTable = { id: '[INTEGER][PK]', due: '[INTEGER]' };
    await up({
      table: 'loans',
      createTable,
      define: VIEWS[0],
      insertData: { seeds: [{ id: 1, due: 7 }] },
    });
    await up(RENAME_COLUMN);
    expect((await call('drift')).differences).toEqual([]);
    await db.run('CREATE VIEW late AS SELECT expires FROM loans');
    await down();
    expect((await call('drift')).differences).toEqual([]);
    expect(await db.query('SELECT * FROM late, v0')).toEqual([{ expires: 7, id: 1, due: 7 }]);
  });

  test.each([
    ['a column', REMOVE],
    ['a table', DROP],
  ])('the removal of %s under a view is refused, unless it is allowed', async (_, declaration) => {
    const { db, up, roundTrip, warnings } = await projectFrom(dialect, [...TABLES, VIEWS[0]]);
    const before = await db.dump();
    const first = { table: 'fines', addColumn: { note: '[STRING]' } };
    await expect(up([first, declaration])).rejects.toMatchObject({
      code: 'still-used',
      message: expect.stringMatching(/view v0 uses loans[^]*allow: \['view-in-the-way'\]/),
    });
    expect(await db.dump()).toBe(before);
    await roundTrip({ ...declaration, allow: ['view-in-the-way'] }, () =>
      expect(db.query('SELECT * FROM v0')).rejects.toThrow('invalid table'),
    );
    expect(warnings).toEqual([expect.stringContaining('view v0 uses loans')]);
  });

  test.each([
    ["another table's column of that name", VIEWS[2], REMOVE, [300, 400]],
    [
      'a view that the migration replaces',
      VIEWS[0],
      [REMOVE, { define: 'CREATE VIEW v0 AS SELECT id AS due FROM loans' }],
      [1, 2],
    ],
    [
      'a column that comes back',
      VIEWS[0],
      [REMOVE, { table: 'loans', renameColumn: { spare: 'due' } }],
      [0, 0],
    ],
  ])('%s does not stop a removal', async (_, view, declarations, values) => {
    const { db, roundTrip } = await projectFrom(dialect, [...TABLES, view]);
    await roundTrip(declarations, async () =>
      expect(await db.column(view.split(' ')[2], 'due')).toEqual(values),
    );
  });

  test("a view reads what takes its column's name in the same migration, and that is said", async () => {
    const { db, roundTrip, warnings } = await projectFrom(dialect, [...TABLES, VIEWS[0]]);
    await roundTrip({ table: 'loans', renameColumn: { due: 'spare', spare: 'due' } }, async () =>
      expect(await db.column('v0', 'due')).toEqual([0, 0]),
    );
    expect(warnings).toEqual([expect.stringMatching(/v0 uses loans.due.*what takes that name/)]);
  });

  test('a view that a later migration replaces is only warned of, and is drift until then', async () => {
    const { db, project, call, warnings } = await projectFrom(dialect, []);
    const createTable = { id: '[INTEGER][PK]', due: '[INTEGER]' };
    project.declare('1-loans', { table: 'loans', createTable, define: VIEWS[0] });
    project.declare('2-remove', REMOVE);
    project.declare('3-mend', { define: 'CREATE VIEW v0 AS SELECT id FROM loans' });
    await call('up', { to: '2-remove' });
    expect(warnings).toEqual([expect.stringContaining('view v0 uses loans.due')]);
    expect((await call('drift')).differences).toMatchObject([{ name: 'v0', problem: 'changed' }]);
    await call('up');
    expect(await db.query('SELECT * FROM v0')).toEqual([]);
  });
});

eachDialect((dialect) => {
  test.each([
    [
      { addColumn: { most: '[INTEGER][BACKFILL_SQL:(SELECT max(x.due) FROM loans x)]' } },
      'most',
      [20, 20],
    ],
    [
      { addColumn: { most: '[INTEGER][NOT_NULL][BACKFILL_SQL:(SELECT max(due) FROM loans)]' } },
      'most',
      [20, 20],
    ],
    [
      {
        addColumn: {
          place:
            '[INTEGER][BACKFILL_SQL:(SELECT count(*) FROM loans AS x WHERE x.due <= loans.due)]',
        },
      },
      'place',
      [1, 2],
    ],
    [
      {
        changeColumn: {
          due: { before: '[INTEGER]', after: '[BIGINT][USING:due - (SELECT min(due) FROM loans)]' },
        },
      },
      'due',
      [0, 10],
    ],
    [
      { updateData: { setSql: { due: '(SELECT sum(due) FROM loans)' }, where: {} } },
      'due',
      [30, 30],
    ],
    [
      {
        keepData: false,
        updateData: { set: { due: 1 }, where: 'due = (SELECT max(due) FROM loans)' },
      },
      'due',
      [1, 10],
    ],
    [{ deleteData: { where: 'due = (SELECT max(due) FROM loans)' } }, 'due', [10]],
    [{ keepData: false, deleteData: { where: 'due = (SELECT max(due) FROM loans)' } }, 'due', [10]],
  ])('a subquery reads the table that is written: %j', async (declaration, column, values) => {
    const { db, up } = await projectFrom(dialect, TABLES);
    await up({ table: 'loans', ...declaration });
    expect((await db.column('loans', column)).map(Number).sort((a, b) => a - b)).toEqual(values);
  });
});
