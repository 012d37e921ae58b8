import { commentOn, firingOf, grantsOf, ownerOf, POLICY, resetGrants } from './belongings';
import { TYPE_DEFINITIONS } from './object-queries';
import { FIRINGS_BELOW, SEQUENCE_OPTIONS } from './queries';

const schemaName = (oid: string): string => `(SELECT nspname FROM pg_namespace WHERE oid = ${oid})`;
const qualified = (namespace: string, name: string): string =>
  `format('%s.%I', ${namespace}::regnamespace, ${name})`;
const tableJson = (oid: string): string =>
  `(SELECT json_build_object('name', relname, 'schema', ${schemaName('relnamespace')}) FROM pg_class WHERE oid = ${oid})`;
const list = (...statements: string[]): string =>
  `array_remove(ARRAY[${statements.join(', ')}]::text[], NULL)`;
const on = (what: string, name: string, table: string): string =>
  `format('${what} %I ON %s', ${name}, ${table}::regclass)`;

function withGrants(
  target: string,
  owner: string,
  acl: string,
  kind: string,
  comment: string,
): string {
  const grants = grantsOf(acl, owner, kind, target);
  return `${list(resetGrants(target), ownerOf(target, owner), comment)} || ARRAY(SELECT sql FROM ${grants} g) AS extras, (SELECT 'has ' || min(obstacle) FROM ${grants} g) AS irregular`;
}

const RELATION = qualified('c.relnamespace', 'c.relname');
const ROUTINE =
  "CASE p.prokind WHEN 'p' THEN 'PROCEDURE ' ELSE 'FUNCTION ' END || p.oid::regprocedure";
const TYPE = "CASE t.typtype WHEN 'd' THEN 'DOMAIN ' ELSE 'TYPE ' END || t.oid::regtype";
const SEQUENCE_STATE = list(
  "CASE WHEN has_sequence_privilege(c.oid, 'SELECT,USAGE') THEN format('SELECT setval(%L, ', c.oid::regclass) || pg_sequence_last_value(c.oid) || ')' END",
  "(SELECT format('ALTER SEQUENCE %s OWNED BY %s.%I', c.oid::regclass, attrelid::regclass, attname) FROM pg_depend d JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid WHERE d.classid = c.tableoid AND d.objid = c.oid AND deptype = 'a')",
);

/** For each catalog, a query for the fields of an `ObjectDefinition`, and for `oid`. */
export const DEFINITIONS: Record<string, string> = {
  pg_class: `SELECT c.oid, CASE c.relkind WHEN 'v' THEN 'view' WHEN 'm' THEN 'materializedView' ELSE 'sequence' END AS kind, c.relname AS name, ${schemaName('c.relnamespace')} AS schema,
    CASE c.relkind WHEN 'S' THEN 'CREATE SEQUENCE ' || ${RELATION} || ' ' || ${SEQUENCE_OPTIONS}
      ELSE format('CREATE %sVIEW %s%s AS%s%s', CASE c.relkind WHEN 'm' THEN 'MATERIALIZED ' END, ${RELATION},
        ' WITH (' || array_to_string(c.reloptions, ', ') || ')', rtrim(pg_get_viewdef(c.oid), ';'), CASE c.relkind WHEN 'm' THEN ' WITH NO DATA' END) END AS sql,
    c.reloptions AS options, nullif(c.relkind = 'm' AND c.relispopulated, false) AS populated, CASE c.relkind WHEN 'S' THEN ${SEQUENCE_STATE} END AS extras
  FROM pg_class c LEFT JOIN pg_sequence q ON q.seqrelid = c.oid WHERE c.relkind IN ('v', 'm', 'S')`,
  pg_proc: `SELECT p.oid, CASE p.prokind WHEN 'p' THEN 'procedure' ELSE 'function' END AS kind, p.proname AS name, ${schemaName('p.pronamespace')} AS schema,
    ARRAY(SELECT format_type(type, NULL) FROM unnest(p.proargtypes) type) AS arguments, rtrim(pg_get_functiondef(p.oid), chr(10)) AS sql,
    ${withGrants(ROUTINE, 'p.proowner', 'p.proacl', 'f', commentOn(ROUTINE, 'p.oid', 'pg_proc'))}
  FROM pg_proc p WHERE p.prokind <> 'a'`,
  pg_trigger: `SELECT g.oid, 'trigger' AS kind, g.tgname AS name, ${tableJson('g.tgrelid')} AS table, g.tgrelid AS relation, pg_get_triggerdef(g.oid) AS sql,
    ${list(firingOf('TRIGGER', 'g.tgrelid::regclass', 'g.tgname', 'g.tgenabled'), commentOn(on('TRIGGER', 'g.tgname', 'g.tgrelid'), 'g.oid', 'pg_trigger'))} || ${FIRINGS_BELOW} AS extras
  FROM pg_trigger g WHERE NOT g.tgisinternal AND g.tgparentid = 0`,
  pg_policy: `SELECT p.oid, 'policy' AS kind, p.polname AS name, ${tableJson('p.polrelid')} AS table, p.polrelid AS relation, ${POLICY} AS sql,
    ${list(commentOn(on('POLICY', 'p.polname', 'p.polrelid'), 'p.oid', 'pg_policy'))} AS extras FROM pg_policy p`,
  pg_rewrite: `SELECT r.oid, 'rule' AS kind, r.rulename AS name, ${tableJson('r.ev_class')} AS table, r.ev_class AS relation, rtrim(pg_get_ruledef(r.oid), ';') AS sql,
    ${list(firingOf('RULE', 'r.ev_class::regclass', 'r.rulename', 'r.ev_enabled'), commentOn(on('RULE', 'r.rulename', 'r.ev_class'), 'r.oid', 'pg_rewrite'))} AS extras FROM pg_rewrite r`,
  pg_extension: `SELECT e.oid, 'extension' AS kind, e.extname AS name, format('CREATE EXTENSION %I WITH SCHEMA %s VERSION %L', e.extname, e.extnamespace::regnamespace, e.extversion) AS sql,
    CASE WHEN e.extconfig IS NOT NULL THEN 'has tables of its own, which may hold your rows' END AS irregular FROM pg_extension e`,
  pg_type: `SELECT t.oid, CASE t.typtype WHEN 'd' THEN 'domain' ELSE 'type' END AS kind, t.typname AS name, ${schemaName('t.typnamespace')} AS schema,
    CASE t.typtype WHEN 'd' THEN 'CREATE DOMAIN ' ELSE 'CREATE TYPE ' END || ${qualified('t.typnamespace', 't.typname')} || ' AS ' ||
      CASE t.typtype ${Object.entries(TYPE_DEFINITIONS)
        .map(([kind, sql]) => `WHEN '${kind}' THEN ${sql}`)
        .join(' ')} END AS sql,
    ${withGrants(TYPE, 't.typowner', 't.typacl', 'T', commentOn(TYPE, 't.oid', 'pg_type'))}
  FROM pg_type t WHERE (t.typtype IN ('e', 'd', 'r') OR (SELECT relkind FROM pg_class WHERE oid = t.typrelid) = 'c')`,
};

/** The catalogs of the objects that can be taken off and put back. A view is there as its rule. */
export const REMOVABLE =
  "('pg_rewrite'::regclass, 'pg_trigger'::regclass, 'pg_policy'::regclass, 'pg_proc'::regclass)";

const COLUMN = "format('ALTER TABLE %s ALTER COLUMN %I ', a.attrelid::regclass, a.attname)";
const CONVERSION = list(
  `${COLUMN} || format('TYPE %1$s USING %2$I::text::%1$s', a.atttypid::regtype, a.attname)`,
  `${COLUMN} || 'SET DEFAULT ' || (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = a.attrelid AND adnum = a.attnum)`,
);
const DEFAULTED = "format('ALTER TABLE ONLY %s ALTER COLUMN %I ', v.attrelid::regclass, v.attname)";
const NEW_INDEX = list(
  "replace(pg_get_indexdef(c.oid), ' ON ONLY ', ' ON ')",
  commentOn("'INDEX ' || c.oid::regclass", 'c.oid', 'pg_class'),
  "(SELECT format('ALTER TABLE %s CLUSTER ON %I', indrelid::regclass, c.relname) FROM pg_index WHERE indexrelid = c.oid AND indisclustered)",
);
const NEW_CHECK = list(
  "format('ALTER TABLE %s ADD CONSTRAINT %I %s', k.conrelid::regclass, k.conname, pg_get_constraintdef(k.oid))",
  commentOn(on('CONSTRAINT', 'k.conname', 'k.conrelid'), 'k.oid', 'pg_constraint'),
);

/** Selects a `TypeUse` as JSON for each row `d` of pg_depend that matches. Columns come first. */
export function typeUsesQuery(oid: string, where: string): string {
  return `SELECT json_strip_nulls(json_build_object('label', pg_describe_object(d.classid, d.objid, d.objsubid),
      'column', CASE WHEN a.attnum IS NOT NULL THEN json_build_object('columns', ARRAY[a.attname], 'table', json_build_object('name', c.relname, 'schema', nullif(${schemaName('c.relnamespace')}, current_schema()))) END,
      'release', CASE WHEN k.oid IS NOT NULL THEN ARRAY[format('ALTER TABLE %s DROP CONSTRAINT %I', k.conrelid::regclass, k.conname)]
        WHEN c.relkind IN ('i', 'I') THEN ARRAY['DROP INDEX ' || c.oid::regclass] WHEN a.attnum IS NOT NULL THEN ARRAY[${COLUMN} || 'DROP DEFAULT']
        WHEN v.attnum IS NOT NULL THEN ARRAY[${DEFAULTED} || 'DROP DEFAULT'] END,
      'rejoin', CASE WHEN k.oid IS NOT NULL THEN ${NEW_CHECK}
        WHEN c.relkind IN ('i', 'I') THEN ${NEW_INDEX}
        WHEN v.attnum IS NOT NULL THEN ARRAY[${DEFAULTED} || 'SET DEFAULT ' || pg_get_expr(e.adbin, e.adrelid)]
        WHEN a.attnum IS NOT NULL THEN ${CONVERSION} END))::text AS json
    FROM pg_depend d LEFT JOIN pg_class c ON d.classid = 'pg_class'::regclass AND c.oid = d.objid
    LEFT JOIN pg_constraint k ON d.classid = 'pg_constraint'::regclass AND k.oid = d.objid AND k.contype = 'c' AND k.conrelid <> 0
    LEFT JOIN pg_attribute a ON c.relkind IN ('r', 'p') AND a.attrelid = c.oid AND a.attnum = d.objsubid AND a.attgenerated = '' AND pg_has_role(c.relowner, 'USAGE')
      AND NOT EXISTS (SELECT 1 FROM pg_constraint WHERE conrelid = c.oid AND contype = 'f' AND a.attnum = ANY (conkey))
      AND NOT EXISTS (SELECT 1 FROM pg_partitioned_table WHERE partrelid = c.oid AND a.attnum = ANY (partattrs))
    LEFT JOIN pg_attrdef e ON d.classid = 'pg_attrdef'::regclass AND e.oid = d.objid
    LEFT JOIN pg_attribute v ON (v.attrelid, v.attnum) = (e.adrelid, e.adnum) AND v.attgenerated = '' AND (SELECT relkind FROM pg_class WHERE oid = e.adrelid) IN ('r', 'p')
    WHERE d.deptype = 'n' AND ${where} AND d.classid NOT IN ${REMOVABLE}
      AND coalesce(c.relkind NOT IN ('v', 'm') AND NOT c.relispartition, true) AND coalesce(a.attinhcount, k.coninhcount, 0) = 0
      AND NOT EXISTS (SELECT 1 FROM pg_attrdef f JOIN pg_attribute o ON (o.attrelid, o.attnum) = (f.adrelid, f.adnum) JOIN pg_type t ON t.oid = o.atttypid
        WHERE d.classid = 'pg_attrdef'::regclass AND f.oid = d.objid AND ${oid} IN (t.oid, t.typelem))
    ORDER BY a.attnum IS NULL, d.objid, d.objsubid`;
}
