import { type Column, familyOf } from '../../schema/column';
import type { TableName } from '../../schema/table';
import { MigrationError } from '../../support';
import type { MysqlConnection } from './connection';
import { columnType, spell } from './types';

// The catalog prints characters beyond three bytes as `?`, and MariaDB's prints a default's bytes as if they were
// text. Something of the column's type has the real ones.

/** The number of an enum's or a set's value, or the column's default. */
type Wanted = bigint | 'DEFAULT';
/** Gives the SQL that selects a value as text. */
type Showing = (sql: string) => string;

async function fromCopy(
  session: MysqlConnection,
  table: string,
  column: string,
  wanted: Wanted[],
  show: Showing,
): Promise<string[]> {
  await session.query(
    `CREATE TEMPORARY TABLE _lazy_probe (_lazy_row INT NOT NULL DEFAULT 0 PRIMARY KEY) SELECT ${column} FROM ${table} LIMIT 0`,
  );
  try {
    const values = wanted.map((value, index) => `(${index}, ${value})`).join(', ');
    await session.query(`INSERT INTO _lazy_probe (_lazy_row, ${column}) VALUES ${values}`);
    const rows = await session.query<{ found: string }>(
      `SELECT ${show(column)} AS found FROM _lazy_probe ORDER BY _lazy_row`,
    );
    return rows.map(({ found }) => found);
  } finally {
    await session.query('DROP TEMPORARY TABLE _lazy_probe');
  }
}

/** MariaDB can give a variable the type of a column, which takes no right. */
async function fromVariable(
  session: MysqlConnection,
  table: string,
  column: string,
  wanted: Wanted[],
  show: Showing,
): Promise<string[]> {
  const found: string[] = [];
  for (const value of wanted) {
    const results = await session.query<{ found: string } | { found: string }[]>(
      value === 'DEFAULT'
        ? `SELECT ${show(`DEFAULT(blank.${column})`)} AS found FROM (SELECT 1) AS one LEFT JOIN (SELECT ${column} FROM ${table} LIMIT 0) AS blank ON TRUE`
        : `BEGIN NOT ATOMIC DECLARE member TYPE OF ${table}.${column} DEFAULT ${value}; SELECT ${show('member')} AS found; END`,
    );
    found.push(results.flat()[0].found);
  }
  return found;
}

export async function withWideCharacters(
  session: MysqlConnection,
  table: TableName,
  column: Column,
): Promise<Column> {
  const { dialect } = session;
  const { type, default: value } = column;
  const { name, values = [] } = spell(columnType(dialect, column));
  const isBytes = familyOf(type) === 'binary' || name.endsWith('binary');
  const inValues = values.some((text) => text.includes('?'));
  const inDefault =
    value?.kind === 'sql' && (isBytes ? /^'.*[^ -~].*'$/s : /^'.*\?.*'$/s).test(value.sql);
  if (!inValues && !inDefault) return column;
  const mayCopy = dialect.canCreateTemporary;
  if (!mayCopy && dialect.name === 'mysql')
    throw new MigrationError(
      `The definition of ${table.name}.${column.name} shows a ?, which may stand for another character. Reading it takes the right CREATE TEMPORARY TABLES. Have it granted.`,
      {},
      { code: 'missing-right' },
    );
  const read = (wanted: Wanted[]): Promise<string[]> =>
    (mayCopy ? fromCopy : fromVariable)(
      session,
      dialect.table(table),
      dialect.quote(column.name),
      wanted,
      (sql) => (isBytes ? `hex(${sql})` : dialect.asText(sql)),
    );
  const exact = { ...column };
  if (inDefault) {
    const [text] = await read(['DEFAULT']);
    exact.default = { kind: 'sql', sql: isBytes ? `0x${text}` : dialect.string(text) };
  }
  if (inValues) {
    const isSet = name === 'set';
    const real = await read(values.map((_, at) => (isSet ? 1n << BigInt(at) : BigInt(at + 1))));
    const sql = isSet
      ? `set(${real.map((text) => dialect.string(text)).join(',')})`
      : dialect.typeSql({ key: 'ENUM', values: real });
    exact.type = isSet ? { key: 'RAW', sql } : { key: 'ENUM', values: real };
    exact.native = { ...column.native, type: sql };
  }
  return exact;
}
