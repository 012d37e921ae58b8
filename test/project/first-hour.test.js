const fs = require('node:fs');
const { STUB, createProject, eachDialect } = require('../support');

const books = (column) =>
  `{ '1-books': { table: 'books', createTable: { id: '[INTEGER][PK]', name: '${column}' } } }`;
const model = (column = '[TEXT]') => `exports.migrations = ${books(column)};`;

async function projectWith(files, dialect = 'sqlite') {
  const project = await createProject(dialect);
  project.write({ 'migrations/1-books.js': STUB });
  for (const [file, content] of Object.entries(files))
    fs.writeFileSync(project.path(file), content);
  return project;
}

test.each([
  ['a missing models folder', {}, ['--models-path', 'nowhere'], 'That folder does not exist'],
  ['an empty one', {}, [], 'None there declares any'],
  [
    'a misspelt export',
    { 'models/book.js': model().replace('migrations', 'migration') },
    [],
    'exports no `migrations` map',
  ],
  [
    'UTF-16',
    { 'models/book.js': Buffer.from(`\ufeff${model()}`, 'utf16le') },
    [],
    /book\.js:\s+This file is saved as UTF-16/,
  ],
  [
    'Windows-1252',
    { 'models/book.js': Buffer.from(model('[TEXT][DEFAULT:café]'), 'latin1') },
    [],
    /book\.js:\s+This file is saved as Windows-1252/,
  ],
])('names %s as the cause, and advises deleting nothing', async (_, files, flags, cause) => {
  const project = await projectWith(files);
  const { code, stderr } = await project.lazy(['up', ...flags]);
  expect([code, stderr]).toEqual([1, expect.not.stringContaining('delete')]);
  expect(stderr).toMatch(cause);
});

test.each([
  [
    'Windows-1252 in a comment',
    { 'models/book.js': Buffer.from(`// café\n${model('[TEXT][DEFAULT:new]')}`, 'latin1') },
  ],
  [
    'a stale build beside its source',
    {
      'models/book.js': model('[TEXT][DEFAULT:old]'),
      'models/book.ts': `export const migrations = ${books('[TEXT][DEFAULT:new]')};`,
    },
  ],
])('reads a model despite %s', async (_, files) => {
  const { db } = await projectWith(files).then(
    async (project) => (await project.migrate(), project),
  );
  await db.run('INSERT INTO books (id) VALUES (1)');
  expect(await db.rows('books')).toEqual([{ id: 1, name: 'new' }]);
});

test('says how to load a variable that only .env has', async () => {
  const project = await projectWith({
    '.env': 'SHOP_URL=sqlite::memory:',
    'config/config.json': '{ "use_env_variable": "SHOP_URL" }',
  });
  expect((await project.lazy(['up'])).stderr).toContain("require('dotenv').config()");
});

test.each([
  ['config/config.json', '{ "dialect": "sqlite" }', ['up']],
  ['config/config.js', "module.exports = { dialect: 'sqlite' };", ['up']],
  ['.sequelizerc', 'module.exports = {};', ['up']],
  ['migrations/1-books.js', STUB, ['up', 'check']],
])('says that %s is saved as UTF-16', async (file, text, commands) => {
  const files = { 'models/book.js': model(), [file]: Buffer.from(`\ufeff${text}`, 'utf16le') };
  const project = await projectWith(files);
  for (const command of commands)
    expect(await project.lazy([command])).toMatchObject({
      code: 1,
      output: expect.stringContaining('saved as UTF-16'),
    });
});

test('a run step is no edit once it is compiled, and a seed file that the build left out is named', async () => {
  const typescript = require('typescript');
  const source = (word) => `import { QueryTypes } from 'sequelize';
    import { basename } from 'node:path';
    export const migrations = { '1-books': [
      { table: 'books', createTable: { name: '[TEXT]' }, insertData: { file: 'books.csv' } },
      { run: { down: null, up: ({ queryInterface }: any) =>
        queryInterface.sequelize.query(\`SELECT '\${basename('${word}')}'\`, { type: QueryTypes.SELECT }) } }] };`;
  const project = await projectWith({
    'models/book.ts': source('a'),
    'models/books.csv': 'name\nA\n',
  });
  const build = (word) =>
    project.write({
      'built/book.js': typescript.transpile(source(word), { module: 'commonjs', target: 'es2022' }),
    });
  const status = () => project.lazy(['status', '--check', '--models-path', 'built']);
  await project.lazy(['up']);
  build('a');
  expect((await status()).stdout).toContain('1-books  [seed file is missing: built/books.csv]');
  project.write({ 'built/books.csv': 'name\nA\n' });
  expect(await status()).toMatchObject({ code: 0 });
  build('b');
  expect((await status()).stdout).toContain('edited since applied');
});

test('check warns of a column that a derived model cannot see', async () => {
  const own = `${model()} exports.Book = (db) => require('lazy-migrate').defineModel(db, 'Book', exports.migrations);`;
  const project = await projectWith({ 'models/book.js': own });
  project.models({
    shelf: { '2-shelves': { table: 'books', addColumn: { shelfId: '[INTEGER]' } } },
  });
  const warnings = async () =>
    JSON.parse((await project.lazy(['check', '--json'])).stdout).warnings;
  expect(await warnings()).toMatchObject([
    {
      code: 'column-not-in-model',
      message: expect.stringMatching(/models\/shelf\.js to models\/book\.js/),
    },
  ]);
  project.write({ 'models/book.js': `${own} const byHand = { shelfId: 1 };` });
  expect(await warnings()).toEqual([]);
});

eachDialect((dialect) => {
  test('drift gives both types in the same words', async () => {
    const project = await projectWith({ 'models/book.js': model('[DATE]') }, dialect);
    await project.db.run(`CREATE TABLE books (id INTEGER NOT NULL PRIMARY KEY, name DATE)`);
    await project.lazy(['up', '--fake']);
    expect((await project.lazy(['drift'])).output).toContain(
      'has the type DATEONLY, but the type DATE is declared',
    );
  });
});

describe('seed files', () => {
  async function seeded(file, text, options) {
    const project = await projectWith({ 'models/book.js': model(), [`models/${file}`]: text });
    project.declare('2-rows', { table: 'books', insertData: { file, ...options } });
    const { stderr } = await project.lazy(['up']);
    return stderr || (await project.db.rows('books')).map(({ name }) => name);
  }

  test.each([
    [
      'a.tsv',
      'id\tname\n1\t\\N\n2\ta\\tb\\\\\n3\t\n4\t"\n',
      { quoting: 'backslashes' },
      [null, 'a\tb\\', '', '"'],
    ],
    ['a.tsv', 'id\tname\n1\t"\n2\tb\n3\t"\n', { quoting: 'none' }, ['"', 'b', '"']],
    ['a.csv', 'index,id,name\n0,1,a\n', { skip: ['index'] }, ['a']],
    ['a.csv', ',id,name\n0,1,a\n', { skip: [''] }, ['a']],
    ['a.jsonl', '{"index":{"a":[0]},"id":1,"name":"a"}', { skip: ['index'] }, ['a']],
  ])(
    '%s with %j is refused with the option %j, which reads it',
    async (file, text, options, names) => {
      const plain = options.quoting === 'backslashes' ? text.replace('4\t"\n', '') : text;
      expect(await seeded(file, plain)).toContain(
        options.quoting ? `quoting: '${options.quoting}'` : 'skip: [',
      );
      expect(await seeded(file, text, options)).toEqual(names);
    },
  );

  test('a TSV cell may still span lines', async () => {
    expect(await seeded('a.tsv', 'id\tname\n1\t"a\nb"\n')).toEqual(['a\nb']);
  });
});
