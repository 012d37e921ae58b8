const { createProject, eachDialect } = require('../support');
const { BOOKS, ID, json, lazy, mixedProject } = require('./fixtures');

const HISTORY = {
  '001-tables': [
    { table: 'authors', createTable: { id: ID, name: '[STRING][UNIQUE]' } },
    {
      table: 'books',
      createTable: {
        id: ID,
        state: '[ENUM(new, old)][DEFAULT:new]',
        price: '[DECIMAL(8,3)]',
        authorId: '[INTEGER][REF_TABLE:authors]',
      },
    },
  ],
  '002-rename': {
    table: 'writers',
    renameTable: { from: 'authors' },
    renameColumn: { name: 'alias' },
  },
  '003-change': {
    table: 'books',
    addColumn: { code: '[INTEGER][NOT_NULL][BACKFILL_SQL:id * 2][INDEX]' },
    changeColumn: { state: '[ENUM(old, new, lost)][DEFAULT:old]', price: '[DECIMAL(8,1)]' },
  },
};

const statementsOf = ({ migrations }) =>
  migrations.flatMap(({ steps }) => steps.flatMap(({ sql }) => sql));

// A run spells types as the catalog does, and knows which schema `public` stands for.
const plain = (sql) => sql.replaceAll('"public".', '');
const shapes = (statements) => statements.map((sql) => plain(sql).split(' ').slice(0, 3).join(' '));

eachDialect((dialect) => {
  test('prints what up and down then run, and changes nothing', async () => {
    const project = await createProject(dialect, { config: { logging: true } });
    project.models({ all: HISTORY });
    await lazy(project, 'up', '--to', '002-rename');
    const before = await project.db.snapshot();
    const planned = await json(project, 'plan');
    expect(planned.migrations.map(({ name }) => name)).toEqual(['003-change']);
    const marks = planned.migrations[0].steps.flatMap((step) => step.marks);
    expect(marks).toEqual(expect.arrayContaining(['rewrites the table', 'keeps data']));
    expect(await project.db.snapshot()).toEqual(before);

    const ran = (await lazy(project, 'up')).stdout;
    for (const sql of statementsOf(planned)) expect(ran).toContain(sql);
    const undo = statementsOf(await json(project, 'plan', '--down'));
    const undone = (await lazy(project, 'down')).stdout;
    expect(undo.length).toBeGreaterThan(0);
    for (const sql of undo) expect(undone).toContain(sql);
  });

  test('plans a whole history with no database, as it does with an empty one', async () => {
    const project = await createProject(dialect);
    project.models({ all: HISTORY });
    const online = statementsOf(await json(project, 'plan'));
    project.remove('config');
    const offline = statementsOf(await json(project, 'plan', '--dialect', dialect));
    expect(shapes(offline)).toEqual(shapes(online));
    expect(offline.join('\n')).toMatch(/CREATE TABLE .authors.[^]*RENAME TO .writers.[^]*id \* 2/);
    expect(
      (await lazy(project, 'plan', '001-tables', '--down', '--dialect', dialect)).stdout,
    ).toMatch(/DROP TABLE .books.;[^]*DROP TABLE .authors.;/);
    expect(await project.db.engineTables()).toEqual([]);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('says what it cannot foresee after a hand-written file, and fails on a fault before one', async () => {
    const project = await mixedProject(dialect);
    project.declare('004-more', { table: 'visits', addColumn: { at: '[DATE]' } });
    expect((await lazy(project, 'plan')).stdout).toMatch(
      /002-visits.*\n-- Hand-written[^]*004-more.*\n-- This step depends on/,
    );
    project.models({
      book: { ...BOOKS, '001-oops': { table: 'boks', addColumn: { at: '[DATE]' } } },
    });
    expect(await project.lazy(['plan'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/001-oops[^]*Did you mean books/),
    });
  });
});

eachDialect(['postgres'], (dialect) => {
  test('marks a backfill as blocking writes only where it keeps the filled rows', async () => {
    const project = await createProject(dialect);
    project.declare('001-notes', { table: 'notes', createTable: { id: ID, tag: '[STRING]' } });
    const marksWith = async (keepData) => {
      const changeColumn = { tag: '[STRING][BACKFILL:none]' };
      project.declare('002-fill', { table: 'notes', changeColumn, keepData });
      const { steps } = (await json(project, 'plan')).migrations[1];
      return steps.flatMap((step) => step.marks);
    };
    expect(await marksWith(true)).toEqual(['keeps data', 'blocks writes']);
    expect(await marksWith(false)).toEqual([]);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('shows the view that a renamed and converted column takes off, as it reads by then', async () => {
    const project = await createProject(dialect);
    project.declare('1-notes', {
      table: 'notes',
      createTable: { n: '[INTEGER]' },
      define: 'CREATE VIEW sizes AS SELECT n, n * 2 AS twice FROM notes',
    });
    await lazy(project, 'up');
    project.declare('2-wider', {
      table: 'memos',
      renameTable: { from: 'notes' },
      renameColumn: { n: 'size' },
      changeColumn: { size: '[BIGINT]' },
    });
    const statements = statementsOf(await json(project, 'plan'));
    await lazy(project, 'up');
    const wanted = await project.db.dump();
    await lazy(project, 'down');
    await project.db.run(...statements);
    expect(await project.db.dump()).toBe(wanted);
  });
});
