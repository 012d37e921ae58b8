const { code, createProject, eachDialect, pick } = require('../support');
const { ID, library, probe, projectWith } = require('./fixtures');

const seed = (table, seeds) => ({ table, insertData: { seeds } });

eachDialect((dialect) => {
  test('converts values by the type of their column', async () => {
    const project = await projectWith(dialect, {
      samples: {
        id: ID,
        data: '[JSON]',
        at: '[DATE]',
        day: '[DATEONLY]',
        flag: '[BOOLEAN]',
        bytes: '[BLOB]',
        big: '[BIGINT]',
        price: '[DECIMAL(6,2)]',
        text: '[TEXT]',
      },
    });
    const text = `it's "$1" ? :name \\ ; -- 📚\n`;
    const bytes = Buffer.from([0, 39, 255]);
    const at = new Date('2020-02-29T12:30:00Z');
    const seeds = [
      {
        data: { a: [1, text] },
        at,
        day: '2020-02-29',
        flag: true,
        bytes,
        big: 2n ** 53n + 1n,
        text,
      },
      {
        data: [],
        at: '2020-02-29T14:30:00+02:00',
        flag: false,
        big: '-9007199254740993',
        text: '',
      },
      { data: null, price: '12.34' },
    ];
    await project.roundTrip(seed('samples', seeds), async ({ rows }) => {
      expect(rows.samples.map(({ data }) => data && JSON.parse(data))).toEqual([
        { a: [1, text] },
        [],
        null,
      ]);
      expect(rows.samples).toMatchObject([
        { at: at.toISOString(), day: '2020-02-29', flag: 1, bytes, big: '9007199254740993', text },
        { at: at.toISOString(), flag: 0, big: '-9007199254740993', text: '' },
        { data: null, price: 12.34, text: null },
      ]);
      // SQLite compares times as text, so they have to be spelt as Sequelize spells them.
      const Sample = project.db
        .sequelize()
        .define('sample', { at: require('sequelize').DATE }, { timestamps: false });
      expect(await Sample.count({ where: { at } })).toBe(2);
    });
  });

  test('fills in defaults, keys and timestamps, and the next insert follows explicit ids', async () => {
    const project = await createProject(dialect);
    await project.apply('001-tags', {
      table: 'tags',
      timestamps: true,
      paranoid: true,
      createTable: { id: ID, label: '[STRING][DEFAULT:none]' },
    });
    const then = '2001-01-01T00:00:00.000Z';
    const now = expect.stringMatching(/^20[2-9]\d-/);
    const seeds = [
      { id: 1, createdAt: then },
      { id: null, label: null },
      {},
      { id: 50, label: 'x' },
    ];
    await project.roundTrip(seed('tags', seeds), async ({ rows }) => {
      expect(rows.tags).toHaveLength(4);
      expect(rows.tags).toEqual(
        expect.arrayContaining([
          { id: 1, label: 'none', createdAt: then, updatedAt: now, deletedAt: null },
          { id: expect.any(Number), label: null, createdAt: now, updatedAt: now, deletedAt: null },
          {
            id: expect.any(Number),
            label: 'none',
            createdAt: now,
            updatedAt: now,
            deletedAt: null,
          },
          { id: 50, label: 'x', createdAt: now, updatedAt: now, deletedAt: null },
        ]),
      );
      expect((await probe(project.db, 'tags', {})).id).toBeGreaterThan(50);
    });
  });

  test('never moves the counter back, and accepts a list of no rows', async () => {
    const project = await projectWith(dialect, { tags: { id: ID } }, { tags: [{}, {}, {}] });
    await project.db.run('DELETE FROM tags');
    await project.roundTrip([seed('tags', [{ id: 1 }]), seed('tags', [])], async ({ rows }) => {
      expect(rows.tags).toEqual([{ id: 1 }]);
      expect(await probe(project.db, 'tags', {})).toEqual({ id: 4 });
    });
  });

  test('undo deletes the inserted rows, even if edited, and never their look-alikes', async () => {
    const twin = { label: 'twin' };
    const project = await projectWith(
      dialect,
      {
        counted: { id: ID, label: '[STRING]' },
        random: { id: '[UUID][PK][DEFAULT:UUIDV4]', label: '[STRING]' },
        paired: { a: '[INTEGER][PK]', b: '[INTEGER][PK]' },
      },
      { counted: [twin, {}], random: [twin], paired: [{ a: 1, b: 1 }] },
    );
    const { db } = project;
    const before = await db.snapshot();
    await project.apply('002-seeds', [
      seed('counted', [twin, {}]),
      seed('random', [twin]),
      seed('paired', [
        { a: 1, b: 2 },
        { a: 2, b: 1 },
      ]),
    ]);
    expect(await db.column('counted', 'label')).toEqual(['twin', null, 'twin', null]);
    expect(await db.rows('random')).toHaveLength(2);
    expect(await db.rows('paired')).toHaveLength(3);
    await db.run(`UPDATE counted SET label = 'edited' WHERE id = 3`);
    await db.insert('counted', { id: 100, ...twin });

    await project.undo();
    expect((await db.snapshot()).rows).toEqual({
      ...before.rows,
      counted: [...before.rows.counted, { id: 100, ...twin }],
    });
  });

  test('undo refuses to cascade to rows that it did not insert, unless forced', async () => {
    const project = await library(dialect);
    const { db } = project;
    const before = await db.snapshot();
    await project.apply('002-seeds', seed('books', [{ id: 10, title: 'Mathilda' }]));
    await db.insert('reviews', { bookId: 10 }, { bookId: 10 }, { bookId: 10 });

    const error = await project.expectFailure(['db:migrate:undo']);
    expect(error).toContain('reviews');
    expect(error).toMatch(/\b3\b/);

    await project.undo([], { env: { LAZY_MIGRATE_FORCE: '1' } });
    expect(await db.snapshot()).toEqual(before);
  });

  test('inserts more rows than fit in one statement', async () => {
    const project = await projectWith(dialect, {
      lines: { id: ID, n: '[INTEGER]', text: '[TEXT]' },
    });
    const { db } = project;
    // More values than SQLite or PostgreSQL can bind, and more bytes than MariaDB's packet.
    const seeds = code(`Array.from({ length: 40000 }, (_, n) => ({ n, text: 'x'.repeat(500) }))`);
    await project.apply('002-seeds', seed('lines', seeds));
    expect(await db.value('SELECT COUNT(DISTINCT n) FROM "lines" WHERE LENGTH(text) = 500')).toBe(
      40000,
    );
    await project.undo();
    expect(await db.value('SELECT COUNT(*) FROM "lines"')).toBe(0);
  });

  test.each([
    [
      'printable',
      [`it's "$1" ? \\ \\n ; -- 📚\n\t`, '[1]', '{"a": 1}', 'null', '007', '1e3', '', null],
    ],
    ['control', ['\x01\x1f\x7f', '\\u0041', '\u2028']],
  ])('a large batch keeps %s characters and every digit', async (_, texts) => {
    const project = await projectWith(dialect, {
      lines: { id: ID, value: '[TEXT]', big: '[BIGINT]', flag: '[BOOLEAN]' },
    });
    const seeds = Array.from({ length: 600 }, (_, index) => ({
      id: index + 1,
      value: texts[index % texts.length],
      big: String(2n ** 62n + BigInt(index)),
      flag: index % 2,
    }));
    await project.roundTrip(seed('lines', seeds), ({ rows }) => {
      expect(rows.lines.toSorted((a, b) => a.id - b.id)).toEqual(seeds);
    });
  });

  test('inserts nothing when one row is bad', async () => {
    const project = await library(dialect);
    const good = { title: 'Mathilda' };
    expect(await project.expectRefusal(seed('books', [good, { titel: 'x' }]))).toContain('titel');
    expect(await project.expectRefusal(seed('books', [good, { ...good, authorId: 99 }]))).toMatch(
      pick(dialect, { sqlite: /books/, other: /books[^]*authorId/ }),
    );
  });
});

eachDialect(['postgres'], (dialect) => {
  test('converts typed, nested and empty arrays', async () => {
    const project = await projectWith(dialect, {
      samples: {
        id: ID,
        words: '[ARRAY(STRING)]',
        grid: '[ARRAY(ARRAY(INTEGER))]',
        states: '[ARRAY(ENUM(on, off))]',
        documents: '[ARRAY(JSONB)]',
        data: '[JSONB]',
      },
    });
    const seeds = [
      {
        words: ['a,b', 'NULL', null],
        grid: [[1], [2]],
        states: ['off'],
        documents: [{ a: 1 }],
        data: [1],
      },
      { words: [], grid: [], states: [], documents: [], data: 'text' },
    ];
    await project.roundTrip(seed('samples', seeds), async () => {
      const stored = await project.db.value('SELECT json_agg(s ORDER BY id) FROM samples s');
      expect(JSON.parse(stored)).toMatchObject(seeds);
    });
  });

  test('alters a table after inserting into it under a deferred key', async () => {
    const project = await createProject(dialect);
    await project.db.run(`CREATE TABLE nodes (
      id INTEGER PRIMARY KEY, parent INTEGER REFERENCES nodes DEFERRABLE INITIALLY DEFERRED)`);
    const declarations = [
      seed('nodes', [{ id: 1, parent: 1 }]),
      { table: 'nodes', addColumn: { label: '[STRING][NOT_NULL][DEFAULT:root][UNIQUE]' } },
    ];
    await project.roundTrip(declarations, ({ rows }) => {
      expect(rows.nodes).toEqual([{ id: 1, parent: 1, label: 'root' }]);
    });
  });
});
