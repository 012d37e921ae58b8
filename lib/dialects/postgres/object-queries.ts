// Each query selects `node` (catalog and oid, as pg_depend names it), `id`, `up` and `down`. The last
// two are JSON lists of statements. They leave out system schemas and the members of extensions.

/** A column that a table is partitioned by depends on that table too, so only whole objects count. */
export function owned(catalog: string, oid: string, namespace: string, scope: string): string {
  return `${namespace} IN (SELECT oid FROM pg_namespace WHERE ${scope})
    AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE classid = '${catalog}'::regclass AND objid = ${oid} AND objsubid = 0 AND deptype IN ('e', 'i'))`;
}

function select(catalog: string, oid: string, id: string, up: string[], down: string): string {
  return `SELECT '${catalog} ' || ${oid} AS node, ${id} AS id,
    to_json(array_remove(${up.map((part) => (part.startsWith('ARRAY') ? part : `ARRAY[${part}]`)).join(' || ')}, NULL))::text AS up,
    to_json(array_remove(ARRAY[${down}]::text[], NULL))::text AS down`;
}

const comment = (what: string, oid: string, catalog: string): string =>
  `'COMMENT ON ' || ${what} || ' IS ' || quote_literal(obj_description(${oid}, '${catalog}'))`;

const collationOf = (oid: string, type: string): string =>
  `coalesce((SELECT ' COLLATE ' || oid::regcollation FROM pg_collation WHERE oid = ${oid} AND oid <> (SELECT typcollation FROM pg_type WHERE oid = ${type})), '')`;

/** What follows AS in the definition of the type `t`, by its `typtype`. */
export const TYPE_DEFINITIONS = {
  e: "'ENUM (' || coalesce((SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid), '') || ')'",
  d: `format_type(t.typbasetype, t.typtypmod) || ${collationOf('t.typcollation', 't.typbasetype')} || coalesce(' DEFAULT ' || t.typdefault, '')
       || CASE WHEN t.typnotnull THEN ' NOT NULL' ELSE '' END
       || coalesce((SELECT string_agg(format(' CONSTRAINT %I %s', conname, replace(pg_get_constraintdef(oid), ' NOT VALID', '')), '' ORDER BY oid) FROM pg_constraint WHERE contypid = t.oid AND contype = 'c'), '')`,
  c: `'(' || coalesce((SELECT string_agg(quote_ident(attname) || ' ' || format_type(atttypid, atttypmod) || ${collationOf('attcollation', 'atttypid')}, ', ' ORDER BY attnum)
       FROM pg_attribute WHERE attrelid = t.typrelid AND NOT attisdropped), '') || ')'`,
  r: "(SELECT 'RANGE (SUBTYPE = ' || rngsubtype::regtype || CASE WHEN rngsubdiff = 0 THEN '' ELSE ', SUBTYPE_DIFF = ' || rngsubdiff END || ')' FROM pg_range WHERE rngtypid = t.oid)",
};

export function objectQueries(scope: string): string[] {
  const type = 't.oid::regtype::text';
  const relation = 'c.oid::regclass::text';
  const types = (kind: string, word: string, definition: string, where = ''): string =>
    `${select('pg_type', 't.oid', `'${word.toLowerCase()} ' || ${type}`, [`'CREATE ${word} ' || ${type} || ' AS ' || ${definition}`, comment(`'${word} ' || ${type}`, 't.oid', 'pg_type')], `'DROP ${word} ' || ${type}`)}
     FROM pg_type t WHERE t.typtype = '${kind}' AND ${owned('pg_type', 't.oid', 't.typnamespace', scope)} ${where} ORDER BY t.oid`;
  const routine =
    "CASE p.prokind WHEN 'p' THEN 'PROCEDURE ' WHEN 'a' THEN 'AGGREGATE ' ELSE 'FUNCTION ' END || p.oid::regprocedure";
  const view = `CASE c.relkind WHEN 'm' THEN 'MATERIALIZED VIEW ' ELSE 'VIEW ' END || ${relation}`;
  const option = (name: string, value: string, unless: string): string =>
    `CASE WHEN ${unless} THEN '' ELSE ', ${name} = ' || ${value} END`;
  const other = (
    catalog: string,
    namespace: string,
    words: string,
    name: string,
    [definition, ...more]: string[],
  ): string =>
    `${select(catalog, 'x.oid', `'${words.toLowerCase()} ' || ${name}`, [`'CREATE ${words} ' || ${name} || ${definition}`, ...more, comment(`'${words} ' || ${name}`, 'x.oid', catalog)], `'DROP ${words} ' || ${name}`)}
     FROM ${catalog} x WHERE ${owned(catalog, 'x.oid', `x.${namespace}`, scope)} ORDER BY x.oid`;
  const operator = (oid: string): string =>
    `(SELECT o.oprnamespace::regnamespace || '.' || o.oprname FROM pg_operator o WHERE o.oid = ${oid})`;
  return [
    `${select('pg_namespace', 'n.oid', "'schema ' || n.nspname", ["'CREATE SCHEMA IF NOT EXISTS ' || quote_ident(n.nspname)"], "'DROP SCHEMA ' || quote_ident(n.nspname)")}
     FROM pg_namespace n WHERE n.nspname NOT IN ('public', current_schema()) AND ${owned('pg_namespace', 'n.oid', 'n.oid', scope)} ORDER BY n.oid`,

    `${select('pg_extension', 'e.oid', "'extension ' || e.extname", ["format('CREATE EXTENSION IF NOT EXISTS %I WITH SCHEMA %s', e.extname, e.extnamespace::regnamespace)"], "'DROP EXTENSION ' || quote_ident(e.extname)")}
     FROM pg_extension e WHERE e.extname <> 'plpgsql' AND has_schema_privilege(e.extnamespace, 'USAGE') ORDER BY e.oid`,

    `${select('pg_description', 'n.oid', "'comment on schema ' || n.nspname", [comment("'SCHEMA ' || quote_ident(n.nspname)", 'n.oid', 'pg_namespace')], "CASE n.nspname WHEN 'public' THEN 'COMMENT ON SCHEMA public IS ''standard public schema''' END")}
     FROM pg_namespace n WHERE obj_description(n.oid, 'pg_namespace') <> 'standard public schema' AND ${owned('pg_namespace', 'n.oid', 'n.oid', scope)} ORDER BY n.oid`,

    // The names of a collation's fields differ between versions.
    other('pg_collation', 'collnamespace', 'COLLATION', 'x.oid::regcollation', [
      `' (PROVIDER = ' || CASE x.collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END
       || CASE WHEN x.collprovider = 'c' THEN format(', LC_COLLATE = %L, LC_CTYPE = %L', x.collcollate, x.collctype)
          ELSE ', LOCALE = ' || quote_literal(coalesce(to_jsonb(x) ->> 'colllocale', to_jsonb(x) ->> 'colliculocale', x.collcollate)) END
       || coalesce(', RULES = ' || quote_literal(to_jsonb(x) ->> 'collicurules'), '') || ${option('DETERMINISTIC', "'false'", 'x.collisdeterministic')} || ')'`,
    ]),
    other('pg_ts_dict', 'dictnamespace', 'TEXT SEARCH DICTIONARY', 'x.oid::regdictionary', [
      `(SELECT format(' (TEMPLATE = %s.%I%s)', tmplnamespace::regnamespace, tmplname, ', ' || x.dictinitoption) FROM pg_ts_template WHERE oid = x.dicttemplate)`,
    ]),
    other('pg_ts_config', 'cfgnamespace', 'TEXT SEARCH CONFIGURATION', 'x.oid::regconfig', [
      "(SELECT format(' (PARSER = %s.%I)', prsnamespace::regnamespace, prsname) FROM pg_ts_parser WHERE oid = x.cfgparser)",
      `ARRAY(SELECT format('ALTER TEXT SEARCH CONFIGURATION %s ADD MAPPING FOR %I WITH %s', x.oid::regconfig, alias, string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno))
       FROM pg_ts_config_map JOIN ts_token_type(x.cfgparser) ON tokid = maptokentype WHERE mapcfg = x.oid GROUP BY tokid, alias ORDER BY tokid)`,
    ]),
    `${select('pg_operator', 'x.oid', "'operator ' || x.oid::regoperator", [`'CREATE OPERATOR ' || ${operator('x.oid')} || ' (FUNCTION = ' || x.oprcode || ${option('LEFTARG', 'x.oprleft::regtype', 'x.oprleft = 0')} || ${option('RIGHTARG', 'x.oprright::regtype', 'x.oprright = 0')} || ${option('COMMUTATOR', `'OPERATOR(' || ${operator('x.oprcom')} || ')'`, 'x.oprcom = 0')} || ${option('NEGATOR', `'OPERATOR(' || ${operator('x.oprnegate')} || ')'`, 'x.oprnegate = 0')} || ${option('RESTRICT', 'x.oprrest', 'x.oprrest = 0')} || ${option('JOIN', 'x.oprjoin', 'x.oprjoin = 0')} || ${option('HASHES', "'true'", 'NOT x.oprcanhash')} || ${option('MERGES', "'true'", 'NOT x.oprcanmerge')} || ')'`, comment("'OPERATOR ' || x.oid::regoperator", 'x.oid', 'pg_operator')], "'DROP OPERATOR ' || x.oid::regoperator")}
     FROM pg_operator x WHERE x.oprcode <> 0 AND ${owned('pg_operator', 'x.oid', 'x.oprnamespace', scope)} ORDER BY x.oid`,

    ...Object.entries(TYPE_DEFINITIONS).map(([kind, sql]) =>
      types(kind, kind === 'd' ? 'DOMAIN' : 'TYPE', sql),
    ),
    `${select('pg_class', 'c.oid', `'sequence ' || ${relation}`, [`format('CREATE SEQUENCE %s AS %s INCREMENT %s MINVALUE %s MAXVALUE %s START %s CACHE %s%s', ${relation}, s.seqtypid::regtype, s.seqincrement, s.seqmin, s.seqmax, s.seqstart, s.seqcache, CASE WHEN s.seqcycle THEN ' CYCLE' END)`, comment(`'SEQUENCE ' || ${relation}`, 'c.oid', 'pg_class')], `'DROP SEQUENCE ' || ${relation}`)}
     FROM pg_class c JOIN pg_sequence s ON s.seqrelid = c.oid WHERE ${owned('pg_class', 'c.oid', 'c.relnamespace', scope)} ORDER BY c.oid`,

    // A body is not checked, since it may name tables that are made later.
    `${select('pg_proc', 'p.oid', `lower(split_part(${routine}, ' ', 1)) || ' ' || p.oid::regprocedure`, ["'SET LOCAL check_function_bodies = off'", 'rtrim(pg_get_functiondef(p.oid), chr(10))', comment(routine, 'p.oid', 'pg_proc')], `'DROP ' || ${routine}`)}
     FROM pg_proc p WHERE p.prokind <> 'a' AND ${owned('pg_proc', 'p.oid', 'p.pronamespace', scope)} ORDER BY p.oid`,

    `${select('pg_proc', 'p.oid', "'aggregate ' || p.oid::regprocedure", [`'CREATE AGGREGATE ' || CASE p.pronargs WHEN 0 THEN p.oid::regproc || '(*)' ELSE p.oid::regprocedure::text END || ' (SFUNC = ' || a.aggtransfn || ', STYPE = ' || a.aggtranstype::regtype || ${option('FINALFUNC', 'a.aggfinalfn', 'a.aggfinalfn = 0')} || ${option('COMBINEFUNC', 'a.aggcombinefn', 'a.aggcombinefn = 0')} || ${option('INITCOND', 'quote_literal(a.agginitval)', 'a.agginitval IS NULL')} || ')'`], `'DROP AGGREGATE ' || CASE p.pronargs WHEN 0 THEN p.oid::regproc || '(*)' ELSE p.oid::regprocedure::text END`)}
     FROM pg_proc p JOIN pg_aggregate a ON a.aggfnoid = p.oid WHERE a.aggkind = 'n' AND ${owned('pg_proc', 'p.oid', 'p.pronamespace', scope)} ORDER BY p.oid`,

    `${select('pg_class', 'c.oid', `'view ' || ${relation}`, [`'CREATE ' || ${view} || coalesce(' WITH (' || array_to_string(c.reloptions, ', ') || ')', '') || ' AS' || chr(10) || rtrim(pg_get_viewdef(c.oid), ';') || CASE WHEN c.relispopulated THEN '' ELSE ' WITH NO DATA' END`, 'ARRAY(SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = c.oid ORDER BY indexrelid)', comment(view, 'c.oid', 'pg_class')], `'DROP ' || ${view}`)}
     FROM pg_class c WHERE c.relkind IN ('v', 'm') AND ${owned('pg_class', 'c.oid', 'c.relnamespace', scope)} ORDER BY c.oid`,

    `${select('pg_trigger', 'g.oid', `format('trigger %s on %s', g.tgname, ${relation})`, ['pg_get_triggerdef(g.oid)', `CASE WHEN g.tgenabled <> 'O' THEN format('ALTER TABLE %s %s TRIGGER %I', ${relation}, CASE g.tgenabled WHEN 'D' THEN 'DISABLE' WHEN 'A' THEN 'ENABLE ALWAYS' ELSE 'ENABLE REPLICA' END, g.tgname) END`], `format('DROP TRIGGER %I ON %s', g.tgname, ${relation})`)}
     FROM pg_trigger g JOIN pg_class c ON c.oid = g.tgrelid WHERE NOT g.tgisinternal AND g.tgparentid = 0 AND ${owned('pg_class', 'c.oid', 'c.relnamespace', scope)} ORDER BY g.oid`,

    `${select('pg_rewrite', 'r.oid', `format('rule %s on %s', r.rulename, ${relation})`, ["rtrim(pg_get_ruledef(r.oid), ';')"], `format('DROP RULE %I ON %s', r.rulename, ${relation})`)}
     FROM pg_rewrite r JOIN pg_class c ON c.oid = r.ev_class WHERE r.rulename <> '_RETURN' AND ${owned('pg_class', 'c.oid', 'c.relnamespace', scope)} ORDER BY r.oid`,
  ];
}

/** The node that stands for a catalog entry: a view for its rule, a table for its row type, a type for its array. */
function nodeOf(classid: string, objid: string): string {
  return `coalesce(CASE ${classid}
    WHEN 'pg_rewrite'::regclass THEN (SELECT 'pg_class ' || ev_class FROM pg_rewrite WHERE oid = ${objid} AND rulename = '_RETURN')
    WHEN 'pg_constraint'::regclass THEN (SELECT CASE contypid WHEN 0 THEN 'pg_class ' || conrelid ELSE 'pg_type ' || contypid END FROM pg_constraint WHERE oid = ${objid})
    WHEN 'pg_class'::regclass THEN (SELECT 'pg_type ' || reltype FROM pg_class WHERE oid = ${objid} AND relkind = 'c')
    WHEN 'pg_type'::regclass THEN (SELECT CASE WHEN r.relkind <> 'c' THEN 'pg_class ' || r.oid ELSE 'pg_type ' || e.oid END FROM pg_type t
      JOIN pg_type e ON e.oid = CASE WHEN t.typcategory = 'A' AND t.typtype = 'b' THEN t.typelem ELSE t.oid END
      LEFT JOIN pg_class r ON r.oid = e.typrelid WHERE t.oid = ${objid})
    END, ${classid}::regclass || ' ' || ${objid})`;
}

const NEEDED = nodeOf('d.refclassid', 'd.refobjid');
const NEEDS = `${NEEDED} AS needs, EXISTS (SELECT 1 FROM pg_class c WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND 'pg_class ' || c.oid = ${NEEDED}
  AND c.oid IN (d.refobjid, (SELECT typrelid FROM pg_type WHERE oid IN (d.refobjid, (SELECT typelem FROM pg_type WHERE oid = d.refobjid)) AND typrelid <> 0 LIMIT 1))) AS relation`;
const BETWEEN_USERS = "d.objid >= 16384 AND d.refobjid >= 16384 AND d.deptype = 'n'";

/** What each object needs. Of a table, that is the types of its columns and its parents. */
export const DEPENDENCIES = `SELECT DISTINCT ${nodeOf('d.classid', 'd.objid')} AS node, ${NEEDS}
  FROM pg_depend d WHERE ${BETWEEN_USERS}
    AND d.classid IN ('pg_proc'::regclass, 'pg_type'::regclass, 'pg_rewrite'::regclass, 'pg_class'::regclass, 'pg_constraint'::regclass, 'pg_trigger'::regclass, 'pg_operator'::regclass, 'pg_ts_config'::regclass)
    AND NOT EXISTS (SELECT 1 FROM pg_constraint WHERE tableoid = d.classid AND oid = d.objid AND conrelid <> 0)
    AND NOT (d.classid = 'pg_class'::regclass AND d.refclassid = d.classid AND d.refobjid = d.objid)`;

/** The routines and types that a table's defaults and keys need. A key's node is its table's, with the key's name. */
export const TABLE_DEPENDENCIES = `SELECT DISTINCT 'pg_class ' || part.node AS node, ${NEEDS} FROM pg_depend d JOIN (
    SELECT tableoid, oid, adrelid::text FROM pg_attrdef
    UNION ALL SELECT tableoid, oid, conrelid || ' ' || conname FROM pg_constraint WHERE conrelid <> 0
    UNION ALL SELECT c.tableoid, c.oid, indrelid || ' ' || relname FROM pg_index JOIN pg_class c ON c.oid = indexrelid
  ) AS part (catalog, oid, node) ON (part.catalog, part.oid) = (d.classid, d.objid)
  WHERE ${BETWEEN_USERS} AND d.refclassid <> 'pg_class'::regclass`;

/** Each sequence that belongs to a column. `options` are as an identity column takes them, unless it simply counts from 1. */
export const OWNED_SEQUENCES = `SELECT format('%s.%I', c.relnamespace::regnamespace, c.relname) AS name, c.oid::regclass::text AS short,
    format('%s.%I', a.attrelid::regclass, a.attname) AS owner,
    CASE WHEN (seqincrement, seqmin, seqstart, seqcache) <> (1, 1, 1, 1) OR seqcycle OR seqmax NOT IN (32767, 2147483647, 9223372036854775807)
      THEN format('INCREMENT %s MINVALUE %s MAXVALUE %s START %s CACHE %s%s', seqincrement, seqmin, seqmax, seqstart, seqcache, CASE WHEN seqcycle THEN ' CYCLE' END) END AS options
  FROM pg_sequence JOIN pg_class c ON c.oid = seqrelid
  JOIN pg_depend d ON d.classid = c.tableoid AND d.objid = c.oid AND d.refclassid = c.tableoid AND d.deptype IN ('a', 'i')
  JOIN pg_attribute a ON (a.attrelid, a.attnum) = (d.refobjid, d.refobjsubid) ORDER BY c.oid`;

export interface OwnedSequence {
  name: string;
  /** Without its schema, where the search path finds it. */
  short: string;
  owner: string;
  options: string | null;
}

export const viewsQuery = (scope: string): string =>
  `SELECT c.relname AS name, n.nspname AS schema, c.oid::regclass::text AS short FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
   WHERE c.relkind IN ('v', 'm') AND ${owned('pg_class', 'c.oid', 'c.relnamespace', scope)} ORDER BY c.oid`;

export function leftOutQuery(scope: string): string {
  const named = (
    what: string,
    catalog: string,
    name: string,
    namespace: string,
    where = 'true',
  ): string =>
    `SELECT '${what} ' || ${name} AS name FROM ${catalog} x WHERE ${where} AND ${owned(catalog, 'x.oid', namespace, scope)}`;
  return [
    named('foreign table', 'pg_class', 'x.oid::regclass', 'relnamespace', "relkind = 'f'"),
    named(
      'privileges on',
      'pg_class',
      'x.oid::regclass',
      'relnamespace',
      '(EXISTS (SELECT 1 FROM aclexplode(relacl) WHERE grantee <> relowner) OR EXISTS (SELECT 1 FROM pg_attribute WHERE attrelid = x.oid AND attacl IS NOT NULL))',
    ),
    `SELECT 'privileges on ' || x.oid::regclass FROM pg_class x JOIN pg_depend d ON d.classid = x.tableoid AND d.objid = x.oid AND d.deptype = 'i'
      WHERE relkind = 'S' AND relnamespace IN (SELECT oid FROM pg_namespace WHERE ${scope}) AND EXISTS (SELECT 1 FROM aclexplode(relacl) WHERE grantee <> relowner)`,
    named('privileges on', 'pg_proc', 'x.oid::regprocedure', 'pronamespace', 'proacl IS NOT NULL'),
    "SELECT DISTINCT 'default privileges of ' || defaclrole::regrole FROM pg_default_acl",
    named('the tablespace of', 'pg_class', 'x.oid::regclass', 'relnamespace', 'reltablespace <> 0'),
    named('the row type of', 'pg_class', 'x.oid::regclass', 'relnamespace', 'reloftype <> 0'),
    named('operator class', 'pg_opclass', 'opcname', 'opcnamespace'),
    named(
      'aggregate',
      'pg_proc',
      'x.oid::regprocedure',
      'pronamespace',
      "EXISTS (SELECT 1 FROM pg_aggregate WHERE aggfnoid = x.oid AND aggkind <> 'n')",
    ),
    named('type', 'pg_type', 'typname', 'typnamespace', "typtype = 'b'"),
    "SELECT 'the NOT VALID state of the NOT NULL ' || conname || ' of ' || conrelid::regclass FROM pg_constraint WHERE contype = 'n' AND NOT convalidated",
    "SELECT 'event trigger ' || evtname FROM pg_event_trigger",
    "SELECT 'publication ' || pubname FROM pg_publication",
    `SELECT format('cast from %s to %s', castsource::regtype, casttarget::regtype) FROM pg_cast x WHERE x.oid >= 16384
      AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE classid = 'pg_cast'::regclass AND objid = x.oid AND deptype IN ('e', 'i'))`,
    `SELECT 'comment on ' || pg_describe_object(classoid, objoid, objsubid) FROM pg_description WHERE objoid >= 16384
      AND classoid = 'pg_constraint'::regclass AND (SELECT contypid <> 0 OR contype = 'n' FROM pg_constraint WHERE oid = objoid)`,
  ].join(' UNION ALL ');
}
