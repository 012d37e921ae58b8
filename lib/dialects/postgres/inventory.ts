import { type Column, elementOf } from '../../schema/column';
import { isForeignKey, isIndex, type Key, withKeys } from '../../schema/match';
import { enumName, keysOf, sequenceName } from '../../schema/names';
import { type Table, tableKey, tableLabel, type TableName, uniqueKeysOf } from '../../schema/table';
import { keywordsOnly, POSTGRES, tokenize, unquote } from '../../sql';
import { compact, flag, sameSet } from '../../support';
import { readCreate } from '../../syntax/create-statement';
import { type DatabaseObject, inDependencyOrder, type Inventory, withRawType } from '../inventory';
import type { Session } from '../session';
import type { PostgresCatalog } from './catalog';
import { beside, constraintSql, createIndex, nameNotNull, nextValue } from './definitions';
import { departuresFrom, indexRenames, type Lineage, readLineages } from './lineage';
import { ObjectGraph, tableNode } from './object-graph';
import { leftOutQuery, OWNED_SEQUENCES, type OwnedSequence, viewsQuery } from './object-queries';
import { USER_SCHEMAS } from './queries';
import { reparsable } from './spelling';

const BEYOND_OPTIONS =
  / NOT VALID$| NOT ENFORCED| WITHOUT OVERLAPS|PERIOD | NO INHERIT| MATCH FULL| NULLS NOT DISTINCT|\) WITH \(|SET (NULL|DEFAULT) \(/;
const USUAL_SEQUENCE =
  / INCREMENT 1 MINVALUE 1 MAXVALUE (32767|2147483647|9223372036854775807) START 1 CACHE 1$/;

/** What belongs to a relation, is the same on every server, and comes with no other step. */
const SETTING =
  /^(COMMENT ON (?!(MATERIALIZED )?VIEW )|CREATE STATISTICS |ALTER STATISTICS .* SET |ALTER (TABLE|(MATERIALIZED )?VIEW|INDEX) \S+ (ALTER COLUMN|SET \(|CLUSTER ON|REPLICA IDENTITY USING|(DISABLE|ENABLE \w+) RULE))/;

function settingsOf(label: string, extras: string[] = []): DatabaseObject[] {
  const up = extras
    .filter((sql) => SETTING.test(keywordsOnly(sql, POSTGRES)))
    .map((sql) => sql.replace(/^ALTER TABLE /, '$&ONLY '));
  return up.length > 0 ? [{ id: `settings of ${label}`, up, down: [] }] : [];
}

/** Whether a key has more to it than a declaration can say. */
function isBeyond(key: Key): boolean {
  return (
    (!isIndex(key) &&
      (key.type === 'other' || (key.type !== 'check' && key.native?.includes(' INCLUDE (')))) ||
    BEYOND_OPTIONS.test(keywordsOnly(key.native ?? '', POSTGRES)) ||
    (isIndex(key) &&
      key.fields.some(({ operator }) => operator !== undefined && !/^\w+(\.\w+)?$/.test(operator)))
  );
}

/** Splits a database into what declarations can say and the rest. */
class Splitter {
  /** The steps that make a table. */
  readonly creations: DatabaseObject[] = [];
  readonly late: DatabaseObject[] = [];
  private readonly byKey: Map<string, Table>;
  private readonly byOid: Map<string, Table>;

  constructor(
    private readonly session: Session,
    private readonly graph: ObjectGraph,
    private readonly objects: DatabaseObject[],
    private readonly lineages: Map<Table, Lineage>,
    private readonly sequences: OwnedSequence[],
  ) {
    this.byKey = new Map(this.all.map((table) => [tableKey(table), table]));
    this.byOid = new Map([...lineages].map(([table, { oid }]) => [oid, table]));
  }

  private get all(): Table[] {
    return [...this.lineages.keys()];
  }

  private lineageOf(table: Table): Lineage {
    return this.lineages.get(table) as Lineage;
  }

  parentsOf(table: Table): Table[] {
    return this.lineageOf(table).parents.flatMap(({ oid }) => this.byOid.get(oid) ?? []);
  }

  /** Only CREATE TABLE can give a table columns that it has from its parent alone, and that go with the parent's. */
  private isHeir(table: Table): boolean {
    const { bound, inheritedColumns } = this.lineageOf(table);
    return bound === null && inheritedColumns.length > 0;
  }

  /** Whether a table can be made only after the declared ones: its columns need one of those, or a parent that does. */
  private isLate(table: Table): boolean {
    const { oid, bound, parents } = this.lineageOf(table);
    if (bound !== null) return this.parentsOf(table).some((parent) => this.isLate(parent));
    return (parents.length === 0 || this.isHeir(table)) && this.graph.needsTables(tableNode(oid));
  }

  private needsSql(table: Table, key: Key): boolean {
    return isBeyond(key) || this.graph.needsTables(tableNode(this.lineageOf(table).oid, key.name));
  }

  /** A declaration makes this object by itself. */
  private claim(id: string): void {
    this.objects.splice(0, Infinity, ...this.objects.filter((object) => object.id !== id));
  }

  private counted(table: Table, column: Column): Column {
    const { dialect } = this.session;
    const { identity, sequence = '', type = '' } = column.native ?? {};
    const isNamedAsUsual =
      tokenize(sequence).map(unquote).at(-1) === sequenceName(table.name, column.name);
    const owned = this.sequences.find(({ name }) => name === sequence);
    if (identity) {
      const options = [owned && !isNamedAsUsual && `SEQUENCE NAME ${owned.short}`, owned?.options]
        .filter(Boolean)
        .join(' ');
      return compact({
        ...withRawType(
          column,
          `${type} GENERATED ${identity} AS IDENTITY${options && ` (${options})`}`,
        ),
        autoIncrement: undefined,
      });
    }
    const name = owned?.short ?? sequence;
    const object = this.objects.find(({ id }) => id === `sequence ${name}`);
    const usual =
      isNamedAsUsual && object?.up[0].includes(` AS ${type} `) && USUAL_SEQUENCE.test(object.up[0]);
    // Another table's default needs the sequence to be there first.
    const isShared = this.all.some(
      (other) =>
        !other.native?.isPartition &&
        other.columns.some(
          ({ autoIncrement, native }) => !autoIncrement && native?.sequence === name,
        ),
    );
    // A table can have one [AUTO] column.
    const isFirst =
      column === table.columns.find((other) => other.autoIncrement && !other.native?.identity);
    if (object && usual && isFirst && !isShared) {
      this.claim(object.id);
      return column;
    }
    return compact({
      ...column,
      autoIncrement: undefined,
      default: { kind: 'sql', sql: nextValue(dialect, name) },
    });
  }

  private column(table: Table, given: Column, bySql: boolean): Column {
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
      !bySql &&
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

  private extras(table: Table): void {
    const { dialect } = this.session;
    const lineage = this.lineageOf(table);
    const { parents, unlogged, bound } = lineage;
    const [name, label] = [dialect.table(table), tableLabel(table)];
    const add = (what: string, up: string[], down: string[] = []): number =>
      this.late.push({ id: `${what} of ${label}`, up, down });
    const { comment, options, extras = [] } = table.native ?? {};
    if (comment !== undefined)
      add('comment', [`COMMENT ON TABLE ${name} IS ${dialect.string(comment)}`]);
    if (options) add('options', [`ALTER TABLE ${name} SET ${options.slice('WITH '.length)}`]);
    if (unlogged) add('persistence', [`ALTER TABLE ${name} SET UNLOGGED`]);
    // An heir needs no such step, but earlier baselines have one.
    const joins = this.isHeir(table) ? [] : parents;
    if (bound === null && parents.length > 0) {
      add(
        'parents',
        joins.map((parent) => `ALTER TABLE ${name} INHERIT ${parent.name}`),
        joins.map((parent) => `ALTER TABLE ${name} NO INHERIT ${parent.name}`),
      );
    }
    const renames = [
      ...indexRenames(dialect, table, lineage),
      ...table.columns
        .filter(
          ({ name: column, native }) => native?.notNullName !== `${table.name}_${column}_not_null`,
        )
        .flatMap((column) => (parents.length > 0 ? [] : nameNotNull(dialect, table, column))),
    ];
    if (renames.length > 0) add('names', renames);
    const policies = extras.filter((sql) => sql.startsWith('CREATE POLICY '));
    for (const sql of policies) add(`policy ${readCreate(sql, POSTGRES).name}`, [reparsable(sql)]);
    const rules = extras.filter((sql) =>
      / ROW LEVEL SECURITY$| REPLICA IDENTITY (FULL|NOTHING)$/.test(sql),
    );
    // In earlier baselines, the step of this name makes the policies too.
    if (rules.length + policies.length > 0) add('policies', rules);
    this.late.push(...settingsOf(label, extras));
  }

  /** Whether a key points at something that only a step after the declared tables makes. */
  private pointsAtLate(key: Key): boolean {
    const target = isForeignKey(key) && this.byKey.get(tableKey(key.target));
    if (!target) return false;
    const declared = withKeys(
      target,
      keysOf(target).filter((other) => !this.needsSql(target, other)),
    );
    return (
      this.isLate(target) ||
      !!target.native?.isPartition ||
      !uniqueKeysOf(declared).some((columns) => sameSet(columns, key.targetColumns ?? []))
    );
  }

  /** The statements that make a table which no declaration can. */
  private async creationOf(table: Table, declared: Table): Promise<string[]> {
    const { dialect, catalog } = this.session;
    const { bound, parents, inheritedColumns, inheritedKeys, notNulls } = this.lineageOf(table);
    const partitioned = table.native?.partitionKey && `PARTITION BY ${table.native.partitionKey}`;
    const isInherited = ({ name }: Column): boolean =>
      bound !== null || inheritedColumns.includes(name);
    const departures = departuresFrom(
      dialect,
      this.parentsOf(table),
      table,
      table.columns.filter(isInherited),
    );
    if (bound !== null) {
      const head = `CREATE TABLE ${dialect.table(table)} PARTITION OF ${parents[0].name}`;
      const own = notNulls.length > 0 ? ` (${notNulls.join(', ')})` : '';
      return [`${head}${own} ${bound} ${partitioned ?? ''}`.trim(), ...departures];
    }
    const own = {
      ...withKeys(
        declared,
        keysOf(declared).filter((key) => !inheritedKeys.includes(key.name)),
      ),
      columns: declared.columns
        .filter((column) => !isInherited(column))
        .map((column) => ({ ...column, native: undefined })),
      native: {
        options: this.isHeir(table)
          ? `INHERITS (${parents.map(({ name }) => name).join(', ')})`
          : partitioned,
      },
    };
    return [
      // An heir takes the names of its parents' NOT NULL constraints, so those must be right by now.
      ...(notNulls.length > 0 ? this.parentsOf(table) : []).flatMap((parent) =>
        parent.columns.flatMap((column) => nameNotNull(dialect, parent, column)),
      ),
      ...(await dialect.createTable(own, catalog)).flatMap(({ sql }) => sql),
      ...notNulls.map((sql) => `ALTER TABLE ${dialect.table(table)} ADD ${sql}`),
      ...departures,
    ];
  }

  /** Returns the table as far as declarations can say it. A partition is only a part of its parent, and a declaration needs a column. */
  async table(table: Table): Promise<Table | undefined> {
    const { dialect } = this.session;
    const { oid, bound, inheritedKeys } = this.lineageOf(table);
    const isDeclared = bound === null && table.columns.length > 0;
    const isLate = this.isLate(table);
    const bySql = !isDeclared || isLate || table.native?.partitionKey !== undefined;
    const keys = keysOf(table).filter(
      (key) =>
        !(isIndex(key) && key.invalid) && (bound === null || !inheritedKeys.includes(key.name)),
    );
    const raw = keys.filter(
      (key) =>
        bound !== null ||
        this.needsSql(table, key) ||
        this.pointsAtLate(key) ||
        (bySql && isForeignKey(key)),
    );
    for (const key of raw) {
      const object = this.keyObject(table, key);
      const isGiven = bySql && inheritedKeys.includes(key.name);
      if (isGiven) Object.assign(object, { up: [], down: [] });
      this.late.push(object);
      this.graph.add(tableNode(oid, key.name), object);
    }
    this.extras(table);

    const columns =
      bound === null ? table.columns.map((column) => this.column(table, column, bySql)) : [];
    const declared = withKeys(
      { ...table, columns },
      keys.filter((key) => !raw.includes(key)),
    );
    // A baseline must find a table under this name, whichever way it was made.
    const creation = compact({
      id: `table ${tableLabel(table)}`,
      up: bySql ? await this.creationOf(table, declared) : [],
      down: [`DROP TABLE ${dialect.table(table)}`],
      early: flag(!isLate),
    });
    this.creations.push(creation);
    this.graph.add(tableNode(oid), creation);
    return isDeclared ? declared : undefined;
  }
}

export async function readInventory(
  session: Session & { catalog: PostgresCatalog },
  tables: Table[],
): Promise<Inventory> {
  const scope =
    session.options.tenant === undefined
      ? `${USER_SCHEMAS} AND has_schema_privilege(oid, 'USAGE')`
      : 'nspname = current_schema()';
  const [graph, objects] = await ObjectGraph.read(session, scope);
  const sequences = await session.query<OwnedSequence>(OWNED_SEQUENCES);
  const lineages = await readLineages(session, tables);
  const splitter = new Splitter(
    session,
    graph,
    objects,
    new Map(tables.map((table, index) => [table, lineages[index]])),
    sequences,
  );
  const declared: Table[] = [];
  for (const table of inDependencyOrder(tables, (each) => splitter.parentsOf(each))) {
    const rest = await splitter.table(table);
    if (rest) declared.push(rest);
  }
  const ids = new Set(objects.map(({ id }) => id));
  const owners = sequences
    .filter(({ short }) => ids.has(`sequence ${short}`))
    .map(({ short, owner }) => ({
      id: `owner of sequence ${short}`,
      up: [`ALTER SEQUENCE ${short} OWNED BY ${owner}`],
      down: [`ALTER SEQUENCE ${short} OWNED BY NONE`],
    }));
  const views = await session.query<TableName & { short: string }>(viewsQuery(scope));
  const viewSettings = (await session.catalog.extrasOf(views)).flatMap(({ extras }, index) =>
    settingsOf(views[index].short, extras),
  );
  // Unique keys first, since the foreign keys among these may point at them.
  const keys = splitter.late
    .filter(({ id }) => id.startsWith('key '))
    .sort(
      (a, b) =>
        Number(a.up.join().includes(' FOREIGN KEY ')) -
        Number(b.up.join().includes(' FOREIGN KEY ')),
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
      ...graph.inOrder([...splitter.creations, ...keys, ...objects.filter(({ early }) => !early)]),
      ...owners,
      ...splitter.late.filter(({ id }) => !id.startsWith('key ')),
      ...viewSettings,
    ],
    leftOut: [
      ...(await session.query<{ name: string }>(leftOutQuery(scope))).map(({ name }) => name),
      ...invalid,
      ...closed.map(({ name }) => `schema ${name}, which this role may not use`),
    ],
  };
}
