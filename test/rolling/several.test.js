// Open migrations among others.
const { SERVERS, eachDialect } = require('../support');
const { anonymous, bothWork, deployed, onProjects, plainSchema } = require('./project');

const removing = (name, table = 'projects') => onProjects({ table, removeColumn: [name] });
const MOVE = onProjects({ table: 'works', renameTable: { from: 'projects' } });
const RENAME = onProjects({ renameColumn: { name: 'title' } });

eachDialect(SERVERS, (dialect) => {
  const pairs = [
    ['two removals', removing('code'), removing('team')],
    ['a renamed table and a removal', MOVE, removing('code', 'works')],
    ...(dialect === 'postgres'
      ? [
          ['a rename and a removal', RENAME, removing('code')],
          ['two renames', RENAME, onProjects({ renameColumn: { code: 'slug' } })],
        ]
      : []),
  ].map(([title, a, b]) => [title, { 2: a, 3: b }]);

  test.each(pairs)('%s are finished in either order, and undone', async (_, migrations) => {
    const { db, must, up, version, open, schema } = await deployed(dialect);
    const [first, last] = [await schema(), await plainSchema(dialect, migrations)];
    const { table } = migrations[3];
    for (const [one, other] of ['23', '32']) {
      await up(migrations);
      await bothWork(version([1]), version([1, 2, 3], table));
      await db.run('DELETE FROM projects WHERE id > 2');
      expect(await must('finish', { name: one })).toEqual({ finished: [one], open: [other] });
      const oldest =
        one === '3' && table === 'works'
          ? version([1, 2, 3], table)
          : version([1, one], migrations[one].table);
      await bothWork(oldest, version([1, 2, 3], table));
      await db.run(`DELETE FROM ${table} WHERE id > 2`);
      await must('finish');
      expect(anonymous(await schema(), db)).toEqual(last);

      await must('down', { to: '2' });
      expect([await schema(), await db.column('projects', 'code')]).toEqual([first, ['a', 'b']]);
    }
    for (const isFinished of [false, true]) {
      await must('up');
      if (isFinished) await must('finish', { name: '3' });
      await must('down');
      expect(await open()).toEqual(['2']);
      await bothWork(version([1]), version([1, 2], table));
      await db.run('DELETE FROM projects WHERE id > 2');
    }
  });

  test('an ordinary migration runs beside an open rename, and is undone after its finish', async () => {
    const { must, up, version, schema } = await deployed(dialect);
    const first = await schema();
    const rename = dialect === 'postgres' ? RENAME : MOVE;
    const { table } = rename;
    await up({
      2: [
        { define: 'CREATE VIEW staffed AS SELECT teams.id, amount FROM teams, projects' },
        rename,
      ],
      3: { table, addColumn: { extra: '[INTEGER]' }, changeColumn: { amount: '[BIGINT]' } },
      4: { table: 'tasks', createTable: { project: `[INTEGER][REF_TABLE:${table}]` } },
      5: { table: 'teams', changeColumn: { id: '[INTEGER][PK][COMMENT:key]' } },
      6: { define: 'CREATE VIEW staffed AS SELECT id FROM teams' },
    });
    await bothWork(version([1]), version([1, 2, 3], table));
    expect(await must('drift')).toMatchObject({ differences: [] });
    await must('finish');
    await must('down', { to: '2' });
    expect(await schema()).toEqual(first);
  });

  test('a migration that needs another finished is refused, and so is a run that has both', async () => {
    const { db, must, up, open } = await deployed(dialect);
    const before = await db.dump();
    const again = { table: 'projects', addColumn: { code: '[INTEGER]' } };
    const refusal = {
      code: 'needs-finish',
      message: expect.stringMatching(/projects\.code[^]*up --to[^]*up --finish/),
    };
    await expect(up({ 2: removing('code'), 3: again })).rejects.toMatchObject(refusal);
    expect(await db.dump()).toEqual(before);
    expect((await must('check')).warnings).toMatchObject([
      { code: 'needs-finish', migration: '3' },
    ]);

    await must('up', { to: '2' });
    await expect(must('up')).rejects.toMatchObject(refusal);
    expect(await open()).toEqual(['2']);
    await must('up', { finish: true });
    expect([await open(), await db.column('projects', 'code')]).toEqual([[], [null, null]]);
  });

  const DATA = {
    deleteData: { where: { id: 2 } },
    updateData: { set: { amount: 0, code: 'z' }, where: { amount: null } },
  };

  test.each(Object.keys(DATA))(
    '%s that ran while a migration was open is undone after its finish',
    async (kind) => {
      const { db, engine, must, up, open } = await deployed(dialect);
      const first = await db.snapshot();
      const tightening = {
        removeColumn: ['code'],
        changeColumn: { amount: '[INTEGER][NOT_NULL]' },
      };
      await up({
        2: onProjects({ ...tightening, ...(dialect === 'postgres' && RENAME) }),
        3: { table: 'projects', [kind]: DATA[kind] },
      });
      await must('finish');
      await must('down');
      expect([await open(), await db.column('projects', 'name')]).toEqual([
        ['2'],
        ['first', 'second'],
      ]);
      expect(engine.warnings.join()).toContain('2 is open again');
      await must('up');
      await must('finish');
      await must('down', { to: '2' });
      expect(await db.snapshot()).toEqual(first);
    },
  );

  test('finish --older-than leaves what is younger', async () => {
    const { must, up } = await deployed(dialect);
    await up({ 2: removing('code') });
    expect(await must('finish', { olderThan: '1h' })).toEqual({ finished: [], open: ['2'] });
    await expect(must('finish', { olderThan: 'soon' })).rejects.toThrow('such as 1h');
    expect(await must('finish', { olderThan: '0s' })).toEqual({ finished: ['2'], open: [] });
  });
});

eachDialect(['postgres'], (dialect) => {
  test('beside an open rename, an online change is refused and an online finish blocks', async () => {
    const { db, engine, must, up, declare, version } = await deployed(dialect);
    await up({ 2: { ...removing('code'), online: true }, 3: RENAME });
    const widening = { table: 'projects', online: true, changeColumn: { amount: '[BIGINT]' } };
    await expect(up({ 4: widening })).rejects.toMatchObject({ code: 'needs-finish' });
    declare({ 4: undefined });
    await must('finish', { name: '2' });
    expect(engine.warnings.join()).toContain('blocks that table');
    await bothWork(version([1, 2]), version([1, 2, 3]));
    await expect(db.run('SELECT code FROM projects')).rejects.toThrow('code');
  });
});
