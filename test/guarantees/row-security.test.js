const { code, eachDialect } = require('../support');
const { handMade, refused, thereAndBack } = require('../support/hand-made');
const { callStub, up } = require('../support/stubs');

const force = (table) => [
  `ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY`,
  `ALTER TABLE ${table} FORCE ROW LEVEL SECURITY`,
  `CREATE POLICY first_only ON ${table} USING (id = 1)`,
];

/** The owner sees only the first of three notes, and the first of two tags. */
async function notes(...more) {
  const project = await handMade('postgres', [
    'CREATE TABLE notes (id SERIAL PRIMARY KEY, body TEXT, rank INTEGER, tag INTEGER)',
    "INSERT INTO notes (body, rank, tag) VALUES ('a', 1, 1), ('bb', NULL, 2), ('cccc', NULL, 9)",
    'CREATE TABLE tags (id INTEGER PRIMARY KEY, label TEXT)',
    "INSERT INTO tags VALUES (1, 'one'), (2, 'two')",
    ...more,
    ...force('notes'),
    ...force('tags'),
  ]);
  const admin = await project.db.admin();
  const expectForced = async () =>
    expect(
      await admin.query(
        'SELECT relname FROM pg_class WHERE relrowsecurity <> relforcerowsecurity AND relname !~ $$^_lazy_$$',
      ),
    ).toEqual([]);
  return { project, admin, expectForced };
}

const change = (name, before, after) => ({
  table: 'notes',
  changeColumn: { [name]: { before, after } },
});

eachDialect(['postgres'], () => {
  test.each([
    [
      'a conversion',
      change('body', '[TEXT]', '[TEXT][USING:upper(body)]'),
      'body',
      ['A', 'BB', 'CCCC'],
    ],
    [
      'a backfill in place',
      change('rank', '[INTEGER]', '[INTEGER][NOT_NULL][BACKFILL:0]'),
      'rank',
      [1, 0, 0],
    ],
    [
      'a backfill that reads another table',
      {
        table: 'notes',
        addColumn: { label: '[TEXT][BACKFILL_SQL:(SELECT label FROM tags WHERE tags.id = tag)]' },
      },
      'label',
      ['one', 'two', null],
    ],
    [
      'a removal',
      { table: 'notes', removeColumn: { body: '[TEXT]' } },
      'body',
      [undefined, undefined, undefined],
    ],
    [
      'a seed that names a hidden row',
      {
        table: 'notes',
        insertData: { seeds: [{ id: 0, tag: { $ref: 'tags', where: { label: 'two' } } }] },
      },
      'tag',
      [2, 1, 2, 9],
    ],
    [
      'a conversion beside a concurrent index',
      [
        change('body', '[TEXT]', '[TEXT][USING:upper(body)]'),
        { table: 'notes', addIndex: [{ fields: ['rank'], options: { concurrently: true } }] },
      ],
      'body',
      ['A', 'BB', 'CCCC'],
    ],
  ])(
    '%s reaches the rows that a policy hides from the owner',
    async (_, declaration, column, values) => {
      const { project, admin, expectForced } = await notes();
      await thereAndBack(project, declaration, async () => {
        expect(await admin.column('notes', column)).toEqual(values);
        await expectForced();
      });
    },
  );

  test('a dropped table comes back with its hidden rows, and is forced again', async () => {
    const { project } = await notes(
      'UPDATE notes SET tag = 1',
      'ALTER TABLE notes ADD FOREIGN KEY (tag) REFERENCES tags',
    );
    await thereAndBack(
      project,
      { table: 'notes', dropTable: { id: '[INTEGER][PK][AUTO]' } },
      (output) => expect(output).toContain('Kept 3 rows of notes'),
    );
  });

  test('a table that is converted and then renamed is forced again', async () => {
    const { project, admin, expectForced } = await notes();
    const steps = [
      change('body', '[TEXT]', '[TEXT][USING:upper(body)]'),
      { table: 'memos', renameTable: { from: 'notes' } },
    ];
    await thereAndBack(project, steps, async () => {
      expect(await admin.column('memos', 'body')).toEqual(['A', 'BB', 'CCCC']);
      await expectForced();
    });
  });

  test('checks see hidden rows', async () => {
    const { project } = await notes();
    expect(await refused(project, change('body', '[TEXT]', '[STRING(3)]'))).toContain("'cccc'");
    const pointing = change('tag', '[INTEGER]', '[INTEGER][REF_TABLE:tags]');
    expect(await refused(project, pointing)).toContain('tag = 9');
  });

  test("the undo of a seed sees hidden rows that point at it, and deletes a keyless table's", async () => {
    const { project, admin } = await notes(
      'UPDATE notes SET tag = 1',
      'ALTER TABLE notes ADD FOREIGN KEY (tag) REFERENCES tags ON DELETE CASCADE',
      'CREATE TABLE log (id INTEGER)',
      ...force('log'),
    );
    await thereAndBack(project, { table: 'log', insertData: { seeds: [{ id: 5 }] } }, async () =>
      expect(await admin.column('log', 'id')).toEqual([5]),
    );
    project.declare('801-seed', { table: 'tags', insertData: { seeds: [{ id: 3 }] } });
    await up(project, '801-seed');
    await admin.run('UPDATE notes SET tag = 3 WHERE id = 3');
    expect((await callStub(project, 'down', '801-seed')).output).toContain(
      '1 row of notes would be deleted',
    );
    expect(await admin.column('notes', 'id')).toEqual([1, 2, 3]);
  });

  test("a sql or run step sees what the application's role would, and a sql step warns of that", async () => {
    const { project, admin } = await notes();
    project.declare('800-change', [
      change('body', '[TEXT]', '[TEXT][USING:upper(body)]'),
      { sql: { up: 'UPDATE notes SET rank = 7', down: null } },
      {
        run: {
          up: code(
            "({ queryInterface }) => queryInterface.sequelize.query('UPDATE notes SET tag = 0')",
          ),
          down: null,
        },
      },
    ]);
    expect((await up(project, '800-change')).output).toContain('Row security hides rows of notes');
    expect(await admin.column('notes', 'rank')).toEqual([7, null, null]);
    expect(await admin.column('notes', 'tag')).toEqual([0, 2, 9]);
  });

  test('a table that an earlier step of the migration forces is seen whole', async () => {
    const project = await handMade('postgres', [
      'CREATE TABLE notes (id INTEGER PRIMARY KEY, body TEXT)',
      "INSERT INTO notes VALUES (1, 'a'), (2, 'b')",
    ]);
    const down = [
      'DROP POLICY first_only ON notes',
      'ALTER TABLE notes DISABLE ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY',
    ];
    const steps = [
      { sql: { up: force('notes'), down } },
      change('body', '[TEXT]', '[TEXT][USING:upper(body)]'),
    ];
    await thereAndBack(project, steps, async () =>
      expect(await (await project.db.admin()).column('notes', 'body')).toEqual(['A', 'B']),
    );
  });

  test("another role's table with hidden rows is refused, unless only a trigger writes to it", async () => {
    const { project, admin } = await notes();
    const other = await project.db.createUser();
    await admin.run(
      `ALTER TABLE tags OWNER TO ${other.user}`,
      `GRANT ALL ON tags TO ${project.db.user}`,
    );
    const reading = {
      table: 'notes',
      addColumn: { label: '[TEXT][BACKFILL_SQL:(SELECT max(label) FROM tags)]' },
    };
    expect(await refused(project, reading)).toMatch(/hide some rows of public\.tags[^]*BYPASSRLS/);

    await project.db.run(
      "CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE tags SET label = 'new'; RETURN NEW; END $$",
      'CREATE TRIGGER touch AFTER INSERT ON notes FOR EACH ROW EXECUTE FUNCTION touch()',
    );
    project.declare('800-seed', { table: 'notes', insertData: { seeds: [{ body: 'd' }] } });
    await up(project, '800-seed');
    expect(await admin.column('tags', 'label')).toEqual(['new', 'two']);
  });
});
