// What serves an old name behaves as the table does, and gives nobody more.
const { UniqueConstraintError } = require('sequelize');
const { SERVERS, eachDialect } = require('../support');
const { deployed, onProjects } = require('./project');

const MOVE = { table: 'works', renameTable: { from: 'projects' } };
const RENAME = { renameColumn: { name: 'title', code: 'slug' } };

eachDialect(SERVERS, (dialect) => {
  const change = onProjects(dialect === 'postgres' ? RENAME : MOVE);

  test('a unique violation has its field under either name', async () => {
    const { up, version } = await deployed(dialect);
    await up({ 2: change });
    const [old, current] = [version([1]), version([1, 2], change.table)];
    for (const { model, text } of [old, current]) {
      const error = await model
        .create({ [text]: 'x', summary: 's', code: 'a', slug: 'a' })
        .catch((thrown) => thrown);
      expect(error).toBeInstanceOf(UniqueConstraintError);
      expect(Object.entries(error.fields)).toEqual([[expect.stringMatching(/code|slug/), 'a']]);
    }
  });

  test('foreign keys, triggers and views hold under the old name', async () => {
    const { db, up } = await deployed(dialect);
    const log = 'INSERT INTO log VALUES (NEW.amount)';
    await db.run(
      'CREATE TABLE log (n INTEGER)',
      'CREATE VIEW names AS SELECT name FROM projects',
      ...(dialect === 'postgres'
        ? [
            `CREATE FUNCTION logged() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN ${log}; RETURN NULL; END$$`,
            'CREATE TRIGGER logged AFTER INSERT ON projects FOR EACH ROW EXECUTE FUNCTION logged()',
          ]
        : [`CREATE TRIGGER logged AFTER INSERT ON projects FOR EACH ROW ${log}`]),
    );
    await up({ 2: change });
    const insert = (team) =>
      db.run(
        `INSERT INTO projects (name, summary, amount, team) VALUES ('third', 's', 8, ${team})`,
      );
    await expect(insert(9)).rejects.toThrow(/foreign key/i);
    await insert(2);
    expect([await db.column('log', 'n'), await db.column('names', 'name')]).toEqual([
      [8],
      ['first', 'second', 'third'],
    ]);
  });
});

eachDialect(['postgres'], (dialect) => {
  const CHANGES = [
    ['column', onProjects(RENAME)],
    ['table', onProjects(MOVE)],
  ];

  test.each(CHANGES)(
    'the old name of a %s has the grants that the table had',
    async (_, change) => {
      const { db, up } = await deployed(dialect);
      const [reader, narrow, stranger] = [
        await db.createUser(),
        await db.createUser(),
        await db.createUser(),
      ];
      await db.run(
        `GRANT SELECT ON projects TO ${reader.user}`,
        `GRANT SELECT (id, name), UPDATE (name) ON projects TO ${narrow.user}`,
        `ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO ${stranger.user}`,
      );
      await up({ 2: change });
      const may = (user, sql) =>
        user.run(sql).then(
          () => true,
          ({ code }) => code,
        );
      const statements = [
        'SELECT name FROM projects',
        'SELECT summary FROM projects',
        "UPDATE projects SET name = 'x'",
        'DELETE FROM projects',
      ];
      const answers = [];
      for (const user of [reader, narrow, stranger])
        for (const sql of statements) answers.push(await may(user, sql));
      const no = '42501';
      expect(answers).toEqual([true, true, no, no, true, no, true, no, no, no, no, no]);
    },
  );

  test.each(CHANGES)('the old name of a %s obeys row security', async (_, change) => {
    const { db, up } = await deployed(dialect);
    const reader = await db.createUser();
    await db.run(
      `GRANT SELECT ON projects TO ${reader.user}`,
      'ALTER TABLE projects ENABLE ROW LEVEL SECURITY',
      'CREATE POLICY own ON projects USING (team = 1)',
    );
    if (Number(await db.value("SELECT current_setting('server_version_num')")) < 150000)
      return expect(up({ 2: change })).rejects.toMatchObject({ code: 'not-rolling' });
    await up({ 2: change });
    expect(await reader.query('SELECT name FROM projects')).toEqual([{ name: 'first' }]);
  });

  test.each([
    [
      'not-rolling',
      RENAME,
      "CREATE FUNCTION noted() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE NOTICE '%', TG_TABLE_NAME; RETURN NULL; END$$; CREATE TRIGGER noted AFTER INSERT ON projects EXECUTE FUNCTION noted()",
    ],
    ['still-used', { removeColumn: ['code'] }, 'CREATE VIEW codes AS SELECT code FROM projects'],
    ['still-used', { removeColumn: ['code'] }, 'CREATE INDEX two ON projects (name, code)'],
  ])(
    'what the catalog shows is refused before the first half: %s, %j',
    async (code, change, sql) => {
      const { db, up } = await deployed(dialect);
      await db.run(sql);
      const before = await db.dump();
      await expect(up({ 2: onProjects(change) })).rejects.toMatchObject({ code });
      expect(await db.dump()).toEqual(before);
    },
  );
});
