const fs = require('node:fs');
const net = require('node:net');
const { generate } = require('../../dist/commands');
const { CHECKOUT, createProject, onCleanup } = require('../support');

const STOCK_INDEX = fs
  .readFileSync(`${CHECKOUT}/node_modules/sequelize-cli/lib/assets/models/index.js`, 'utf8')
  .replace('<%= configFile %>', "'../config/config.json'");

/** A PostgreSQL project with no driver installed, whose config points at a server that counts visits. */
async function projectWith(files, config, packages = []) {
  const project = await createProject('sqlite', {
    packages: ['lazy-migrate', 'sequelize', ...packages],
  });
  const server = net.createServer((socket) => {
    project.visits++;
    socket.destroy();
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onCleanup(() => server.close());
  const { port } = server.address();
  const development = { dialect: 'postgres', host: '127.0.0.1', port, ...config };
  project.write({ 'config/config.json': { development }, ...files });
  project.visits = 0;
  project.generate = (options) =>
    generate({ cwd: project.root, env: 'development', name: 'start', ...options });
  return project;
}

const DB = `
  const { Sequelize } = require('sequelize');
  const sequelize = new Sequelize(require('./config/config.json').development);
  sequelize.authenticate().catch(() => process.exit(1));
  sequelize.query('SELECT 1').catch(() => process.exit(1));
  setInterval(() => {}, 1000);
  module.exports = sequelize;`;

const FACTORIES = {
  'models/author.js': `module.exports = (sequelize, DataTypes) => {
    const Author = sequelize.define('Author', { fullName: DataTypes.STRING });
    Author.associate = ({ Book }) => Author.hasMany(Book, { as: 'works' });
    return Author;
  };`,
  'models/book.js': `const { Model } = require('sequelize');
    module.exports = (sequelize, DataTypes) => {
      class Book extends Model {}
      return Book.init({ title: DataTypes.STRING }, { sequelize, modelName: 'Book' });
    };`,
};

const DECORATED = {
  'models/Author.ts': `
    import { Table, Column, HasMany, Model } from 'sequelize-typescript';
    import { Book } from './Book';
    @Table export class Author extends Model { @Column fullName!: string; @HasMany(() => Book) works!: Book[]; }`,
  'models/Book.ts': `
    import { Table, Column, ForeignKey, Model } from 'sequelize-typescript';
    import { Author } from './Author';
    @Table export class Book extends Model {
      @Column declare title: string;
      @ForeignKey(() => Author) @Column authorId?: number;
    }`,
};

const SHAPES = {
  'factories with a stock index': ['js', { ...FACTORIES, 'models/index.js': STOCK_INDEX }],
  'a stock index whose URL variable is not set': [
    'js',
    { ...FACTORIES, 'models/index.js': STOCK_INDEX },
    { use_env_variable: 'GENERATE_TEST_URL' },
  ],
  'factories that return nothing, beside helpers': [
    'js',
    {
      'models/author.js': `module.exports = (s, T) => { s.define('Author', { fullName: T.STRING }); };`,
      'models/deep/book.js': `exports.defineBook = (s, T) => { s.define('Book', { title: T.STRING }); };`,
      'models/associations.js': `module.exports = ({ models }) => models.Author.hasMany(models.Book);`,
      'models/slugify.js': `module.exports = (text) => text.toLowerCase();`,
    },
  ],
  'models that import a connection, and an index that syncs': [
    'js',
    {
      'db.js': DB,
      'models/author.js': `module.exports = require('../db').define('Author', { fullName: 'VARCHAR(255)' });`,
      'models/book.js': `// Its migrations are generated.
        module.exports = require('../db').define('Book', { title: require('sequelize').STRING });`,
      'models/index.js': `require('./author').hasMany(require('./book'));
        const { host, port } = require('../db').config;
        require('node:net').connect(port, host);
        require('../db').sync({ force: true }).then(() => require('./book').create({}));`,
    },
  ],
  'ES module classes with init and associate': [
    'js',
    {
      'package.json': { type: 'module' },
      'models/author.js': `import { Model, DataTypes } from 'sequelize';
        export default class Author extends Model {
          static init(sequelize) { return super.init({ fullName: DataTypes.STRING }, { sequelize }); }
          static associate(models) { this.hasMany(models.Book); }
        }`,
      'models/book.js': `import { Model } from 'sequelize';
        export class Book extends Model {
          static initModel(sequelize, T) { return Book.init({ title: T.STRING }, { sequelize }); }
        }`,
    },
  ],
  'sequelize-typescript': ['ts', DECORATED],
  'sequelize-typescript with an index that finds models by pattern': [
    'ts',
    {
      ...DECORATED,
      'models/index.ts': `import { Sequelize } from 'sequelize-typescript';
        import config from '../config/config.json';
        export const sequelize = new Sequelize({ ...config.development, models: [__dirname + '/[AB]*.ts'] });
        await sequelize.authenticate();`,
    },
  ],
};

test.each(Object.keys(SHAPES))('loads %s, and never connects', async (shape) => {
  const [extension, files, config] = SHAPES[shape];
  const define = { underscored: true, timestamps: false };
  const project = await projectWith(files, { define, ...config }, ['sequelize-typescript']);
  const { written } = await project.generate();
  expect(written[0]).toBe(`models/history/001-start.${extension}`);
  const text = project.read(written[0]);
  expect(text).toMatch(/table: 'authors'.*full_name: '\[(STRING|RAW\(VARCHAR\(255\)\))\]'/s);
  expect(text).toContain("author_id: '[INTEGER][REF_TABLE:authors][REF_KEY:id]");
  expect(text).not.toContain('created_at');
  expect(await project.generate()).toMatchObject({ ok: true, written: [], changes: [] });
  expect(project.visits).toBe(0);
});

test('models made with modelFrom give no changes', async () => {
  const project = await projectWith({ 'models/index.js': STOCK_INDEX });
  for (const folder of ['models', 'migrations'])
    fs.cpSync(`${CHECKOUT}/${folder}`, project.path(folder), { recursive: true });
  // An association implies a foreign key that the declarations do not have.
  project.write({
    'models/note.js': `
      const migrations = { '001-catalogue': { table: 'notes', createTable: { bookId: '[INTEGER]' } } };
      module.exports = (sequelize) => {
        const { attributes, options } = require('lazy-migrate').modelFrom(migrations);
        const Note = sequelize.define('Note', attributes, options);
        Note.associate = ({ Book }) => Note.belongsTo(Book, { foreignKey: 'bookId' });
        return Note;
      };
      module.exports.migrations = migrations;`,
  });
  expect(await project.generate()).toMatchObject({ ok: true, changes: [], notes: [] });
});

test('names a model that fails, or that waits for the database', async () => {
  const project = await projectWith({ 'db.js': DB, 'models/a.js': 'throw new Error("Oops");' });
  await expect(project.generate()).rejects.toThrow(/models\/a\.js:\n.*failed to load: Oops/);
  project.write({ 'models/a.js': `import db from '../db.js'; await db.query('SELECT 1');` });
  await expect(project.generate()).rejects.toThrow(/models\/a\.js:\n.*waits for the database/);
  expect(project.visits).toBe(0);
});

test('leaves out what history cannot see into, and refuses a migration with no stub', async () => {
  const project = await projectWith({
    ...FACTORIES,
    'migrations/001-old.js': `exports.up = (queries) => queries.createTable('Authors', {});`,
  });
  project.remove('config');
  const warnings = [];
  const reporter = { info() {}, warn: (message) => warnings.push(message) };
  expect(await project.generate({ reporter, env: undefined })).toMatchObject({
    changes: ['create table Books'],
  });
  expect(warnings).toEqual([expect.stringMatching(/^Authors was left out: .*001-old\.js/)]);
  project.remove('migrations/002-start.js');
  await expect(project.generate({ env: undefined })).rejects.toThrow('has no stub');
});
