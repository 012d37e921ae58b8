import { requireColumn } from '../../actions/edit-table';
import type { Cell } from '../../dialects/dialect';
import type { Session } from '../../dialects/session';
import { familyOf, type Column } from '../../schema/column';
import type { Table } from '../../schema/table';
import { MigrationError } from '../../support/errors';
import { bracketed } from '../../support/sql-tokens';
import { identityOf } from './identity';
import { KeyWriter } from './inserted-keys';
import { asCell } from './references';

/** Rows that set the same columns, ready for the database. */
export interface Group {
  columns: string[];
  rows: Cell[][];
  position(row: number): string;
}

const DEFAULTS_AT_ONCE = 500;

function greatest(ids: Cell[]): bigint {
  let top = ids[0];
  for (const id of ids) {
    const difference = Number(id) - Number(top);
    if (difference > 0 || (difference === 0 && BigInt(String(id)) > BigInt(String(top)))) top = id;
  }
  return BigInt(String(top));
}

/** Inserts rows, knowing each one's key, and finds the row to blame when the database refuses. */
export class RowWriter {
  readonly keys: KeyWriter;
  readonly counter?: Column;
  private readonly identity: string[];
  private readonly keyless: boolean;
  private given?: bigint;
  private saved = false;

  constructor(
    private readonly session: Session,
    private readonly table: Table,
  ) {
    const { columns, keyless } = identityOf(table);
    this.identity = columns;
    this.keyless = keyless;
    this.counter = session.dialect.counterOf(table);
    this.keys = new KeyWriter(
      !keyless &&
        columns.length === 1 &&
        familyOf(requireColumn(table, columns[0]).type) === 'integer',
    );
  }

  /** A default, computed ahead of the insert, because the undo has to know the value. */
  private async defaults(column: Column, count: number): Promise<Cell[]> {
    const { dialect } = this.session;
    const sql = column.default ? dialect.valueSql(column.default, column) : 'NULL';
    const varies = /\w\s*\(/.test(sql.replace(/'[^']*'/g, ''));
    const values: Cell[] = [];
    while (values.length < (varies ? count : 1)) {
      const length = varies ? Math.min(DEFAULTS_AT_ONCE, count - values.length) : 1;
      const list = Array.from(
        { length },
        (_, index) =>
          `${asCell(dialect, bracketed(dialect.assignable(sql, column)), column)} AS v${index}`,
      );
      const [row] = await this.session.query<Record<string, Cell>>(`SELECT ${list.join(', ')}`);
      values.push(...list.map((_, index) => row[`v${index}`]));
    }
    return varies ? values : new Array<Cell>(count).fill(values[0]);
  }

  private async withKeyDefaults(group: Group): Promise<Group> {
    let { columns, rows } = group;
    for (const name of this.identity.filter(
      (other) => !group.columns.includes(other) && other !== this.counter?.name,
    )) {
      const column = requireColumn(this.table, name);
      if (!column.default) continue;
      const values = await this.defaults(column, rows.length);
      [columns, rows] = [[...columns, name], rows.map((row, index) => [...row, values[index]])];
    }
    return { ...group, columns, rows };
  }

  private async send(columns: string[], rows: Cell[][]): Promise<string[] | undefined> {
    const { session, table, counter } = this;
    if (counter && !columns.includes(counter.name)) await this.passGivenIds();
    // The last savepoint goes with the making of the next, which saves a round trip.
    await session.execute([...this.release(), 'SAVEPOINT _lazy_rows']);
    this.saved = true;
    try {
      const counted = counter && !columns.includes(counter.name);
      const ids = counted
        ? await session.insertCounted(table, counter, columns, rows)
        : void (await session.insert(table, columns, rows));
      return ids;
    } catch (error) {
      // If that fails too, the transaction is over and there is nothing more to find out.
      const fit = await session.query('ROLLBACK TO SAVEPOINT _lazy_rows').then(
        () => true,
        () => false,
      );
      throw fit && !session.isLockTimeout(error) ? new RefusedRows(error) : error;
    }
  }

  /** Halves the rows until one is left. What goes in on the way is rolled back with the migration. */
  private async blame({ columns, rows, position }: Group, error: unknown): Promise<never> {
    let [start, end, cause] = [0, rows.length, error];
    while (end - start > 1) {
      const middle = Math.floor((start + end) / 2);
      try {
        await this.send(columns, rows.slice(start, middle));
        start = middle;
      } catch (other) {
        if (!(other instanceof RefusedRows)) throw other;
        [end, cause] = [middle, other.cause];
      }
    }
    cause = await this.send(columns, [rows[start]]).then(
      () => cause,
      (other: Error) => other.cause ?? other,
    );
    const reason = cause instanceof MigrationError ? cause.detail : this.session.explain(cause);
    const column = [...columns, ...this.table.columns.map(({ name }) => name)].find((name) =>
      reason.split(/[^\p{L}\p{N}_]+/u).includes(name),
    );
    throw new MigrationError(
      `In ${position(start)}: ${reason}`,
      column === undefined ? {} : { column },
      { cause },
    );
  }

  private release(): string[] {
    return this.saved ? ['RELEASE SAVEPOINT _lazy_rows'] : [];
  }

  /** Moves the counter past the ids that rows have given so far. */
  async passGivenIds(): Promise<void> {
    if (this.counter && this.given !== undefined)
      await this.session.passId(this.table, this.counter, this.given);
    this.given = undefined;
  }

  async finish(): Promise<void> {
    await this.passGivenIds();
    await this.session.execute(this.release());
    this.keys.close();
  }

  async write(given: Group): Promise<void> {
    if (given.rows.length === 0) return;
    const { counter } = this;
    const group = await this.withKeyDefaults(given);
    const { columns, rows } = group;
    const ids = await this.send(columns, rows).catch((error: unknown) => {
      if (error instanceof RefusedRows) return this.blame(group, error.cause);
      throw error;
    });
    if (ids) rows.forEach((row, index) => row.push(ids[index]));
    else if (counter) {
      const position = columns.indexOf(counter.name);
      this.given = greatest([
        ...rows.map((row) => row[position]),
        ...(this.given === undefined ? [] : [String(this.given)]),
      ]);
    }
    const names = ids && counter ? [...columns, counter.name] : columns;
    const positions = this.identity.map((name) => names.indexOf(name));
    if (!this.keyless && positions.includes(-1)) {
      throw new MigrationError(
        `In ${group.position(0)}: The row gives no value for this key, so an undo could not find it again. Give one, or insert such rows in a sql step if a trigger makes the key.`,
        { column: this.identity[positions.indexOf(-1)] },
      );
    }
    for (const row of rows) this.keys.add(row, positions);
  }
}

class RefusedRows extends Error {
  constructor(cause: unknown) {
    super('The database refused the rows.', { cause });
  }
}
