import type { Column } from '../../schema/column';
import type {
  Constraint,
  ForeignKey,
  Index,
  IndexField,
  Reference,
  Table,
  TableName,
} from '../../schema/table';
import { compact, flag } from '../../support/data';
import { unbracketed } from '../../support/sql-tokens';
import type { Catalog, NamedType, View } from '../catalog';
import type { Session } from '../session';
import { Cursor, readReference } from '../shared/cursor';
import {
  constraintsOf,
  EXTRAS,
  NAMED_TYPE,
  TABLE,
  type ColumnRow,
  type ConstraintRow,
  type IndexRow,
  type TableRow,
} from './queries';
import { readType } from './types';

const LEXICON = { dollarQuotes: true } as const;

/** Runs a query with one parameter, `$1`, and returns the JSON that it selects. */
export type Lookup = <T>(name: string, sql: string, parameter: string) => Promise<T | undefined>;

function readColumn(row: ColumnRow): Column {
  const counted =
    row.sequence !== null && (row.identity !== '' || !!row.expression?.startsWith('nextval('));
  const expression = row.expression ?? undefined;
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
      sequence: counted ? (row.sequence ?? undefined) : drawn,
      identity:
        row.identity === ''
          ? undefined
          : row.identity === 'a'
            ? ('ALWAYS' as const)
            : ('BY DEFAULT' as const),
      counter: row.counter ?? undefined,
      virtual: flag(row.generated === 'v'),
    }),
  });
}

function readConstraint(row: ConstraintRow, local: (name: TableName) => TableName): Constraint {
  const deferrable = row.deferrable
    ? row.deferred
      ? 'INITIALLY DEFERRED'
      : 'INITIALLY IMMEDIATE'
    : undefined;
  const base = compact({
    name: row.name,
    columns: row.columns ?? [],
    native: row.definition,
    deferrable,
  } as const);
  const cursor = Cursor.over(row.definition, LEXICON);
  if (row.type === 'p' || row.type === 'u')
    return { ...base, type: row.type === 'p' ? 'primary key' : 'unique' };
  if (cursor.take('CHECK'))
    return { ...base, type: 'check', expression: { sql: unbracketed(cursor.group().text()) } };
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
  const collate = cursor.take('COLLATE') ? cursor.path().at(-1) : undefined;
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
  const cursor = Cursor.over(definition, LEXICON);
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
  ) {}

  async table(name: TableName, whole = false): Promise<Table | undefined> {
    const quoted = this.session.dialect.table(name);
    const row = await this.lookup<TableRow>('table', TABLE, quoted);
    if (!row) return undefined;
    const local = localTo(name, row.current);
    const extras = whole ? await this.lookup<string[]>('extras', EXTRAS, quoted) : undefined;
    return {
      ...compact({ name: name.name, schema: name.schema }),
      columns: (row.columns ?? []).map(readColumn),
      constraints: (row.constraints ?? []).map((constraint) => readConstraint(constraint, local)),
      indexes: (row.indexes ?? []).map(readIndex),
      native: compact({
        schema: row.schema,
        comment: row.comment ?? undefined,
        options: row.options ? `WITH (${row.options.join(', ')})` : undefined,
        triggers: row.triggers ?? undefined,
        extras: extras ?? undefined,
        irregular: row.irregular ?? undefined,
      }),
    };
  }

  async tableNames(): Promise<TableName[]> {
    const rows = await this.session.query<{ name: string; schema: string | null }>(
      `SELECT c.relname AS name, nullif(n.nspname, current_schema()) AS schema
       FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
       WHERE c.relkind IN ('r', 'p') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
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

  async hasSchema(schema: string): Promise<boolean> {
    return (
      (
        await this.session.query(
          `SELECT 1 FROM pg_namespace WHERE nspname = ${this.session.dialect.string(schema)}`,
        )
      ).length > 0
    );
  }
}
