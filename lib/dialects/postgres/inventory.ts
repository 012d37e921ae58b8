import { type Column, elementOf } from '../../schema/column';
import { isIndex, type Key } from '../../schema/match';
import { enumName, keysOf, sequenceName } from '../../schema/names';
import { type Table, tableLabel } from '../../schema/table';
import { keywordsOnly, POSTGRES, tokenize, unquote } from '../../sql';
import { compact, flag } from '../../support';
import { readCreate } from '../../syntax/create-statement';
import { type DatabaseObject, inDependencyOrder, type Inventory, withRawType } from '../inventory';
import type { Session } from '../session';
import { beside, constraintSql, createIndex, nextValue } from './definitions';
import { DEPENDENCIES, leftOutQuery, objectQueries, UNUSUAL_SEQUENCES } from './object-queries';
import { USER_SCHEMAS } from './queries';

interface Lineage {
  partitionKey: string | null;
  bound: string | null;
  parents: string | null;
  unlogged: boolean;
  /** The indexes and constraints that a partition has from its parent. */
  inherited: string;
}

const BEYOND_OPTIONS =
  / NOT VALID$| NOT ENFORCED| WITHOUT OVERLAPS|PERIOD | NO INHERIT| MATCH FULL| NULLS NOT DISTINCT|\) WITH \(|SET (NULL|DEFAULT) \(/;
const USUAL_SEQUENCE =
  / INCREMENT 1 MINVALUE 1 MAXVALUE (32767|2147483647|9223372036854775807) START 1 CACHE 1$/;

async function readObjects(session: Session, scope: string): Promise<DatabaseObject[]> {
  const rows: { node: string; id: string; up: string; down: string }[] = [];
  for (const sql of objectQueries(scope))
    rows.push(...(await session.query<(typeof rows)[number]>(sql)));
  const byNode = new Map(rows.map((row) => [row.node, row]));
  const edges = new Map<string, { needs: string; relation: boolean }[]>();
  for (const edge of await session.query<{ node: string; needs: string; relation: boolean }>(
    DEPENDENCIES,
  )) {
    edges.set(edge.node, [...(edges.get(edge.node) ?? []), edge]);
  }
  const late = new Set<string>();
  return inDependencyOrder(rows, ({ node }) =>
    (edges.get(node) ?? []).flatMap(({ needs }) => byNode.get(needs) ?? []),
  ).map(({ node, id, up, down }) => {
    if (
      /^(view|trigger|rule) /.test(id) ||
      edges.get(node)?.some(({ needs, relation }) => relation || late.has(needs))
    )
      late.add(node);
    return compact({
      id,
      up: JSON.parse(up) as string[],
      down: JSON.parse(down) as string[],
      early: flag(!late.has(node)),
    });
  });
}

/** Splits a database into what declarations can say and the rest. */
class Splitter {
  readonly early: DatabaseObject[] = [];
  readonly late: DatabaseObject[] = [];

  constructor(
    private readonly session: Session,
    private readonly objects: DatabaseObject[],
    private readonly all: Table[],
    private readonly identityOptions: Map<string, string>,
  ) {}

  /** A declaration makes this object by itself. */
  private claim(id: string): void {
    this.objects.splice(0, Infinity, ...this.objects.filter((object) => object.id !== id));
  }

  private counted(table: Table, column: Column): Column {
    const { dialect } = this.session;
    const { identity, sequence = '', type = '' } = column.native ?? {};
    if (identity)
      return compact({
        ...withRawType(
          column,
          `${type} GENERATED ${identity} AS IDENTITY${this.identityOptions.get(sequence) ?? ''}`,
        ),
        autoIncrement: undefined,
      });
    const object = this.objects.find(
      ({ id }) =>
        id === `sequence ${sequence}` ||
        (table.schema === undefined && id === `sequence ${sequence.replace(/^[^.]+\./, '')}`),
    );
    const usual =
      tokenize(sequence).map(unquote).at(-1) === sequenceName(table.name, column.name) &&
      object?.up[0].includes(` AS ${type} `) &&
      USUAL_SEQUENCE.test(object.up[0]);
    // Another table's default needs the sequence to be there first.
    const isShared = this.all.some(
      (other) =>
        !other.native?.isPartition &&
        other.columns.some(
          ({ autoIncrement, native }) =>
            !autoIncrement && `sequence ${native?.sequence}` === object?.id,
        ),
    );
    if (object && usual && !isShared) {
      this.claim(object.id);
      return column;
    }
    const owner = `${dialect.table(table)}.${dialect.quote(column.name)}`;
    const name = object?.id.slice('sequence '.length) ?? sequence;
    this.late.push({
      id: `owner of sequence ${name}`,
      up: [`ALTER SEQUENCE ${name} OWNED BY ${owner}`],
      down: [`ALTER SEQUENCE ${name} OWNED BY NONE`],
    });
    return compact({
      ...column,
      autoIncrement: undefined,
      default: { kind: 'sql', sql: nextValue(dialect, name) },
    });
  }

  private column(table: Table, given: Column): Column {
    const { dialect } = this.session;
    const column = given.autoIncrement ? this.counted(table, given) : given;
    const { type = '', enumType } = column.native ?? {};
    if (column.native?.virtual)
      return compact({
        ...withRawType(column, `${type} GENERATED ALWAYS AS (${column.generated}) VIRTUAL`),
        generated: undefined,
      });
    if (column.type.key === 'RAW') return column;
    if (elementOf(column.type).key !== 'ENUM') {
      const portable = {
        name: column.name,
        type: column.type.key === 'DATE' ? ({ key: 'DATE' } as const) : column.type,
      };
      return dialect.canonicalType(portable) === dialect.canonicalType(column)
        ? { ...column, type: portable.type }
        : withRawType(column, type);
    }
    const name = type.replace(/\[\]$/, '');
    const mentions = this.all
      .flatMap(({ columns }) => columns)
      .filter(({ native }) => native?.type?.replace(/\[\]$/, '') === name).length;
    const usedElsewhere = this.objects.some(
      ({ id, up, early }) => early && id !== `type ${name}` && up.some((sql) => sql.includes(name)),
    );
    const own =
      enumType?.name === enumName(table.name, column.name) &&
      enumType.schema === table.native?.schema &&
      mentions === 1 &&
      !usedElsewhere;
    if (own) this.claim(`type ${name}`);
    return own ? column : withRawType(column, type);
  }

  private keyObject(table: Table, key: Key): DatabaseObject {
    const { dialect } = this.session;
    const alter = `ALTER TABLE ${dialect.table(table)}`;
    const id = `key ${tableLabel(table)}.${key.name}`;
    return isIndex(key)
      ? {
          id,
          up: [createIndex(dialect, table, key)],
          down: [`DROP INDEX ${beside(dialect, { ...table, native: undefined }, key.name)}`],
        }
      : {
          id,
          up: [`${alter} ADD ${constraintSql(dialect, key)}`],
          down: [`${alter} DROP CONSTRAINT ${dialect.quote(key.name)}`],
        };
  }

  private extras(table: Table, { parents, unlogged, bound }: Lineage): void {
    const { dialect } = this.session;
    const [name, label] = [dialect.table(table), tableLabel(table)];
    const add = (what: string, up: string[], down: string[] = []): number =>
      this.late.push({ id: `${what} of ${label}`, up, down });
    const { comment, options, extras = [] } = table.native ?? {};
    if (comment !== undefined)
      add('comment', [`COMMENT ON TABLE ${name} IS ${dialect.string(comment)}`]);
    if (options) add('options', [`ALTER TABLE ${name} SET ${options.slice('WITH '.length)}`]);
    if (unlogged) add('persistence', [`ALTER TABLE ${name} SET UNLOGGED`]);
    const inherits = bound === null && parents !== null ? (JSON.parse(parents) as string[]) : [];
    if (inherits.length > 0) {
      add(
        'parents',
        inherits.map((parent) => `ALTER TABLE ${name} INHERIT ${parent}`),
        inherits.map((parent) => `ALTER TABLE ${name} NO INHERIT ${parent}`),
      );
    }
    const policies = extras.filter((sql) => sql.startsWith('CREATE POLICY '));
    for (const sql of policies) add(`policy ${readCreate(sql, POSTGRES).name}`, [sql]);
    const rules = extras.filter((sql) =>
      / ROW LEVEL SECURITY$| REPLICA IDENTITY (FULL|NOTHING)$/.test(sql),
    );
    // In earlier baselines, the step of this name makes the policies too.
    if (rules.length + policies.length > 0) add('policies', rules);
  }

  /** Returns the table as far as declarations can say it, or nothing where SQL has to make it. */
  async table(table: Table): Promise<Table | undefined> {
    const { dialect, catalog } = this.session;
    const [lineage] = await this.session.query<Lineage>(
      `SELECT pg_get_partkeydef(c.oid) AS "partitionKey", pg_get_expr(c.relpartbound, c.oid) AS bound, c.relpersistence = 'u' AS unlogged,
         (SELECT json_agg(inhparent::regclass::text ORDER BY inhseqno) FROM pg_inherits WHERE inhrelid = c.oid)::text AS parents,
         to_json(ARRAY(SELECT conname FROM pg_constraint WHERE conrelid = c.oid AND (conparentid <> 0 OR NOT conislocal)
           UNION SELECT r.relname FROM pg_index i JOIN pg_class r ON r.oid = i.indexrelid WHERE i.indrelid = c.oid AND r.relispartition))::text AS inherited
       FROM pg_class c WHERE c.oid = to_regclass(${dialect.string(dialect.table(table))})`,
    );
    const { partitionKey, bound, parents } = lineage;
    const inherited = bound === null ? [] : (JSON.parse(lineage.inherited) as string[]);
    const keys = keysOf(table).filter(
      (key) => !inherited.includes(key.name) && !(isIndex(key) && key.invalid),
    );
    const bySql = partitionKey !== null || bound !== null;
    const isBeyond = (key: Key): boolean =>
      (!isIndex(key) &&
        (key.type === 'other' || (key.type !== 'check' && key.native?.includes(' INCLUDE (')))) ||
      BEYOND_OPTIONS.test(keywordsOnly(key.native ?? '', POSTGRES)) ||
      (isIndex(key) &&
        key.fields.some(
          ({ operator }) => operator !== undefined && !/^\w+(\.\w+)?$/.test(operator),
        ));
    const raw = keys.filter((key) => (bySql ? bound !== null || 'target' in key : isBeyond(key)));
    this.late.push(...raw.map((key) => this.keyObject(table, key)));
    this.extras(table, lineage);

    const kept = <T extends Key>(list: T[]): T[] =>
      list.filter((key) => keys.includes(key) && !raw.includes(key));
    const rest = { ...table, constraints: kept(table.constraints), indexes: kept(table.indexes) };
    if (!bySql)
      return { ...rest, columns: table.columns.map((column) => this.column(table, column)) };
    const partitioned = partitionKey === null ? '' : `PARTITION BY ${partitionKey}`;
    const [parent] = JSON.parse(parents ?? '[]') as string[];
    const columns = table.columns.map((column) => {
      const plain =
        column.autoIncrement && !column.native?.identity && bound === null
          ? this.counted(table, column)
          : column;
      const native = compact({ ...plain.native, sequence: undefined, enumType: undefined });
      return { ...(plain.autoIncrement ? plain : withRawType(plain, native.type ?? '')), native };
    });
    const up =
      bound === null
        ? (
            await dialect.createTable(
              { ...rest, columns, native: { options: partitioned } },
              catalog,
            )
          ).flatMap(({ sql }) => sql)
        : [
            `CREATE TABLE ${dialect.table(table)} PARTITION OF ${parent} ${bound} ${partitioned}`.trim(),
          ];
    this.early.push({
      id: `table ${tableLabel(table)}`,
      up,
      down: [`DROP TABLE ${dialect.table(table)}`],
      early: true,
    });
    return undefined;
  }
}

export async function readInventory(session: Session, tables: Table[]): Promise<Inventory> {
  const scope =
    session.options.tenant === undefined
      ? `${USER_SCHEMAS} AND has_schema_privilege(oid, 'USAGE')`
      : 'nspname = current_schema()';
  const objects = await readObjects(session, scope);
  const identities = await session.query<{ name: string; options: string }>(UNUSUAL_SEQUENCES);
  const splitter = new Splitter(
    session,
    objects,
    tables,
    new Map(identities.map(({ name, options }) => [name, options])),
  );
  // Parents are older than their partitions, and a partition of a partition is younger still.
  const ages = await session.query<{ name: string }>(
    "SELECT relname AS name FROM pg_class WHERE relkind = 'p' OR relispartition ORDER BY (SELECT count(*) FROM pg_partition_ancestors(oid)), oid",
  );
  const age = (table: Table): number => ages.findIndex(({ name }) => name === table.name);
  const declared: Table[] = [];
  for (const table of [...tables].sort((a, b) => age(a) - age(b))) {
    const rest = await splitter.table(table);
    if (rest) declared.push(rest);
  }
  // Unique keys first, since the foreign keys among these may point at them.
  const keys = splitter.late
    .filter(({ id }) => id.startsWith('key '))
    .sort(
      (a, b) =>
        Number(a.up[0].includes(' FOREIGN KEY ')) - Number(b.up[0].includes(' FOREIGN KEY ')),
    );
  const invalid = tables.flatMap(({ indexes }) =>
    indexes.filter((index) => index.invalid).map(({ name }) => `invalid index ${name}`),
  );
  const closed =
    session.options.tenant === undefined
      ? await session.query<{ name: string }>(
          `SELECT nspname AS name FROM pg_namespace WHERE ${USER_SCHEMAS} AND NOT has_schema_privilege(oid, 'USAGE') ORDER BY 1`,
        )
      : [];
  return {
    tables: declared,
    objects: [
      ...objects.filter(({ early }) => early),
      ...splitter.early,
      ...keys,
      ...objects.filter(({ early }) => !early),
      ...splitter.late.filter((object) => !keys.includes(object)),
    ],
    leftOut: [
      ...(await session.query<{ name: string }>(leftOutQuery(scope))).map(({ name }) => name),
      ...invalid,
      ...closed.map(({ name }) => `schema ${name}, which this role may not use`),
    ],
  };
}
