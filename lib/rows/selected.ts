import type { InsertSelected } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { asStored, type Cell, type Session, valueIn } from '../dialects';
import { type Column, familyOf } from '../schema/column';
import { findColumn, type Table } from '../schema/table';
import { identityOf } from './identity';
import { TIMESTAMPS } from './insert';
import { KeyWriter } from './inserted-keys';
import { asCell } from './references';

/** How often each key was in the table before. Without a key, that can be more than once. */
export const HAD: Column[] = [
  { name: 'sign', type: { key: 'STRING', args: [64] } },
  { name: 'times', type: { key: 'BIGINT' } },
];
/** Numbers the new rows, so that their keys can be read a page at a time. */
export const PLACE: Column = { name: '_lazy_place', type: { key: 'BIGINT' } };

const PAGE = 10_000;

/** A query that gives no row has no names either, so it is joined to one row. */
async function resultColumnsOf(session: Session, query: string): Promise<string[]> {
  const [row] = await session.query(
    `SELECT found.* FROM (SELECT 1) AS one LEFT JOIN (SELECT * FROM ${query} LIMIT 0) AS found ON 1 = 1`,
  );
  return Object.keys(row);
}

async function insert(session: Session, table: Table, select: string): Promise<void> {
  const { dialect } = session;
  const query = `(${select}\n) AS selected`;
  const names = await resultColumnsOf(session, query);
  // PostgreSQL folds a name that is not quoted.
  const folded = (name: string): Column | undefined =>
    table.columns.find((column) => column.name.toLowerCase() === name.toLowerCase());
  const given = names.map(
    (name) => findColumn(table, name) ?? folded(name) ?? requireColumn(table, name),
  );
  const stamped = table.columns.filter(
    (column) =>
      TIMESTAMPS.includes(column.name) &&
      !given.includes(column) &&
      !column.default &&
      familyOf(column.type).startsWith('date'),
  );
  const values = [
    ...given.map((column, index) => dialect.assignable(dialect.quote(names[index]), column)),
    ...stamped.map((column) => dialect.valueSql({ kind: 'now' }, column)),
  ];
  const columns = [...given, ...stamped].map(({ name }) => name);
  await session.keepingKeys(table, () =>
    session.execute([
      `${dialect.insertInto(table, columns)} SELECT ${values.join(', ')} FROM ${query}`,
    ]),
  );
  const counter = dialect.counterOf(table);
  if (!counter || !given.includes(counter)) return;
  const greatest = await session.value(
    `SELECT ${dialect.asText(`max(${dialect.quote(counter.name)})`)} FROM ${dialect.table(table)}`,
  );
  if (greatest) await session.passId(table, counter, BigInt(greatest));
}

/** Inserts a query's rows inside the database, and records the keys that the table has gained. Returns how many. */
export async function insertSelected(
  session: Session,
  table: Table,
  { select, stores = [table, table] }: InsertSelected,
  record: (piece: string) => Promise<void>,
): Promise<number> {
  const { dialect } = session;
  const { columns, keyless } = identityOf(table);
  const keys = columns.map((name) =>
    asStored(dialect, valueIn(dialect, table, requireColumn(table, name))),
  );
  const [own, had, made] = [table, ...stores].map((name) => dialect.table(name));
  const [sign, list] = [dialect.signature(keys.map(({ sql }) => sql)), dialect.list(columns)];
  // The lock keeps others from adding rows that would be taken for the query's.
  await session.query(
    `SELECT count(*) FROM (${dialect.lockingRows(`SELECT 1 AS one FROM ${own}`, 'values')}) AS held`,
  );
  await session.query(
    `INSERT INTO ${had} (sign, times) SELECT ${sign}, count(*) FROM ${own} GROUP BY 1`,
  );
  await insert(session, table, select);
  const cells = keys.map(({ sql }, index) => `${sql} AS ${dialect.quote(columns[index])}`);
  const numbered = `SELECT ${cells.join(', ')}, ${sign} AS _lazy_sign, row_number() OVER (PARTITION BY ${sign}) AS _lazy_time FROM ${own}`;
  await session.query(
    `INSERT INTO ${made} (${PLACE.name}, ${list}) SELECT row_number() OVER (ORDER BY ${keyless ? '_lazy_sign' : list}), ${list} FROM (${numbered}) AS now_there WHERE _lazy_time > coalesce((SELECT times FROM ${had} WHERE sign = _lazy_sign), 0)`,
  );
  const writer = new KeyWriter(
    !keyless && keys.length === 1 && familyOf(keys[0].column.type) === 'integer',
  );
  const shown = keys.map(
    ({ column }, index) =>
      `${asCell(dialect, dialect.quote(columns[index]), column)} AS key_${index}`,
  );
  for (let count = 0; ;) {
    const rows = await session.query(
      `SELECT ${shown.join(', ')} FROM ${made} WHERE ${PLACE.name} > ${count} ORDER BY ${PLACE.name} LIMIT ${PAGE}`,
    );
    for (const row of rows) writer.add(Object.values(row) as Cell[], [...keys.keys()]);
    if (rows.length < PAGE) writer.close();
    for (const piece of writer.take()) await record(piece);
    count += rows.length;
    if (rows.length < PAGE) return count;
  }
}
