// The catalog readers share no code with lib/, so that a fault there cannot hide itself.

const emptyCatalog = () => ({ tables: {}, views: {}, enums: {}, sequences: {} });

const emptyTable = () => ({
  columns: {},
  primaryKey: [],
  uniques: [],
  foreignKeys: [],
  checks: [],
  indexes: [],
  triggers: [],
});

function groupBy(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) groups.set(keyOf(row), [...(groups.get(keyOf(row)) ?? []), row]);
  return [...groups.values()];
}

/** Sorts in place by content, so that the order of creation does not show. */
function sortByContent(list) {
  return list.sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
}

module.exports = { emptyCatalog, emptyTable, groupBy, sortByContent };
