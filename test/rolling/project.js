const { Engine } = require('../crossing/engine');
const { createProject, onCleanup } = require('../support');
const { bothWork, modelOf } = require('./witness');

const FIRST = [
  {
    table: 'teams',
    createTable: { id: '[INTEGER][PK]' },
    insertData: { seeds: [{ id: 1 }, { id: 2 }] },
  },
  {
    table: 'projects',
    createTable: {
      id: '[INTEGER][PK][AUTO]',
      name: '[STRING(40)][NOT_NULL]',
      code: '[STRING(20)][UNIQUE]',
      summary: '[STRING(40)][NOT_NULL][CHECK:length(summary) > 0]',
      amount: '[INTEGER]',
      state: '[ENUM(new, old, void)][DEFAULT:new]',
      team: '[INTEGER][REF_TABLE:teams][DELETE:RESTRICT]',
    },
    insertData: {
      seeds: [
        { id: 1, name: 'first', code: 'a', summary: 'one', amount: 1, team: 1 },
        { id: 2, name: 'second', code: 'b', summary: 'two' },
      ],
    },
  },
];

const onProjects = (change) => ({ table: 'projects', rolling: true, ...change });

/** A database that has the first migration applied, so that old code may be using it. */
async function deployed(dialect, options) {
  const project = await createProject(dialect, options);
  const engine = new Engine(project);
  onCleanup(() => engine.close());
  const history = {};
  const must = async (command, more) => {
    const { result, error } = await engine.call(command, more);
    if (error) throw error;
    return result;
  };
  /** Adds migrations to the files, or with `undefined` takes them out. */
  const declare = (migrations) => {
    for (const [name, value] of Object.entries(migrations))
      if (value) history[name] = value;
      else delete history[name];
    engine.declare(history);
  };
  const up = (migrations, more) => (declare(migrations), must('up', more));
  await up({ 1: FIRST });
  const { db } = project;
  const sequelize = db.sequelize();
  /** The code as it is once these migrations are written. */
  const version = (names, table = 'projects') => {
    const own = Object.fromEntries(names.map((name) => [name, history[name]]));
    const model = modelOf(sequelize, `upTo${names.join('')}`, own, table);
    const row = (id) => ({ id, amount: 5, summary: 'some', extra: 7 });
    return { model, row, text: 'title' in model.rawAttributes ? 'title' : 'name' };
  };
  const open = async () =>
    (await must('status')).migrations.filter((each) => each.open).map(({ name }) => name);
  const schema = async () => (await db.dump({ rows: false })).replace(/ AUTO_INCREMENT=\d+/g, '');
  return { project, db, engine, must, declare, up, version, open, schema };
}

/** The schema that these migrations give when they are not rolling. */
async function plainSchema(dialect, migrations) {
  const twin = await deployed(dialect);
  const plain = (value) => [value].flat().map((each) => ({ ...each, rolling: false }));
  await twin.up(
    Object.fromEntries(Object.entries(migrations).map(([name, value]) => [name, plain(value)])),
  );
  return anonymous(await twin.schema(), twin.db);
}

const anonymous = (dump, { user }) => dump.replaceAll(user, 'owner');

module.exports = { FIRST, anonymous, bothWork, deployed, onProjects, plainSchema };
