import { type Column, familyOf, type PlainType } from '../../schema/column';
import { isIndex, type Key, kindOf } from '../../schema/match';
import { keysOf } from '../../schema/names';
import type { Constraint, Table } from '../../schema/table';
import { MYSQL, splitStatements } from '../../sql';
import { compact, flag } from '../../support';
import { type DatabaseObject, inDependencyOrder, type Inventory, withRawType } from '../inventory';
import type { Session } from '../session';
import { splitType } from '../shared/plain-types';
import type { MysqlConnection } from './connection';
import { dropKeySql, IN_COLUMN, keySql } from './definitions';
import { statementOf } from './imported-text';
import { underSettings } from './triggers';

const COMMAND_DENIED = 1142;

/** The widths that MariaDB prints for a type that was given none: signed, then unsigned. */
const WIDTHS: Record<string, [number, number]> = {
  TINYINT: [4, 3],
  SMALLINT: [6, 5],
  MEDIUMINT: [9, 8],
  INTEGER: [11, 10],
  BIGINT: [20, 20],
};

function declarable(session: Session, column: Column): Column {
  const { native = {}, type } = column;
  const written = native.type ?? '';
  const isUuid = type.key === 'UUID' && [undefined, 'utf8mb4_bin'].includes(column.collate);
  const plain = isUuid ? compact({ ...column, collate: undefined }) : column;
  const clauses = [
    native.virtual && `GENERATED ALWAYS AS (${column.generated}) VIRTUAL`,
    native.clauses,
  ].filter(Boolean);
  if (clauses.length > 0)
    return compact({
      ...withRawType(plain, [written, ...clauses].join(' ')),
      generated: native.virtual ? undefined : column.generated,
    });
  if (type.key === 'UUID' && !isUuid) return { ...plain, type: { key: 'CHAR', args: [36] } };
  if (session.dialect.canonicalType({ name: '', type }) !== session.dialect.canonicalType(column))
    return withRawType(plain, written);
  const width = splitType(written).args?.[0];
  const isUsual =
    familyOf(type) !== 'integer' ||
    width === undefined ||
    width === WIDTHS[type.key][(type as PlainType).unsigned ? 1 : 0];
  return isUsual ? plain : { ...plain, type: { ...(type as PlainType), args: [width] } };
}

function hasClauses(key: Key): boolean {
  if (key.native === undefined || key.native === IN_COLUMN || 'target' in key) return false;
  if (!isIndex(key) && key.type === 'primary key') return false;
  return (!isIndex(key) && key.type === 'other') || !/\)( USING (HASH|BTREE))?$/.test(key.native);
}

/** An index gets its clauses from the table's statement. A check that is not enforced must not be made without its own. */
const needsSql = (key: Key): boolean =>
  hasClauses(key) && kindOf(key) !== 'index' && kindOf(key) !== 'unique';

/** A check inside a column's definition goes by the column's name. */
function withCatalogName(key: Constraint): Constraint {
  return key.native === IN_COLUMN ? { ...key, name: key.columns[0], unnamed: undefined } : key;
}

function tableOptions(session: Session, table: Table, usual: string): DatabaseObject[] {
  // The table's own statement has said this, and it cannot be said twice.
  const options = (table.native?.options ?? '').replace(' WITH SYSTEM VERSIONING', '');
  const plain = new RegExp(
    `^ENGINE=InnoDB DEFAULT CHARSET=${usual.split('_')[0]}( COLLATE=${usual})?$`,
  );
  if (plain.test(options)) return [];
  return [
    {
      id: `options of ${table.name}`,
      up: [`ALTER TABLE ${session.dialect.table(table)} ${options}`],
      down: [],
      // A new table has them from its statement. The step is for one that older migrations have made.
      implied: flag(/^ENGINE=InnoDB DEFAULT CHARSET=\w+( COLLATE=\w+)?$/.test(options)),
    },
  ];
}

/**
 * A stored program runs in the mode that it was made in, and its texts have that connection's collation.
 * Those that differ from the session's are set again.
 */
function inSettings(
  { dialect, found }: MysqlConnection,
  { sql_mode: mode, collation_connection: collation }: Record<string, string | null | undefined>,
  sql: string,
): string[] {
  const settings: [string, string][] =
    typeof mode === 'string' && mode !== found.mode ? [['sql_mode', mode]] : [];
  if (collation && collation !== found.collation)
    settings.push(['collation_connection', collation]);
  return underSettings(
    dialect,
    settings.length > 0 ? Object.fromEntries(settings) : undefined,
    sql,
  );
}

async function storedPrograms(
  session: MysqlConnection,
  database: string,
): Promise<DatabaseObject[]> {
  const { dialect } = session;
  const found = await session.query<{ kind: string; name: string }>(
    `SELECT routine_type AS kind, routine_name AS name FROM information_schema.routines WHERE routine_schema = database()
     UNION ALL SELECT table_type, table_name FROM information_schema.tables WHERE table_schema = database() AND table_type IN ('VIEW', 'SEQUENCE')
     UNION ALL SELECT 'EVENT', event_name FROM information_schema.events WHERE event_schema = database() ORDER BY 1, 2`,
  );
  const objects: (DatabaseObject & { name: string })[] = [];
  for (const { kind, name } of found) {
    const [row = {}] = await session
      .query<Record<string, string | null>>(`SHOW CREATE ${kind} ${dialect.quote(name)}`)
      .catch((error: { errno?: number }) => {
        if (error.errno !== COMMAND_DENIED) throw error;
        return [];
      });
    const sql = (Object.entries(row).find(([column]) => column.startsWith('Create '))?.[1] ?? '')
      .replace(/ DEFINER=([`"]).*?\1(@([`"]).*?\3)?(?= )/, '')
      .replaceAll(`${dialect.quote(database)}.`, '');
    const early = kind === 'SEQUENCE' ? true : undefined;
    objects.push({
      name,
      id: `${kind.toLowerCase()} ${name}`,
      up: sql ? inSettings(session, row, sql) : [],
      down: [`DROP ${kind} ${dialect.quote(name)}`],
      early,
    });
  }
  const usedBy = (view: DatabaseObject): typeof objects =>
    view.id.startsWith('view ')
      ? objects.filter(({ name }) => view.up.some((sql) => sql.includes(dialect.quote(name))))
      : [];
  return inDependencyOrder(objects, usedBy).map(({ name, ...object }) => object);
}

/** A body that is not wrapped in BEGIN and END would be split at its semicolons. */
function whole(sql: string): string {
  return splitStatements(sql, MYSQL).length > 1 ? `DELIMITER $$$\n${sql}\n$$$` : sql;
}

/**
 * A column as it reads the same in any database. MariaDB writes the database's name before a sequence, and MySQL
 * may leave out a collation that is the default of the column's character set.
 */
function standingAlone(column: Column, qualifier: string, defaults: Map<unknown, string>): Column {
  const { default: value, collate, native } = column;
  return compact({
    ...column,
    collate: collate ?? defaults.get(native?.charset),
    default:
      value?.kind === 'sql'
        ? { ...value, sql: value.sql.replaceAll(`(${qualifier}.`, '(') }
        : value,
  });
}

export async function readInventory(session: MysqlConnection, found: Table[]): Promise<Inventory> {
  const { dialect } = session;
  const [{ usual, db }] = await session.query<{ usual: string; db: string }>(
    'SELECT @@collation_database AS usual, database() AS db',
  );
  const charsets = await session.query<{ name: string; usual: string }>(
    'SELECT character_set_name AS name, default_collate_name AS usual FROM information_schema.character_sets',
  );
  const defaults = new Map(charsets.map((charset) => [charset.name, charset.usual]));
  const tables = found.map((table) => ({
    ...table,
    columns: table.columns.map((column) => standingAlone(column, dialect.quote(db), defaults)),
  }));
  const objects: DatabaseObject[] = [];
  // Steps that only earlier baselines have, which must find them done.
  const retired: DatabaseObject[] = [];
  const leftOut: string[] = [];
  const statements: string[] = [];
  for (const table of tables) {
    const keys = await session.query(`SHOW INDEX FROM ${dialect.table(table)}`);
    statements.push(
      statementOf(
        dialect,
        table,
        keys.map(({ Key_name }) => String(Key_name)),
      ),
    );
  }
  const declared = tables.map((table, position): Table => {
    const alter = (clauses: string[]): string[] => [
      `ALTER TABLE ${dialect.table(table)} ${clauses.join(', ')}`,
    ];
    const raw = keysOf(table).filter(needsSql);
    for (const key of raw) {
      const up = alter(keySql(dialect, table, key).map((sql) => `ADD ${sql}`));
      objects.push({
        id: `key ${table.name}.${key.name}`,
        up,
        down: alter(dropKeySql(dialect, table, key)),
      });
    }
    for (const { name } of keysOf(table).filter((key) => hasClauses(key) && !raw.includes(key)))
      retired.push({ id: `key ${table.name}.${name}`, up: [], down: [] });
    objects.push(...tableOptions(session, table, usual));
    if (table.native?.irregular) leftOut.push(`table ${table.name} ${table.native.irregular}`);
    return {
      ...table,
      columns: table.columns.map((column) => declarable(session, column)),
      native: { ...table.native, imported: statements[position] },
      constraints: table.constraints.filter((key) => !raw.includes(key)).map(withCatalogName),
      indexes: table.indexes.filter((key) => !raw.includes(key)),
    };
  });
  const triggers = tables.flatMap((table) => table.native?.triggers ?? []);
  objects.push(...(await storedPrograms(session, db)));
  objects.push(
    ...triggers.map(({ name, sql, written, hidden, settings }) => ({
      id: `trigger ${name}`,
      up: hidden ? [] : inSettings(session, settings ?? {}, written ? `CREATE ${written}` : sql),
      down: [`DROP TRIGGER ${dialect.quote(name)}`],
    })),
  );
  leftOut.push(
    ...objects
      .filter(({ up }) => up.length === 0)
      .map(({ id }) => `${id}, whose definition this user may not read`),
  );
  const { grants } = dialect.server;
  if (dialect.name === 'mysql' && !grants.has('TRIGGER'))
    leftOut.push('any triggers, which are hidden from a user without the TRIGGER right');
  if (!grants.has('EVENT'))
    leftOut.push('any events, which are hidden from a user without the EVENT right');
  return {
    tables: declared,
    objects: [
      ...objects
        .filter(({ up }) => up.length > 0)
        .map((object) => ({ ...object, up: object.up.map(whole) })),
      ...retired,
    ],
    leftOut,
  };
}
