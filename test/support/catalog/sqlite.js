const { emptyCatalog, emptyTable, groupBy } = require('./shape');
const { normalize, readCreateTable } = require('./sqlite-ddl');

async function readTable(query, name, sql) {
  const pragma = (which, rest = '') => query(`SELECT * FROM pragma_${which}(?) ${rest}`, [name]);
  const { columns, checks, uniques, foreignKeys, autoIncrement, options } = readCreateTable(sql);
  const table = { ...emptyTable(), checks, uniques, options };

  const rows = await pragma('table_xinfo', 'ORDER BY pk');
  table.primaryKey = rows.filter((row) => row.pk).map((row) => row.name);
  for (const row of rows) {
    const isRowid = row.pk > 0 && table.primaryKey.length === 1 && /^integer$/i.test(row.type);
    table.columns[row.name] = {
      type: row.type,
      nullable: !row.notnull && !isRowid,
      default: row.dflt_value,
      comment: null,
      autoIncrement: isRowid && autoIncrement,
      ...columns[row.name],
    };
  }

  // The pragma numbers the keys from the last one declared.
  const keys = groupBy(await pragma('foreign_key_list', 'ORDER BY id DESC, seq'), (row) => row.id);
  table.foreignKeys = keys.map((parts, at) => ({
    ...foreignKeys[at],
    target: parts[0].table,
    targetColumns: parts.map((part) => part.to),
    onUpdate: parts[0].on_update,
    onDelete: parts[0].on_delete,
  }));
  return table;
}

module.exports = async function readCatalog(query) {
  const catalog = emptyCatalog();
  const objects = await query(
    `SELECT * FROM sqlite_master WHERE name NOT GLOB 'sqlite_*' ORDER BY type <> 'table'`,
  );
  for (const { type, name, tbl_name: owner, sql } of objects) {
    const definition = normalize(sql);
    if (type === 'table') catalog.tables[name] = await readTable(query, name, sql);
    if (type === 'view') catalog.views[name] = definition;
    if (type === 'trigger') {
      if (catalog.tables[owner]) catalog.tables[owner].triggers.push({ name, definition });
      else catalog.views[`${owner} trigger ${name}`] = definition;
    }
    if (type === 'index') {
      const parts = await query('SELECT name FROM pragma_index_info(?) ORDER BY seqno', [name]);
      const columns = parts.map((part) => part.name);
      const unique = /^CREATE UNIQUE/i.test(definition);
      catalog.tables[owner].indexes.push({ name, columns, unique, definition });
    }
  }
  return catalog;
};
