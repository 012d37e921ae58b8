const { code, createProject, eachDialect, pick } = require('../support');
const { projectFrom } = require('../engine/in-process');
const { ID, json, lazy, mixedProject } = require('./fixtures');

eachDialect((dialect) => {
  test("raises no alarm over the database's own spelling", async () => {
    const project = await createProject(dialect, {
      config: dialect === 'sqlite' ? {} : { timezone: '+05:30' },
    });

    project.declare('001-all', {
      table: 'things',
      createTable: {
        id: '[BIGINT][PK][AUTO]',
        name: `[STRING][NOT_NULL][DEFAULT:it's \\ 😀][CHECK:name <> '' and length(name)<100][COMMENT:a name]`,
        code: '[CHAR(3)][DEFAULT:a]',
        price: '[DECIMAL(10,2)][DEFAULT:1.5][CHECK:price between 0 and 100]',
        ratio: '[FLOAT][DEFAULT:0.1]',
        below: '[INTEGER(5)][DEFAULT:-1][CHECK:below in (-1,2,3)]',
        sum: '[INTEGER][DEFAULT_SQL:1+2]',
        twice: '[INTEGER][GENERATED:below*2]',
        active: '[BOOLEAN][DEFAULT:true]',
        made: '[DATE(3)][DEFAULT:NOW]',
        since: '[DATE][DEFAULT:2018 11 3 2 36 20 *]',
        day: '[DATEONLY][DEFAULT:NOW]',
        clock: '[TIME][DEFAULT:12:30]',
        token: '[UUID][DEFAULT:UUIDV4][UNIQUE]',
        data: '[JSON][DEFAULT:{"b": 1, "a": [true]}]',
        body: '[TEXT][DEFAULT:]',
        bytes: '[BLOB][DEFAULT:abc]',
        state: "[ENUM(new, it's)][DEFAULT:it's]",
        parentId: '[BIGINT][REF_TABLE:things][DELETE:SET NULL][UPDATE:RESTRICT]',
        ...pick(dialect, {
          postgres: {
            tags: '[ARRAY(STRING)][DEFAULT:["a b"]]',
            span: '[RANGE(INTEGER)][DEFAULT:1,10]',
            words: '[RAW(tsvector)]',
            when: '[RAW(timestamptz)][DEFAULT_SQL:now()]',
          },
          other: { big: '[INTEGER.UNSIGNED]', exact: '[STRING(9).BINARY]' },
        }),
      },
      addIndex: [
        { fields: [{ expression: 'LOWER(name)' }], options: { unique: true } },
        {
          fields: ['price'],
          options: { where: code(`{ active: true, below: { [require('sequelize').Op.gt]: 0 } }`) },
        },
      ],
    });
    await lazy(project, 'up');
    expect(await json(project, 'drift')).toEqual({ ok: true, differences: [], unverified: [] });
  });

  test('says what differs, and exits with 1', async () => {
    const project = await createProject(dialect);
    project.declare('001-users', {
      table: 'users',
      createTable: {
        id: ID,
        email: '[STRING(80)][NOT_NULL][UNIQUE]',
        age: '[INTEGER][DEFAULT:1][CHECK:age > 0]',
        gone: '[TEXT]',
      },
    });
    await lazy(project, 'up');
    const id = pick(dialect, {
      postgres: 'SERIAL PRIMARY KEY',
      mariadb: 'INT PRIMARY KEY AUTO_INCREMENT',
      sqlite: 'INTEGER PRIMARY KEY AUTOINCREMENT',
    });
    await project.db.run(
      'DROP TABLE users',
      `CREATE TABLE users (id ${id}, email VARCHAR(90), age INTEGER DEFAULT 2, more INTEGER, CONSTRAINT users_age_check CHECK (age >= 0))`,
      'CREATE INDEX by_age ON users (age)',
      'CREATE TABLE stray (id INTEGER)',
    );
    const result = await project.lazy(['drift', '--json']);
    const found = JSON.parse(result.stdout).differences.map(
      ({ problem, table, name }) => `${problem} ${name ?? table}`,
    );
    expect([result.code, found.sort()]).toEqual([
      1,
      [
        'changed age',
        'changed email',
        'changed users_age_check',
        'extra by_age',
        'extra more',
        'extra stray',
        'missing gone',
        'missing users_email_key',
      ],
    ]);
  });

  test('does not count what hand-written migrations and sql steps made, nor what is pending', async () => {
    const project = await mixedProject(dialect);
    project.declare('002-index', {
      sql: { up: 'CREATE INDEX by_title ON books (title)', down: null },
    });
    await lazy(project, 'up', '--to', '002-visits');
    const { ok, unverified } = await json(project, 'drift');
    expect([ok, unverified.map(({ table, name }) => name ?? table).sort()]).toEqual([
      true,
      ['by_title', 'visits'],
    ]);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('a partition that a job adds is no drift, and a table is', async () => {
    const project = await createProject(dialect);
    await project.db.run('CREATE TABLE events (day date) PARTITION BY RANGE (day)');
    await lazy(project, 'import');
    await project.db.run(
      "CREATE TABLE may PARTITION OF events FOR VALUES FROM ('2030-05-01') TO ('2030-06-01') PARTITION BY LIST (day)",
      'CREATE TABLE rest PARTITION OF may DEFAULT',
      'CREATE TABLE june (LIKE events)',
    );
    const { differences } = JSON.parse((await project.lazy(['drift', '--json'])).stdout);
    expect(differences.map(({ table }) => table)).toEqual(['june']);
  });
});

eachDialect(['mariadb'], (dialect) => {
  test("the prefix that the server gives an index is no drift, and one of somebody's choosing is", async () => {
    const project = await createProject(dialect);
    await project.apply('001-notes', {
      table: 'notes',
      createTable: {
        body: '[TEXT][INDEX]',
        bytes: '[BLOB][INDEX]',
        long: '[STRING(2000)][INDEX]',
        code: '[STRING(9)]',
      },
      addIndex: [{ fields: [{ name: 'code', length: 9 }] }],
    });
    expect((await json(project, 'drift')).differences).toEqual([]);
    await project.db.run('ALTER TABLE notes DROP KEY notes_body, ADD KEY notes_body (body(5))');
    const { differences } = JSON.parse((await project.lazy(['drift', '--json'])).stdout);
    expect(differences.map(({ name }) => name)).toEqual(['notes_body']);
  });
});

eachDialect(['postgres'], (dialect) => {
  test('an imported sequence that is widened with its column is no drift', async () => {
    const { db, call, up } = await projectFrom(dialect, [
      'CREATE TABLE staff (id SERIAL PRIMARY KEY)',
      'ALTER TABLE staff RENAME TO people',
    ]);
    await call('importDatabase');
    await up({ table: 'people', changeColumn: { id: '[BIGINT][PK][AUTO]' } });
    expect(await db.value('SELECT data_type::text FROM pg_sequences')).toBe('bigint');
    expect((await call('drift')).differences).toEqual([]);
  });
});
