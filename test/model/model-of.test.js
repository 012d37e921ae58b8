const { DataTypes, Model, Sequelize } = require('sequelize');
const main = require('../../dist');
const { defineModel, ModelOf } = require('../../dist/model');
const { createProject, eachDialect, succeeded } = require('../support');
const { onCleanup } = require('../support/cleanup');

const ID = '[UUID][PK][DEFAULT:UUIDV4]';
const users = {
  '001-a': {
    table: 'users',
    createTable: { id: ID, full_name: '[STRING][NOT_NULL][VALIDATE:notEmpty]' },
  },
};
const tasks = {
  '001-a': {
    table: 'open_tasks',
    createTable: {
      id: ID,
      userId: '[UUID][REF_TABLE:users]',
      done: '[BOOLEAN][NOT_NULL][DEFAULT:false]',
    },
  },
};

const ATTRIBUTES = {
  fullName: {
    validate: { len: [0, 5] },
    set(value) {
      this.setDataValue('fullName', value.trim());
    },
  },
  shout: {
    type: DataTypes.VIRTUAL,
    get() {
      return this.fullName.toUpperCase();
    },
  },
  note: DataTypes.TEXT,
};

async function migrated(dialect) {
  const project = await createProject(dialect);
  project.models({ users, tasks });
  await succeeded(project.lazy(['up']));
  await project.db.run('ALTER TABLE users ADD note TEXT');
  const sequelize = new Sequelize({ ...project.db.config, logging: false });
  onCleanup(() => sequelize.close());
  return { db: project.db, sequelize };
}

const offline = () => new Sequelize({ dialect: 'sqlite', logging: false });

eachDialect((dialect) => {
  test('a class has methods, scopes and associations, and can be attached again', async () => {
    class User extends ModelOf(users, { camelCase: true }) {}
    class Task extends ModelOf(tasks, { dialect }) {
      finish() {
        return this.update({ done: true });
      }
    }
    for (const { db, sequelize } of [await migrated(dialect), await migrated(dialect)]) {
      expect(User.attach(sequelize)).toBe(User);
      Task.attach(sequelize, { scopes: { open: { where: { done: false } } } });
      User.hasMany(Task, { foreignKey: 'userId' });
      Task.belongsTo(User, { foreignKey: 'userId' });
      const user = await User.create({ fullName: 'Ada', Tasks: [{}, {}] }, { include: Task });
      await user.Tasks[0].finish();
      const open = await Task.scope('open').findAll({ include: User });
      expect(open.map((task) => [task.id, task.User.fullName])).toEqual([
        [user.Tasks[1].id, 'Ada'],
      ]);
      expect(await db.rows('users')).toEqual([{ id: user.id, full_name: 'Ada', note: null }]);
      expect(user.id).toMatch(/^[\da-f-]{36}$/);
    }
  });

  test.each([
    ['ModelOf', (sequelize, options) => ModelOf(users, options).attach(sequelize)],
    ['defineModel', (sequelize, options) => defineModel(sequelize, 'User', users, options)],
  ])('%s adds setters, validators, virtual attributes and unknown columns', async (_, define) => {
    const { db, sequelize } = await migrated(dialect);
    const User = define(sequelize, { camelCase: true, types: {}, attributes: ATTRIBUTES });
    const { id, shout } = await User.create({ fullName: ' Ada ', note: 'first' });
    expect(shout).toBe('ADA');
    await expect(User.create({ fullName: 'Augusta' })).rejects.toThrow('len on fullName');
    await expect(User.create({ fullName: ' ' })).rejects.toThrow('notEmpty on fullName');
    expect(await db.rows('users')).toEqual([{ id, full_name: 'Ada', note: 'first' }]);
  });
});

test.each([
  ['Chore', 'Chore', []],
  ['_Chore', 'Chore', []],
  ['e', 'OpenTask', [expect.stringMatching(/named OpenTask.*--keep-names/)]],
])('a class named %s makes the model %s', (name, modelName, warnings) => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const { [name]: Class } = { [name]: class extends ModelOf(tasks) {} };
  expect(Class.attach(offline()).sequelize.models).toEqual({ [modelName]: Class });
  expect(Class.attach(offline(), { modelName: 'Job' }).sequelize.models).toEqual({ Job: Class });
  expect(warn.mock.calls.flat()).toEqual(warnings);
  warn.mockRestore();
});

test('models work on an instance from another copy of Sequelize', async () => {
  class Task extends ModelOf(tasks) {}
  let Other;
  jest.isolateModules(() => (Other = require('sequelize').Sequelize));
  expect(Other.Model).not.toBe(Model);
  const sequelize = new Other({ dialect: 'sqlite', dialectModule: {} });
  const User = defineModel(sequelize, 'User', users);
  User.hasMany(Task.attach(sequelize), { foreignKey: 'userId' });
  for (const each of [User, Task]) expect(each.build().id).toMatch(/^[\da-f-]{36}$/);
});

test.each([
  [() => ModelOf(), "ModelOf takes a model's migrations"],
  [() => ModelOf(tasks, { camelcase: true }), 'Did you mean camelCase?'],
  [() => ModelOf(tasks, { scopes: {} }), 'options go to attach'],
  [() => ModelOf(tasks).attach(), 'attach takes a Sequelize instance'],
  [
    () => ModelOf(tasks, { dialect: 'postgre' }).attach(offline()),
    "dialect must be one of 'postgres'",
  ],
  [
    () => ModelOf(tasks, { attributes: { dome: { validate: {} } } }).attach(offline()),
    'Did you mean done?',
  ],
])("%s is refused with the main entry's error", (work, message) => {
  expect(work).toThrow(message);
  expect(work).toThrow(main.MigrationError);
});

test('the commands find a map that only a class holds', async () => {
  const project = await createProject('sqlite');
  project.write({
    'models/task.ts': `
      import { ModelOf } from 'lazy-migrate/model';
      export class Task extends ModelOf({ '001-a': { table: 'tasks', createTable: { id: '${ID}' } } }) {}`,
  });
  await succeeded(project.lazy(['dev']));
  expect(Object.keys((await project.db.catalog()).tables)).toEqual(['tasks']);
  expect((await succeeded(project.lazy(['generate', '--check']))).stderr).toBe('');
  expect((await succeeded(project.lazy(['check', '--strict']))).stdout).toContain('No problems');
});

test('the entry loads nothing of the engine', async () => {
  const project = await createProject('sqlite');
  const script = `
    const { ModelOf } = require('lazy-migrate/model');
    ModelOf(${JSON.stringify(tasks)}).attach(new (require('sequelize'))({ dialect: 'sqlite' }));
    console.log(Object.keys(require.cache).filter((file) => !file.includes('node_modules')).join('\\n'));`;
  const { stdout } = await succeeded(project.node(['-e', script], { cold: true }));
  expect(
    stdout
      .replace(/.*dist./g, '')
      .trim()
      .split('\n')
      .sort(),
  ).toEqual(['model/index.js', 'support/errors.js']);
});
