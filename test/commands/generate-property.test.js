const fc = require('fast-check');
const { DataTypes: T, Sequelize } = require('sequelize');
const { down, drift, up } = require('../../dist/commands');
const { draftMigration } = require('../../dist/commands/generate/draft');
const { tablesOf } = require('../../dist/commands/generate/model-table');
const { History } = require('../../dist/plan/history');
const { createProject, eachDialect, toSource } = require('../support');
const { shapeOf, syncedShape } = require('./generate-support');

const COUNT = Number(process.env.SCHEMA_PAIRS ?? 4);
const FIRST = Number(process.env.FIRST_SCHEMA_PAIR ?? 1);

// Few names, so that two random schemas have much in common.
const TABLES = ['alpha', 'beta', 'gamma', 'delta'];
const COLUMNS = ['a', 'b', 'c', 'd', 'e'];
const TYPES = [
  [() => T.STRING, 'x'],
  [() => T.STRING(40), 'y'],
  [() => T.INTEGER, 7],
  [() => T.BIGINT, 8],
  [() => T.DECIMAL(8, 2), 1.25],
  [() => T.BOOLEAN, true],
  [() => T.DATEONLY, '2020-01-02'],
  [() => T.ENUM('x', 'y'), 'x'],
  [() => T.ENUM('y', 'z', 'x'), 'z'],
];
const SAMPLES = { DATE: 'NOW', DATEONLY: 'NOW', BOOLEAN: 'true', ENUM: 'x' };

const rarely = (value) => fc.oneof({ weight: 3, arbitrary: fc.constant(undefined) }, value);
const column = fc.record({
  type: fc.nat(TYPES.length - 1),
  required: fc.boolean(),
  hasDefault: fc.boolean(),
  unique: rarely(fc.constantFrom(true, 'group')),
  comment: rarely(fc.constantFrom('One', 'Two')),
});
const table = fc.record({
  key: fc.constantFrom('id', 'id', 'id', 'big', 'code'),
  names: fc.subarray(COLUMNS),
  columns: fc.array(column, { minLength: COLUMNS.length, maxLength: COLUMNS.length }),
  index: fc.record({
    fields: fc.shuffledSubarray(COLUMNS, { maxLength: 3 }),
    unique: fc.boolean(),
  }),
  timestamps: fc.boolean(),
  parent: fc.nat(TABLES.length),
  onDelete: fc.constantFrom(undefined, 'CASCADE', 'RESTRICT'),
  linked: rarely(fc.constant(true)),
});
const schema = fc.record({
  names: fc.shuffledSubarray(TABLES, { minLength: 2 }),
  tables: fc.array(table, { minLength: TABLES.length, maxLength: TABLES.length }),
});

function attributesOf(name, { key, names, columns }) {
  const attributes = {
    id: {},
    big: { id: { type: T.BIGINT, primaryKey: true, autoIncrement: true } },
    code: { code: { type: T.STRING(12), primaryKey: true } },
  }[key];
  names.forEach((field, position) => {
    const { type, required, hasDefault, unique, comment } = columns[position];
    attributes[field] = {
      type: TYPES[type][0](),
      allowNull: !required,
      unique: unique === 'group' ? `${name}_group` : unique,
      // Sequelize cannot create a PostgreSQL enum column that has a comment.
      comment: TYPES[type][0]().key === 'ENUM' ? undefined : comment,
      ...(hasDefault && { defaultValue: TYPES[type][1] }),
    };
  });
  return attributes;
}

function define(sequelize, { names, tables }) {
  const models = [];
  names.forEach((name, position) => {
    const { index, timestamps, parent, onDelete, linked, ...rest } = tables[position];
    const fields = index.fields.filter((field) => rest.names.includes(field));
    const indexes = fields.length > 0 ? [{ fields, unique: index.unique }] : [];
    const options = { tableName: name, timestamps, indexes };
    const model = sequelize.define(name, attributesOf(name, rest), options);
    // Only earlier tables are pointed at: on a cycle, sync() piles up keys.
    if (models[parent]) model.belongsTo(models[parent], { foreignKey: 'parent', onDelete });
    if (linked && models[0]) model.belongsToMany(models[0], { through: `${name}_links` });
    models.push(model);
  });
  return Object.values(sequelize.models);
}

/** Adds the migration to a random schema to `sources`, with a random answer to each question. */
function generateInto(sources, name, dialect, shape, pick) {
  const replay = () => [...new History([...sources.keys()], sources).finalSchema().values()];
  const models = tablesOf(define(new Sequelize({ dialect }), shape), { dialect });
  const draftWith = (flags) =>
    draftMigration(
      { dialect, timezone: '+00:00', history: replay(), enums: [], imported: [], models },
      flags,
    );
  const flags = { rename: [], drop: [], backfill: [] };
  const missingFrom =
    (tables) =>
    ({ name }) =>
      !tables.some((other) => other.name === name);
  const heirs = models.filter(missingFrom(replay()));
  for (const old of replay().filter(missingFrom(models))) {
    const heir = pick([true, false]) && heirs.shift();
    if (heir) flags.rename.push(`${old.name}=${heir.name}`);
    else flags.drop.push(old.name);
  }
  for (;;) {
    const { questions, declarations } = draftWith(flags);
    const [question] = questions;
    if (question?.kind === 'backfill') {
      const type = /\((\w+)/.exec(question.text)[1];
      flags.backfill.push(question.choices[0].value + (SAMPLES[type] ?? '1'));
    } else if (question) {
      // A timestamp keeps the nullability that history gives it, which sync() cannot know.
      const { flag, value } = pick(question.choices.filter(({ label }) => !label.endsWith('At')));
      flags[flag].push(value);
    } else {
      sources.set(name, [{ file: '', folder: '', value: declarations }]);
      expect(draftWith({}).changes).toEqual([]);
      return declarations;
    }
  }
}

eachDialect((dialect) => {
  const seeds = Array.from({ length: COUNT }, (_, index) => FIRST + index);
  test.each(seeds)('turns one random schema into another and back, with seed %i', async (seed) => {
    const [first, second] = fc.sample(fc.noBias(schema), { seed, numRuns: 2 });
    const numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 100 });
    const pick = (list) => list[numbers.pop() % list.length];
    const project = await createProject(dialect);
    const options = { cwd: project.root, env: 'development', reporter: { info() {}, warn() {} } };
    const sources = new Map();
    const steps = Object.entries({ '1-first': first, '2-second': second });
    for (const [name, shape] of steps)
      project.declare(name, generateInto(sources, name, dialect, shape, pick));

    try {
      const catalogs = [];
      for (const [name, shape] of steps) {
        await up({ ...options, to: name });
        catalogs.push(await project.db.catalog());
        const synced = await syncedShape(dialect, (sequelize) => define(sequelize, shape));
        expect(await shapeOf(project.db)).toEqual(synced);
      }
      expect((await drift(options)).differences).toEqual([]);
      await down(options);
      expect(await project.db.catalog()).toEqual(catalogs[0]);
    } catch (error) {
      const migrations = [...sources.values()].map(([{ value }]) => toSource(value));
      throw new Error(`${error.message}\n${migrations.join('\n')}`, { cause: error });
    }
  });
});
