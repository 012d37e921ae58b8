const fs = require('node:fs');
const path = require('node:path');
const { check } = require('../../dist/commands/check');
const { CHECKOUT, STUB, code } = require('../support');
const { checked, codes, folderOf, model, numbered } = require('./check-project');

const id = '[INTEGER][PK][AUTO]';
const BASE = [
  {
    table: 'authors',
    createTable: { id, name: '[STRING(5)][NOT_NULL]', mail: '[STRING][UNIQUE]' },
  },
  {
    table: 'books',
    createTable: {
      id,
      title: '[STRING(80)]',
      authorId: '[INTEGER][REF_TABLE:authors][DELETE:CASCADE]',
    },
    addIndex: [{ fields: ['title'], options: { name: 'by_title' } }],
  },
];
const books = (declaration) => ({ table: 'books', ...declaration });
const authors = (declaration) => ({ table: 'authors', ...declaration });
const sql = (up) => ({ sql: { up, down: null } });
const HAND_WRITTEN = 'module.exports = { up: async () => {}, down: async () => {} };';

const errorsOf = async (steps, options) =>
  (await checked(numbered(BASE, ...steps), options)).errors;

describe('errors in history', () => {
  test('a sound history gives nothing', async () => {
    expect(await checked(numbered(BASE), { strict: true })).toEqual({
      ok: true,
      errors: [],
      warnings: [],
      written: [],
    });
  });

  test('a finding has its place in fields and in the message', async () => {
    expect(await errorsOf([books({ addColumn: { price: '[INTEGER][NOTNULL]' } })])).toEqual([
      {
        code: 'invalid-declaration',
        file: 'models/shop.js',
        migration: '002-step',
        table: 'books',
        column: 'price',
        message: expect.stringMatching(/^models\/shop.js, migration 002-step, books.price:[^]*\^/),
      },
    ]);
  });

  const before = (text) => ({ title: { before: text, after: '[TEXT]' } });
  const ref = (text) => books({ addColumn: { other: text } });
  const seeds = (...rows) => authors({ insertData: { seeds: rows } });
  const byMail = ref('[STRING][REF_TABLE:authors][REF_KEY:mail]');
  test.each(
    [
      ['duplicate-column', books({ addColumn: { title: '[TEXT][INDEX]' } })],
      ['duplicate-column', books({ renameColumn: { title: 'id' } })],
      ['duplicate-table', books({ createTable: { id } })],
      ['duplicate-key', books({ addIndex: [{ fields: ['id'], options: { name: 'by_title' } }] })],
      ['missing-table', { table: 'boks', addColumn: { a: '[TEXT][UNIQUE]', b: '[TEXT]' } }],
      ['missing-column', books({ addIndex: [{ fields: ['titel'] }] })],
      ['missing-column', books({ removeColumn: { titel: '[TEXT][UNIQUE]' } })],
      ['missing-key', books({ removeIndex: [{ fields: ['authorId'] }] })],
      ['unknown-to-history', books({ removeColumn: ['titel'] })],
      ['before-mismatch', books({ changeColumn: before('[STRING(50)]') })],
      ['before-mismatch', books({ changeColumn: before('[STRING(80)][NOT_NULL]') })],
      ['missing-reference', ref('[INTEGER][REF_TABLE:author]')],
      ['missing-reference', ref('[INTEGER][REF_TABLE:authors][REF_KEY:uid]')],
      ['mismatched-reference', ref('[UUID][REF_TABLE:authors]')],
      ['mismatched-reference', ref('[STRING][REF_TABLE:authors][REF_KEY:name]')],
      ['mismatched-reference', authors({ changeColumn: { id: '[STRING][PK]' } })],
      ['column-in-use', books({ removeColumn: ['title'] })],
      ['column-in-use', authors({ removeColumn: ['id'] })],
      ['key-in-use', byMail, authors({ changeColumn: { mail: '[STRING]' } })],
      ['table-in-use', authors({ dropTable: true })],
      ['missing-seed-file', books({ insertData: { file: 'books.csv' } })],
      ['seed-column', seeds({ nme: 'a' }, { nme: 'b' })],
      ['seed-value', seeds({ name: 'too long' }, { name: 'longer still' })],
      ['seed-value', seeds({ mail: 'a' })],
      ['seed-value', seeds({ name: null })],
      ['seed-value', seeds({ name: { $ref: 'books', where: { titel: 'a' } } })],
      ['unknown-allow', books({ allow: ['drop-colum'], addColumn: { a: '[TEXT]' }, ...sql('') })],
    ].map(([expected, ...steps]) => ({ expected, steps })),
  )('$expected (%#)', async ({ expected, steps }) =>
    expect(codes(await errorsOf(steps))).toEqual([expected]),
  );

  test('what one migration sorts out by itself is no error', async () => {
    const steps = [
      [
        { table: 'a', createTable: { id, b: '[INTEGER][REF_TABLE:b]' } },
        { table: 'b', createTable: { id, a: '[BIGINT][REF_TABLE:a]' } },
      ],
      books({ removeColumn: ['title'], removeIndex: ['by_title'] }),
      [
        authors({ changeColumn: { id: '[STRING][PK]' } }),
        books({ changeColumn: { authorId: '[STRING][REF_TABLE:authors]' } }),
      ],
      authors({ changeColumn: { mail: { before: '[STRING(255)]', after: '[TEXT]' } } }),
      [authors({ dropTable: true }), books({ dropTable: true })],
    ];
    expect(await errorsOf(steps)).toEqual([]);
  });

  test('a fault hides no other, and causes none', async () => {
    const errors = await errorsOf([
      { table: 'shops', createTable: { id: '[INTEGR][PK]', a: '[TEXT][UNIQ]', b: '[TEXT]' } },
      { table: 'shops', changeColumn: { a: '[STRING]' }, insertData: { seeds: [{ id: 1 }] } },
      books({ addColumn: { shopId: '[INTEGER][REF_TABLE:shops]' } }),
      { table: 'shops', addColumn: { b: '[TEXT]' }, addIndex: [{ fields: ['c'] }] },
      { table: 'racks', craeteTable: { id } },
      { table: 'racks', removeColumn: ['id'], addColumn: { a: '[TEXT]' } },
      { table: 'racks', dropTable: true },
      books({ renameColumn: { titel: 'name' } }),
      books({ addIndex: [{ fields: ['name'] }], insertData: { seeds: [{ name: 'a' }] } }),
    ]);
    expect(errors.map((error) => [error.code, error.migration, error.column])).toEqual([
      ['invalid-declaration', '002-step', 'id'],
      ['invalid-declaration', '002-step', 'a'],
      ['duplicate-column', '005-step', 'b'],
      ['missing-column', '005-step', 'c'],
      ['invalid-declaration', '006-step', undefined],
      ['missing-column', '009-step', 'titel'],
    ]);
  });

  test("a 'before' that leaves out a tag on both sides is a warning", async () => {
    const name = { before: '[STRING(5)]', after: '[TEXT]' };
    const result = await checked(numbered(BASE, authors({ changeColumn: { name } })));
    expect([result.ok, ...codes(result.warnings)]).toEqual([true, 'before-incomplete']);
  });
});

describe('incomplete history', () => {
  const lacking = [
    { table: 'legacy', addColumn: { a: '[TEXT]' }, insertData: { seeds: [{ b: 1 }] } },
    books({ addIndex: [{ fields: ['isbn'] }], insertData: { seeds: [{ isbn: '1' }] } }),
    books({ addColumn: { shopId: '[INTEGER][REF_TABLE:shops]' } }),
  ];
  const again = books({ addColumn: { title: '[TEXT]' } });

  test('what history lacks is no error after SQL, code or a hand-written file', async () => {
    const run = { run: { up: code('async () => {}'), down: null } };
    expect(await errorsOf([sql('SELECT 1'), ...lacking])).toEqual([]);
    expect(await errorsOf([run, ...lacking, again])).toEqual([]);
    const files = { 'migrations/001-too.js': HAND_WRITTEN };
    expect(await errorsOf(lacking, { files })).toEqual([]);
  });

  test('a contradiction is an error unless the SQL names the table', async () => {
    expect(await errorsOf([sql('ALTER TABLE books DROP title'), again])).toEqual([]);
    expect(codes(await errorsOf([sql('SELECT 1'), again]))).toEqual(['duplicate-column']);
  });

  test('a table created afterwards is known in full, and short forms still need history', async () => {
    const steps = [books({ addIndex: [{ fields: ['x'] }] }), { table: 'old', removeColumn: ['a'] }];
    const errors = await errorsOf(steps, { files: { 'migrations/000-old.js': HAND_WRITTEN } });
    expect(codes(errors)).toEqual(['missing-column', 'unknown-to-history']);
  });
});

describe('files', () => {
  const step = 'migrations/001-step.js';
  const esm = { 'package.json': '{ "type": "module" }', 'models/shop.js': null };
  const asCjs = { ...esm, 'models/shop.cjs': model(numbered(BASE)) };
  test.each([
    ['missing-stub', { [step]: null }],
    ['undeclared-stub', { 'migrations/009-none.js': STUB }],
    ['undeclared-stub', { 'seeders/009-none.js': STUB }],
    ['shadowed-declaration', { [step]: HAND_WRITTEN }],
    ['ignored-stub', { [step]: null, 'migrations/001-step.mjs': STUB }],
    ['ignored-stub', { [step]: null, 'migrations/old/001-step.js': STUB }],
    ['duplicate-name', { 'migrations/001-step.cjs': STUB }],
    ['duplicate-name', { 'seeders/001-step.js': STUB }],
    ['stub-format', asCjs],
    ['invalid-config', { 'config/config.json': '{ "dialect": "mssql" }' }],
  ])('%s (%#)', async (expected, files) => {
    expect(codes(await errorsOf([], { files }))).toEqual([expected]);
  });

  test('each model that fails to load is reported, with the errors of the others', async () => {
    const broken = 'exports.migrations = {}; throw new Error("no");';
    const files = { 'models/a.js': broken, 'models/b.js': broken, 'migrations/000-a.js': STUB };
    const steps = [{ table: 'a', removeColumn: ['x'] }, books({ addColumn: { title: '[TEXT]' } })];
    expect(codes(await errorsOf(steps, { files }))).toEqual([
      'model-load',
      'model-load',
      'duplicate-column',
    ]);
  });

  test('seeders are checked against the whole history', async () => {
    const files = { 'migrations/000-rows.js': null, 'seeders/000-rows.js': STUB };
    const rows = books({ insertData: { seeds: [{ title: 'a', authorId: 'x' }] } });
    const { errors } = await checked({ '000-rows': rows, ...numbered(BASE) }, { files });
    expect(errors).toMatchObject([{ code: 'seed-value', column: 'authorId' }]);
  });

  test('names that sort unexpectedly are one error, which can be allowed', async () => {
    const later = books({ addColumn: { a: '[TEXT]' } });
    expect(codes((await checked({ '2-a': BASE, '10-b': later })).errors)).toEqual(['name-order']);
    const allowed = { '10-a': BASE, '2-b': { ...later, allow: ['name-order'] } };
    expect((await checked(allowed)).ok).toBe(true);
  });

  test('fix writes the missing stubs, and only inside the folder', async () => {
    const cwd = folderOf({}, { ...asCjs, 'models/b.cjs': model({ '../out': sql('SELECT 1') }) });
    const { written, errors } = await check({ cwd, fix: true });
    expect([written, codes(errors)]).toEqual([['migrations/001-step.cjs'], ['missing-stub']]);
    expect(fs.readFileSync(path.join(cwd, written[0]), 'utf8')).toBe(STUB);
    expect(await check({ cwd, fix: true })).toMatchObject({ written: [], errors });
  });
});

describe('the dialect', () => {
  const steps = [
    books({
      addColumn: { tags: '[ARRAY(TEXT)]', tiny: '[TINYINT]' },
      addIndex: [{ fields: ['tags'], options: { using: 'gin' } }],
    }),
    books({ changeColumn: { tags: '[ARRAY(TEXT)][COMMENT:a]' } }),
    sql({ postgres: 'SELECT 1' }),
  ];
  const places = async (options) =>
    (await errorsOf(steps, options)).map((error) => `${error.code} ${error.column ?? ''}`.trim());

  test('comes from the option', async () => {
    expect(await places()).toEqual([]);
    expect(await places({ dialect: 'postgres' })).toEqual(['unsupported tiny']);
    expect(await places({ dialect: 'mysql' })).toEqual([
      'unsupported tags',
      'unsupported',
      'unsupported',
    ]);
    await expect(places({ dialect: 'postgress' })).rejects.toThrow('Did you mean postgres?');
  });

  test('comes from the config, where that can be read', async () => {
    const config = {
      test: { dialect: 'postgres' },
      live: { use_env_variable: 'NOT_SET_ANYWHERE' },
    };
    const files = { 'config/config.json': JSON.stringify(config) };
    const reporter = { info: jest.fn(), warn: jest.fn() };
    expect(await places({ files, env: 'test' })).toEqual(['unsupported tiny']);
    expect(await places({ files, env: 'live', reporter })).toEqual([]);
    expect(reporter.warn).toHaveBeenCalledWith(expect.stringContaining('NOT_SET_ANYWHERE'));
  });
});

test.each(['sqlite', 'postgres', 'mysql'])('the example is clean for %s', async (dialect) => {
  const { errors, warnings } = await check({ cwd: CHECKOUT, dialect });
  expect([...errors, ...warnings]).toEqual([]);
});
