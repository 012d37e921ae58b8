const fs = require('node:fs');
const path = require('node:path');
const { check, schema } = require('../../dist');
const { checked, codes, folderOf, model, numbered } = require('../commands/check-project');
const { STUB, tempFolder } = require('../support');
const { commit, git } = require('./git');

const reporter = { info() {}, warn() {} };
const USERS = {
  table: 'users',
  createTable: {
    id: '[INTEGER][PK][AUTO]',
    email: '[STRING(50)][UNIQUE][DEFAULT:none]',
    plan: '[ENUM(free, paid)]',
    boss: '[INTEGER][REF_TABLE:users][DELETE:SET NULL]',
    visits: '[INTEGER]',
  },
};
const on = (change) => ({ table: 'users', ...change });
const SHIPPED = {
  '010-users': USERS,
  '030-longer': on({ alterColumn: { email: '[STRING(90)]' }, removeColumn: ['visits'] }),
};

/** A repository in which `SHIPPED` is committed, and these migrations are in the working tree. */
function branch(migrations, files = {}) {
  const cwd = folderOf(SHIPPED, files);
  commit(cwd);
  fs.writeFileSync(path.join(cwd, 'models/shop.js'), model(migrations));
  for (const name of Object.keys(SHIPPED)) fs.rmSync(path.join(cwd, `migrations/${name}.js`));
  for (const name of Object.keys(migrations))
    fs.writeFileSync(path.join(cwd, `migrations/${name}.js`), STUB);
  return cwd;
}
const against = (cwd, base = 'main') =>
  check({ cwd, base, strict: true, dialect: 'postgres', reporter });

describe('check --base', () => {
  test('passes over the hazards of what has shipped, and leaves the working tree alone', async () => {
    const cwd = branch({ ...SHIPPED, '040-more': on({ addColumn: { more: '[INTEGER]' } }) });
    const before = git(cwd, 'status', '--porcelain', '--ignored');
    expect(await against(cwd)).toEqual({ ok: true, errors: [], warnings: [], written: [] });
    expect(git(cwd, 'status', '--porcelain', '--ignored')).toBe(before);
    expect(codes((await check({ cwd, dialect: 'postgres', reporter })).warnings)).toEqual([
      'drop-column',
    ]);
  });

  test.each([
    [
      'an edit',
      { ...SHIPPED, '030-longer': on({ alterColumn: { email: '[STRING(91)]' } }) },
      ['shipped-edited'],
    ],
    [
      'another spelling',
      {
        ...SHIPPED,
        '030-longer': on({ removeColumn: ['visits'], alterColumn: { email: ' [STRING(90)] ' } }),
      },
      [],
    ],
    ['a removal', { '010-users': USERS }, ['shipped-removed']],
    [
      'an early change of another property',
      { ...SHIPPED, '020-new': on({ alterColumn: { email: '[COMMENT:Where to write]' } }) },
      [],
    ],
    [
      'an early new column',
      { ...SHIPPED, '020-new': on({ addColumn: { more: '[INTEGER]' } }) },
      [],
    ],
    [
      'an early change of the same property',
      { ...SHIPPED, '020-new': on({ alterColumn: { email: '[STRING(70)]' } }) },
      ['order-matters'],
    ],
    [
      'an early change of what is removed later',
      { ...SHIPPED, '020-new': on({ alterColumn: { visits: '[DEFAULT:0]' } }) },
      ['order-matters'],
    ],
  ])('judges %s', async (_, migrations, expected) => {
    expect(codes((await against(branch(migrations))).errors)).toEqual(expected);
  });

  test('finds an edit in a file that a model imports, in a seed file and in a hand-written migration', async () => {
    const cwd = folderOf(
      {},
      {
        'models/shop.js':
          "exports.migrations = { '001-a': { table: 'a', createTable: { id: require('../lib/id') } }, '002-b': { table: 'a', insertData: { file: '../data/a.csv' } } };",
        'lib/id.js': "module.exports = '[INTEGER][PK]';",
        'data/a.csv': 'id\n1\n',
        'migrations/001-a.js': STUB,
        'migrations/002-b.js': STUB,
        'migrations/003-c.js': 'module.exports = { up: () => 1 };',
      },
    );
    commit(cwd);
    const edits = {
      'lib/id.js': "module.exports = '[BIGINT][PK]';",
      'data/a.csv': 'id\n2\n',
      'migrations/003-c.js': 'module.exports = { up: () => 2 };',
    };
    for (const [file, text] of Object.entries(edits)) fs.writeFileSync(path.join(cwd, file), text);
    expect(
      (await against(cwd)).errors.map(({ code, migration }) => `${code} ${migration}`),
    ).toEqual(['001-a', '002-b', '003-c'].map((name) => `shipped-edited ${name}`));
  });

  test('refuses a ref that is unknown or an option, a folder outside git, and a shallow clone', async () => {
    const cwd = branch(SHIPPED);
    for (const ref of ['nowhere', '--output=x', '$(touch x)'])
      await expect(against(cwd, ref)).rejects.toThrow(/git knows no commit named/);
    expect(fs.existsSync(path.join(cwd, 'x'))).toBe(false);
    await expect(against(folderOf(SHIPPED))).rejects.toThrow(/not in a git repository/);
    commit(cwd);
    const clone = tempFolder();
    git(clone, 'clone', '--quiet', '--depth', '1', `file://${cwd}`, '.');
    await expect(against(clone, 'HEAD~1')).rejects.toThrow(/shallow.*--unshallow/);
  });
});

describe('the hazards of meaning', () => {
  const CASES = [
    [
      { changeColumn: { email: '[STRING(200)]' } },
      ['tag-dropped'],
      /removes \[UNIQUE\]\[DEFAULT:none\].*alterColumn: \{ email: '\[STRING\(200\)\]' \}/s,
    ],
    [
      { changeColumn: { boss: '[INTEGER][REF_TABLE:users][COMMENT:x]' } },
      ['tag-dropped', 'implicit-cascade'],
      /\[DELETE:SET NULL\]/,
    ],
    [{ alterColumn: { email: '[-UNIQUE][-DEFAULT]' } }, []],
    [{ alterColumn: { email: '[NOT_NULL]' } }, ['tightened'], /NULL/],
    [{ alterColumn: { email: '[STRING(20)]' } }, ['tightened'], /more than 20/],
    [{ alterColumn: { plan: '[ENUM(paid)]' } }, ['tightened'], /refused: free/],
    [{ alterColumn: { plan: '[ENUM(free, paid, gold)]' } }, []],
    [{ alterColumn: { plan: '[UNIQUE]' }, online: true }, ['tightened'], /duplicate/],
    [
      { alterColumn: { id: '[BIGINT]' } },
      ['read-type-changed'],
      /a string where it expects a number/,
    ],
    [{ alterColumn: { email: '[USING:lower(email)]' } }, ['read-type-changed'], /other values/],
    [
      { addColumn: { peer: '[INTEGER][REF_TABLE:users]' } },
      ['implicit-cascade'],
      /DELETE:SET NULL/,
    ],
    [
      {
        addColumn: {
          peer: '[INTEGER][REF_TABLE:users][DELETE:CASCADE]',
          code: '[INTEGER][UNIQUE]',
        },
      },
      [],
    ],
    [{ alterColumn: { email: '[NOT_NULL]' }, allow: ['tightened'] }, []],
  ];
  const OWN = ['tag-dropped', 'tightened', 'read-type-changed', 'implicit-cascade'];
  const own = (findings = []) => findings.filter(({ code }) => OWN.includes(code));

  test.each(CASES)(
    '%j is a warning with a base, and a note without',
    async (change, expected, pattern = /^$/) => {
      const migrations = { ...SHIPPED, '040-new': on(change) };
      const { warnings } = await against(branch(migrations));
      expect(codes(own(warnings))).toEqual(expected);
      expect(own(warnings)[0]?.message ?? '').toMatch(pattern);
      const plain = await checked(migrations, { dialect: 'postgres', reporter });
      expect([own(plain.warnings), own(plain.notes)]).toEqual([[], own(warnings)]);
    },
  );
});

describe('schema', () => {
  const HISTORY = numbered(
    [
      USERS,
      {
        table: 'audits',
        createTable: { a: '[INTEGER]', b: '[INTEGER]' },
        addIndex: [{ fields: ['b', 'a'] }],
      },
    ],
    { define: 'CREATE VIEW names AS SELECT email FROM users' },
    on({
      alterColumn: { email: '[TEXT][-DEFAULT]' },
      renameEnumValue: { plan: { free: 'basic' } },
      removeColumn: ['visits', 'boss'],
    }),
  );
  const printed = (cwd, options) => schema({ cwd, dialect: 'postgres', reporter, ...options });

  test('prints the tables by name, and then the objects', async () => {
    expect((await printed(folderOf(HISTORY))).text).toBe(
      [
        '# Generated by `lazy-migrate schema`.\n',
        "table audits\n  a: [INTEGER]\n  b: [INTEGER]\n  index audits_b_a: { fields: [ 'b', 'a' ] }\n",
        'table users\n  id: [INTEGER][PK][AUTO]\n  email: [TEXT][UNIQUE]\n  plan: [ENUM(basic, paid)]\n',
        'view names\n  CREATE VIEW names AS SELECT email FROM users\n',
      ].join('\n'),
    );
  });

  test('prints one table, or names the nearest', async () => {
    const cwd = folderOf(HISTORY);
    expect((await printed(cwd, { table: 'users' })).text).not.toMatch(/audits|view/);
    await expect(printed(cwd, { table: 'user' })).rejects.toThrow(/Did you mean users/);
  });

  test('checks a committed copy, and replaces no other file', async () => {
    const cwd = folderOf(HISTORY, { 'notes.txt': 'mine' });
    const options = { out: 'docs/schema.txt', check: true };
    expect((await printed(cwd, options)).ok).toBe(false);
    const { text } = await printed(cwd, { out: options.out });
    fs.writeFileSync(path.join(cwd, options.out), text.replaceAll('\n', '\r\n'));
    expect((await printed(cwd, options)).ok).toBe(true);
    await expect(printed(cwd, { out: 'notes.txt' })).rejects.toThrow(/did not generate notes.txt/);
  });
});
