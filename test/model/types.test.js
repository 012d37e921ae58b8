const { CHECKOUT, createProject, run, succeeded } = require('../support');
const { examplesIn } = require('../support/docs');

const TSC = require.resolve('typescript/bin/tsc');

const VALID = [
  "{ table: 't', timestamps: true, createTable: { a: '[TEXT]', b: field().text(), c: DataTypes.TEXT, d: { type: DataTypes.TEXT, allowNull: false }, ...field.statusColumns() } }",
  "{ table: 't', addColumn: { priority: 1, a: '[TEXT]' }, allow: ['rewrite'], keepData: false }",
  "{ table: 't', changeColumn: { a: '[TEXT]', b: { before: '[TEXT]', after: field().text() }, priority: '[TEXT]' } }",
  "[{ table: 't', removeColumn: ['a'] }, { table: 't', removeColumn: { a: '[TEXT]' }, dropTable: true }]",
  "{ table: 't', schema: 's', renameTable: { from: 'u' }, renameColumn: { a: 'b' } }",
  "{ table: 't', addConstraint: [{ fields: ['a'], options: { type: 'check', where: { a: { [Op.gt]: 0 } } } }], removeConstraint: ['old'] }",
  "{ table: 't', addConstraint: [{ fields: ['a'], options: { type: 'FOREIGN KEY', references: { table: 'u', field: 'id' }, onDelete: 'set null', deferrable: Deferrable.INITIALLY_DEFERRED } }] }",
  "{ table: 't', addIndex: [{ fields: ['a', { name: 'b', order: 'DESC' }, fn('lower', col('c')), { expression: 'a + 1' }], options: { unique: true, where: 'a > 0' } }], removeIndex: ['old'] }",
  "{ table: 't', insertData: { file: 'rows.csv', dateOrder: 'DMY' } }",
  "{ sql: { up: { postgres: ['SELECT 1'], default: [] }, down: null } }",
  "{ run: { up: async ({ queryInterface, transaction, Sequelize }) => queryInterface.addColumn('t', 'a', Sequelize.DataTypes.TEXT, { transaction }) }, irreversible: 'lossy' }",
];

const TYPOS = [
  "{ table: 't', addColum: { a: '[TEXT]' } }",
  "[{ table: 't', timestamp: true, createTable: { a: '[TEXT]' } }]",
  "{ addColumn: { a: '[TEXT]' } }",
  "{ table: 't', addColumn: { a: 5 } }",
  "{ table: 't', addColumn: { a: { type: DataTypes.TEXT, alowNull: false } } }",
  "{ table: 't', addColumn: { a: field().strng() } }",
  "{ table: 't', changeColumn: { a: { befor: '[TEXT]', after: '[TEXT]' } } }",
  "{ table: 't', renameTable: { to: 'u' } }",
  "{ table: 't', addConstraint: [{ fields: ['a'], options: { type: 'uniqe' } }] }",
  "{ table: 't', addConstraint: [{ fields: ['a'], options: { type: 'foreign key' } }] }",
  "{ table: 't', addIndex: [{ fields: ['a'], options: { uniqe: true } }] }",
  "{ table: 't', insertData: { seed: [] } }",
  "{ table: 't', insertData: { seeds: [], file: 'rows.csv' } }",
  "{ sql: { up: { postgress: 'SELECT 1' }, down: null } }",
  '{ run: { up: ({ queryinterface }) => queryinterface, down: null } }',
];

const USES = `
  import { col, DataTypes, Deferrable, fn, Model, Op, Sequelize } from 'sequelize';
  import { defineMigrations, field, MigrationError, modelFrom, type Migrations } from 'lazy-migrate';
  ${VALID.map((text) => `defineMigrations({ a: ${text} });`).join('\n')}
  ${TYPOS.map((text) => `// @ts-expect-error\ndefineMigrations({ a: ${text} });`).join('\n')}
  declare const sequelize: Sequelize, migrations: Migrations;
  const { attributes, options } = modelFrom(migrations, { camelCase: true });
  sequelize.define('A', { ...attributes, a: { ...attributes.a, comment: 'a' } }, options);
  class Plain extends Model {}
  Plain.init(attributes, { ...options, sequelize });
  void sequelize.getQueryInterface().createTable('t', { a: field().text().output(), ...field.statusColumns() });
  export const fault = (error: unknown): MigrationError | false => error instanceof MigrationError && error;`;

test('the types take every shape and the examples in the docs, and flag typos', async () => {
  const project = await createProject('sqlite');
  project.link('@types/node');
  const recipes = ['docs/actions.md', 'docs/data.md']
    .flatMap((page) => examplesIn(page, 'js'))
    .filter((text) => text.includes('exports.'));
  const files = {
    'required.cts': USES,
    'imported.mts': USES,
    'recipes.cts': `
      import type { Migrations } from 'lazy-migrate';
      declare const model: { migrations: Migrations };
      ${recipes.map((text) => `{ ${text.replace('exports.', 'model.').replace('(name)', '(name: string)')} }`).join('\n')}`,
  };
  const compilerOptions = { module: 'node16', strict: true, noEmit: true, types: ['node'] };
  project.write({ ...files, 'tsconfig.json': { compilerOptions, files: Object.keys(files) } });
  expect(await run(process.execPath, [TSC], { cwd: project.root })).toMatchObject({
    code: 0,
    output: '',
  });
});

test('import and require give the same members', async () => {
  const script = `
    import lazyMigrate, * as named from 'lazy-migrate';
    const map = {};
    const same = Object.keys(lazyMigrate).filter((name) => named[name] === lazyMigrate[name]);
    console.log(JSON.stringify([same, named.defineMigrations(map) === map]));`;
  const args = ['--input-type=module', '-e', script];
  const { stdout } = await succeeded(run(process.execPath, args, { cwd: CHECKOUT }));
  const names = ['field', 'modelFrom', 'defineMigrations', 'MigrationError'];
  expect(JSON.parse(stdout)).toEqual([expect.arrayContaining(names), true]);
});
