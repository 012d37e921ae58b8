// Each change, while it is open, once it is finished, and undone from either state.
const { SERVERS, eachDialect } = require('../support');
const { anonymous, bothWork, deployed, onProjects, plainSchema } = require('./project');

const RENAME = { renameColumn: { name: 'title' } };
const MOVE = { table: 'works', renameTable: { from: 'projects' } };

/** A change, and the value of `extra` in a row that old code inserts. */
const CHANGES = {
  'a required column with a check is removed': [
    {
      removeColumn: { summary: '[STRING(40)][NOT_NULL][CHECK:length(summary) > 0][BACKFILL:none]' },
    },
  ],
  'a reference and a unique column are removed': [{ removeColumn: ['team', 'code'] }],
  'a table is renamed': [MOVE],
  'a table is renamed, loses a column and gains one': [
    { ...MOVE, removeColumn: ['code'], addColumn: { extra: '[INTEGER][NOT_NULL][BACKFILL:3]' } },
    3,
  ],
  'a column is added with a computed backfill': [
    { addColumn: { extra: '[INTEGER][NOT_NULL][BACKFILL_SQL:length(name) * 2]' } },
    'four'.length * 2,
  ],
  'rules are tightened': [
    {
      changeColumn: {
        name: '[STRING(10)][NOT_NULL]',
        state: '[ENUM(new, done, old)]',
        amount: '[BIGINT][NOT_NULL][BACKFILL:0][CHECK:amount >= 0]',
      },
    },
  ],
};

const RENAMES = {
  'a column is renamed': [RENAME],
  'a column is renamed, and another removed': [{ ...RENAME, removeColumn: ['code'] }],
  'a column and its table are renamed': [{ ...MOVE, ...RENAME }],
  'a column is renamed and widened online': [
    {
      ...RENAME,
      online: true,
      changeColumn: { title: '[TEXT][NOT_NULL][INDEX]', amount: '[BIGINT]' },
    },
  ],
};

eachDialect(SERVERS, (dialect) => {
  const changes = Object.entries({ ...CHANGES, ...(dialect === 'postgres' && RENAMES) });

  test.each(changes)('%s', async (_, [change, extra]) => {
    const { db, must, up, version, open, schema } = await deployed(dialect);
    const [first, declaration] = [await schema(), onProjects(change)];
    const written = async () => (await db.column('projects', 'name')).sort();

    await up({ 2: declaration });
    expect(await open()).toEqual(['2']);
    expect(await must('status')).toMatchObject({ upToDate: true });
    expect(await must('drift')).toMatchObject({ differences: [] });
    const current = version([1, 2], declaration.table);
    await bothWork(version([1]), current);
    if (extra) expect((await current.model.findByPk(9003)).extra).toBe(extra);
    const names = await written();
    expect(names).toHaveLength(10);

    await must('down');
    expect([await schema(), await written()]).toEqual([first, names]);

    await must('up');
    expect(await must('finish')).toEqual({ finished: ['2'], open: [] });
    expect(anonymous(await schema(), db)).toEqual(await plainSchema(dialect, { 2: declaration }));
    expect([await open(), await current.model.count()]).toEqual([[], 10]);
    expect(await must('drift')).toMatchObject({ differences: [] });

    await must('down');
    expect([await schema(), await written()]).toEqual([first, names]);
    expect(await db.value('SELECT code FROM projects WHERE id = 2')).toBe('b');
  });

  test('a rule is enforced only by finish, which tests the rows and stays open if they fail', async () => {
    const { db, must, up, open } = await deployed(dialect);
    await up({
      2: onProjects({ changeColumn: { name: '[STRING(6)][NOT_NULL]' }, removeColumn: ['code'] }),
    });
    await db.run("INSERT INTO projects (name, summary, code) VALUES ('far too long', 's', 'c')");
    await expect(must('finish')).rejects.toMatchObject({ code: 'does-not-fit' });
    expect([await open(), await db.column('projects', 'code')]).toEqual([['2'], ['a', 'b', 'c']]);
    await db.run("UPDATE projects SET name = 'short' WHERE code = 'c'");
    await must('finish');
    expect(await open()).toEqual([]);
  });

  test('a required column that holds NULLs comes back only when forced', async () => {
    const { db, must, up } = await deployed(dialect);
    await up({ 2: onProjects({ removeColumn: ['summary'] }) });
    await db.run("INSERT INTO projects (name) VALUES ('third')");
    await expect(must('down')).rejects.toMatchObject({ code: 'needs-value' });
    await must('down', { force: true });
    expect((await db.column('projects', 'summary')).sort()).toEqual([null, 'one', 'two']);
  });

  test('a table that is to be dropped holds up no delete', async () => {
    const { db, must, up } = await deployed(dialect);
    await up({ 2: onProjects({ dropTable: true }) });
    await db.run('DELETE FROM teams WHERE id = 1');
    expect(await db.column('projects', 'team')).toEqual([1, null]);
    await must('finish');
    expect(Object.keys((await db.catalog()).tables)).toEqual(['teams']);
    await db.run('INSERT INTO teams VALUES (1)');
    await must('down');
    await expect(db.run('DELETE FROM teams WHERE id = 1')).rejects.toThrow(/foreign key/i);
  });

  test('an index, a unique key, a default and a view stay until finish', async () => {
    const { db, must, up, schema } = await deployed(dialect);
    await up({
      2: onProjects({
        addIndex: [{ fields: ['name'] }],
        define: 'CREATE VIEW named AS SELECT name FROM projects',
      }),
    });
    const first = await schema();
    await up({
      3: onProjects({
        dropObject: [{ view: 'named' }],
        removeIndex: ['projects_name'],
        changeColumn: { code: '[STRING(20)]', state: '[ENUM(new, old, void)]' },
      }),
    });
    expect(await schema()).toEqual(first);
    await must('finish');
    await db.run("INSERT INTO projects (name, summary, code) VALUES ('n', 's', 'a')");
    expect(await db.value("SELECT state FROM projects WHERE name = 'n'")).toBeNull();
    expect(await schema()).not.toMatch(/named|projects_name/);
  });
});
