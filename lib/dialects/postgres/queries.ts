import type { Rule, TableName, Trigger } from '../../schema/table';

// Each query selects one JSON text for the object named by $1, reached by index lookups alone, so
// that its cost does not grow with the database.

export interface ColumnRow {
  name: string;
  type: string;
  notNull: boolean;
  expression: string | null;
  identity: string;
  generated: string;
  comment: string | null;
  collate: string | null;
  notNullName: string | null;
  enum: { name: string; schema: string; values: string[] | null; comment: string | null } | null;
  rejectsNull: boolean | null;
  sequence: string | null;
  sequenceOptions: string | null;
  counter: string | null;
}

export interface ConstraintRow {
  name: string;
  type: string;
  definition: string;
  deferrable: boolean;
  deferred: boolean;
  columns: string[] | null;
  table: TableName;
  target: TableName | null;
}

export interface IndexRow {
  name: string;
  unique: boolean;
  valid: boolean;
  definition: string;
}

export interface TableRow {
  schema: string;
  current: string;
  comment: string | null;
  options: string[] | null;
  rowSecurity: boolean;
  hasHeirs: boolean;
  irregular: string | null;
  partitionKey: string | null;
  isPartition: boolean;
  isView: boolean;
  columns: ColumnRow[] | null;
  constraints: ConstraintRow[] | null;
  indexes: IndexRow[] | null;
  triggers: Trigger[] | null;
  childTriggers: Trigger[] | null;
  rules: Rule[] | null;
}

/** The options of the sequence `q`. */
export const SEQUENCE_OPTIONS = `format('AS %s INCREMENT %s MINVALUE %s MAXVALUE %s START %s CACHE %s %s', q.seqtypid::regtype, q.seqincrement, q.seqmin, q.seqmax, q.seqstart, q.seqcache, CASE WHEN q.seqcycle THEN 'CYCLE' ELSE 'NO CYCLE' END)`;

export const USER_SCHEMAS = "nspname !~ '^pg_' AND nspname <> 'information_schema'";

const schemaOf = (oid: string): string => `(SELECT nspname FROM pg_namespace WHERE oid = ${oid})`;
const labelsOf = (oid: string): string =>
  `(SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = ${oid})`;
const nameOf = (oid: string): string =>
  `(SELECT json_build_object('name', relname, 'schema', ${schemaOf('relnamespace')}) FROM pg_class WHERE oid = ${oid})`;

export function constraintsOf(where: string): string {
  return `(SELECT json_agg(json_build_object(
      'name', k.conname, 'type', k.contype, 'definition', pg_get_constraintdef(k.oid),
      'deferrable', k.condeferrable, 'deferred', k.condeferred,
      'columns', (SELECT json_agg(attname ORDER BY array_position(k.conkey, attnum)) FROM pg_attribute
                  WHERE attrelid = k.conrelid AND attnum = ANY (k.conkey)),
      'table', ${nameOf('k.conrelid')}, 'target', ${nameOf('k.confrelid')}) ORDER BY k.oid)
    FROM pg_constraint k WHERE ${where})`;
}

const quoted = (name: string): string => `'"' || replace(${name}, '"', '""') || '"'`;

/** A bare name may hold dots, so one that needs its schema is quoted. */
const COLLATION = `CASE WHEN pg_collation_is_visible(oid) THEN collname::text ELSE ${quoted(schemaOf('collnamespace'))} || '.' || ${quoted('collname')} END`;

const SEQUENCE = 'pg_get_serial_sequence(c.oid::regclass::text, a.attname)';

/** The statements that give each partition its own firing of the trigger `g`, which switching the parent's resets. */
export const FIRINGS_BELOW = `ARRAY(SELECT format('ALTER TABLE %s %s TRIGGER %I', t.tgrelid::regclass,
    CASE t.tgenabled WHEN 'D' THEN 'DISABLE' WHEN 'A' THEN 'ENABLE ALWAYS' WHEN 'R' THEN 'ENABLE REPLICA' ELSE 'ENABLE' END, t.tgname)
  FROM pg_partition_tree(g.tgrelid) p JOIN pg_trigger t ON t.tgrelid = p.relid AND t.tgname = g.tgname JOIN pg_trigger above ON above.oid = t.tgparentid
  WHERE p.level > 0 AND t.tgenabled <> above.tgenabled ORDER BY p.level, t.oid)`;

const firingOf = (state: string): string =>
  `CASE ${state} WHEN 'A' THEN 'ALWAYS' WHEN 'R' THEN 'REPLICA' END`;

const TRIGGER_FIELDS = `'name', tgname, 'sql', pg_get_triggerdef(g.oid),
      'body', (SELECT prosrc FROM pg_proc p WHERE p.oid = tgfoid), 'inherited', nullif(tgparentid <> 0, false), 'disabled', nullif(tgenabled = 'D', false),
      'below', nullif(${FIRINGS_BELOW}, '{}'), 'firing', ${firingOf('tgenabled')}`;

export const TABLE = `SELECT json_build_object(
  'schema', ${schemaOf('c.relnamespace')},
  'current', current_schema(),
  'comment', (SELECT description FROM pg_description WHERE objoid = c.oid AND classoid = c.tableoid AND objsubid = 0),
  'options', c.reloptions,
  'rowSecurity', c.relrowsecurity,
  'hasHeirs', c.relkind = 'r' AND c.relhassubclass,
  'partitionKey', CASE WHEN c.relkind = 'p' THEN pg_get_partkeydef(c.oid) END, 'isPartition', c.relispartition, 'isView', c.relkind = 'm',
  'irregular', CASE WHEN NOT c.relispartition AND EXISTS (SELECT 1 FROM pg_inherits WHERE inhrelid = c.oid) THEN 'inherits from another table' END,
  'columns', (SELECT json_agg(json_build_object(
      'name', a.attname, 'type', format_type(a.atttypid, a.atttypmod), 'notNull', a.attnotnull AND NOT EXISTS (SELECT 1 FROM pg_constraint WHERE conrelid = c.oid AND contype = 'n' AND NOT convalidated AND conkey[1] = a.attnum),
      'notNullName', CASE WHEN a.attnotnull THEN (SELECT conname FROM pg_constraint WHERE conrelid = c.oid AND contype = 'n' AND conkey[1] = a.attnum) END,
      'identity', a.attidentity, 'generated', a.attgenerated,
      'expression', CASE WHEN a.atthasdef THEN (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = c.oid AND adnum = a.attnum) END,
      'comment', (SELECT description FROM pg_description WHERE objoid = c.oid AND classoid = c.tableoid AND objsubid = a.attnum),
      'collate', CASE WHEN a.attcollation NOT IN (0, 100) THEN (SELECT ${COLLATION} FROM pg_collation WHERE oid = a.attcollation
                 AND oid <> (SELECT typcollation FROM pg_type WHERE oid = a.atttypid)) END,
      'enum', CASE WHEN a.atttypid >= 16384 THEN (
        SELECT json_build_object('name', e.typname, 'schema', ${schemaOf('e.typnamespace')}, 'values', ${labelsOf('e.oid')}, 'comment', obj_description(e.oid, 'pg_type'))
        FROM pg_type e WHERE e.typtype = 'e' AND e.oid = (SELECT coalesce(nullif(typelem, 0), oid) FROM pg_type WHERE oid = a.atttypid)) END,
      'rejectsNull', CASE WHEN a.atttypid >= 16384 THEN (SELECT typtype = 'd' AND typdefault IS NULL FROM pg_type WHERE oid = a.atttypid) END,
    'sequence', CASE WHEN a.atthasdef OR a.attidentity <> '' THEN ${SEQUENCE} END,
      'sequenceOptions', CASE WHEN a.atthasdef THEN (SELECT ${SEQUENCE_OPTIONS} FROM pg_sequence q WHERE seqrelid = ${SEQUENCE}::regclass) END,
      'counter', CASE WHEN NOT a.atthasdef AND a.attidentity = '' THEN NULL
                 WHEN has_sequence_privilege(${SEQUENCE}, 'SELECT,USAGE') THEN pg_sequence_last_value(${SEQUENCE}::regclass)::text END
    ) ORDER BY a.attnum) FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped),
  'constraints', ${constraintsOf("k.conrelid = c.oid AND k.contype <> 't' AND NOT (k.contype = 'n' AND k.convalidated) AND (k.conparentid = 0 OR c.relispartition)")},
  'indexes', (SELECT json_agg(json_build_object('name', (SELECT relname FROM pg_class WHERE oid = i.indexrelid),
      'unique', i.indisunique, 'valid', i.indisvalid, 'definition', pg_get_indexdef(i.indexrelid)) ORDER BY i.indexrelid)
    FROM pg_index i WHERE i.indrelid = c.oid AND i.indexrelid <> ALL (ARRAY(SELECT conindid FROM pg_constraint WHERE conrelid = c.oid AND contype <> 'f'))),
  'triggers', (SELECT json_agg(json_strip_nulls(json_build_object(${TRIGGER_FIELDS})) ORDER BY tgname)
    FROM pg_trigger g WHERE tgrelid = c.oid AND NOT tgisinternal),
  'childTriggers', CASE WHEN c.relhassubclass THEN (
    WITH RECURSIVE children (oid, depth) AS (SELECT c.oid, 0 UNION SELECT inhrelid, depth + 1 FROM pg_inherits JOIN children ON inhparent = children.oid)
    SELECT json_agg(json_strip_nulls(json_build_object(${TRIGGER_FIELDS}, 'table', ${nameOf('tgrelid')})) ORDER BY depth, g.oid)
    FROM children JOIN pg_trigger g ON tgrelid = children.oid WHERE depth > 0 AND tgparentid = 0 AND NOT tgisinternal) END,
  'rules', CASE WHEN c.relhasrules THEN (SELECT json_agg(json_strip_nulls(json_build_object('name', rulename, 'firing', ${firingOf('ev_enabled')},
      'event', CASE ev_type WHEN '2' THEN 'UPDATE' WHEN '3' THEN 'INSERT' ELSE 'DELETE' END)) ORDER BY rulename)
    FROM pg_rewrite WHERE ev_class = c.oid AND ev_enabled <> 'D') END
)::text FROM pg_class c WHERE c.oid = to_regclass($1) AND c.relkind IN ('r', 'p', 'm')`;

/** The same for each name in a JSON list. */
export const TABLES = `SELECT json_agg((${TABLE.replace('$1', 'wanted.name')})::json ORDER BY wanted.place)::text
  FROM unnest(ARRAY(SELECT json_array_elements_text($1::json))) WITH ORDINALITY AS wanted (name, place)`;

// Views, defaults and inherited columns follow their column, so they do not count as users of a type.
export const NAMED_TYPE = `SELECT json_build_object(
  'values', ${labelsOf('t.oid')},
  'users', (SELECT json_agg(json_build_object('table', coalesce(r.relname, ''), 'column', coalesce(a.attname, '')))
    FROM pg_depend d
    LEFT JOIN pg_class r ON d.classid = 'pg_class'::regclass AND r.oid = d.objid AND r.relnamespace = t.typnamespace
    LEFT JOIN pg_attribute a ON a.attrelid = r.oid AND a.attnum = d.objsubid
    WHERE d.refclassid = 'pg_type'::regclass AND d.refobjid IN (t.oid, t.typarray) AND d.deptype = 'n'
      AND d.classid IN ('pg_class'::regclass, 'pg_proc'::regclass, 'pg_type'::regclass)
      AND (r.relkind IS NULL OR r.relkind NOT IN ('v', 'm', 'i', 'I')) AND a.attislocal IS NOT FALSE)
)::text FROM pg_type t WHERE t.oid = to_regtype($1)`;

export const ENUMS_WITH_COMMENT = `SELECT (SELECT json_agg(json_build_object(
    'name', t.typname, 'schema', ${schemaOf('t.typnamespace')}, 'values', ${labelsOf('t.oid')}) ORDER BY t.oid)
  FROM pg_description d JOIN pg_type t ON t.oid = d.objoid
  WHERE d.objoid >= 16384 AND d.classoid = 'pg_type'::regclass AND d.description = $1 AND t.typtype = 'e')::text`;

/** The relation that $1 names, and the tables below it. */
export const FAMILY = `WITH RECURSIVE family (oid) AS (SELECT to_regclass($1)::oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = family.oid)`;
