// Sequelize itself judges an open migration: the models from before it and from after it both work.
const assert = require('node:assert/strict');
const { modelFrom } = require('../../dist');

/** The model that a history gives. Through `self` it can include its own rows. */
function modelOf(sequelize, name, history, table) {
  const { attributes, options } = modelFrom(history, { table });
  const model = sequelize.define(name, attributes, options);
  model.belongsTo(model, { as: 'self', foreignKey: 'id', constraints: false });
  return model;
}

/**
 * `writer` goes through all that an application does, on rows from `id` on, and `reader` must see each result.
 * A version is `{ model, row(id), text }`, where `text` is its name for a text column that both have.
 */
async function writeAndRead(writer, reader, id) {
  const { model, row, text } = writer;
  const read = async (key) => {
    const [found] = await reader.model.findAll({ where: { id: key }, include: 'self' });
    assert.equal(found?.self[reader.text], found?.[reader.text]);
    return found;
  };
  const textOf = async (key) => (await read(key))[reader.text];
  const holding = (key, value) => ({
    ...Object.fromEntries(Object.entries(row(key)).filter(([name]) => name in model.rawAttributes)),
    [text]: value,
  });

  await model.create(holding(id, 'one'));
  assert.equal(await textOf(id), 'one');
  await model.bulkCreate([holding(id + 1, 'two'), holding(id + 2, 'three')]);
  assert.equal(await textOf(id + 2), 'three');
  await model.update({ [text]: 'changed' }, { where: { id, [text]: 'one' } });
  assert.equal(await textOf(id), 'changed');
  await model.upsert(holding(id + 1, 'again'));
  await model.upsert(holding(id + 3, 'four'));
  assert.deepEqual([await textOf(id + 1), await textOf(id + 3)], ['again', 'four']);
  for (const isNew of [true, false]) {
    const defaults = holding(id + 4, 'five');
    assert.equal((await model.findOrCreate({ where: { id: id + 4 }, defaults }))[1], isNew);
  }
  assert.equal(await textOf(id + 4), 'five');
  await model.increment('amount', { by: 2, where: { id } });
  assert.equal(Number((await read(id)).amount), row(id).amount + 2);
  await model.destroy({ where: { id: id + 2 } });
  assert.equal(await read(id + 2), undefined);
}

/** Leaves the rows 9000, 9001, 9003 and 9004 of the old version, and 9010, 9011, 9013 and 9014 of the new. */
async function bothWork(old, current) {
  await writeAndRead(old, current, 9000);
  await writeAndRead(current, old, 9010);
}

module.exports = { bothWork, modelOf };
