const fs = require('node:fs');
const path = require('node:path');
const { HAZARD_CODES } = require('../../dist/commands/check/advice');
const { check } = require('../../dist/commands/check');
const { CHECKOUT, createProject, eachDialect } = require('../support');
const { checked, codes, numbered } = require('./check-project');

const create = (table) => ({
  table,
  createTable: {
    id: '[INTEGER][NOT_NULL][UNIQUE]',
    name: '[STRING(80)][NOT_NULL]',
    size: '[INTEGER]',
    price: '[DECIMAL(6,2)]',
    state: '[ENUM(a,b)]',
  },
  addIndex: [{ fields: ['price'], options: { name: `${table}_by_price` } }],
  insertData: { seeds: [{ id: 1, name: '7', size: 1, state: 'a' }] },
});
const PARENTS = {
  table: 'parents',
  createTable: { id: '[INTEGER][PK]' },
  insertData: { seeds: [{ id: 1 }] },
};
const add = (text) => ({ addColumn: { extra: text } });
const to = (changeColumn) => ({ changeColumn });
const constraint = (options) => ({ addConstraint: [{ fields: ['size'], options }] });

/** The code, the declaration, and `false` where it is no hazard on MySQL. */
const HAZARDS = [
  ['drop-table', { dropTable: true }],
  ['drop-column', { removeColumn: ['name'] }],
  ['rename-table', (table) => ({ table: `${table}_new`, renameTable: { from: table } })],
  ['rename-column', { renameColumn: { state: 'status' } }],
  ['table-rewrite', to({ size: '[BIGINT]' })],
  ['table-rewrite', to({ name: '[INTEGER][NOT_NULL]' })],
  ['table-rewrite', to({ name: '[STRING(10)][NOT_NULL]' })],
  ['table-rewrite', to({ size: '[INTEGER][USING:size * 2]' })],
  ['table-rewrite', to({ state: '[ENUM(a)]' })],
  [
    'table-rewrite',
    { ...to({ state: '[ENUM(a,b,c)]' }), insertData: { seeds: [{ id: 2, name: '' }] } },
    false,
  ],
  ['volatile-default', add('[UUID][NOT_NULL][DEFAULT:UUIDV4]')],
  ['generated-column', add('[INTEGER][GENERATED:size + 1]')],
  ['required-column', add('[INTEGER][NOT_NULL][BACKFILL:0]')],
  ['backfill', add('[INTEGER][BACKFILL_SQL:size]')],
  ['set-not-null', to({ size: '[INTEGER][NOT_NULL]' }), false],
  ['blocking-index', to({ size: '[INTEGER][INDEX]' }), false],
  [
    'blocking-index',
    {
      addIndex: [{ fields: [{ name: 'size', order: 'DESC' }], options: { where: { state: 'a' } } }],
    },
    false,
  ],
  ['blocking-index-drop', (table) => ({ removeIndex: [`${table}_by_price`] }), false],
  ['unique-constraint', constraint({ type: 'unique' }), false],
  ['foreign-key', to({ size: '[INTEGER][REF_TABLE:parents]' })],
  ['foreign-key', constraint({ type: 'foreign key', references: { table: 'parents' } })],
  ['check-constraint', constraint({ type: 'check', where: 'size > 0' })],
];

const on = (table, declaration) => ({
  table,
  ...(typeof declaration === 'function' ? declaration(table) : declaration),
});
const after = (declaration, options) =>
  checked(numbered([PARENTS, create('items')], on('items', declaration)), options);
const warnings = async (...args) => {
  const result = await after(...args);
  expect(result.errors).toEqual([]);
  return codes(result.warnings);
};

/** The migrations that a message shows, each as the value of its JavaScript. */
function shownIn({ message }) {
  const sources = message.match(/^ {4}(\{.*\}|\[\n[^]*?\n {4}\])$/gm) ?? [];
  return sources.map((source) => new Function(`return ${source}`)());
}

test.each(HAZARDS.map(([code, declaration, onMysql = true]) => [code, declaration, onMysql]))(
  '%s (%#)',
  async (code, declaration, onMysql) => {
    for (const dialect of [undefined, 'postgres', 'sqlite'])
      expect(await warnings(declaration, { dialect })).toEqual([code]);
    expect(await warnings(declaration, { dialect: 'mysql' })).toEqual(onMysql ? [code] : []);
    expect(await warnings({ ...on('items', declaration), allow: [code] })).toEqual([]);
    const together = await checked(numbered([PARENTS, create('items'), on('items', declaration)]));
    expect(together).toMatchObject({ errors: [], warnings: [] });
  },
);

test.each([
  [add('[TEXT]')],
  [add('[INTEGER][NOT_NULL][DEFAULT:0]')],
  [add('[DATE][NOT_NULL][DEFAULT:NOW]')],
  [add('[DATE][DEFAULT_SQL:now()]')],
  [to({ name: '[STRING(200)]' })],
  [to({ state: '[ENUM(a,b,c)][DEFAULT:a]' })],
  [{ addIndex: [{ fields: ['size'], options: { concurrently: true } }] }],
])('%j is safe', async (declaration) => {
  for (const dialect of ['postgres', 'mysql'])
    expect(await warnings(declaration, { dialect })).toEqual([]);
});

test.each([
  [to({ name: '[TEXT][NOT_NULL]' }), [], ['table-rewrite']],
  [to({ price: '[DECIMAL(10,2)]' }), [], ['table-rewrite']],
  [add('[JSON]'), ['json-column'], []],
  [add('[INTEGER][NOT_NULL]'), ['required-column'], ['required-column']],
  [add('[DOUBLE][DEFAULT_SQL:random()]'), ['volatile-default'], ['volatile-default']],
  [
    add('[INTEGER][AUTO][PK]'),
    ['auto-increment-column', 'unique-constraint'],
    ['auto-increment-column'],
  ],
])('%j on each database', async (declaration, postgres, mysql) => {
  expect(await warnings(declaration, { dialect: 'postgres' })).toEqual(postgres);
  expect(await warnings(declaration, { dialect: 'mysql' })).toEqual(mysql);
});

test('warnings fail only a strict check, and a baseline has none', async () => {
  const drop = { removeColumn: ['size'] };
  expect((await after(drop)).ok).toBe(true);
  expect((await after(drop, { strict: true })).ok).toBe(false);
  expect(await warnings({ ...drop, baseline: true })).toEqual([]);
});

test('the manual lists every hazard', () => {
  const manual = fs.readFileSync(path.join(CHECKOUT, 'docs', 'check.md'), 'utf8');
  expect(HAZARD_CODES.filter((code) => !manual.includes(`| \`${code}\``))).toEqual([]);
});

eachDialect((dialect) => {
  test('every safer declaration runs, is undone, and gives no warning', async () => {
    const declarations = [...HAZARDS.map((hazard) => hazard[1]), add('[JSON]')];
    const counted = add('[INTEGER][AUTO][PK]');
    const history = [[PARENTS]];
    for (const [index, declaration] of [...declarations, counted].entries()) {
      const table = `items${index}`;
      history[0].push(create(table));
      const migrations = numbered([PARENTS, create(table)], on(table, declaration));
      const [warning] = (await checked(migrations, { dialect })).warnings;
      const shown = warning ? shownIn(warning) : [];
      if (warning && !/no online way/.test(warning.message)) expect(shown).not.toEqual([]);
      history.push(...shown);
    }

    const project = await createProject(dialect);
    project.models({ shop: numbered(...history) });
    expect(await check({ cwd: project.root, env: 'development' })).toMatchObject({
      errors: [],
      warnings: [],
    });
    await project.migrate();
    expect(await project.db.rows('items3')).toMatchObject([{ status: 'a' }]);
    await project.undoAll();
    expect(await project.db.applied()).toEqual([]);
  });
});

test('online is neither advised nor passed where the run would refuse it', async () => {
  const createTable = {
    id: '[INTEGER][PK]',
    size: '[INTEGER]',
    twice: '[BIGINT][GENERATED:2 * size]',
  };
  const widening = (online) =>
    checked(
      numbered(
        { table: 'items', createTable },
        { table: 'items', online, ...to({ size: '[BIGINT]' }) },
      ),
      { dialect: 'postgres' },
    );
  const { warnings } = await widening(undefined);
  expect(codes(warnings)).toEqual(['table-rewrite']);
  expect(warnings[0].message).not.toContain('online: true');
  expect((await widening(true)).errors).toMatchObject([
    { code: 'not-online', message: expect.stringContaining('generated column twice') },
  ]);
});
