const { STUB, createProject, eachDialect, toSource } = require('../support');
const { ID } = require('./fixtures');

const mapFor = (table) => toSource({ '001-all': { table, createTable: { id: ID } } });
const MUST_NOT_LOAD = `throw new Error('this file was loaded');`;

// Finding models does not depend on the database.
eachDialect(['sqlite'], (dialect) => {
  async function projectOf(files) {
    const project = await createProject(dialect);
    project.write({ 'migrations/001-all.js': STUB, ...files });
    return project;
  }

  const tablesOf = async ({ db }) => Object.keys((await db.catalog()).tables).sort();

  test('reads the map from every kind of module and export, at any depth', async () => {
    const shapes = {
      'named.js': (map) => `exports.migrations = ${map};`,
      'object.cjs': (map) => `module.exports = { migrations: ${map} };`,
      'deep/down/nested.js': (map) => `exports.migrations = ${map};`,
      'function.js': (map) => `module.exports = () => {}; module.exports.migrations = ${map};`,
      'class.js': (map) => `module.exports = class { static migrations = ${map}; };`,
      'esm.mjs': (map) => `import 'node:path'; export const migrations = ${map};`,
      'default.mjs': (map) => `export default { migrations: ${map} };`,
      'typed.ts': (map) => `export const migrations: Record<string, object> = ${map};`,
      'common.cts': (map) => `export const migrations = ${map} as const;`,
      'model.mts': (map) => `
        import { Model } from 'sequelize';
        export default class Note extends Model { declare id: number; static migrations = ${map}; }`,
      'defined.js': (map) => `
        module.exports = (sequelize, DataTypes) => {
          const Note = sequelize.define('Note', { text: DataTypes.STRING });
          Note.migrations = ${map};
          return Note;
        };`,
      'generated.js': (map) => `
        const { Model } = require('sequelize');
        module.exports = (sequelize, DataTypes) => {
          class Memo extends Model {
            static migrations = ${map};
            static associate(models) {}
          }
          Memo.init({ text: DataTypes.STRING }, { sequelize, modelName: 'Memo' });
          return Memo;
        };`,
    };
    const tableOf = (file) => file.replace(/\W/g, '_');
    const project = await projectOf({
      'models/index.js': MUST_NOT_LOAD,
      'models/note.test.js': `// migrations\n${MUST_NOT_LOAD}`,
      'models/note.d.ts': `// migrations\n${MUST_NOT_LOAD}`,
    });
    for (const [file, write] of Object.entries(shapes)) {
      project.write({ [`models/${file}`]: write(mapFor(tableOf(file))) });
    }

    await project.migrate();
    expect(await tablesOf(project)).toEqual(Object.keys(shapes).map(tableOf).sort());
    await project.undo();
    expect(await tablesOf(project)).toEqual([]);
  });

  test.each([
    ['.sequelizerc', [], 'from_rc'],
    ['--models-path', ['--models-path', 'flagged'], 'from_flag'],
    ['--options-path', ['--options-path', 'other-options.js'], 'from_flag'],
  ])('takes the folder from %s', async (_, args, table) => {
    const options = (models) =>
      `module.exports = ${toSource({ 'models-path': models, 'migrations-path': 'db/steps' })};`;
    const project = await projectOf({
      '.sequelizerc': options('src/entities'),
      'other-options.js': options('flagged'),
      'db/steps/001-all.js': STUB,
      'models/note.js': `exports.migrations = ${mapFor('from_default')};`,
      'src/entities/note.js': `exports.migrations = ${mapFor('from_rc')};`,
      'flagged/note.js': `exports.migrations = ${mapFor('from_flag')};`,
    });
    await project.migrate(args);
    expect(await tablesOf(project)).toEqual([table]);
  });

  test.each([
    ['throws', `require('a-missing-package'); exports.migrations = {};`, /a-missing-package/],
    ['does not parse', 'exports.migrations = {', /unexpected/i],
  ])('a model that %s stops the migration', async (_, text, cause) => {
    const project = await projectOf({
      'models/good.js': `exports.migrations = ${mapFor('good')};`,
      'models/broken.js': text,
    });
    const error = await project.expectFailure();
    expect(error).toContain('models/broken.js');
    expect(error).toMatch(cause);
  });

  test('warns of a file that holds bracket strings but exports no map', async () => {
    const project = await projectOf({
      'models/good.js': `exports.migrations = ${mapFor('good')};`,
      'models/forgotten.js': `const migrations = ${mapFor('forgotten')};`,
    });
    expect((await project.migrate()).output).toContain('models/forgotten.js');
    expect(await tablesOf(project)).toEqual(['good']);
  });
});
