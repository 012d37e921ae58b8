import {
  type ObjectDefinition,
  type ObjectKind,
  objectLabel,
  type ObjectName,
} from '../../schema/objects';
import { sameTable, type TableName } from '../../schema/table';
import { allOf } from '../../sql';
import { compact, MigrationError } from '../../support';
import type { TablePart, TypeUse } from '../catalog';
import { inDependencyOrder } from '../inventory';
import type { Session } from '../session';
import type { Extras } from './belongings';
import { DEFINITIONS, REMOVABLE, typeUsesQuery } from './object-definitions';
import { FAMILY } from './queries';

/** An entry of the catalog, as pg_depend names it. */
interface Address {
  catalog: string;
  oid: string;
}

type Entry = [Address, ObjectDefinition];

const CATALOGS: Record<ObjectKind, string> = {
  view: 'pg_class',
  materializedView: 'pg_class',
  sequence: 'pg_class',
  function: 'pg_proc',
  procedure: 'pg_proc',
  trigger: 'pg_trigger',
  policy: 'pg_policy',
  rule: 'pg_rewrite',
  extension: 'pg_extension',
  domain: 'pg_type',
  type: 'pg_type',
};

/** A condition for the rows `d` of pg_depend that point at an entry, its row type or its array type, and are no part of it. */
function pointingAt({ catalog, oid }: Address): string {
  const type = catalog === 'pg_class' ? `(SELECT reltype FROM pg_class WHERE oid = ${oid})` : oid;
  const types = `d.refclassid = 'pg_type'::regclass AND d.refobjid IN (${type}, (SELECT typarray FROM pg_type WHERE oid = ${type}))`;
  const isPart = `EXISTS (SELECT 1 FROM pg_depend o WHERE (o.classid, o.objid, o.refobjid) = (d.classid, d.objid, ${oid}) AND o.deptype IN ('a', 'i'))`;
  return `((d.refclassid = '${catalog}'::regclass AND d.refobjid = ${oid})${['pg_class', 'pg_type'].includes(catalog) ? ` OR (${types})` : ''}) AND NOT ${isPart}`;
}

/** The objects among the dependents, the newest first. A view stands for its rule. */
function directQuery(where: string): string {
  return `SELECT DISTINCT CASE WHEN r.oid IS NULL THEN d.classid::regclass::text ELSE 'pg_class' END AS catalog, coalesce(r.ev_class, d.objid)::bigint AS oid
    FROM pg_depend d LEFT JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid AND r.rulename = '_RETURN'
    WHERE d.deptype = 'n' AND d.classid IN ${REMOVABLE} AND ${where} ORDER BY 2 DESC`;
}

/** Reads views, routines and the like, and follows pg_depend between them. */
export class ObjectCatalog {
  constructor(
    private readonly session: Session,
    private readonly extrasOf: (names: TableName[]) => Promise<Extras[]>,
  ) {}

  private text(name: TableName): string {
    return this.session.dialect.string(this.session.dialect.table(name));
  }

  private async read(catalog: string, where: string): Promise<Entry[]> {
    const sql = `SELECT json_strip_nulls(to_json(found))::text AS json FROM (${DEFINITIONS[catalog]}) AS found WHERE ${where}`;
    return (await this.session.query<{ json: string }>(sql)).map(({ json }) => {
      const {
        oid,
        relation: _,
        ...object
      } = JSON.parse(json) as ObjectDefinition & Record<'oid' | 'relation', string>;
      return [{ catalog, oid }, object];
    });
  }

  /** The objects with what belongs to them, which for relations takes another query. */
  private async whole(objects: ObjectDefinition[]): Promise<ObjectDefinition[]> {
    const relations = objects.filter(({ kind }) => CATALOGS[kind] === 'pg_class');
    const found = await this.extrasOf(relations);
    return objects.map((object) => {
      const { extras = [], irregular } = found[relations.indexOf(object)] ?? {};
      return compact({ irregular, ...object, extras: [...extras, ...(object.extras ?? [])] });
    });
  }

  private conditionFor(object: ObjectName): string {
    const { dialect } = this.session;
    const { kind, schema, table, arguments: types } = object;
    const catalog = CATALOGS[kind];
    if (catalog === 'pg_class') return `oid = to_regclass(${this.text(object)})`;
    if (catalog === 'pg_type') return `oid = to_regtype(${this.text(object)})`;
    if (catalog === 'pg_extension') return 'true';
    if (catalog !== 'pg_proc')
      return table
        ? `relation = to_regclass(${this.text(table)})`
        : 'pg_table_is_visible(relation)';
    const wanted = types?.map((type) => `format_type(to_regtype(${dialect.string(type)}), NULL)`);
    return allOf(
      schema === undefined
        ? "pg_function_is_visible(oid) AND schema <> 'pg_catalog'"
        : `schema = ${dialect.string(schema)}`,
      wanted && `arguments = ARRAY[${wanted.join(', ')}]::text[]`,
    );
  }

  private async locate(object: ObjectName): Promise<Entry | undefined> {
    const { kind, name } = object;
    const where = `kind = '${kind}' AND name = ${this.session.dialect.string(name)} AND ${this.conditionFor(object)}`;
    const found = await this.read(CATALOGS[kind], where);
    if (found.length < 2) return found[0];
    throw new MigrationError(
      `Several have that name: ${found.map(([, each]) => objectLabel(each)).join(', ')}. Say which, with ${found[0][1].table ? 'table' : 'arguments'}.`,
    );
  }

  async find(object: ObjectName, whole: boolean): Promise<ObjectDefinition | undefined> {
    const found = await this.locate(object);
    return found && whole ? (await this.whole([found[1]]))[0] : found?.[1];
  }

  private direct(where: string, prefix = ''): Promise<Address[]> {
    return this.session.query<Address>(`${prefix} ${directQuery(where)}`);
  }

  private async firstDependents(of: TablePart | ObjectName): Promise<Address[]> {
    if ('kind' in of) {
      const found = await this.locate(of);
      return found ? this.direct(pointingAt(found[0])) : [];
    }
    const table = this.text(of.table);
    if (!of.columns)
      return this.direct(pointingAt({ catalog: 'pg_class', oid: `to_regclass(${table})::oid` }));
    const names = of.columns.map((name) => this.session.dialect.string(name)).join(', ');
    const columns = `SELECT attrelid, attnum FROM pg_attribute WHERE attrelid = ANY (ARRAY(SELECT oid FROM family)) AND attname IN (${names})`;
    return this.direct(
      `d.refclassid = 'pg_class'::regclass AND (d.refobjid, d.refobjsubid) IN (${columns})`,
      FAMILY.replace('$1', () => table),
    );
  }

  /** These objects and all that depend on them, by oid. Each level takes two queries for each catalog. */
  private async graphFrom(first: Address[]): Promise<Map<string, [ObjectDefinition, Address[]]>> {
    const graph = new Map<string, [ObjectDefinition, Address[]]>();
    for (let level = first; level.length > 0;) {
      const next: Address[] = [];
      for (const catalog of new Set(level.map((address) => address.catalog))) {
        const oids = level.flatMap((address) => (address.catalog === catalog ? address.oid : []));
        const list = `'{${[...new Set(oids)].join()}}'::oid[]`;
        for (const [{ oid }, object] of await this.read(catalog, `oid = ANY (${list})`))
          graph.set(oid, [object, []]);
        const edges = await this.session.query<Address & { used: string }>(
          `SELECT used::bigint, found.* FROM unnest(${list}) AS used, LATERAL (${directQuery(pointingAt({ catalog, oid: 'used' }))}) AS found ORDER BY found.oid DESC`,
        );
        for (const edge of edges.filter(({ used }) => graph.has(String(used)))) {
          graph.get(String(edge.used))?.[1].push(edge);
          next.push(edge);
        }
      }
      level = next.filter(({ oid }) => !graph.has(String(oid)));
    }
    return graph;
  }

  async dependents(of: TablePart | ObjectName): Promise<ObjectDefinition[]> {
    const first = await this.firstDependents(of);
    const graph = await this.graphFrom(first);
    const nodesAt = (addresses: Address[]): [ObjectDefinition, Address[]][] =>
      addresses.map(({ oid }) => graph.get(String(oid))).filter((node) => node !== undefined);
    const ordered = inDependencyOrder(nodesAt(first), ([, users]) => nodesAt(users))
      .map(([object]) => object)
      .reverse();
    // A view's own triggers and rules come back with it.
    const isPartOfView = ({ table }: ObjectName): boolean =>
      !!table && ordered.some((other) => other.kind === 'view' && sameTable(other, table));
    return this.whole(ordered.filter((object) => !isPartOfView(object)));
  }

  async typeUses(type: ObjectName): Promise<TypeUse[]> {
    const [address] = (await this.locate(type)) ?? [];
    const rows = address
      ? await this.session.query(typeUsesQuery(address.oid, pointingAt(address)))
      : [];
    return rows.map(({ json }) => JSON.parse(String(json)) as TypeUse);
  }
}
