// Each code of docs/errors.md: the message names a cure, and following it works.
const { eachDialect } = require('../support');
const { readPage } = require('../support/docs');
const { tampered } = require('../support/tampering');
const { projectFrom } = require('./in-process');

const ID = '[INTEGER][PK][AUTO]';
const START = [
  {
    table: 'shelves',
    createTable: { id: ID, name: '[STRING]' },
    insertData: { seeds: [{ name: 'top' }] },
  },
  {
    table: 'items',
    createTable: {
      id: ID,
      name: '[STRING]',
      price: '[INTEGER]',
      shelf: '[INTEGER][REF_TABLE:shelves]',
    },
    addIndex: [{ fields: ['price'], options: { name: 'by_price' } }],
    insertData: { seeds: [{ name: 'a long name', price: 5, shelf: 1 }, { price: 5 }] },
  },
  {
    table: 'log',
    createTable: { n: '[INTEGER]', m: '[INTEGER]' },
    insertData: { seeds: [{ n: 1, m: 1 }] },
  },
];
const items = (change) => ({ table: 'items', ...change });
const required = (tags) => items({ addColumn: { code: `[STRING][NOT_NULL]${tags}` } });
const notes = { table: 'notes', createTable: { id: ID } };
const pointing = { addColumn: { home: '[STRING][REF_TABLE:shelves][REF_KEY:name]' } };

/** A code, a declaration that gets it, the words of the cure, and the declaration that follows them. */
const OF_DECLARATIONS = [
  ['already-exists', { ...notes, table: 'log' }, /Use another name/, notes],
  [
    'not-found',
    { table: 'notes', addColumn: { n: '[TEXT]' } },
    /Create it in this migration/,
    { ...notes, addColumn: { n: '[TEXT]' } },
  ],
  [
    'still-used',
    items({ removeColumn: ['price'] }),
    /removeIndex .* same declaration/,
    items({ removeColumn: ['price'], removeIndex: ['by_price'] }),
  ],
  [
    'bad-reference',
    items(pointing),
    /\[UNIQUE\]/,
    [items(pointing), { table: 'shelves', changeColumn: { name: '[STRING][UNIQUE]' } }],
  ],
  ['needs-value', required(''), /\[DEFAULT:/, required('[DEFAULT:x]')],
  [
    'needs-value',
    required('[BACKFILL_SQL:name]'),
    /coalesce/,
    required("[BACKFILL_SQL:coalesce(name, '')]"),
  ],
  [
    'does-not-fit',
    items({ changeColumn: { name: '[STRING(4)]' } }),
    /USING/,
    items({ changeColumn: { name: '[STRING(4)][USING:substr(name, 1, 4)]' } }),
  ],
  [
    'violates-rule',
    items({ changeColumn: { price: '[INTEGER][UNIQUE]' } }),
    /step before/,
    items({
      updateData: { setSql: { price: 'id' }, where: {} },
      changeColumn: { price: '[INTEGER][UNIQUE]' },
    }),
  ],
  [
    'no-key',
    { table: 'log', removeColumn: ['m'] },
    /keepData: false/,
    { table: 'log', removeColumn: ['m'], keepData: false },
  ],
  [
    'statement-failed',
    items({ insertData: { seeds: [{ shelf: 2 }] } }),
    /\$ref/,
    items({ insertData: { seeds: [{ shelf: { $ref: 'shelves', where: { name: 'top' } } }] } }),
  ],
];

const followed = new Set(OF_DECLARATIONS.map(([name]) => name));

async function shop(dialect, options) {
  const site = await projectFrom(dialect, [], options);
  await site.up(START);
  return site;
}

const refusal = (work, name, cure) =>
  expect(work).rejects.toMatchObject({ code: name, message: expect.stringMatching(cure) });

function cure(dialects, name, follow) {
  followed.add(name);
  eachDialect(dialects, (dialect) =>
    test(`the cure of ${name} works`, () => follow(dialect, name)),
  );
}

eachDialect(['sqlite', 'postgres', 'mariadb'], (dialect) => {
  test('the cures that are edits of the declaration work', async () => {
    const { db, up, down } = await shop(dialect);
    for (const [name, wrong, words, right] of OF_DECLARATIONS) {
      // SQLite does not limit the length of a text.
      if (name === 'does-not-fit' && dialect === 'sqlite') continue;
      const before = await db.snapshot();
      await refusal(up(wrong), name, words);
      expect(await db.snapshot()).toEqual(before);
      expect((await up(right)).applied).toHaveLength(1);
      await down();
    }
  });
});

cure(['sqlite'], 'would-discard', async (dialect, name) => {
  const { db, up, call } = await shop(dialect);
  await up({ table: 'shelves', insertData: { seeds: [{ id: 2 }] } });
  await db.run('UPDATE items SET shelf = 2');
  await refusal(call('down'), name, /Repoint those first/);
  await db.run('UPDATE items SET shelf = 1');
  await call('down');
  expect(await db.column('shelves', 'id')).toEqual([1]);
});

cure(['sqlite'], 'would-guess', async (dialect, name) => {
  const { db, project } = await shop(dialect);
  const cents = (before) =>
    project.declare(
      '200-cents',
      items({ changeColumn: { price: { before, after: '[INTEGER][USING:price * 100]' } } }),
    );
  cents('[INTEGER]');
  await project.migrate();
  await db.insert('items', { price: 700 });
  expect((await project.lazy(['down'])).stderr).toMatch(
    new RegExp(`USING[^]*--force[^]*\\[${name}\\]`),
  );
  cents('[INTEGER][USING:price / 100]');
  await project.lazy(['down', '--force']);
  expect(await db.column('items', 'price')).toEqual([5, 5, 7]);
});

cure(['sqlite'], 'irreversible', async (dialect, name) => {
  const { db, project } = await shop(dialect);
  const history = (more, last) =>
    project.models({
      all: {
        '200-notes': { ...notes, createTable: { id: ID, ...more } },
        '201-once': { sql: { up: 'DELETE FROM log', irreversible: 'gone' } },
        ...last,
      },
    });
  history();
  await project.migrate();
  history({ n: '[TEXT]' });
  expect((await project.lazy(['dev'])).stderr).toMatch(
    new RegExp(`make the change in a new migration.*\\[${name}\\]`),
  );
  history({}, { '202-n': { table: 'notes', addColumn: { n: '[TEXT]' } } });
  expect(await project.lazy(['dev'])).toMatchObject({ code: 0 });
  expect((await db.catalog()).tables.notes.columns).toHaveProperty('n');
});

cure(['postgres', 'mariadb'], 'not-online', async (dialect, name) => {
  const { up } = await shop(dialect);
  const change = (online) => ({
    table: 'log',
    online,
    keepData: false,
    changeColumn: { n: '[BIGINT]' },
  });
  await refusal(up(change(true)), name, /online: false/);
  expect((await up(change(false))).applied).toHaveLength(1);
});

cure(['postgres'], 'no-way-back', async (dialect, name) => {
  const { db, up } = await shop(dialect);
  const [middle, last] = [await db.createUser(), await db.createUser()];
  await db.run(
    `GRANT USAGE ON SCHEMA public TO ${middle.user}`,
    `GRANT SELECT (name) ON items TO ${middle.user} WITH GRANT OPTION`,
  );
  await middle.run(`GRANT SELECT (name) ON items TO ${last.user}`);
  const removal = items({ removeColumn: ['name'] });
  await refusal(up(removal), name, /Remove that in a sql step first/);
  const revoke = {
    sql: { up: `REVOKE SELECT (name) ON items FROM ${middle.user} CASCADE`, down: null },
  };
  expect((await up([revoke, removal])).applied).toHaveLength(1);
});

cure(['postgres'], 'lock-timeout', async (dialect, name) => {
  const { db, up } = await shop(dialect, {
    config: { lazyMigrate: { lockTimeout: 20, lockWait: 100 } },
  });
  await db.run('BEGIN', 'LOCK items');
  await refusal(up(required('[DEFAULT:x]')), name, /End its transaction/);
  await db.run('COMMIT');
  expect((await up(required('[DEFAULT:x]'))).applied).toHaveLength(1);
});

cure(['mariadb'], 'missing-right', async (dialect, name) => {
  const { db, up } = await shop(dialect);
  const admin = await db.admin();
  const [{ Db: on, Host: host }] = await admin.query(
    'SELECT Db, Host FROM mysql.db WHERE User = ?',
    [db.user],
  );
  await admin.run(`REVOKE DROP ON "${on}".* FROM '${db.user}'@'${host}'`);
  await refusal(up(notes), name, /DROP/);
  await admin.run(`GRANT DROP ON "${on}".* TO '${db.user}'@'${host}'`);
  expect((await up(notes)).applied).toHaveLength(1);
});

cure(['mariadb'], 'interrupted', async (dialect, name) => {
  const { db, project, call } = await shop(dialect);
  const once = { sql: { up: 'DELETE FROM log', irreversible: 'gone' } };
  project.declare('200-stuck', [
    once,
    notes,
    items({ changeColumn: { price: '[INTEGER][UNIQUE]' } }),
  ]);
  await expect(call('up')).rejects.toThrow('Correct the cause and run the same command again');
  await refusal(call('down'), name, /Correct the cause and run `lazy-migrate up`/);
  await db.run('UPDATE items SET price = id');
  expect((await call('up')).applied).toEqual(['200-stuck']);
});

cure(['sqlite'], 'unsupported', async (dialect, name) => {
  const { up } = await shop(dialect);
  const define = 'CREATE FUNCTION one() RETURNS integer LANGUAGE sql AS $$ SELECT 1 $$';
  await refusal(up({ define }), name, /sqlite: \[\]/);
  expect((await up({ define: { postgres: define, sqlite: [] } })).applied).toHaveLength(1);
});

cure(['postgres'], 'unproven', async (dialect, name) => {
  const { db, up } = await shop(dialect);
  const change = items({ changeColumn: { name: '[STRING][USING:upper(name)]' } });
  const sequelize = tampered(db, (sql) =>
    /^UPDATE /.test(sql) ? sql.replace('upper(', 'lower(') : sql,
  );
  await refusal(up(change, { sequelize }), name, /Nothing was changed/);
  await up(change);
  expect(await db.column('items', 'name')).toEqual(['A LONG NAME', null]);
});

cure(['postgres'], 'needs-finish', async (dialect, name) => {
  const { up, call } = await shop(dialect);
  await up(items({ rolling: true, removeColumn: ['name'] }));
  const again = items({ addColumn: { name: '[TEXT]' } });
  await refusal(up(again), name, /lazy-migrate finish/);
  await call('finish');
  expect((await up(again)).applied).toHaveLength(1);
});

cure(['postgres'], 'not-rolling', async (dialect, name) => {
  const { up } = await shop(dialect);
  await refusal(
    up(items({ rolling: true, changeColumn: { price: '[STRING]' } })),
    name,
    /addColumn|rolling: false/,
  );
  expect(
    (await up(items({ rolling: false, changeColumn: { price: '[STRING]' } }))).applied,
  ).toHaveLength(1);
});

test('every code of the manual has its cure followed here', () => {
  const codes = [...readPage('docs/errors.md').matchAll(/^\| `([a-z-]+)` /gm)].map(
    ([, name]) => name,
  );
  expect([...followed].sort()).toEqual(codes.sort());
});

eachDialect(['sqlite'], (dialect) => {
  const more = { table: 'notes', addColumn: { n: '[TEXT]' } };
  test.each([
    [
      'sorts later',
      { '8-notes': notes, '10-more': more },
      /8-notes makes it, but runs after this one/,
    ],
    [
      'has no stub',
      { '1-notes': notes, '2-more': more },
      /1-notes makes it, but has no stub/,
      'migrations/1-notes.js',
    ],
    [
      'is renamed',
      {
        '1-notes': notes,
        '2-memos': { table: 'memos', renameTable: { from: 'notes' } },
        '3-more': more,
      },
      /2-memos removes or renames it/,
    ],
    [
      'sorts later, for a column',
      {
        '0-notes': notes,
        '9-more': more,
        '10-index': { table: 'notes', addIndex: [{ fields: ['n'] }] },
      },
      /9-more makes it, but runs after/,
    ],
  ])(
    'what is declared already is not asked for again where it %s',
    async (_, history, cause, gone = undefined) => {
      const { project, call } = await projectFrom(dialect, []);
      project.models({ all: history });
      if (gone) project.remove(gone);
      await refusal(call('up'), 'not-found', cause);
    },
  );
});

eachDialect((dialect) => {
  test('a number that its DECIMAL rounds is warned of', async () => {
    const { db, up, warnings } = await projectFrom(dialect, []);
    const createTable = { id: ID, whole: '[DECIMAL(2)]', cents: '[DECIMAL(6,2)]' };
    await up(
      items({
        createTable,
        insertData: { seeds: [{ whole: '3.00', cents: 1.25 }, { whole: 1.5 }] },
      }),
    );
    await up(items({ updateData: { set: { cents: 0.125 }, where: { id: 2 } } }));
    const isRounded = Number((await db.column('items', 'whole'))[1]) === 2;
    expect(isRounded).toBe(dialect !== 'sqlite');
    const expected = [
      /^In row 2 of seeds: 1.5 is rounded, since items.whole/,
      /^0.125 is rounded, since items.cents/,
    ];
    expect(warnings).toEqual(isRounded ? expected.map((text) => expect.stringMatching(text)) : []);
  });
});
