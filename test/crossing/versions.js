const { bothWork, modelOf } = require('../rolling/witness');
const { describeTable, setupOf } = require('./tables');

/** On such a table a model's write leaves a trace, or does not do what it says. */
const MEDDLES =
  /TRIGGER|RULE|POLICY|AUTO_?INCREMENT|IDENTITY|SERIAL|GENERATED|PARTITION|INHERITS|REFERENCES|EXCLUDE|VERSIONING/i;

/** Lets the models from before and after a cell's open migration work on its table, and takes their rows out again. */
async function useBothVersions({ bench, cell, declaration }) {
  const table = describeTable(cell.server, cell.table);
  const columns = Object.entries(table.columns);
  const isPlain =
    table.key === 'PRIMARY KEY (id)' &&
    columns.every(([, { declared }]) => declared) &&
    !MEDDLES.test(setupOf(table, 1).join());
  if (!isPlain || declaration.dropTable || declaration.createTable || declaration.removeColumn)
    return;
  const createTable = Object.fromEntries(columns.map(([name, { declared }]) => [name, declared]));
  const before = { 1: { table: 'items', createTable } };
  const { addConstraint, removeConstraint, removeIndex, ...change } = declaration;
  const after =
    (addConstraint ?? removeConstraint ?? removeIndex) ? before : { ...before, 2: change };
  const sequelize = bench.db.sequelize();
  try {
    const [old, current] = [before, after].map((history, index) => {
      const model = modelOf(sequelize, `version${index}`, history);
      const text = 'remark' in model.rawAttributes ? 'remark' : 'note';
      const row = (id) => ({ id, kind: 1, amount: id, price: 2, extra: 5 });
      return { model, text, row };
    });
    await bothWork(old, current);
    await old.model.destroy({ where: sequelize.literal('id >= 9000') });
  } finally {
    await sequelize.close();
  }
}

module.exports = { useBothVersions };
