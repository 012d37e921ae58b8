const fs = require('node:fs');
const path = require('node:path');
const iconv = require('iconv-lite');
const { check, scaffold } = require('../../dist/commands');
const { CHECKOUT, createProject, eachDialect, run, succeeded } = require('../support');
const { folderOf, numbered } = require('./check-project');

const SHOP = `###
books
id, PKD
title, su, comment:'Café, as printed'
price, t:DECIMAL(10,2), dv:9.50, an:false
authorId, ia, references:authors, onDelete:set null
state, type:ENUM(draft, in review), defaultValue:in review
opens, t:TIME, dv:12:30
###
authors
name, S, dv:'a, b'
born, TA
###
`;

const reporter = { info() {}, warn() {} };

function folderWith(content, files, migrations = {}) {
  const cwd = folderOf(migrations, { 'schema.txt': content, ...files });
  fs.mkdirSync(path.join(cwd, 'node_modules'));
  fs.symlinkSync(CHECKOUT, path.join(cwd, 'node_modules/lazy-migrate'), 'junction');
  return cwd;
}

async function textsOf(content, files) {
  const cwd = folderWith(content, files);
  const { written } = await scaffold({ cwd, file: 'schema.txt', reporter });
  return Object.fromEntries(
    written.map((file) => [file, fs.readFileSync(path.join(cwd, file), 'utf8')]),
  );
}

/** The error, having checked that nothing was written. */
async function errorOf(content, { files, migrations, dialect } = {}) {
  const cwd = folderWith(content, files, migrations);
  const listing = () => ['.', 'models'].map((folder) => fs.readdirSync(path.join(cwd, folder)));
  const before = listing();
  const outcome = await scaffold({ cwd, file: 'schema.txt', dialect, reporter }).catch((e) => e);
  expect(outcome.name).toBe('MigrationError');
  expect(listing()).toEqual(before);
  return outcome.message;
}

eachDialect((dialect) => {
  test('the result migrates, passes check, works under a stock index.js and undoes', async () => {
    const project = await createProject(dialect);
    const node = (...args) => succeeded(run(process.execPath, args, { cwd: project.root }));
    const cli = (...args) => node(path.join(CHECKOUT, 'dist/cli/main.js'), ...args);
    await succeeded(project.cli(['init:models', '--force']));
    project.write({
      'schema.txt': SHOP,
      'use.js': `const { authors, books, sequelize } = require('./models');
        (async () => {
          const author = await authors.create({});
          await (await books.create({ title: 'Dune', authorId: author.id })).destroy();
          const book = await books.findOne({ paranoid: false });
          console.log(JSON.stringify([author.name, book.state, book.opens, await books.count()]));
          await sequelize.close();
        })();`,
    });
    expect((await cli('scaffold', 'schema.txt')).stdout).toContain(
      'Wrote models/books.js\nWrote models/authors.js\nWrote migrations/001-create-books-authors.js',
    );
    await cli('check', '--strict');
    await project.migrate();
    expect(JSON.parse((await node('use.js')).stdout)).toEqual(['a, b', 'in review', '12:30:00', 0]);
    await project.undo();
    expect(await project.db.applied()).toEqual([]);
    await expect(project.db.rows('books')).rejects.toThrow();
  });
});

test.each([
  ['pKd', '[INTEGER][PK][AUTO]'],
  ['PKD, pk:true', '[INTEGER][PK][AUTO]'],
  ['t:BIGINT, pk, ai', '[BIGINT][PK][AUTO]'],
  ['ai', '[INTEGER]'],
  ['Su', '[STRING][NOT_NULL][UNIQUE]'],
  ['a, d,', '[DOUBLE]'],
  ['ta, dv:Sequelize.NOW', '[DATE][DEFAULT:NOW]'],
  ['S, an:true, un:pair', '[STRING][UNIQUE:pair]'],
  ['t:TEXT', '[TEXT]'],
  ['T : DataTypes.STRING(9) , AllowNull : FALSE', '[STRING(9)][NOT_NULL]'],
  ['t:DECIMAL(10, 2), U', '[DECIMAL(10,2)][NOT_NULL][UNIQUE]'],
  ["t:ENUM, values:['a,b', c]", '[ENUM("a,b", c)]'],
  ["t:ENUM(['a', 'b']), dv:b", '[ENUM(a, b)][DEFAULT:b]'],
  ["SA, dv:it's, comment:'it's, too'", `[STRING][DEFAULT:"it's"][COMMENT:"it's, too"]`],
  ['SA, dv:“a, b”', '[STRING][DEFAULT:a, b]'],
  ['SA, dv:http://a.test:80/#b', '[STRING][DEFAULT:http://a.test:80/#b]'],
  ['SA, dv: ###', '[STRING][DEFAULT:###]'],
  ['SA, dv:now', '[STRING][DEFAULT:now]'],
  ['SA, dv:null', '[STRING]'],
  ["SA, dv:'null'", '[STRING][DEFAULT:"null"]'],
  ['SA, dv:', '[STRING][DEFAULT:""]'],
  [`SA, dv:literal("lower('A')")`, "[STRING][DEFAULT_SQL:lower('A')]"],
  ['t:JSON, dv:{"a":[1,"],"]}', '[JSON][DEFAULT:{"a":[1,"],"]}]'],
  ['t:UUID, pk:true, dv:UUIDV4', '[UUID][PK][DEFAULT:UUIDV4]'],
  ['SA, validate:{isEmail:true, len:[2, 9]}', '[STRING][VALIDATE:isEmail][VALIDATE:len(2,9)]'],
  ...['things.id', 'things(id)', "{ model: 'things', key: id }"].map((target) => [
    `IA, references:${target}, onDelete:cascade`,
    '[INTEGER][REF_TABLE:things][REF_KEY:id][UPDATE:NO ACTION]',
  ]),
])('%s is %s', async (items, column) => {
  const { 'models/things.js': text } = await textsOf(`things\nit, ${items}`);
  const { createTable } = Object.values(
    new Function(`return ${text.match(/= defineMigrations([^]*?\n}\));/)[1]}`)(),
  )[0];
  expect(createTable.it).toBe(column);
});

test.each([
  ['CRLF and a byte-order mark', `\ufeff${SHOP.replaceAll('\n', '\r\n')}`],
  ['CR', SHOP.replaceAll('\n', '\r')],
  ['UTF-16', iconv.encode(SHOP, 'utf-16le', { addBOM: true })],
  ['unmarked UTF-16', iconv.encode(SHOP, 'utf-16be')],
  ['Windows-1252 and Ctrl-Z', iconv.encode(`${SHOP}\x1a`, 'windows-1252')],
  ['blank lines and stray spaces', SHOP.replaceAll('\n', ' \t\n\n\u00a0 ')],
  ['no-break spaces', SHOP.replaceAll('in review', 'in\u00a0review')],
  ['padding commas', SHOP.replaceAll('\n', ',,\n')],
  ['comments', `# shop\n${SHOP}// end`],
  ['no outer marks', SHOP.slice(4, -5)],
  ['marks that share a line', SHOP.replace('###\nbooks', '### books').replace('\n###', ' ###')],
])('a file with %s gives the same models', async (_, content) => {
  expect(await textsOf(content)).toEqual(await textsOf(SHOP));
});

test.each([
  ['it, tpye:TEXT', "Unknown key 'tpye'. Did you mean type?"],
  ['it, t:STRNG', 'Did you mean t:STRING?'],
  ['it, PDK', 'Did you mean PKD?'],
  ['it, uuid', 'Did you mean t:uuid?'],
  ['it, S, an=true', 'Did you mean an:true?'],
  ['it, S, un:ture', 'Did you mean true?'],
  ['it, si', 'S and I both set type'],
  ['it, SA, an:false', 'both set allowNull'],
  ['it, S, dv:a, dv:b', 'both set defaultValue'],
  ['it, PKDA', 'A key cannot be nullable'],
  ['it, S, pk, ai', 'needs an integer type'],
  ['it, I, ai:true', 'must be the whole primary key'],
  ['it, S, dv:null', 'the column is required'],
  ['it, I, dv:many', 'many'],
  ['it, S, dv:DataTypes.UUIDV1', 'cannot be the default'],
  ["it, S, dv:'open", 'must close'],
  ['it, t:DECIMAL(10,2', 'never closed'],
  ['it, I, references:thing', 'Did you mean things?'],
  ['it, S, references:things', 'differ'],
  ['it, I, references:things, onDelete:SET NULL', 'needs a nullable column'],
  ['it, S, validate:isEmial', 'Did you mean isEmail?'],
  ['it;S', 'Separate items with commas'],
  ['others', 'put ### on the line before'],
  ['id, I', 'no primary key'],
  ['deletedAt, T', 'deletedAt, TA'],
  [`${'x'.repeat(64)}, S`, '63 bytes'],
])('%s is refused', async (line, cause) => {
  const message = await errorOf(`things\n${line}\n`);
  expect(message).toMatch(/^schema.txt, line 2:\n[^]*Found 1 error\./);
  expect(message).toContain(cause);
});

test('all errors come at once, and none follows from another', async () => {
  const lines = `a|id, t:INTGER, pk|x, S|X, I|###|b|aId, I, references:a|y, t:JSONB|###|A|z, S|###|z, S|###|empty`;
  const message = await errorOf(lines.replaceAll('|', '\r\n'), { dialect: 'mysql' });
  const numbers = [...message.matchAll(/^schema.txt, line (\d+)/gm)].map(([, line]) => +line);
  expect(numbers).toEqual([2, 4, 8, 10, 13, 15]);
});

test('what the project has already is left alone', async () => {
  const migrations = numbered({ table: 'Books', createTable: { id: '[INTEGER][PK]' } });
  const message = await errorOf(SHOP, { migrations, files: { 'models/Authors.ts': '' } });
  expect(message).toMatch(/line 2:\s+History has the table Books[^]*line 10:\s+models\/Authors.ts/);
});

test('a file that is empty, absent or in an unknown code page is refused', async () => {
  expect(await errorOf('###\n')).toContain('has no tables');
  expect(await errorOf(null)).toContain('no file at schema.txt');
  const cyrillic = iconv.encode('a\nb, S, dv:Привет', 'windows-1251');
  expect(await errorOf(cyrillic)).toMatch(/line 2:\n.*UTF-8/);
});

test("new tables can refer to history, and follow the project's style", async () => {
  const migrations = numbered({ table: 'users', createTable: { id: '[INTEGER][PK]' } });
  const cwd = folderWith('index\nuserId, I, references:users', {}, migrations);
  expect((await scaffold({ cwd, file: 'schema.txt', reporter })).written).toEqual([
    'models/index-2.js',
    'migrations/002-create-index.js',
  ]);
  expect((await check({ cwd, reporter })).errors).toEqual([]);

  const modern = { 'package.json': '{ "type": "module" }', 'tsconfig.json': '{}' };
  const texts = await textsOf('a\nb, S', { ...modern, 'models/shop.js': null });
  expect(Object.keys(texts)).toEqual(['models/a.ts', 'migrations/001-create-a.cjs']);
});
