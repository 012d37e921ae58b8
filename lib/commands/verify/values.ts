// Sums over a table's values, by which two states of it are compared without holding or showing a row.
import type { Session } from '../../dialects';
import { primaryKeyOf, type Table } from '../../schema/table';

export interface Sums {
  /** Over whole rows. */
  rows: string;
  /** Over each column's values, each with its row's key. */
  columns: Map<string, string>;
}

const PAGE_ROWS = 5000;

function hashOf(text: string): number {
  let [low, high] = [0x811c9dc5, 0x9e3779b9];
  for (let index = 0; index < text.length; index++) {
    low = Math.imul(low ^ text.charCodeAt(index), 0x01000193);
    high = Math.imul(high ^ low ^ (high >>> 15), 0x85ebca6b);
  }
  return (high >>> 12) * 2 ** 32 + ((low ^ (high >>> 7)) >>> 0);
}

/** For a database that has no hash function. */
async function summedHere(session: Session, table: Table, groups: string[][]): Promise<number[]> {
  const { dialect } = session;
  const rowId = dialect.rowIdOf(table);
  const cells = groups.map((group, index) => `${dialect.signature(group)} AS s${index}`);
  const select = `SELECT ${cells.join(', ')}${rowId ? `, ${dialect.asText(rowId)} AS lazy_last` : ''} FROM ${dialect.table(table)}`;
  const sums = groups.map(() => 0);
  for (let [offset, after] = [0, '']; ; offset += PAGE_ROWS) {
    const page = await session.query<Record<string, string>>(
      rowId
        ? `${select}${after} ORDER BY ${rowId} LIMIT ${PAGE_ROWS}`
        : `${select} LIMIT ${PAGE_ROWS} OFFSET ${offset}`,
    );
    for (const row of page)
      sums.forEach((sum, index) => (sums[index] = (sum + hashOf(row[`s${index}`])) % 2 ** 52));
    if (page.length < PAGE_ROWS) return sums;
    after = ` WHERE ${rowId} > ${page[PAGE_ROWS - 1].lazy_last}`;
  }
}

export async function sumsOf(session: Session, table: Table): Promise<Sums> {
  const { dialect } = session;
  const names = table.columns.map(({ name }) => name).sort();
  const key = primaryKeyOf(table)?.columns ?? [];
  const groups = [names, ...names.map((name) => [...key, name])].map((group) =>
    group.map((name) => dialect.quote(name)),
  );
  const cells = groups.map(
    (group, index) => `${dialect.asText(`(${dialect.checksum(group)})`)} AS s${index}`,
  );
  const sums =
    dialect.checksum(['1']) === undefined
      ? await summedHere(session, table, groups)
      : Object.values(
          (await session.query(`SELECT ${cells.join(', ')} FROM ${dialect.table(table)}`))[0],
        );
  return {
    rows: String(sums[0]),
    columns: new Map(names.map((name, index) => [name, String(sums[index + 1])])),
  };
}

/** The columns that both states have, and whose values differ. */
export function changedColumns(a: Sums, b: Sums): string[] {
  return [...a.columns]
    .filter(([name, sum]) => (b.columns.get(name) ?? sum) !== sum)
    .map(([name]) => name);
}
