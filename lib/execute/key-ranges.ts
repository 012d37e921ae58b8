import type { Dialect, Session, StepCursor, Value } from '../dialects';
import { asCell } from '../rows/references';
import { type Column, familyOf } from '../schema/column';
import type { TableName } from '../schema/table';
import { allOf } from '../sql';

const LISTED_SIZE = 200;
/** Keys count as dense where a range spans at most so many of them for each row. */
const DENSE_SPREAD = 1.1;
const JUMPS = 7;

function literalOf(dialect: Dialect, column: Column, value: unknown): string {
  if (Buffer.isBuffer(value)) return dialect.literal(value);
  return familyOf(column.type) === 'integer'
    ? BigInt(String(value)).toString()
    : dialect.string(String(value));
}

/** Runs a query around a select list for a key, and gives each row's key as SQL literals. */
async function readKeys(
  session: Session,
  key: Column[],
  query: (list: string) => string,
  readAs: (part: Value) => Value,
): Promise<string[][]> {
  const { dialect } = session;
  const parts = key.map((column) => readAs({ sql: dialect.quote(column.name), column }));
  const cells = parts.map(
    ({ sql, column }, index) => `${asCell(dialect, sql, column)} AS part_${index}`,
  );
  const rows = await session.query(query(cells.join(', ')));
  return rows.map((row) =>
    parts.map(({ column }, index) => literalOf(dialect, column, row[`part_${index}`])),
  );
}

/** Its condition, its last key unless it is the last range, and the statements that end it. */
export type Range = [condition: string, end: string[] | undefined, closing?: string[]];

/** Finds one range after the other along a cursor's key. The last is open at its end. */
export class KeyWalk {
  /** How many more ranges may be found without counting their rows. */
  private jumps = 0;

  constructor(
    private readonly session: Session,
    private readonly cursor: StepCursor,
  ) {}

  /** The key of the row that comes `count` rows after `position`. */
  private async keyAfter(
    position: string[] | undefined,
    count: number,
  ): Promise<string[] | undefined> {
    const { dialect } = this.session;
    const { table, key } = this.cursor;
    const columns = this.columns.map(({ sql }) => sql).join(', ');
    const last = `SELECT ${columns} FROM ${dialect.table(table)} WHERE ${this.after(position)} ORDER BY ${columns} LIMIT 1 OFFSET ${count - 1}`;
    return (
      await readKeys(
        this.session,
        key,
        (cells) => `SELECT ${cells} FROM (${last}) AS last`,
        (part) => dialect.online.positionOf?.(part) ?? part,
      )
    )[0];
  }

  private get columns(): Value[] {
    const { dialect } = this.session;
    const { table, key } = this.cursor;
    return key.map((column) => ({
      sql: `${dialect.table(table)}.${dialect.quote(column.name)}`,
      column,
    }));
  }

  private after(position: string[] | undefined): string {
    return position ? this.session.dialect.online.beyond(this.columns, '>', position) : '1 = 1';
  }

  /** Counting reads every key once more. Where integers have few gaps, adding to the last one does as well. */
  async next(size: number): Promise<Range> {
    const { dialect } = this.session;
    const { key, position } = this.cursor;
    const isInteger = key.length === 1 && familyOf(dialect.valueType(key[0])) === 'integer';
    const from = isInteger && position ? BigInt(position[0]) : undefined;
    const isJump = from !== undefined && this.jumps > 0;
    const end = await (isJump
      ? this.keyAfter([String(from + BigInt(size - 1))], 1)
      : this.keyAfter(position, size));
    const isDense = from !== undefined && !!end && BigInt(end[0]) - from <= size * DENSE_SPREAD;
    this.jumps = isDense ? (isJump ? this.jumps - 1 : JUMPS) : 0;
    const upTo = end && dialect.online.beyond(this.columns, '<=', end);
    return [`(${allOf(this.after(position), upTo)})`, end];
  }
}

/** The next keys on a cursor's list. */
export async function nextListed(
  session: Session,
  { table, key }: StepCursor,
  list: TableName,
): Promise<Range> {
  const { dialect } = session;
  const keys = await readKeys(
    session,
    key,
    (cells) =>
      dialect.lockingRows(`SELECT ${cells} FROM ${dialect.table(list)} LIMIT ${LISTED_SIZE}`),
    ({ sql, column }) => ({ sql, column: dialect.storageColumn(column) }),
  );
  if (keys.length === 0) return ['1 = 0', undefined];
  const among = (owner: TableName): string =>
    `(${key.map(({ name }) => `${dialect.table(owner)}.${dialect.quote(name)}`).join(', ')}) IN (${keys.map((each) => `(${each.join(', ')})`).join(', ')})`;
  return [
    among(table),
    keys[LISTED_SIZE - 1],
    [`DELETE FROM ${dialect.table(list)} WHERE ${among(list)}`],
  ];
}
