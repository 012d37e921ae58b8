const { folderWith, runIn } = require('./folder');

const MAP = "{ '001-a': { table: 't', createTable: { id: '[INTEGER]' } } }";
const ESM = { 'package.json': '{"type":"module"}' };
const COUNT = 'globalThis.runs = (globalThis.runs ?? 0) + 1;';

function load(files) {
  return runIn(folderWith(files), async ({ loadModels, resolvePaths }) => {
    try {
      const { sources, warnings } = await loadModels(resolvePaths({}));
      const files = (sources.get('001-a') ?? []).map(({ file }) => file);
      return { files, warnings, runs: globalThis.runs };
    } catch (error) {
      return { error: error.message, runs: globalThis.runs };
    }
  });
}

test('finds the map in every shape and language', () => {
  const models = {
    'models/async.mjs': `export const migrations = await Promise.resolve(${MAP});`,
    'models/class.js': `module.exports = class { static migrations = ${MAP}; };`,
    'models/decorated.ts': `
      import { Table, Column, Model } from 'sequelize-typescript';
      @Table export class Book extends Model { @Column title!: string; static migrations = ${MAP}; }`,
    'models/deep/er/test.js': `exports.migrations = ${MAP};`,
    'models/default.mts': `export default { migrations: ${MAP} as object };`,
    'models/equals.cts': `import path = require('node:path'); export = { sep: path.sep, migrations: ${MAP} };`,
    'models/esm.js': `export const migrations = ${MAP};`,
    'models/factory-property.js': `module.exports = () => { throw 1; }; module.exports.migrations = ${MAP};`,
    'models/factory-silent.cjs': `module.exports = (s, T) => {
      s.define('a', { a: T.ARRAY(T.ENUM('x')), b: T.TEXT('long'), c: T.JSONB, d: T.RANGE }).migrations = ${MAP}; };`,
    'models/factory.ts': `
      import { Model } from 'sequelize';
      export default (sequelize: any, T: any) => {
        class B extends Model { static migrations = ${MAP}; }
        return B.init({ a: T.STRING }, { sequelize });
      };`,
    'models/several.js': `class A {} class B { static migrations = ${MAP}; } module.exports = { A, B };`,
  };
  expect(load(models)).toEqual({ files: Object.keys(models), warnings: [] });
});

test('leaves tests, typings and files without the word alone', () => {
  const names = [
    'a.test.js',
    'a.spec.ts',
    'a.d.ts',
    '__tests__/a.js',
    '__mocks__/a.js',
    'node_modules/a/a.js',
  ];
  const files = Object.fromEntries(names.map((name) => [`models/${name}`, 'throw migrations']));
  expect(load({ ...files, 'models/index.js': 'throw 1' })).toEqual({ files: [], warnings: [] });
  expect(load({})).toEqual({ files: [], warnings: [] });
});

test('a re-export counts once, for the file that wrote it, which runs once', () => {
  const result = load({
    ...ESM,
    'models/all.js': "export { migrations } from './book.js';",
    'models/also.ts': "export { migrations } from './book';",
    'models/book.js': `import './all.js'; import { id } from '../id.js'; ${COUNT} export const migrations = ${MAP};`,
    'id.ts': "export const id: string = await Promise.resolve('x');",
  });
  expect(result).toEqual({ files: ['models/book.js'], warnings: [], runs: 1 });
});

test.each(['a.js', 'a.mjs', 'a.ts'])('%s that throws is named, and runs once', (name) => {
  const result = load({ [`models/${name}`]: `// migrations\n${COUNT}\nthrow new Error('boom');` });
  expect(result).toEqual({
    error: `models/${name}:\n  This model failed to load at line 3: boom`,
    runs: 1,
  });
});

test.each(['a.js', 'a.ts'])('a syntax error in %s gives its line', (name) => {
  expect(load({ [`models/${name}`]: '\nexports.migrations = {,};' }).error).toMatch(/at line 2/);
});

test('a map of the wrong kind is an error, and a missing one a warning', () => {
  expect(load({ 'models/a.js': 'exports.migrations = [];' }).error).toMatch(
    /a\.js:\n.*plain object/,
  );
  const { warnings } = load({
    'models/a.js': `exports.migration = ${MAP};`,
    'models/b.js': `const migrations = ${MAP};`,
  });
  expect(warnings).toEqual([
    expect.stringContaining('models/a.js'),
    expect.stringContaining('models/b.js'),
  ]);
});

test('a second call sees changed files', () => {
  const root = folderWith({
    'models/a.cjs': 'exports.migrations = { m: 1 };',
    'models/b.mjs': 'export const migrations = { m: 1 };',
    'models/c.ts': 'export const migrations = { m: 1 };',
  });
  const values = runIn(root, async ({ loadModels, resolvePaths }) => {
    const fs = require('node:fs');
    await loadModels(resolvePaths({}));
    for (const name of fs.readdirSync('models')) {
      fs.writeFileSync(
        `models/${name}`,
        fs.readFileSync(`models/${name}`, 'utf8').replace('1', '2'),
      );
    }
    return (await loadModels(resolvePaths({}))).sources.get('m').map(({ value }) => value);
  });
  expect(values).toEqual([2, 2, 2]);
});

test('CommonJS models load neither jiti nor sequelize', () => {
  const root = folderWith({ 'models/a.js': `// no import here\nexports.migrations = ${MAP};` });
  const loaded = runIn(root, async ({ loadModels, resolvePaths }) => {
    await loadModels(resolvePaths({}));
    return Object.keys(require.cache).filter((path) => /node_modules.(jiti|sequelize)/.test(path));
  });
  expect(loaded).toEqual([]);
});

test("an ES module shares the project's sequelize", () => {
  const root = folderWith({
    'a.mjs': "import S, { Model } from 'sequelize'; export default [S.Model, Model];",
  });
  const shared = runIn(root, async ({ loadModule, loadSequelize }) =>
    (await loadModule('a.mjs')).default.map(
      (model) => model === loadSequelize(process.cwd()).Model,
    ),
  );
  expect(shared).toEqual([true, true]);
});

test('decorated models that import each other load, and can be used', () => {
  const root = folderWith({
    'tsconfig.json': '{"compilerOptions":{"baseUrl":".","paths":{"@/*":["./*"]}}}',
    'author.ts': `
      import { Table, Column, HasMany, Model } from 'sequelize-typescript';
      import { Book } from './book.js';
      @Table export class Author extends Model { @Column name!: string; @HasMany(() => Book) books!: Book[]; }`,
    'book.ts': `
      import { Table, Column, BelongsTo, ForeignKey, Model } from 'sequelize-typescript';
      import { Author } from '@/author';
      @Table export class Book extends Model {
        @Column declare title: string;
        @ForeignKey(() => Author) @Column authorId?: number;
        @BelongsTo(() => Author) author!: Author;
      }`,
  });
  const title = runIn(root, async ({ loadModule }) => {
    const { Sequelize } = require('sequelize-typescript');
    const { Book } = await loadModule('book.ts');
    const { Author } = await loadModule('author.ts');
    new Sequelize({ dialect: 'mysql', dialectModule: {}, models: [Book, Author] });
    return Book.build({ title: 'Emma' }).title;
  });
  expect(title).toBe('Emma');
});

// Only some versions of Node can require an ES module.
if (process.features.require_module)
  test('each later call sees a changed ES module that a CommonJS model requires', () => {
    const root = folderWith({
      'models/a.cjs': "exports.migrations = { m: require('./shared.mjs').size };",
      'models/shared.mjs': 'export const size = 0;',
    });
    const values = runIn(root, async ({ loadModels, resolvePaths }) => {
      const seen = [];
      for (const size of [1, 2, 3]) {
        require('node:fs').writeFileSync('models/shared.mjs', `export const size = ${size};`);
        seen.push((await loadModels(resolvePaths({}))).sources.get('m')[0].value);
      }
      return seen;
    });
    expect(values).toEqual([1, 2, 3]);
  });
