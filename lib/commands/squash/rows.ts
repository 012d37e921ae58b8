// The rows that a history leaves: read as text, compared, and written as seeds.
import type { Session } from '../../dialects';
import { timestampNames } from '../../declare/tables';
import { type Column, familyOf } from '../../schema/column';
import {
  foreignKeysOf,
  primaryKeyOf,
  sameTable,
  type Schema,
  type Table,
  tableLabel,
} from '../../schema/table';
import { attempt, sameData } from '../../support';

export type TextRow = Record<string, string | null>;

/** By the table's label. */
export type Rows = Map<string, TextRow[]>;

const STAMPS = [{}, { underscored: true } as const].flatMap((flags) =>
  timestampNames({ ...flags, timestamps: true }),
);

const isBinary = ({ type }: Column): boolean => familyOf(type) === 'binary';

export async function readRows(session: Session, table: Table): Promise<TextRow[]> {
  const { dialect } = session;
  const columns = table.columns.filter(({ generated }) => generated === undefined);
  const cells = columns.map((column, index) => {
    const name = dialect.quote(column.name);
    const text = isBinary(column)
      ? name
      : dialect.asText(familyOf(column.type) === 'array' ? `to_json(${name})` : name);
    return `${text} AS lazy_${index}`;
  });
  const key = primaryKeyOf(table)?.columns;
  const own = dialect.ownRows(table);
  const rows = await session.query(
    `SELECT ${cells.join(', ')} FROM ${dialect.table(table)}${own ? ` WHERE ${own}` : ''}${key ? ` ORDER BY ${dialect.list(key)}` : ''}`,
  );
  const textOf = (cell: unknown, column: Column): string | null =>
    cell === null
      ? null
      : isBinary(column)
        ? Buffer.from(cell as Buffer).toString('hex')
        : String(cell);
  return rows.map((row) =>
    Object.fromEntries(
      columns.map((column, index) => [column.name, textOf(row[`lazy_${index}`], column)]),
    ),
  );
}

/** Tells what a history generates anew each time, such as times and UUIDs, by two builds of it. */
export class Generated {
  private readonly stable = new Map<string, Set<string | null> | undefined>();

  constructor(
    private readonly first: Rows,
    private readonly second: Rows,
  ) {}

  has(table: string, column: string, value: string | null): boolean {
    const id = JSON.stringify([table, column]);
    if (!this.stable.has(id)) {
      const [a, b] = [this.first, this.second].map(
        (rows) => new Set(rows.get(table)?.map((row) => row[column])),
      );
      const both = new Set([...a].filter((each) => b.has(each)));
      this.stable.set(id, both.size < a.size ? both : undefined);
    }
    return value !== null && this.stable.get(id)?.has(value) === false;
  }

  /** The tables in which another build has other rows than the first. */
  differing(other: Rows): string[] {
    const masked = (table: string, rows: TextRow[] = []): string[] =>
      rows
        .map((row) =>
          JSON.stringify(
            Object.keys(row)
              .sort()
              .map((column) => this.has(table, column, row[column]) || row[column]),
          ),
        )
        .sort();
    return [...new Set([...this.first.keys(), ...other.keys()])].filter(
      (table) => !sameData(masked(table, this.first.get(table)), masked(table, other.get(table))),
    );
  }
}

function seedOf(text: string | null, column: Column): unknown {
  if (text === null) return null;
  switch (familyOf(column.type)) {
    case 'boolean':
      return !['0', 'false'].includes(text);
    case 'integer':
    case 'float':
      return String(Number(text)) === text && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER
        ? Number(text)
        : text;
    case 'binary':
      return Buffer.from(text, 'hex');
    case 'json':
    case 'array':
      return attempt(() => JSON.parse(text) as unknown) ?? text;
    default:
      return text;
  }
}

/** What the database or the engine generates is left to them again, unless other rows point at it. */
export function seedsOf(
  table: Table,
  rows: TextRow[],
  schema: Schema,
  generated: Generated,
): Record<string, unknown>[] {
  const label = tableLabel(table);
  const linked = [...schema.values()].flatMap((other) =>
    foreignKeysOf(other).flatMap(({ columns, target, targetColumns }) => [
      ...(sameTable(other, table) ? columns : []),
      ...(sameTable(target, table) ? (targetColumns ?? primaryKeyOf(table)?.columns ?? []) : []),
    ]),
  );
  const isFilled = (column: Column): boolean => !!column.default || STAMPS.includes(column.name);
  const isLeft = (column: Column, text: string | null | undefined): boolean =>
    text === undefined ||
    (text === null
      ? !isFilled(column)
      : isFilled(column) &&
        !linked.includes(column.name) &&
        generated.has(label, column.name, text));
  return rows.map((row) =>
    Object.fromEntries(
      table.columns
        .filter((column) => !isLeft(column, row[column.name]))
        .map((column) => [column.name, seedOf(row[column.name], column)]),
    ),
  );
}
