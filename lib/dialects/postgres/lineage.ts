// How a table stands to those above it, and the SQL that makes a partition or an heir as it is.
import type { Column } from '../../schema/column';
import { findColumn, type Table } from '../../schema/table';
import { dollarQuoted } from '../../sql';
import { sameData } from '../../support';
import type { Dialect } from '../dialect';
import type { Session } from '../session';
import { commentSql, defaultSql } from './definitions';

export interface Lineage {
  oid: string;
  bound: string | null;
  parents: { oid: string; name: string }[];
  unlogged: boolean;
  /** The indexes and constraints that it has from a parent. */
  inheritedKeys: string[];
  /** The columns that it has from a parent alone. */
  inheritedColumns: string[];
  /** From version 18: the NOT NULL constraints of inherited columns that it declares too, or has under another name. */
  notNulls: string[];
  /** The indexes of a partition that have a name of their own, each with the index at the top of its tree. */
  namedIndexes: { name: string; top: string }[];
}

const USUAL_INDEX_NAME = `c.relname || '_' || CASE WHEN i.indisprimary THEN 'pkey' ELSE
  (SELECT string_agg(attname, '_' ORDER BY attnum) FROM pg_attribute WHERE attrelid = r.oid)
  || CASE WHEN EXISTS (SELECT 1 FROM pg_constraint WHERE conrelid = c.oid AND conindid = r.oid AND contype = 'u') THEN '_key' ELSE '_idx' END END`;

const INHERITED_INDEXES =
  'pg_index i JOIN pg_class r ON r.oid = i.indexrelid WHERE i.indrelid = c.oid AND r.relispartition';

export async function readLineages(session: Session, tables: Table[]): Promise<Lineage[]> {
  const { dialect } = session;
  const names = dialect.string(JSON.stringify(tables.map((table) => dialect.table(table))));
  const rows = await session.query<{ json: string }>(
    `SELECT json_build_object('oid', c.oid, 'bound', pg_get_expr(c.relpartbound, c.oid), 'unlogged', c.relpersistence = 'u',
       'parents', ARRAY(SELECT json_build_object('oid', inhparent, 'name', inhparent::regclass) FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno),
       'inheritedKeys', ARRAY(SELECT conname FROM pg_constraint WHERE conrelid = c.oid AND (conparentid <> 0 OR NOT conislocal) UNION SELECT r.relname FROM ${INHERITED_INDEXES}),
       'inheritedColumns', ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND NOT attislocal AND NOT attisdropped),
       'notNulls', ARRAY(SELECT format('CONSTRAINT %I NOT NULL %I', conname, attname) FROM pg_constraint k JOIN pg_attribute ON attrelid = conrelid AND attnum = conkey[1]
         WHERE conrelid = c.oid AND contype = 'n' AND convalidated AND NOT attislocal
           AND (conislocal OR NOT EXISTS (SELECT 1 FROM pg_inherits JOIN pg_constraint above ON above.conrelid = inhparent WHERE inhrelid = c.oid AND above.conname = k.conname)) ORDER BY attnum),
       'namedIndexes', ARRAY(SELECT json_build_object('name', r.relname, 'top', pg_partition_root(r.oid)) FROM ${INHERITED_INDEXES} AND r.relname <> ${USUAL_INDEX_NAME} ORDER BY r.relname))::text AS json
     FROM unnest(ARRAY(SELECT to_regclass(json_array_elements_text(${names}::json)))) WITH ORDINALITY AS wanted (oid, place)
     LEFT JOIN pg_class c ON c.oid = wanted.oid ORDER BY place`,
  );
  return rows.map(({ json }) => JSON.parse(json) as Lineage);
}

/** The statements for what a table's inherited columns have otherwise than its parents gave them. */
export function departuresFrom(
  dialect: Dialect,
  parents: Table[],
  table: Table,
  columns: Column[],
): string[] {
  const valueOf = ({ default: value, native }: Column): unknown =>
    native?.identity ? undefined : (native?.sequence ?? value);
  return columns.flatMap((column) => {
    const above = parents.flatMap((parent) => findColumn(parent, column.name) ?? []);
    const alter = `ALTER TABLE ${dialect.table(table)} ALTER COLUMN ${dialect.quote(column.name)}`;
    const value = defaultSql(dialect, column);
    const isRequired = above.some(({ notNull }) => notNull);
    const hasOtherDefault =
      !column.autoIncrement &&
      !above.some(
        (other) =>
          (other.autoIncrement && !other.native?.identity && column.native?.sequence) ||
          sameData(valueOf(other), valueOf(column)),
      );
    return [
      ...(!!column.notNull === isRequired
        ? []
        : [`${alter} ${isRequired ? 'DROP' : 'SET'} NOT NULL`]),
      ...(hasOtherDefault ? [`${alter} ${value ? `SET DEFAULT ${value}` : 'DROP DEFAULT'}`] : []),
      ...(column.comment === undefined ? [] : [commentSql(dialect, table, column)]),
    ];
  });
}

/** PostgreSQL names the index that a partition gets from its parent, so it is found by its place in the tree. */
export function indexRenames(dialect: Dialect, table: Table, { namedIndexes }: Lineage): string[] {
  return namedIndexes.map(({ name, top }) => {
    const body = `DECLARE given record; BEGIN
  SELECT relid, relname INTO STRICT given FROM pg_partition_tree(${dialect.string(top)}) JOIN pg_index ON indexrelid = relid JOIN pg_class c ON c.oid = relid WHERE indrelid = ${dialect.string(dialect.table(table))}::regclass;
  IF given.relname <> ${dialect.string(name)} THEN EXECUTE format('ALTER INDEX %s RENAME TO %I', given.relid, ${dialect.string(name)}); END IF;
END`;
    return `DO ${dollarQuoted(body)}`;
  });
}
