import type { Column } from '../../schema/column';
import { isSetAside } from '../../schema/names';
import type { ObjectDefinition, ObjectName } from '../../schema/objects';
import type {
  Constraint,
  ForeignKey,
  Index,
  IndexField,
  Reference,
  Table,
  TableName,
} from '../../schema/table';
import { Cursor, POSTGRES, quoteWith, unbracketed } from '../../sql';
import { compact, flag } from '../../support';
import {
  type Catalog,
  type EnumType,
  FEW_ROWS,
  type NamedType,
  type Right,
  type TablePart,
  type TypeUse,
  type View,
} from '../catalog';
import type { Session } from '../session';
import { readReference } from '../shared/references';
import type { FoundTraits } from '../traits';
import type { BelongingRow, Extras } from './belongings';
import type { ObjectCatalog } from './object-catalog';
import {
  type ColumnRow,
  type ConstraintRow,
  constraintsOf,
  ENUMS_WITH_COMMENT,
  FAMILY,
  type IndexRow,
  NAMED_TYPE,
  TABLE,
  type TableRow,
  TABLES,
  USER_SCHEMAS,
} from './queries';
import { reparsable } from './spelling';
import { type PublicationRow, PUBLICATIONS } from './traits';
import { readType } from './types';

/** Runs a query with one parameter, `$1`, and returns the JSON that it selects. */
export type Lookup = <T>(name: string, sql: string, parameter: string) => Promise<T | undefined>;

function readColumn(row: ColumnRow): Column {
  const counted =
    row.sequence !== null && (row.identity !== '' || !!row.expression?.startsWith('nextval('));
  const expression = row.expression === null ? undefined : reparsable(row.expression);
  const generated =
    row.generated !== '' && expression !== undefined ? unbracketed(expression) : undefined;
  const drawn = /^nextval\('((?:[^']|'')+)'::regclass\)$/
    .exec(expression ?? '')?.[1]
    .replaceAll("''", "'");
  return compact({
    name: row.name,
    type: readType(row.type, row.enum?.values ?? undefined),
    notNull: flag(row.notNull),
    autoIncrement: flag(counted),
    default:
      expression === undefined || counted || generated !== undefined
        ? undefined
        : { kind: 'sql', sql: expression },
    comment: row.comment ?? undefined,
    collate: row.collate ?? undefined,
    generated,
    native: compact({
      type: row.type,
      enumType: row.enum ? { name: row.enum.name, schema: row.enum.schema } : undefined,
      enumComment: row.enum?.comment ?? undefined,
      notNullName: row.notNullName ?? undefined,
      sequence: counted ? (row.sequence ?? undefined) : drawn,
      identity:
        row.identity === ''
          ? undefined
          : row.identity === 'a'
            ? ('ALWAYS' as const)
            : ('BY DEFAULT' as const),
      counter: row.counter ?? undefined,
      ownedSequence:
        !counted && row.sequence && row.sequenceOptions
          ? { name: row.sequence, options: row.sequenceOptions }
          : undefined,
      virtual: flag(row.generated === 'v'),
      rejectsNull: flag(row.rejectsNull),
    }),
  });
}

function readConstraint(row: ConstraintRow, local: (name: TableName) => TableName): Constraint {
  const deferrable = row.deferrable
    ? row.deferred
      ? 'INITIALLY DEFERRED'
      : 'INITIALLY IMMEDIATE'
    : undefined;
  const definition = reparsable(row.definition);
  const base = compact({
    name: row.name,
    columns: row.columns ?? [],
    native: definition,
    deferrable,
  } as const);
  const cursor = Cursor.over(
    definition.replace(/^(FOREIGN KEY .* REFERENCES .*, )PERIOD /s, '$1'),
    POSTGRES,
  );
  if (row.type === 'p' || row.type === 'u')
    return { ...base, type: row.type === 'p' ? 'primary key' : 'unique' };
  if (cursor.take('CHECK'))
    return { ...base, type: 'check', expression: { sql: unbracketed(cursor.group().text()) } };
  // From version 18. Rows may break it, so it is no NOT NULL to rely on.
  if (cursor.take('NOT NULL'))
    return {
      ...base,
      type: 'check',
      notNull: true,
      expression: { sql: `${cursor.next().text} IS NOT NULL` },
    };
  if (!row.target) return { ...base, type: 'other' };
  cursor.until('REFERENCES');
  cursor.next();
  const { targetColumns, onUpdate, onDelete } = readReference(cursor, 'NO ACTION');
  return {
    ...base,
    type: 'foreign key',
    target: local(row.target),
    targetColumns,
    onUpdate,
    onDelete,
  };
}

function readField(cursor: Cursor): IndexField {
  const isExpression = cursor.atGroup() || ['(', '.'].includes(cursor.peek(1)?.text ?? '');
  const subject = isExpression
    ? cursor.capture(() => [cursor.atGroup() || cursor.path(), cursor.group()])
    : cursor.name();
  const path = cursor.take('COLLATE') ? cursor.path() : [];
  const collate = path.length > 1 ? path.map((part) => quoteWith('"', part)).join('.') : path[0];
  const operator = cursor.until('DESC', 'NULLS') || undefined;
  const order = cursor.text() || undefined;
  return compact({
    ...(isExpression ? { expression: { sql: unbracketed(subject) } } : { column: subject }),
    collate,
    operator,
    order,
  });
}

function readIndex({ name, unique, valid, definition }: IndexRow): Index {
  const cursor = Cursor.over(reparsable(definition), POSTGRES);
  cursor.until('USING');
  const native = cursor.text();
  cursor.next();
  const using = cursor.name();
  const fields = cursor.group().items().map(readField);
  const include = cursor.take('INCLUDE') ? cursor.names() : undefined;
  cursor.until('WHERE');
  const where = cursor.take('WHERE') ? { sql: unbracketed(cursor.text()) } : undefined;
  return compact({
    name,
    fields,
    unique: flag(unique),
    using: using === 'btree' ? undefined : using,
    include,
    where,
    invalid: flag(!valid),
    native,
  });
}

/** Names in the current schema are left unqualified, unless the name that was asked for is qualified. */
function localTo(asked: TableName, current: string): (name: TableName) => TableName {
  return ({ name, schema }) =>
    schema === current && asked.schema !== current ? { name } : { name, schema };
}

export class PostgresCatalog implements Catalog {
  constructor(
    private readonly session: Session,
    private readonly lookup: Lookup,
    readonly filteredTables: () => TableName[],
    readonly refusalOf: (statements: string[]) => Promise<string | undefined>,
    private readonly has: () => { eventTriggers: boolean; publications: boolean },
  ) {}

  async table(name: TableName, whole = false): Promise<Table | undefined> {
    const quoted = this.session.dialect.table(name);
    const row = await this.lookup<TableRow>('table', TABLE, quoted);
    if (!row) return undefined;
    return this.readTable(name, row, whole ? (await this.extrasOf([name]))[0] : {});
  }

  async tables(names: TableName[], whole = false): Promise<(Table | undefined)[]> {
    const quoted = JSON.stringify(names.map((name) => this.session.dialect.table(name)));
    const rows = (await this.lookup<(TableRow | null)[]>('tables', TABLES, quoted)) ?? [];
    const extras = whole ? await this.extrasOf(names) : [];
    return rows.map((row, index) =>
      row ? this.readTable(names[index], row, extras[index] ?? {}) : undefined,
    );
  }

  async traitsOf(name: TableName): Promise<FoundTraits> {
    const found =
      this.has().publications &&
      (await this.lookup<PublicationRow>(
        'publications',
        PUBLICATIONS,
        this.session.dialect.table(name),
      ));
    if (!found || found.names.length === 0) return {};
    return {
      publications: { names: found.names, slots: found.slots },
      widePublications: found.wide,
    };
  }

  get isPredictable(): boolean {
    return !this.has().eventTriggers;
  }

  private readTable(name: TableName, row: TableRow, { extras, irregular }: Extras): Table {
    const local = localTo(name, row.current);
    return {
      ...compact({ name: name.name, schema: name.schema }),
      columns: (row.columns ?? []).filter((column) => !isSetAside(column)).map(readColumn),
      constraints: (row.constraints ?? []).map((constraint) => readConstraint(constraint, local)),
      indexes: (row.indexes ?? []).map(readIndex),
      native: compact({
        schema: row.schema,
        comment: row.comment ?? undefined,
        options: row.options ? `WITH (${row.options.join(', ')})` : undefined,
        hasHeirs: flag(row.hasHeirs),
        rowSecurity: flag(row.rowSecurity),
        triggers: row.triggers ?? undefined,
        childTriggers: row.childTriggers ?? undefined,
        rules: row.rules ?? undefined,
        extras,
        partitionKey: row.partitionKey ?? undefined,
        isPartition: flag(row.isPartition),
        isView: flag(row.isView),
        irregular: row.irregular ?? irregular,
      }),
    };
  }

  async belongings(name: TableName): Promise<BelongingRow[]> {
    const { BELONGINGS, withRestarts } = require('./belongings') as typeof import('./belongings');
    const found = await this.lookup<BelongingRow[]>(
      'extras',
      BELONGINGS,
      this.session.dialect.table(name),
    );
    return withRestarts(this.session, found ?? []);
  }

  /** What dropping each of these relations would lose. */
  async extrasOf(names: TableName[]): Promise<Extras[]> {
    if (names.length === 0) return [];
    const { OWN_BELONGINGS, withRestarts } =
      require('./belongings') as typeof import('./belongings');
    const quoted = JSON.stringify(names.map((name) => this.session.dialect.table(name)));
    const found = (await this.lookup<BelongingRow[]>('extras_own', OWN_BELONGINGS, quoted)) ?? [];
    const lists = names.map((): BelongingRow[] => []);
    for (const row of await withRestarts(this.session, found)) lists[row.place - 1].push(row);
    return lists.map((own) => {
      const obstacle = own.find((row) => row.obstacle)?.obstacle;
      return compact({
        extras: own.flatMap(({ sql }) => sql ?? []),
        irregular: obstacle && `has ${obstacle}`,
      });
    });
  }

  private objects(): ObjectCatalog {
    const objects = require('./object-catalog') as typeof import('./object-catalog');
    return new objects.ObjectCatalog(this.session, (names) => this.extrasOf(names));
  }

  object(name: ObjectName, whole = true): Promise<ObjectDefinition | undefined> {
    return this.objects().find(name, whole);
  }

  dependents(of: TablePart | ObjectName): Promise<ObjectDefinition[]> {
    return this.objects().dependents(of);
  }

  typeUses(type: ObjectName): Promise<TypeUse[]> {
    return this.objects().typeUses(type);
  }

  private async sizeOf(name: TableName): Promise<{ rows: number; bytes: number }> {
    // A table that was never analysed is judged by its pages.
    const rows =
      'CASE WHEN relpages > 0 AND reltuples > 0 THEN reltuples / relpages ELSE 100 END * pg_relation_size(oid) / 8192';
    const sql = `${FAMILY} SELECT json_build_object('rows', coalesce(sum(${rows}), 0)::bigint, 'bytes', sum(pg_table_size(oid)))::text FROM pg_class WHERE oid = ANY (ARRAY(SELECT oid FROM family))`;
    return (
      (await this.lookup('size', sql, this.session.dialect.table(name))) ?? { rows: 0, bytes: 0 }
    );
  }

  async estimateRows(name: TableName): Promise<number> {
    return (await this.sizeOf(name)).rows;
  }

  async isLarge(name: TableName): Promise<boolean> {
    const { rows, bytes } = await this.sizeOf(name);
    return rows > FEW_ROWS || bytes > FEW_ROWS * 1000;
  }

  partitionsOf(name: TableName): Promise<TableName[]> {
    return this.tablesBelow(name, 'relispartition');
  }

  heirsOf(name: TableName): Promise<TableName[]> {
    return this.tablesBelow(name, 'NOT relispartition');
  }

  private tablesBelow(name: TableName, condition: string): Promise<TableName[]> {
    const { dialect } = this.session;
    return this.session.query<TableName>(
      `SELECT relname AS name, nspname AS schema FROM pg_inherits JOIN pg_class c ON c.oid = inhrelid JOIN pg_namespace n ON n.oid = relnamespace WHERE inhparent = to_regclass(${dialect.string(dialect.table(name))}) AND ${condition} ORDER BY c.oid`,
    );
  }

  async withoutMissingRoles(
    statements: string[],
    warn: (message: string) => void,
  ): Promise<string[]> {
    const { roleIn } = require('./belongings') as typeof import('./belongings');
    const named = [...new Set(statements.flatMap((sql) => roleIn(sql) ?? []))];
    if (named.length === 0) return statements;
    const list = named.map((name) => this.session.dialect.string(name)).join(', ');
    const found = await this.session.query(
      `SELECT rolname FROM pg_roles WHERE rolname IN (${list})`,
    );
    const missing = named.filter((name) => !found.some(({ rolname }) => rolname === name));
    for (const name of missing)
      warn(`The role ${name} does not exist, so its rights were not given back.`);
    return statements.filter((sql) => !missing.includes(roleIn(sql) ?? ''));
  }

  routinesUsing({ name }: TableName): Promise<View[]> {
    const text = this.session.dialect.string(name.toLowerCase());
    return this.session.query<View>(
      `SELECT oid::regprocedure::text AS name, prosrc AS sql FROM pg_proc WHERE oid >= 16384 AND strpos(lower(prosrc), ${text}) > 0 AND pg_function_is_visible(oid)`,
    );
  }

  async tableNames(): Promise<TableName[]> {
    const rows = await this.session.query<{ name: string; schema: string | null }>(
      `SELECT c.relname AS name, nullif(n.nspname, current_schema()) AS schema
       FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
       WHERE c.relkind IN ('r', 'p') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
         AND has_schema_privilege(n.oid, 'USAGE')
         ${this.session.options.tenant === undefined ? '' : 'AND n.nspname = current_schema()'}
         AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
       ORDER BY 2 NULLS FIRST, 1`,
    );
    return rows.map(({ name, schema }) => compact({ name, schema: schema ?? undefined }));
  }

  async references(name: TableName): Promise<Reference[]> {
    // Through pg_depend, which has an index for this. pg_constraint would be read whole.
    const where = `k.oid = ANY (ARRAY(SELECT objid FROM pg_depend WHERE refclassid = 'pg_class'::regclass
      AND refobjid = to_regclass($1) AND classid = 'pg_constraint'::regclass)) AND k.confrelid = to_regclass($1) AND k.conparentid = 0`;
    const sql = `SELECT json_build_object('current', current_schema(), 'keys', ${constraintsOf(where)})::text`;
    const found = await this.lookup<{ current: string; keys: ConstraintRow[] | null }>(
      'references',
      sql,
      this.session.dialect.table(name),
    );
    const local = localTo(name, found?.current ?? '');
    return (found?.keys ?? []).map((row) => ({
      from: local(row.table),
      key: readConstraint(row, local) as ForeignKey,
    }));
  }

  async taken(names: string[], schema: string | undefined): Promise<string[]> {
    const home = schema === undefined ? 'current_schema()' : this.session.dialect.string(schema);
    const tests = names.map(
      (name, index) =>
        `to_regclass(format('%I.%I', ${home}, ${this.session.dialect.string(name)})) IS NOT NULL AS "${index}"`,
    );
    const [row] = await this.session.query(`SELECT ${tests.join(', ')}`);
    return names.filter((_, index) => row[index]);
  }

  async views(): Promise<View[]> {
    return [];
  }

  async namedType(name: TableName): Promise<NamedType | undefined> {
    const row = await this.lookup<{ values: string[] | null; users: NamedType['users'] | null }>(
      'type',
      NAMED_TYPE,
      this.session.dialect.table(name),
    );
    return row && compact({ values: row.values ?? undefined, users: row.users ?? [] });
  }

  async enumsWithComment(comment: string): Promise<EnumType[]> {
    return (await this.lookup<EnumType[]>('commented', ENUMS_WITH_COMMENT, comment)) ?? [];
  }

  async lacking(rights: Right[]): Promise<Right[]> {
    const held = await this.session.value<string>(
      `SELECT to_json(ARRAY[${rights.map((right) => right.held).join(', ')}])::text`,
    );
    const answers = JSON.parse(held ?? '[]') as (boolean | null)[];
    return rights.filter((_, index) => answers[index] === false);
  }

  async schemaNames(): Promise<string[]> {
    const sql = `SELECT nspname FROM pg_namespace WHERE ${USER_SCHEMAS} ORDER BY 1`;
    return (await this.session.query(sql)).map(({ nspname }) => String(nspname));
  }

  async hasSchema(schema: string): Promise<boolean> {
    const name = this.session.dialect.string(schema);
    return (await this.session.count(`FROM pg_namespace WHERE nspname = ${name}`)) > 0;
  }
}
