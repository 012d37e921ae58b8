const fs = require('node:fs');
const { PassThrough } = require('node:stream');
const { DataTypes: T, Sequelize } = require('sequelize');
const { promptOn } = require('../../dist/cli/prompt');
const { generate } = require('../../dist/commands');
const { draftMigration } = require('../../dist/commands/generate/draft');
const { tablesOf } = require('../../dist/commands/generate/model-table');
const { History } = require('../../dist/plan/history');
const { createProject, succeeded } = require('../support');

const ID = '[INTEGER][PK][AUTO]';

const placeOf = (project) => ({ cwd: project.root, env: 'development' });

/** The draft from declarations to a model of the table `t`, with no files. */
function draft(declared, attributes, { dialect = 'postgres', flags = {}, ...options } = {}) {
  const value = Array.isArray(declared)
    ? declared
    : [{ table: 't', createTable: { id: ID, ...declared } }];
  const history = new History(['1'], new Map([['1', [{ file: '', folder: '', value }]]]));
  const sequelize = new Sequelize({ dialect: dialect ?? 'mysql', dialectModule: {} });
  const model = sequelize.define('t', attributes, {
    tableName: 't',
    timestamps: false,
    ...options,
  });
  const known = { dialect: dialect ?? undefined, timezone: '+00:00' };
  const survey = {
    ...known,
    enums: [],
    history: [...history.finalSchema().values()],
    models: tablesOf([model], known),
  };
  return draftMigration(survey, flags);
}

test.each([
  ['postgres', '[STRING(255)]', T.STRING],
  [null, '[STRING(255)]', T.STRING],
  ['sqlite', '[RAW(NVARCHAR(40))]', T.STRING(40)],
  [null, '[RAW(NVARCHAR(40))]', T.STRING(40)],
  ['postgres', '[RAW(timestamp without time zone)]', T.DATE],
  ['postgres', '[RAW(rating)]', T.ENUM('G', 'PG')],
  ['postgres', '[DATE][DEFAULT_SQL:now()]', { type: T.DATE, defaultValue: T.NOW }],
  ['mysql', '[DATE][DEFAULT:NOW]', { type: T.DATE, defaultValue: Sequelize.fn('NOW') }],
  [
    'postgres',
    '[DATE][DEFAULT:2020-01-02]',
    { type: T.DATE, defaultValue: new Date('2020-01-02') },
  ],
  ['postgres', '[DATE]', { type: T.DATE, defaultValue: new Date() }],
  ['postgres', '[DECIMAL(5,2)][DEFAULT:1.50]', { type: T.DECIMAL(5, 2), defaultValue: 1.5 }],
  ['postgres', '[UUID]', { type: T.UUID, defaultValue: T.UUIDV4 }],
  ['postgres', '[INTEGER][DEFAULT:1]', { type: T.INTEGER, defaultValue: () => 2 }],
  ['postgres', '[INTEGER][DEFAULT_SQL:pg_backend_pid()][CHECK:a > 0]', T.INTEGER],
  ['postgres', '[TEXT][COLLATE:C][VALIDATE:isEmail]', T.TEXT],
  ['postgres', '[INTEGER][NOT_NULL][GENERATED:id * 2]', T.INTEGER],
  ['postgres', '[INTEGER][GENERATED:id * 2][INDEX]', undefined],
  ['postgres', '[TEXT][UNIQUE:chosen]', { type: T.TEXT, unique: true }],
])('on %s, %s is what its model says', (dialect, column, attribute) => {
  expect(draft({ a: column }, attribute ? { a: attribute } : {}, { dialect }).changes).toEqual([]);
});

test.each([
  ['[RAW(varchar(40))]', T.STRING(50), '[STRING(50)]'],
  ['[INTEGER][DEFAULT:1]', T.INTEGER, '[INTEGER]'],
  ['[DATE][DEFAULT:NOW]', { type: T.DATE, defaultValue: null }, '[DATE]'],
  ['[STRING][DEFAULT_SQL:user][COLLATE:C]', T.TEXT, '[TEXT][DEFAULT_SQL:user][COLLATE:C]'],
])('%s follows its model, and keeps the rest', (before, attribute, after) => {
  expect(draft({ a: before }, { a: attribute }).declarations).toEqual([
    { table: 't', changeColumn: { a: { before, after } } },
  ]);
});

test("the timestamps of a declaration are a model's", () => {
  const declared = [{ table: 't', timestamps: true, createTable: { id: ID } }];
  expect(draft(declared, {}, { timestamps: true }).changes).toEqual([]);
});

test('a table that history did not create is left alone', () => {
  expect(draft([{ table: 't', addColumn: { a: '[TEXT]' } }], { b: T.TEXT })).toMatchObject({
    changes: [],
    notes: [expect.stringContaining('history did not create it')],
  });
});

test('a column goes with its own check, but not from under another', () => {
  expect(draft({ a: '[INTEGER][CHECK:a > 0]' }, {}).declarations).toEqual([
    { table: 't', removeColumn: { a: '[INTEGER][CHECK:a > 0]' } },
  ]);
  expect(() => draft({ a: '[INTEGER]', b: '[INTEGER][CHECK:b > a]' }, { b: T.INTEGER })).toThrow(
    /t_b_check uses it/,
  );
});

test('names that differ only in case and underscores suggest a rename', () => {
  const asks = (table, column) =>
    draft([{ table, createTable: { id: ID, [column]: '[TEXT]' } }], { site_url: T.TEXT }).questions;
  expect(asks('old', 'siteUrl')).toMatchObject([{ kind: 'table' }]);
  expect(asks('T', 'other')).toMatchObject([{ kind: 'table' }]);
});

test('a table with no model stays, unless a flag drops or renames it', () => {
  const declared = [{ table: 'old', createTable: { id: ID, a: '[TEXT]' } }];
  const changes = (flags) => draft(declared, { a: T.TEXT }, { flags }).changes;
  expect(draft(declared, { b: T.TEXT })).toMatchObject({
    changes: ['create table t'],
    notes: [expect.stringContaining('--drop old')],
  });
  expect(draft(declared, { a: T.TEXT }).questions).toMatchObject([{ kind: 'table' }]);
  expect(changes({ keep: ['old'] })).toEqual(['create table t']);
  expect(changes({ drop: ['old'] })).toEqual(['drop table old', 'create table t']);
  expect(changes({ rename: ['old=t'] })).toEqual(['rename table old to t']);
});

test.each([
  [{ rename: ['t.a=c'] }, '--rename t.a=c matches no change'],
  [{ rename: ['t.a=b'], drop: ['t.a'] }, '--drop t.a matches no change'],
  [{ drop: ['t'] }, '--drop t matches no change'],
  [{ backfill: ['t.id=1'] }, '--backfill t.id=1 matches no change'],
  [{ drop: ['t.a'], backfill: ['t.b=many'] }, 'does not fit INTEGER'],
])('refuses %j', (flags, message) => {
  const b = { type: T.INTEGER, allowNull: false };
  expect(() => draft({ a: '[INTEGER]' }, { b }, { flags })).toThrow(message);
});

async function projectWithQuestions() {
  const project = await createProject('sqlite');
  project.declare('001-books', {
    table: 'books',
    createTable: { id: ID, 'old name': '[TEXT]', pages: '[INTEGER]' },
  });
  project.write({
    'models/book.js': `module.exports = (sequelize, T) => sequelize.define('book', {
      title: T.TEXT, pages: { type: T.INTEGER, allowNull: false },
    }, { timestamps: false });`,
  });
  return project;
}

test('with no terminal, it names the flags and writes nothing', async () => {
  const project = await projectWithQuestions();
  const { code, stdout } = await project.lazy(['generate', 'titles']);
  expect(code).toBe(1);
  expect(stdout).toContain("--rename 'books.old name=title'");
  expect(stdout).toContain("--drop 'books.old name'");
  expect(stdout).toContain('--backfill books.pages=value');
  const flags = ['--drop', 'books.old name', '--backfill', 'books.pages=1'];
  expect(await project.lazy(['generate', 'titles', '--check', ...flags])).toMatchObject({
    code: 1,
  });
  expect(fs.readdirSync(project.path('migrations'))).toEqual(['001-books.js']);
  expect(fs.existsSync(project.path('models/history'))).toBe(false);
});

test('a prompt asks again until an answer fits', async () => {
  const project = await projectWithQuestions();
  const [input, output] = [new PassThrough(), new PassThrough()];
  const replies = ['9', '1', 'many', '12'];
  output.on('data', (text) => {
    if (/: $/.test(text)) setImmediate(() => input.write(`${replies.shift()}\n`));
  });
  const prompt = promptOn(input, output);
  const { written } = await generate({ ...placeOf(project), name: 'titles', prompt });
  expect(replies).toEqual([]);
  expect(project.read(written[0])).toMatch(/'old name': 'title'.*\[NOT_NULL\]\[BACKFILL:12\]/s);
});

test('any name or comment stays text', async () => {
  const project = await createProject('sqlite');
  const odd = 'a.b=\'c" ${d} */ \\ ] \n process.exit(3) //';
  const column = { type: 'TEXT', comment: odd, defaultValue: odd, unique: `${odd}!` };
  const args = JSON.stringify(['m', { [odd]: column, priority: 'TEXT' }, { tableName: odd }]);
  project.write({ 'models/odd.js': `module.exports = (s) => s.define(...${args});` });
  const { written } = await generate({ ...placeOf(project), name: '../it\'s "odd"' });
  expect(written).toEqual(['models/history/001-it-s-odd.js', 'migrations/001-it-s-odd.js']);
  await succeeded(project.lazy(['up']));
  expect((await project.db.catalog()).tables[odd].columns).toHaveProperty([odd]);
  expect(await generate({ ...placeOf(project), check: true })).toMatchObject({ ok: true });
});
