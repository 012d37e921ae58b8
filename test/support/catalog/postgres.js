const { emptyCatalog, emptyTable } = require('./shape');

const ACTIONS = { a: 'NO ACTION', r: 'RESTRICT', c: 'CASCADE', n: 'SET NULL', d: 'SET DEFAULT' };

const RELATIONS = `
  WITH spaces AS (
    SELECT oid, CASE nspname WHEN 'public' THEN '' ELSE nspname || '.' END AS prefix
    FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'
  ), relations AS (
    SELECT c.oid, c.relkind, s.prefix || c.relname AS label
    FROM pg_class c JOIN spaces s ON s.oid = c.relnamespace
  )`;

const columnNames = (table, numbers) => `ARRAY(
  SELECT attname FROM unnest(${numbers}) WITH ORDINALITY AS k (number, place)
  LEFT JOIN pg_attribute ON attrelid = ${table} AND attnum = number ORDER BY place)`;

const COLUMNS = `
  SELECT r.label, a.attname AS name, format_type(a.atttypid, a.atttypmod) AS type,
    NOT a.attnotnull AS nullable, pg_get_expr(d.adbin, d.adrelid) AS expression,
    col_description(r.oid, a.attnum) AS comment, nullif(c.collname, 'default') AS collation,
    a.attidentity <> '' AS identity, a.attgenerated <> '' AS generated
  FROM relations r
  JOIN pg_attribute a ON a.attrelid = r.oid AND a.attnum > 0 AND NOT a.attisdropped
  LEFT JOIN pg_attrdef d ON d.adrelid = r.oid AND d.adnum = a.attnum
  LEFT JOIN pg_collation c ON c.oid = a.attcollation
  WHERE r.relkind IN ('r', 'p')`;

const CONSTRAINTS = `
  SELECT r.label, c.conname AS name, c.contype AS kind, t.label AS target,
    ${columnNames('c.conrelid', 'c.conkey')} AS columns,
    ${columnNames('c.confrelid', 'c.confkey')} AS "targetColumns",
    c.confupdtype, c.confdeltype, pg_get_constraintdef(c.oid) AS definition
  FROM pg_constraint c JOIN relations r ON r.oid = c.conrelid
  LEFT JOIN relations t ON t.oid = c.confrelid`;

const INDEXES = `
  SELECT r.label, c.relname AS name, ${columnNames('i.indrelid', 'i.indkey')} AS columns,
    i.indisunique AS unique,
    pg_get_indexdef(c.oid) || CASE WHEN i.indisvalid THEN '' ELSE ' INVALID' END AS definition
  FROM pg_index i JOIN relations r ON r.oid = i.indrelid JOIN pg_class c ON c.oid = i.indexrelid
  WHERE r.relkind IN ('r', 'p') AND NOT EXISTS (
    SELECT FROM pg_constraint WHERE conindid = c.oid AND contype IN ('p', 'u', 'x'))`;

const TRIGGERS = `
  SELECT r.label, t.tgname AS name,
    pg_get_triggerdef(t.oid) || CASE t.tgenabled WHEN 'D' THEN ' DISABLED' ELSE '' END AS definition
  FROM pg_trigger t JOIN relations r ON r.oid = t.tgrelid
  WHERE NOT t.tgisinternal AND r.relkind IN ('r', 'p')`;

const ENUMS = `
  SELECT s.prefix || t.typname AS label,
    ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) AS values
  FROM pg_type t JOIN spaces s ON s.oid = t.typnamespace WHERE t.typtype = 'e'`;

const SEQUENCES = `
  SELECT r.label, format_type(s.seqtypid, NULL) AS type, s.seqmax::text AS max
  FROM pg_sequence s JOIN relations r ON r.oid = s.seqrelid`;

module.exports = async function readCatalog(query) {
  async function select(sql) {
    const [{ list }] = await query(`${RELATIONS} SELECT json_agg(q) AS list FROM (${sql}) q`);
    return JSON.parse(list) ?? [];
  }

  const catalog = emptyCatalog();
  const { tables } = catalog;
  for (const { label } of await select(`SELECT label FROM relations WHERE relkind IN ('r', 'p')`)) {
    tables[label] = emptyTable();
  }
  for (const { label, name, expression, identity, generated, ...rest } of await select(COLUMNS)) {
    tables[label].columns[name] = {
      ...rest,
      default: generated ? null : expression,
      autoIncrement: identity || /^nextval\(/.test(expression),
      generated: generated ? expression : null,
    };
  }
  for (const { label, name, kind, columns, definition, ...key } of await select(CONSTRAINTS)) {
    const table = tables[label];
    if (kind === 'p') Object.assign(table, { primaryKey: columns, primaryKeyName: name });
    if (kind === 'u') table.uniques.push({ name, columns, definition });
    if (kind === 'c' || kind === 'x') table.checks.push({ name, definition });
    if (kind === 'f') {
      table.foreignKeys.push({
        name,
        columns,
        target: key.target,
        targetColumns: key.targetColumns,
        onUpdate: ACTIONS[key.confupdtype],
        onDelete: ACTIONS[key.confdeltype],
        definition,
      });
    }
  }
  for (const { label, ...index } of await select(INDEXES)) tables[label].indexes.push(index);
  for (const { label, ...trigger } of await select(TRIGGERS)) tables[label].triggers.push(trigger);
  for (const { label, values } of await select(ENUMS)) catalog.enums[label] = values;
  for (const { label, ...sequence } of await select(SEQUENCES)) catalog.sequences[label] = sequence;
  const views = `SELECT label, pg_get_viewdef(oid) AS sql FROM relations WHERE relkind IN ('v', 'm')`;
  for (const { label, sql } of await select(views)) catalog.views[label] = sql;
  return catalog;
};
