const { createProject, run, succeeded } = require('../test/support');
const { toSource } = require('../test/support/source');
const { compare, report } = require('./measure');

const TSC = require.resolve('typescript/bin/tsc');
const COLUMNS = [
  (n) => `[STRING(${n + 1})][NOT_NULL]`,
  (n) => `[INTEGER][NOT_NULL][DEFAULT:${n}]`,
  (n) => `[ENUM(a${n}, b, c)]`,
  (n) => `[DECIMAL(10,2)][COMMENT:Price ${n}]`,
  (n) => `[INTEGER][REF_TABLE:t${n}][DELETE:SET NULL]`,
];
const VALUES = ['string', 'number', "'a' | 'b' | 'c' | null", 'string | null', 'number | null'];

/** A table of 30 columns, and migrations that add, change, rename and remove one in turn. A quarter of the strings are the model's own. */
function historyOf(model, length) {
  const column = (n) => COLUMNS[n % COLUMNS.length]((n % 4 === 0 ? model * 1000 : 0) + n);
  const columns = Object.fromEntries(Array.from({ length: 29 }, (_, n) => [`c${n}`, column(n)]));
  const steps = Array.from({ length }, (_, n) => {
    if (n === 0) return { createTable: { id: '[INTEGER][PK][AUTO]', ...columns } };
    return [
      { removeColumn: [`r${n - 1}`] },
      { addColumn: { [`a${n}`]: column(n + 30) } },
      { changeColumn: { [`a${n - 1}`]: column(n + 30) } },
      { renameColumn: { [`a${n - 2}`]: `r${n}` } },
    ][n % 4];
  });
  const name = (n) => `${20200101000000 + n * 8_123_457 + model}-step`;
  return toSource(
    Object.fromEntries(steps.map((step, n) => [name(n), { table: `t${model}`, ...step }])),
  );
}

const TYPED = (history) => `
  export const migrations = defineMigrations(${history});
  export const Thing = defineModel(sequelize, 'Thing', migrations);
  export const id = async (): Promise<number | undefined> => (await Thing.findOne({ where: { c1: 1 } }))?.id;`;
const CLASS = (history) => `
  export const migrations = defineMigrations(${history});
  export class Thing extends ModelOf(migrations, { dialect: 'postgres', types: {} as { c0: 'a' | 'b' } }) {
    reset() { return this.update({ c1: 0 }); }
  }
  Thing.attach(sequelize);
  export const id = async (): Promise<number | undefined> => (await Thing.findOne({ where: { c1: 1 } }))?.id;`;
/** The class that `ModelOf` replaces, which repeats each column. */
const DECLARED = (history) => `
  import { type CreationOptional, type InferAttributes, type InferCreationAttributes, Model } from 'sequelize';
  export const migrations = defineMigrations(${history});
  export class Thing extends Model<InferAttributes<Thing>, InferCreationAttributes<Thing>> {
    declare id: CreationOptional<number>;
    ${Array.from({ length: 29 }, (_, n) => `declare c${n}: ${VALUES[n % VALUES.length]};`).join(' ')}
    reset() { return this.update({ c1: 0 }); }
  }
  const { attributes, options } = modelFrom<Thing>(migrations);
  Thing.init(attributes, { ...options, sequelize });
  export const id = async (): Promise<number | undefined> => (await Thing.findOne({ where: { c1: 1 } }))?.id;`;
const UNTYPED = (history) => `
  export const migrations: Migrations = ${history};
  export const Thing = sequelize.define('Thing', modelFrom(migrations).attributes);
  export const id = async () => (await Thing.findOne({ where: { c1: 1 } }))?.get('id');`;
const HEAD = `
  import { defineMigrations, defineModel, type Migrations, modelFrom, ModelOf } from 'lazy-migrate';
  declare const sequelize: import('sequelize').Sequelize;`;

const side = (models, length, body) => async () => {
  const project = await createProject('sqlite');
  project.link('@types/node');
  const compilerOptions = {
    module: 'node16',
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    types: ['node'],
  };
  project.write({ 'tsconfig.json': { compilerOptions } });
  for (let model = 0; model < models; model++)
    project.write({ [`models/t${model}.ts`]: HEAD + body(historyOf(model, length)) });
  return { run: () => run(process.execPath, [TSC], { cwd: project.root }), check: succeeded };
};

async function types() {
  const times = await compare('tsc on models of 30 columns', {
    '100 of 20 migrations, typed': side(100, 20, TYPED),
    '100 of 20 migrations, classes': side(100, 20, CLASS),
    '100 of 20 migrations, by hand': side(100, 20, DECLARED),
    '100 of 20 migrations, untyped': side(100, 20, UNTYPED),
    '1 of 200 migrations, typed': side(1, 200, TYPED),
  });
  const [typed, classes, byHand] = Object.values(times);
  report('classes / by hand', classes / byHand, 1.2);
  report('classes / typed', classes / typed, 1.2);
}

module.exports = { types };
