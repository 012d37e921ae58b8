import { requireColumn } from '../actions/edit-table';
import type { Cell, PreparedInsert, Session } from '../dialects';
import { type Column, type ColumnValue, familyOf } from '../schema/column';
import type { Table } from '../schema/table';
import { bracketed, callsIn } from '../sql';
import { attempt, compact, MigrationError } from '../support';
import { identityOf } from './identity';
import { KeyWriter } from './inserted-keys';
import { among, asCell } from './references';

/** Rows that set the same columns, ready for the database. */
interface Group {
  columns: string[];
  rows: Cell[][];
  position(row: number): string;
  /** Sends just these rows and columns. */
  prepared?: PreparedInsert;
  greatestId?: bigint;
}

const DEFAULTS_AT_ONCE = 500;
const KEYS_AT_ONCE = 400;

function greatest(rows: Cell[][], position: number): bigint {
  let top = rows[0][position];
  let size = Number(top);
  for (const row of rows) {
    const id = row[position];
    const own = Number(id);
    if (own > size || (own === size && BigInt(String(id)) > BigInt(String(top)))) {
      top = id;
      size = own;
    }
  }
  return BigInt(String(top));
}

/** Inserts rows and records their keys. If the database refuses a batch, the error names the row. */
export class RowWriter {
  readonly keys: KeyWriter;
  readonly counter?: Column;
  private readonly identity: ReturnType<typeof identityOf>;
  private greatestGivenId?: bigint;
  private hasSavepoint = false;

  constructor(
    private readonly session: Session,
    private readonly table: Table,
  ) {
    this.identity = identityOf(table);
    this.counter = session.dialect.counterOf(table);
    const { columns, keyless } = this.identity;
    const only = !keyless && columns.length === 1 && requireColumn(table, columns[0]);
    this.keys = new KeyWriter(only && familyOf(only.type) === 'integer');
  }

  /** Evaluates a default for `count` rows before the insert, because the undo needs to know the values. */
  private async defaults(column: Column, value: ColumnValue, count: number): Promise<Cell[]> {
    const { dialect } = this.session;
    const sql = dialect.valueSql(value, column);
    // A function call may give each row another value.
    const varies = callsIn(sql, dialect.lexicon).length > 0;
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
    for (const name of this.identity.columns) {
      const column = requireColumn(this.table, name);
      if (!column.default || columns.includes(name) || name === this.counter?.name) continue;
      const values = await this.defaults(column, column.default, rows.length);
      [columns, rows] = [[...columns, name], rows.map((row, index) => [...row, values[index]])];
    }
    return { ...group, columns, rows };
  }

  /** Inserts under a savepoint. Returns the generated ids, or the error if the database refuses a row. */
  private async send(
    columns: string[],
    rows: Cell[][],
    prepared?: Group['prepared'],
  ): Promise<{ ids?: string[]; refusal?: unknown }> {
    const { session, table, counter } = this;
    const generatesIds = counter && !columns.includes(counter.name);
    if (generatesIds) await this.passGivenIds();
    const savepoint = [...this.release(), 'SAVEPOINT _lazy_rows'];
    if (!prepared) await session.execute(savepoint);
    this.hasSavepoint = true;
    try {
      if (generatesIds) return { ids: await session.insertCounted(table, counter, columns, rows) };
      await (prepared?.(savepoint) ?? session.insert(table, columns, rows));
      return {};
    } catch (error) {
      // If the rollback fails too, the transaction is over and the row cannot be searched for.
      await session.query('ROLLBACK TO SAVEPOINT _lazy_rows').catch(() => Promise.reject(error));
      if (session.isLockTimeout(error)) throw error;
      return { refusal: error };
    }
  }

  /** Finds the refused row by bisection. Rows inserted on the way are rolled back with the migration. */
  private async reportRefusedRow(
    { columns, rows, position }: Group,
    error: unknown,
  ): Promise<never> {
    let [start, end, cause] = [0, rows.length, error];
    while (end - start > 1) {
      const middle = Math.floor((start + end) / 2);
      const { refusal } = await this.send(columns, rows.slice(start, middle));
      if (refusal) [end, cause] = [middle, refusal];
      else start = middle;
    }
    cause = await this.send(columns, [rows[start]]).then(
      ({ refusal }) => refusal ?? cause,
      (other: Error) => other.cause ?? other,
    );
    const reason = cause instanceof MigrationError ? cause.detail : this.session.explain(cause);
    const column = [...columns, ...this.table.columns.map(({ name }) => name)].find((name) =>
      reason.split(/[^\p{L}\p{N}_]+/u).includes(name),
    );
    throw new MigrationError(`In ${position(start)}: ${reason}`, compact({ column }), {
      cause,
      code: cause instanceof MigrationError ? cause.code : this.session.codeOf(cause),
    });
  }

  private release(): string[] {
    return this.hasSavepoint ? ['RELEASE SAVEPOINT _lazy_rows'] : [];
  }

  /** Moves the auto-increment counter past the explicit ids inserted so far. */
  async passGivenIds(): Promise<void> {
    if (this.counter && this.greatestGivenId !== undefined)
      await this.session.passId(this.table, this.counter, this.greatestGivenId);
    this.greatestGivenId = undefined;
  }

  async finish(): Promise<void> {
    await this.passGivenIds();
    await this.session.execute(this.release());
    this.keys.close();
  }

  /** Does ahead what needs no database. A row that cannot be written out is found when it is sent. */
  prepare(group: Group): Group {
    const { columns, rows } = group;
    const { counter } = this;
    const given = [...this.identity.columns, ...(counter ? [counter.name] : [])];
    if (!given.every((name) => columns.includes(name))) return group;
    return {
      ...group,
      prepared: attempt(() => this.session.prepareInsert(this.table, columns, rows)),
      greatestId: counter && attempt(() => greatest(rows, columns.indexOf(counter.name))),
    };
  }

  /** A trigger may skip a row whose key is taken. The row that has the key is then not the undo's to delete. */
  private async presentAlready({ columns, rows }: Group): Promise<Set<Cell[]>> {
    const { session, table, identity } = this;
    const { dialect } = session;
    const present = new Set<Cell[]>();
    const positions = identity.columns.map((name) => columns.indexOf(name));
    if (
      identity.keyless ||
      positions.includes(-1) ||
      // Where triggers cannot be held back, as on MySQL, they cannot skip a row either.
      !table.native?.triggers?.some(({ unstoppable }) => !unstoppable)
    )
      return present;
    const search = async (part: Cell[][]): Promise<void> => {
      const keys = part.map((row) => positions.map((position) => row[position]));
      const where = among(session, identity.columns, keys);
      if ((await session.count(`FROM ${dialect.table(table)} WHERE ${where}`, 1)) === 0) return;
      if (part.length === 1) return void present.add(part[0]);
      for (const half of [part.slice(0, part.length >> 1), part.slice(part.length >> 1)])
        await search(half);
    };
    for (let start = 0; start < rows.length; start += KEYS_AT_ONCE)
      await search(rows.slice(start, start + KEYS_AT_ONCE));
    return present;
  }

  async write(given: Group): Promise<void> {
    const { counter } = this;
    const group = await this.withKeyDefaults(given);
    const { columns, rows } = group;
    const present = await this.presentAlready(group);
    const { ids, refusal } = await this.send(columns, rows, group.prepared);
    if (refusal) return this.reportRefusedRow(group, refusal);
    if (ids) rows.forEach((row, index) => row.push(ids[index]));
    else if (counter) {
      const top = group.greatestId ?? greatest(rows, columns.indexOf(counter.name));
      if (this.greatestGivenId === undefined || top > this.greatestGivenId)
        this.greatestGivenId = top;
    }
    const names = ids && counter ? [...columns, counter.name] : columns;
    const positions = this.identity.columns.map((name) => names.indexOf(name));
    if (!this.identity.keyless && positions.includes(-1)) {
      throw new MigrationError(
        `In ${group.position(0)}: The row gives no value for this key, so an undo could not find it again. Give one, or insert such rows in a sql step if a trigger makes the key.`,
        { column: this.identity.columns[positions.indexOf(-1)] },
      );
    }
    for (const row of rows) if (!present.has(row)) this.keys.add(row, positions);
  }
}
