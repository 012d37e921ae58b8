const { createProject, eachDialect } = require('../support');
const { ID, change, columnsOf, projectWith } = require('./fixtures');

const under = (name, models) =>
  Object.fromEntries(Object.entries(models).map(([model, value]) => [model, { [name]: value }]));

eachDialect((dialect) => {
  /** Like `roundTrip`, for one migration that is spread over several models. */
  async function acrossModels(project, models, check) {
    const before = await project.db.snapshot();
    project.models(under('500-spread', models));
    await project.migrate();
    await check(await project.db.snapshot());
    await project.undo();
    expect(await project.db.snapshot()).toEqual(before);
  }

  test('what an action needs comes first, whatever the priority', async () => {
    const models = {
      a: {
        table: 'books',
        priority: 0,
        addConstraint: [{ fields: ['isbn'], options: { type: 'unique' } }],
      },
      b: { table: 'books', priority: 1, insertData: { seeds: [{ authorId: 7, isbn: 'x' }] } },
      c: { table: 'books', priority: 2, addColumn: { isbn: '[STRING(13)]' } },
      d: {
        table: 'books',
        priority: 3,
        createTable: { id: ID, authorId: '[INTEGER][REF_TABLE:authors]' },
      },
      e: { table: 'authors', createTable: { id: ID }, insertData: { seeds: [{ id: 7 }] } },
    };
    await acrossModels(await createProject(dialect), models, ({ tables, rows }) => {
      expect(tables.books).toMatchObject({
        uniques: [{ columns: ['isbn'] }],
        foreignKeys: [{ target: 'authors' }],
      });
      expect(rows.books).toEqual([{ id: 1, authorId: 7, isbn: 'x' }]);
    });
  });

  test('then priority decides, then the model path, and a list keeps its order', async () => {
    const project = await projectWith(dialect, { steps: { id: ID, name: '[STRING]' } });
    const step = (name, outer, inner) => ({
      table: 'steps',
      ...outer,
      insertData: { seeds: [{ name }], ...inner },
    });
    const models = {
      a: step('100', { priority: 100 }),
      c: [step('c, first'), step('c, second')],
      b: step('b'),
      d: step('98', { priority: 98 }),
      e: step('5, inside', { priority: 200 }, { priority: 5 }),
      f: step('0', { priority: 0 }),
    };
    await acrossModels(project, models, ({ rows }) => {
      expect(rows.steps.map(({ name }) => name)).toEqual([
        '0',
        '5, inside',
        '98',
        'b',
        'c, first',
        'c, second',
        '100',
      ]);
    });
  });

  test('actions run by kind, not as written, and a string priority is a column', async () => {
    const project = await projectWith(
      dialect,
      { tasks: { id: ID, code: '[STRING(2)][UNIQUE]', legacy: '[INTEGER]' } },
      { tasks: [{ code: 'a' }] },
    );
    const declaration = {
      removeColumn: { legacy: '[INTEGER]' },
      addConstraint: [
        { fields: ['code', 'priority'], options: { type: 'unique', name: 'ranked' } },
      ],
      insertData: { seeds: [{ code: 'a', priority: 2, legacy: 1 }, { code: 'longer' }] },
      ...change('tasks', { code: ['[STRING(2)]', '[STRING(10)]'] }),
      addColumn: { priority: '[INTEGER][DEFAULT:1]' },
      removeConstraint: [{ fields: ['code'], options: { type: 'unique' } }],
    };
    await project.roundTrip(declaration, ({ tables, rows }) => {
      expect(tables.tasks.uniques).toMatchObject([{ name: 'ranked' }]);
      expect(rows.tasks).toEqual([
        { id: 1, code: 'a', priority: 1 },
        { id: 2, code: 'a', priority: 2 },
        { id: 3, code: 'longer', priority: 1 },
      ]);
    });
  });

  test('a list can remove a column and then add another of that name', async () => {
    const project = await projectWith(
      dialect,
      { tasks: { id: ID, due: '[INTEGER]' } },
      { tasks: [{}] },
    );
    const declarations = [
      { table: 'tasks', removeColumn: { due: '[INTEGER]' } },
      { table: 'tasks', addColumn: { priority: 5, due: '[STRING][DEFAULT:soon]' } },
    ];
    await project.roundTrip(declarations, ({ tables, rows }) => {
      expect(columnsOf(tables.tasks)).toEqual(['due', 'id']);
      expect(rows.tasks).toEqual([{ id: 1, due: 'soon' }]);
    });
  });

  const TEAMS = { id: ID, leadId: '[INTEGER][REF_TABLE:users][DELETE:RESTRICT]' };
  const USERS = {
    id: ID,
    teamId: '[INTEGER][NOT_NULL][REF_TABLE:teams][DELETE:RESTRICT]',
    mentorId: '[INTEGER][REF_TABLE:users][DELETE:RESTRICT]',
  };
  const ROWS = {
    teams: [{ id: 1, leadId: 2 }],
    users: [
      { id: 1, teamId: 1, mentorId: 2 },
      { id: 2, teamId: 1, mentorId: 1 },
    ],
  };

  test('tables that reference each other are created, filled and dropped together', async () => {
    const models = {
      team: { table: 'teams', createTable: TEAMS, insertData: { seeds: ROWS.teams } },
      user: { table: 'users', createTable: USERS, insertData: { seeds: ROWS.users } },
    };
    await acrossModels(await createProject(dialect), models, ({ tables, rows }) => {
      expect(tables.teams.foreignKeys).toMatchObject([{ target: 'users' }]);
      expect(tables.users.foreignKeys).toMatchObject([{ target: 'users' }, { target: 'teams' }]);
      expect(rows).toEqual(ROWS);
    });
  });

  test('seed rows that reference each other go into tables that exist, and out again', async () => {
    const project = await projectWith(dialect, { teams: TEAMS, users: USERS });
    const { tables } = await project.db.catalog();
    const models = {
      a: { table: 'users', insertData: { seeds: ROWS.users } },
      b: { table: 'teams', insertData: { seeds: ROWS.teams } },
    };
    await acrossModels(project, models, (after) => {
      expect(after.rows).toEqual(ROWS);
      expect(after.tables).toEqual(tables);
    });
  });

  test('a parent row goes in before a child that is written above it', async () => {
    const project = await projectWith(dialect, {
      folders: { id: ID, parentId: '[INTEGER][NOT_NULL][REF_TABLE:folders]' },
    });
    const seeds = [
      { id: 1, parentId: 2 },
      { id: 2, parentId: 3 },
      { id: 3, parentId: 3 },
    ];
    await project.roundTrip({ table: 'folders', insertData: { seeds } }, ({ rows }) => {
      expect(rows.folders).toEqual(seeds);
    });
  });
});

eachDialect((dialect) => {
  test('pulls a new primary key ahead together with the removal of the old one', async () => {
    const project = await createProject(dialect);
    await project.apply('001-shelves', {
      table: 'shelves',
      createTable: { code: '[STRING(5)][PK]', id: '[INTEGER][NOT_NULL]' },
      insertData: { seeds: [{ code: 'a', id: 1 }] },
    });
    const declarations = [
      { table: 'boxes', createTable: { shelfId: '[INTEGER][REF_TABLE:shelves][REF_KEY:id]' } },
      {
        table: 'shelves',
        removeConstraint: ['shelves_pkey'],
        addConstraint: [{ fields: ['id'], options: { type: 'primary key' } }],
      },
    ];
    await project.roundTrip(declarations, ({ tables }) => {
      expect(tables.shelves.primaryKey).toEqual(['id']);
      expect(tables.boxes.foreignKeys).toMatchObject([
        { target: 'shelves', targetColumns: ['id'] },
      ]);
    });
  });
});

eachDialect(['sqlite'], (dialect) => {
  const tables = { a: { id: ID, n: '[INTEGER]' }, z: { id: ID, n: '[INTEGER]' } };
  const copy = (from, column) => ({
    addColumn: { copy: `[INTEGER][BACKFILL_SQL:(SELECT max(o.${column}) FROM ${from} o)]` },
  });

  test.each([
    [
      'waits for a column that another file adds',
      { a: copy('z', 'm'), z: { addColumn: { m: '[INTEGER][DEFAULT:7]' } } },
      7,
    ],
    [
      'runs before another file renames what it reads',
      { a: copy('z', 'n'), z: { renameColumn: { n: 'm' } } },
      2,
    ],
    // That is how it ran before SQL was read, so it must stay.
    [
      'keeps its place where the column is there',
      { a: copy('z', 'n'), z: { changeColumn: { n: '[INTEGER][USING:n * 10]' } } },
      2,
    ],
  ])('a backfill %s', async (_, changes, value) => {
    const project = await projectWith(dialect, tables, { a: [{ n: 1 }], z: [{ n: 2 }] });
    for (const [table, change] of Object.entries(changes))
      project.models({ [`${table}-more`]: { '800-copy': { table, ...change } } });
    await project.migrate();
    expect(await project.db.column('a', 'copy')).toEqual([value]);
  });
});
