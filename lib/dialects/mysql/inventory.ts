import { type Column, familyOf, type PlainType } from '../../schema/column';
import { isIndex, type Key } from '../../schema/match';
import { keysOf } from '../../schema/names';
import type { Constraint, Table } from '../../schema/table';
import { MYSQL, splitStatements, tokenize } from '../../sql';
import { compact } from '../../support';
import { type DatabaseObject, inDependencyOrder, type Inventory, withRawType } from '../inventory';
import type { Session } from '../session';
import { splitType } from '../shared/plain-types';
import type { MysqlConnection } from './connection';
import { dropKeySql, IN_COLUMN, keySql } from './definitions';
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

function declarable(
  session: Session,
  column: Column,
  inherited: string | undefined,
  usual: string,
): Column {
  const { native = {}, type } = column;
  const written = native.type ?? '';
  const isText = /char|text|^enum|^set/.test(written);
  const collation = column.collate ?? (native.charset ? undefined : inherited);
  const isImplied =
    collation === usual || (type.key === 'UUID' && collation === `${usual.split('_')[0]}_bin`);
  const plain = compact({ ...column, collate: isText && !isImplied ? collation : undefined });
  const clauses = [
    native.virtual && `GENERATED ALWAYS AS (${column.generated}) VIRTUAL`,
    native.clauses,
  ].filter(Boolean);
  if (clauses.length > 0)
    return compact({
      ...withRawType(plain, [written, ...clauses].join(' ')),
      generated: native.virtual ? undefined : column.generated,
    });
  if (type.key === 'UUID' && !isImplied) return { ...plain, type: { key: 'CHAR', args: [36] } };
  if (session.dialect.canonicalType({ name: '', type }) !== session.dialect.canonicalType(column))
    return withRawType(plain, written);
  const width = splitType(written).args?.[0];
  const isUsual =
    familyOf(type) !== 'integer' ||
    width === undefined ||
    width === WIDTHS[type.key][(type as PlainType).unsigned ? 1 : 0];
  return isUsual ? plain : { ...plain, type: { ...(type as PlainType), args: [width] } };
}

function needsSql(key: Key): boolean {
  if (key.native === undefined || key.native === IN_COLUMN || 'target' in key) return false;
  if (!isIndex(key) && key.type === 'primary key') return false;
  return (!isIndex(key) && key.type === 'other') || !/\)( USING (HASH|BTREE))?$/.test(key.native);
}

/** A check inside a column's definition goes by the column's name. */
function withCatalogName(key: Constraint): Constraint {
  return key.native === IN_COLUMN ? { ...key, name: key.columns[0], unnamed: undefined } : key;
}

function tableOptions(session: Session, table: Table, usual: string): DatabaseObject[] {
  const options = table.native?.options ?? '';
  const plain = new RegExp(
    `^ENGINE=InnoDB DEFAULT CHARSET=${usual.split('_')[0]}( COLLATE=${usual})?$`,
  );
  if (plain.test(options)) return [];
  return [
    {
      id: `options of ${table.name}`,
      up: [`ALTER TABLE ${session.dialect.table(table)} ${options}`],
      down: [],
    },
  ];
}

/**
 * A stored program runs in the mode that it was made in, and its texts have that connection's collation.
 * Unusual ones are set again, the collation alone only where there is a text.
 */
function inSettings(
  { dialect, found }: MysqlConnection,
  { sql_mode: mode, collation_connection: collation }: Record<string, string | null | undefined>,
  sql: string,
): string[] {
  const settings: [string, string][] =
    typeof mode === 'string' && mode !== found.mode ? [['sql_mode', mode]] : [];
  const matters = settings.length > 0 || tokenize(sql, MYSQL).some(({ kind }) => kind === 'string');
  if (collation && collation !== found.collation && matters)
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

export async function readInventory(session: MysqlConnection, tables: Table[]): Promise<Inventory> {
  const { dialect } = session;
  const [{ usual, db }] = await session.query<{ usual: string; db: string }>(
    'SELECT @@collation_database AS usual, database() AS db',
  );
  const objects: DatabaseObject[] = [];
  const leftOut: string[] = [];
  const declared = tables.map((table): Table => {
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
    objects.push(...tableOptions(session, table, usual));
    if (table.native?.irregular) leftOut.push(`table ${table.name} ${table.native.irregular}`);
    if (
      table.constraints.some(
        (key) => key.type === 'primary key' && /\(\d+\)| DESC/.test(key.native ?? ''),
      )
    ) {
      leftOut.push(`the prefix or order in the primary key of ${table.name}`);
    }
    const inherited = /COLLATE=(\w+)/.exec(table.native?.options ?? '')?.[1];
    return {
      ...table,
      columns: table.columns.map((column) => declarable(session, column, inherited, usual)),
      constraints: table.constraints.filter((key) => !raw.includes(key)).map(withCatalogName),
      indexes: table.indexes.filter((key) => !raw.includes(key)),
    };
  });
  const triggers = tables.flatMap((table) => table.native?.triggers ?? []);
  objects.push(...(await storedPrograms(session, db)));
  objects.push(
    ...triggers.map(({ name, sql, hidden, settings }) => ({
      id: `trigger ${name}`,
      up: hidden ? [] : inSettings(session, settings ?? {}, sql),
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
    objects: objects
      .filter(({ up }) => up.length > 0)
      .map((object) => ({ ...object, up: object.up.map(whole) })),
    leftOut,
  };
}
