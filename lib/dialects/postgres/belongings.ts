import type { ObjectDefinition } from '../../schema/objects';
import { isWord, POSTGRES, tokenize, unquote } from '../../sql';
import type { Belonging } from '../catalog';
import type { Session } from '../session';
import { FAMILY, SEQUENCE_OPTIONS } from './queries';

// What belongs to a relation besides its columns and keys, each as the statement that gives it back.
// Anything else that pg_depend would drop with it is listed as an obstacle, so that nothing is passed over.

const role = (oid: string): string =>
  `CASE WHEN ${oid} = 0 THEN 'PUBLIC' ELSE ${oid}::regrole::text END`;

/** Revokes what a new object gets unasked: from default privileges, and for PUBLIC. `target` is SQL for its name. */
export function resetGrants(target: string): string {
  const roles = `SELECT 'PUBLIC' UNION SELECT grantee::regrole::text FROM pg_default_acl, aclexplode(defaclacl) WHERE grantee NOT IN (0, defaclrole) AND pg_get_userbyid(grantee) <> current_user`;
  const body = `DECLARE role text; BEGIN FOR role IN ${roles} LOOP EXECUTE 'REVOKE ALL ON ' || %L || ' FROM ' || role; END LOOP; END`;
  return `'DO $_lazy$' || format($body$${body}$body$, ${target}) || '$_lazy$'`;
}

/** Selects the statements that turn an object's bare rights into `acl`, as `sql`, with an `obstacle` where one cannot. */
export function grantsOf(
  acl: string,
  owner: string,
  kind: string,
  target: string,
  column = "''",
): string {
  const usual = kind === 'c' ? 'NULL::aclitem[]' : `acldefault('${kind}', ${owner})`;
  const rights = `aclexplode(coalesce(${acl}, ${usual}))`;
  return `(SELECT format('GRANT %s%s ON %s TO %s%s', g.privilege_type, ${column}, ${target}, ${role('g.grantee')}, CASE WHEN g.is_grantable THEN ' WITH GRANT OPTION' END) AS sql,
    CASE WHEN g.grantor <> ${owner} THEN format('a right that %s has granted to %s', g.grantor::regrole, ${role('g.grantee')}) END AS obstacle
  FROM ${rights} g WHERE g.grantee <> ${owner} OR ${kind === 'c'}
  UNION ALL SELECT format('REVOKE %s ON %s FROM %s', u.privilege_type, ${target}, ${owner}::regrole), NULL FROM aclexplode(${usual}) u
  WHERE u.grantee = ${owner} AND NOT EXISTS (SELECT 1 FROM ${rights} g WHERE (g.grantee, g.privilege_type) = (u.grantee, u.privilege_type)))`;
}

export const commentOn = (target: string, oid: string, catalog: string): string =>
  `'COMMENT ON ' || ${target} || ' IS ' || quote_literal(obj_description(${oid}, '${catalog}'))`;

export const ownerOf = (target: string, owner: string): string =>
  `CASE WHEN pg_get_userbyid(${owner}) <> current_user THEN 'ALTER ' || ${target} || ' OWNER TO ' || ${owner}::regrole END`;

export const firingOf = (what: string, table: string, name: string, state: string): string =>
  `'ALTER TABLE ' || ${table} || CASE ${state} WHEN 'D' THEN ' DISABLE' WHEN 'A' THEN ' ENABLE ALWAYS' WHEN 'R' THEN ' ENABLE REPLICA' END || ' ${what} ' || quote_ident(${name})`;

export const POLICY = `format('CREATE POLICY %I ON %s AS %s FOR %s TO %s%s%s', p.polname, p.polrelid::regclass,
  CASE WHEN p.polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END,
  CASE p.polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END,
  (SELECT string_agg(${role('r')}, ', ') FROM unnest(p.polroles) r),
  ' USING (' || pg_get_expr(p.polqual, p.polrelid) || ')', ' WITH CHECK (' || pg_get_expr(p.polwithcheck, p.polrelid) || ')')`;

const columnsUsedBy = (catalog: string, oid: string): string =>
  `ARRAY(SELECT attname::text FROM pg_depend u JOIN pg_attribute ON attrelid = u.refobjid AND attnum = u.refobjsubid WHERE u.classid = ${catalog}::regclass AND u.objid = ${oid} AND u.refobjid = c.oid)`;

interface Rows {
  /** Joined to the relation `c`. */
  from?: string;
  where?: string;
  columns?: string;
  key?: string;
  scope?: Belonging['scope'] | 'unused';
  obstacle?: string;
}

/**
 * A row for each of the statements that is not NULL. Functions such as pg_get_expr lock the table that they
 * describe. Naming `c` beside them keeps the planner from calling them on other tables, ahead of the joins.
 */
function rows(
  statements: string[],
  { from, where = 'true', columns, key, scope, obstacle }: Rows = {},
): string {
  return `SELECT c.place, s.sql, ${obstacle ?? 'NULL'}::text AS obstacle, ${columns ?? "'{}'::text[]"} AS columns, ${key ?? 'NULL'}::text AS key, ${scope ? `'${scope}'` : 'NULL'}::text AS scope
  FROM c ${from ?? ''}, unnest(CASE WHEN c.oid > 0 AND (${where}) THEN ARRAY[${statements.join(', ')}]::text[] END) AS s (sql)`;
}

const ALTER = "'ALTER ' || c.word || ' ' || c.name || ' '";
const COLUMN = `${ALTER} || 'ALTER COLUMN ' || quote_ident(a.attname) || ' '`;
const COLUMNS = {
  from: 'JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped',
  columns: 'ARRAY[a.attname::text]',
};
const defaultOf = (a: string): string =>
  `(SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = ${a}.attrelid AND adnum = ${a}.attnum)`;
const SEQUENCES = {
  ...COLUMNS,
  from: `${COLUMNS.from} JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass AND d.refobjid = c.oid AND d.refobjsubid = a.attnum AND d.classid = 'pg_class'::regclass JOIN pg_sequence q ON q.seqrelid = d.objid JOIN pg_class n ON n.oid = d.objid`,
  scope: 'sequence',
} as const;
const SEQUENCE = "format('%s.%I', n.relnamespace::regnamespace, n.relname)";
const LAST_VALUE =
  "CASE WHEN has_sequence_privilege(n.oid, 'SELECT,USAGE') THEN pg_sequence_last_value(n.oid) END";
/** The catalog does not say where a sequence stands that has not been used since its start or restart. `withRestarts` asks it. */
const UNUSED = {
  where:
    "CASE WHEN n.relkind = 'S' AND has_sequence_privilege(n.oid, 'SELECT') THEN pg_sequence_last_value(n.oid) IS NULL END",
  scope: 'unused',
} as const;
const INDEXES = {
  from: `JOIN pg_index i ON i.indrelid = c.oid AND i.indisvalid JOIN pg_class n ON n.oid = i.indexrelid LEFT JOIN pg_constraint k ON k.conrelid = c.oid AND k.conindid = n.oid AND k.contype <> 'f'`,
  columns: `${columnsUsedBy("'pg_class'", 'n.oid')} || ${columnsUsedBy("'pg_constraint'", 'k.oid')}`,
  // An index of a partition goes with the one at the top of its tree.
  key: '(SELECT relname FROM pg_class WHERE oid = coalesce(pg_partition_root(n.oid), n.oid))',
};
const CONSTRAINTS = {
  from: "JOIN pg_constraint k ON k.conrelid = c.oid AND k.contype NOT IN ('n', 't')",
  columns: columnsUsedBy("'pg_constraint'", 'k.oid'),
  key: 'k.conname',
};
const ON_RELATION = (name: string): string => `quote_ident(${name}) || ' ON ' || c.name`;
const ALL_HANDLED = [
  'pg_class',
  'pg_constraint',
  'pg_attrdef',
  'pg_trigger',
  'pg_policy',
  'pg_rewrite',
  'pg_statistic_ext',
  'pg_publication_rel',
  'pg_type',
];
const RENAME_CHILD_INDEX = `'DO $_lazy$' || format($body$DECLARE given regclass := (SELECT inhrelid FROM pg_inherits JOIN pg_index ON indexrelid = inhrelid WHERE inhparent = to_regclass(%L) AND indrelid = to_regclass(%L));
  BEGIN IF given IS DISTINCT FROM to_regclass(%L) AND given IS NOT NULL THEN EXECUTE 'ALTER INDEX ' || given || %L; END IF; END$body$,
  (SELECT inhparent::regclass FROM pg_inherits WHERE inhrelid = n.oid), c.name, n.oid::regclass, ' RENAME TO ' || quote_ident(n.relname)) || '$_lazy$'`;

/** In the order in which the statements must run. */
const PARTS = [
  rows([resetGrants('c.name'), ownerOf("c.word || ' ' || c.name", 'c.relowner')]),
  rows(['g.sql'], {
    from: `, LATERAL ${grantsOf('c.relacl', 'c.relowner', 'r', 'c.name')} g`,
    where: "c.relkind <> 'S'",
    obstacle: 'g.obstacle',
  }),
  rows(['g.sql'], {
    from: `, LATERAL ${grantsOf('c.relacl', 'c.relowner', 's', "'SEQUENCE ' || c.name")} g`,
    where: "c.relkind = 'S'",
    obstacle: 'g.obstacle',
  }),
  rows(['g.sql'], {
    ...COLUMNS,
    from: `${COLUMNS.from}, LATERAL ${grantsOf('a.attacl', 'c.relowner', 'c', 'c.name', "' (' || quote_ident(a.attname) || ')'")} g`,
    obstacle: 'g.obstacle',
  }),
  rows([
    `CASE WHEN c.relkind NOT IN ('r', 'p') THEN ${commentOn("c.word || ' ' || c.name", 'c.oid', 'pg_class')} END`,
    `CASE WHEN c.relpersistence = 'u' THEN ${ALTER} || 'SET UNLOGGED' END`,
    `${ALTER} || 'SET TABLESPACE ' || (SELECT quote_ident(spcname) FROM pg_tablespace WHERE oid = c.reltablespace)`,
    `${ALTER} || 'SET (' || (SELECT string_agg('toast.' || option, ', ') FROM pg_class t, unnest(t.reloptions) option WHERE t.oid = c.reltoastrelid) || ')'`,
    `CASE WHEN c.relkind IN ('r', 'p') THEN ${ALTER} || 'REPLICA IDENTITY ' || CASE c.relreplident WHEN 'f' THEN 'FULL' WHEN 'n' THEN 'NOTHING' END END`,
    "(SELECT format('ALTER TABLE %s ATTACH PARTITION %s %s', inhparent::regclass, c.name, pg_get_expr(c.relpartbound, c.oid)) FROM pg_inherits WHERE inhrelid = c.oid AND c.relispartition)",
  ]),
  rows(
    [
      `CASE WHEN NOT c.own OR c.relkind IN ('v', 'm') THEN 'COMMENT ON COLUMN ' || c.name || '.' || quote_ident(a.attname) || ' IS ' || quote_literal(col_description(c.oid, a.attnum)) END`,
      `${COLUMN} || 'SET STATISTICS ' || nullif(a.attstattarget, -1)`,
      // Some servers keep notes of their own among the options, which no statement can set.
      `${COLUMN} || 'SET (' || (SELECT string_agg(option, ', ') FROM unnest(a.attoptions) option WHERE option LIKE 'n_distinct%') || ')'`,
      `CASE WHEN c.relkind = 'v' THEN ${COLUMN} || 'SET DEFAULT ' || ${defaultOf('a')} END`,
    ],
    COLUMNS,
  ),
  rows(
    [
      `${COLUMN} || 'SET STORAGE ' || CASE nullif(a.attstorage, (SELECT typstorage FROM pg_type WHERE oid = a.atttypid)) WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' WHEN 'x' THEN 'EXTENDED' END`,
      `${COLUMN} || 'SET COMPRESSION ' || CASE to_jsonb(a) ->> 'attcompression' WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' END`,
    ],
    { ...COLUMNS, scope: 'setting' },
  ),
  // Where a table below differs from the one at the top.
  rows(
    [
      `CASE WHEN a.attnotnull AND NOT top.attnotnull THEN ${COLUMN} || 'SET NOT NULL' END`,
      `CASE WHEN a.attgenerated = '' AND ${defaultOf('a')} IS DISTINCT FROM ${defaultOf('top')} THEN ${COLUMN} || coalesce('SET DEFAULT ' || ${defaultOf('a')}, 'DROP DEFAULT') END`,
    ],
    {
      ...COLUMNS,
      from: `${COLUMNS.from} JOIN pg_attribute top ON top.attrelid = c.top AND top.attname = a.attname`,
      where: 'NOT c.own',
      scope: 'setting',
    },
  ),
  rows([`${ALTER} || format('ADD CONSTRAINT %I %s', k.conname, pg_get_constraintdef(k.oid))`], {
    ...CONSTRAINTS,
    key: undefined,
    where: 'NOT c.own AND k.conislocal AND k.conparentid = 0',
    scope: 'key',
  }),
  rows(["replace(pg_get_indexdef(n.oid), ' ON ONLY ', ' ON ')"], {
    ...INDEXES,
    key: undefined,
    where: "(NOT c.own OR c.relkind = 'm') AND NOT n.relispartition AND k.oid IS NULL",
    scope: 'key',
  }),
  rows(
    [
      `CASE WHEN n.relispartition AND NOT c.own THEN ${RENAME_CHILD_INDEX} END`,
      commentOn("'INDEX ' || n.oid::regclass", 'n.oid', 'pg_class'),
      `CASE WHEN i.indisclustered THEN ${ALTER} || 'CLUSTER ON ' || quote_ident(n.relname) END`,
      `CASE WHEN i.indisreplident THEN ${ALTER} || 'REPLICA IDENTITY USING INDEX ' || quote_ident(n.relname) END`,
      "'ALTER INDEX ' || n.oid::regclass || ' SET TABLESPACE ' || (SELECT quote_ident(spcname) FROM pg_tablespace WHERE oid = n.reltablespace)",
      "CASE WHEN k.oid IS NOT NULL AND n.relkind = 'i' THEN 'ALTER INDEX ' || n.oid::regclass || ' SET (' || array_to_string(n.reloptions, ', ') || ')' END",
      "(SELECT string_agg(format('ALTER INDEX %s ALTER COLUMN %s SET STATISTICS %s', n.oid::regclass, attnum, attstattarget), '; ') FROM pg_attribute WHERE attrelid = n.oid AND attstattarget >= 0)",
    ],
    { ...INDEXES, scope: 'key' },
  ),
  rows([commentOn(`'CONSTRAINT ' || ${ON_RELATION('k.conname')}`, 'k.oid', 'pg_constraint')], {
    ...CONSTRAINTS,
    scope: 'key',
  }),
  rows(
    [
      `CASE WHEN q.seqtypid = 'bigint'::regtype AND a.atttypid <> q.seqtypid THEN 'ALTER SEQUENCE ' || ${SEQUENCE} || ' AS bigint' END`,
    ],
    { ...SEQUENCES, where: `${defaultOf('a')} LIKE 'nextval(%'`, scope: 'setting' },
  ),
  rows(
    [
      `'CREATE SEQUENCE IF NOT EXISTS ' || ${SEQUENCE} || ' OWNED BY ' || c.name || '.' || quote_ident(a.attname)`,
    ],
    {
      ...SEQUENCES,
      where: `a.attidentity = '' AND coalesce(${defaultOf('a')}, '') NOT LIKE 'nextval(%'`,
    },
  ),
  rows(
    [
      `'ALTER SEQUENCE ' || ${SEQUENCE} || ' ' || ${SEQUENCE_OPTIONS} || ' RESTART'`,
      `format('SELECT setval(%L, last) FROM (SELECT %s(%s(%I)::bigint, %s) AS last FROM %s) AS found WHERE last BETWEEN %s AND %s', ${SEQUENCE},
    CASE WHEN q.seqincrement > 0 THEN 'greatest' ELSE 'least' END, CASE WHEN q.seqincrement > 0 THEN 'max' ELSE 'min' END, a.attname, coalesce((${LAST_VALUE})::text, 'NULL'), c.name, q.seqmin, q.seqmax)`,
    ],
    {
      ...SEQUENCES,
      where:
        'a.atttypid IN (20, 21, 23) AND ((q.seqincrement, q.seqmin, q.seqstart, q.seqcache) <> (1, 1, 1, 1) OR q.seqcycle OR q.seqmax NOT IN (32767, 2147483647, 9223372036854775807))',
    },
  ),
  rows(
    [
      `CASE WHEN has_sequence_privilege(n.oid, 'SELECT,USAGE') THEN format('SELECT setval(%L, %s, %s)', ${SEQUENCE}, coalesce(${LAST_VALUE}, q.seqstart), ((${LAST_VALUE}) IS NOT NULL)::text) END`,
    ],
    { from: SEQUENCES.from, where: `(${LAST_VALUE}) IS NOT NULL OR q.seqstart <> 0` },
  ),
  rows([SEQUENCE], { ...SEQUENCES, ...UNUSED }),
  rows([SEQUENCE], { from: "JOIN pg_class n ON n.oid = c.oid AND c.relkind = 'S'", ...UNUSED }),
  rows(
    [
      resetGrants(`'SEQUENCE ' || ${SEQUENCE}`),
      commentOn(`'SEQUENCE ' || ${SEQUENCE}`, 'n.oid', 'pg_class'),
    ],
    SEQUENCES,
  ),
  rows(['g.sql'], {
    ...SEQUENCES,
    from: `${SEQUENCES.from}, LATERAL ${grantsOf('n.relacl', 'n.relowner', 's', `'SEQUENCE ' || ${SEQUENCE}`)} g`,
    obstacle: 'g.obstacle',
  }),
  rows(
    [
      "CASE WHEN c.relkind = 'v' THEN pg_get_triggerdef(t.oid) END",
      commentOn(`'TRIGGER ' || ${ON_RELATION('t.tgname')}`, 't.oid', 'pg_trigger'),
    ],
    { from: 'JOIN pg_trigger t ON t.tgrelid = c.oid AND NOT t.tgisinternal' },
  ),
  rows(
    [
      "rtrim(pg_get_ruledef(r.oid), ';')",
      firingOf('RULE', 'c.name', 'r.rulename', 'r.ev_enabled'),
      commentOn(`'RULE ' || ${ON_RELATION('r.rulename')}`, 'r.oid', 'pg_rewrite'),
    ],
    { from: "JOIN pg_rewrite r ON r.ev_class = c.oid AND r.rulename <> '_RETURN'" },
  ),
  rows(
    [
      'pg_get_statisticsobjdef(x.oid)',
      "format('ALTER STATISTICS %s.%I', x.stxnamespace::regnamespace, x.stxname) || ' SET STATISTICS ' || nullif(x.stxstattarget, -1)",
      commentOn(
        "format('STATISTICS %s.%I', x.stxnamespace::regnamespace, x.stxname)",
        'x.oid',
        'pg_statistic_ext',
      ),
      ownerOf("format('STATISTICS %s.%I', x.stxnamespace::regnamespace, x.stxname)", 'x.stxowner'),
    ],
    {
      from: 'JOIN pg_statistic_ext x ON x.stxrelid = c.oid',
      columns: columnsUsedBy("'pg_statistic_ext'", 'x.oid'),
    },
  ),
  rows(
    [
      `format('ALTER PUBLICATION %I ADD TABLE ONLY %s%s%s', b.pubname, c.name,
    (SELECT ' (' || string_agg(quote_ident(attname), ', ' ORDER BY attnum) || ')' FROM pg_attribute WHERE attrelid = c.oid AND to_jsonb(m) -> 'prattrs' @> to_jsonb(attnum)),
    (SELECT ' WHERE (' || (to_jsonb(t) ->> 'rowfilter') || ')' FROM pg_publication_tables t WHERE t.pubname = b.pubname AND t.tablename = c.relname AND t.schemaname = (SELECT nspname FROM pg_namespace WHERE oid = c.relnamespace)))`,
    ],
    {
      from: 'JOIN pg_publication_rel m ON m.prrelid = c.oid JOIN pg_publication b ON b.oid = m.prpubid',
      obstacle:
        "CASE WHEN NOT pg_has_role(b.pubowner, 'USAGE') THEN format('a place in the publication %I, which belongs to %s', b.pubname, b.pubowner::regrole) END",
    },
  ),
  rows([POLICY, commentOn(`'POLICY ' || ${ON_RELATION('p.polname')}`, 'p.oid', 'pg_policy')], {
    from: 'JOIN pg_policy p ON p.polrelid = c.oid',
  }),
  rows([
    `CASE WHEN c.relrowsecurity THEN ${ALTER} || 'ENABLE ROW LEVEL SECURITY' END`,
    `CASE WHEN c.relforcerowsecurity THEN ${ALTER} || 'FORCE ROW LEVEL SECURITY' END`,
  ]),
  rows(['NULL'], {
    from: "JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass AND d.refobjid = c.oid AND d.deptype <> 'n'",
    where: `d.classid NOT IN (${ALL_HANDLED.map((name) => `'${name}'::regclass`).join(', ')})`,
    columns: columnsUsedBy('d.classid', 'd.objid'),
    obstacle: "'the ' || pg_describe_object(d.classid, d.objid, d.objsubid)",
  }),
  rows(['NULL'], {
    from: "JOIN pg_seclabel l ON l.objoid = c.oid AND l.classoid = 'pg_class'::regclass",
    columns:
      'ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = c.oid AND attnum = l.objsubid)',
    obstacle: "'a security label of ' || l.provider",
  }),
  rows(['NULL'], {
    obstacle: `CASE WHEN c.reloftype <> 0 THEN 'the type ' || c.reloftype::regtype || ' as its row type'
    WHEN c.relkind = 'r' THEN (SELECT 'the access method ' || amname FROM pg_am WHERE oid = c.relam AND amname <> 'heap') END`,
  }),
];

export interface BelongingRow extends Belonging {
  /** The position of its relation among those asked for, from 1. */
  place: number;
}

export type Extras = Pick<ObjectDefinition, 'extras' | 'irregular'>;

/** `wanted` selects each relation's `oid`, its `place`, and the relation at the `top` of its family. */
const belongingsOf = (wanted: string): string => `${wanted}, c AS (
  SELECT r.*, w.place, w.top, r.oid = w.top AS own, r.oid::regclass::text AS name,
    CASE r.relkind WHEN 'v' THEN 'VIEW' WHEN 'm' THEN 'MATERIALIZED VIEW' WHEN 'S' THEN 'SEQUENCE' ELSE 'TABLE' END AS word
  FROM wanted w JOIN pg_class r ON r.oid = w.oid WHERE r.oid = ANY (ARRAY(SELECT oid FROM wanted)))
SELECT json_strip_nulls(coalesce(json_agg(found), '[]'))::text FROM (${PARTS.join('\nUNION ALL ')}) AS found WHERE sql IS NOT NULL OR obstacle IS NOT NULL`;

/** Of the relation that $1 names, and of the tables below it. */
export const BELONGINGS = belongingsOf(
  `${FAMILY}, wanted AS (SELECT oid, 1 AS place, to_regclass($1)::oid AS top FROM family)`,
);

/** Of each relation in a JSON list, without the tables below it. */
export const OWN_BELONGINGS = belongingsOf(
  'WITH wanted AS (SELECT oid, place, oid AS top FROM unnest(ARRAY(SELECT to_regclass(json_array_elements_text($1::json))::oid)) WITH ORDINALITY AS listed (oid, place))',
);

/** Turns each row that names an unused sequence into the statement that restarts it, if it was restarted. */
export async function withRestarts(
  session: Session,
  found: BelongingRow[],
): Promise<BelongingRow[]> {
  const belongings: BelongingRow[] = [];
  for (const row of found) {
    if ((row.scope as Rows['scope']) !== 'unused') {
      belongings.push(row);
      continue;
    }
    const name = session.dialect.string(row.sql ?? '');
    const next = await session.value(
      `SELECT last_value::text FROM ${row.sql}, pg_sequence WHERE seqrelid = ${name}::regclass AND last_value <> seqstart`,
    );
    if (next === undefined) continue;
    const sql = `SELECT setval(${name}, ${next}, false) FROM ${row.sql} WHERE NOT is_called OR last_value < ${next}`;
    belongings.push({ ...row, sql, scope: 'sequence' });
  }
  return belongings;
}

/** The role that a statement grants to, revokes from, or makes an owner. */
export function roleIn(sql: string): string | undefined {
  const tokens = tokenize(sql.replace(/ WITH GRANT OPTION$/, ''), POSTGRES);
  const [name, isOwner] = [
    tokens[tokens.length - 1],
    isWord(tokens.at(-3), 'OWNER') && isWord(tokens.at(-2), 'TO'),
  ];
  return (isOwner || isWord(tokens[0], 'GRANT', 'REVOKE')) && name.text !== 'PUBLIC'
    ? unquote(name)
    : undefined;
}
