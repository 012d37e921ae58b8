import type { Sequelize } from 'sequelize';
import type { Column } from '../schema/column';
import type { ForeignKey, Table, TableName } from '../schema/table';
import type { ErrorCode } from '../support';
import type { Catalog } from './catalog';
import { runProven } from './checks';
import type { Cell, Dialect } from './dialect';
import type { Inventory } from './inventory';
import { insertStatements } from './shared/inserts';
import type { Step } from './step';

export type Row = Record<string, unknown>;

type Connect = (config: { database?: string; dialectOptions?: object }) => Promise<unknown>;
type Close = (connection: unknown) => Promise<unknown>;

/** Sequelize's connection manager, with the members that its types leave out. */
interface Pool
  extends
    Record<'connect' | '_connect', Connect>,
    Record<'disconnect' | '_disconnect' | 'destroyConnection', Close> {
  getConnection(options: { type: 'write'; uuid?: string }): Promise<unknown>;
  releaseConnection(connection: unknown): unknown;
  /** The driver. */
  lib: unknown;
}

export function poolOf(sequelize: Sequelize): Pool {
  return sequelize.connectionManager as unknown as Pool;
}

/** The options that Sequelize was made with, which hold the whole config environment. */
export function optionsOf(sequelize: Sequelize): Record<string, unknown> {
  return (sequelize as unknown as { options: Record<string, unknown> }).options;
}

/** Times are in milliseconds. A `statementTimeout` of 0 leaves the connection's own limit alone. */
export interface Settings {
  keepData: boolean;
  lockWait: number;
  lockTimeout: number;
  statementTimeout: number;
  /** `true`, or the estimated number of rows from which a table is changed online. */
  online: boolean | number;
  rolling: boolean;
  maxReplicaLag: number;
}

/** Sends rows, after the statements in `first`. */
export type PreparedInsert = (first: string[]) => Promise<void>;

export interface SessionOptions {
  sequelize: Sequelize;
  settings: Settings;
  /** The one schema that the session may touch. */
  tenant?: string;
}

/** Rows of one table that point at nothing, found by a database that was not enforcing its keys. */
export class OrphanError extends Error {
  constructor(
    readonly table: string,
    readonly parent: string,
    readonly values: Row,
  ) {
    const shown = Object.entries(values).map(([column, value]) => `${column} = ${String(value)}`);
    super(
      `FOREIGN KEY constraint failed: a row of ${table}${shown.length > 0 ? ` with ${shown.join(', ')}` : ''} would point at no row of ${parent}.`,
    );
  }
}

/**
 * One connection from Sequelize's pool, driven directly: `sequelize.query` rewrites and skips some
 * SQL. Whatever a session sets on the connection, it takes back before it closes.
 */
export abstract class Session {
  abstract readonly dialect: Dialect;
  abstract readonly catalog: Catalog;
  /** Its commits only release savepoints, so more follows in the same transaction. */
  readonly isNested: boolean = false;
  /** The lock is held from one migration to the next, so no other run comes between them. */
  readonly sharesLock: boolean = false;
  /** A rollback has left rows in a table that has no transactions. */
  hasLastingWrites = false;

  constructor(
    readonly connection: unknown,
    readonly options: SessionOptions,
  ) {}

  protected abstract send(sql: string): Promise<Row[]>;

  /**
   * Takes the migration lock and begins a transaction, or returns false at once where another
   * process has it. With `acrossCommits`, the lock outlasts a commit.
   */
  abstract tryEnter(lock: string, acrossCommits: boolean): Promise<boolean>;
  /** Whether the lock that is held outlasts a commit. */
  get keepsLock(): boolean {
    return true;
  }

  /** Whether a lock could, which a pooler does not allow. */
  get canKeepLock(): boolean {
    return true;
  }

  /** Runs the last statements, commits and gives up the lock. */
  abstract commitAndLeave(last: string[]): Promise<void>;
  /** Rolls back and gives up the lock. It never throws: a broken connection is thrown away. */
  abstract abandon(): Promise<void>;
  abstract close(): Promise<void>;
  /** Whether a statement gave up waiting for a table, so that trying again may work. */
  abstract isLockTimeout(error: unknown): boolean;

  /** What kind of failure an error of the database is. */
  codeOf(_error: unknown): ErrorCode {
    return 'statement-failed';
  }

  /** The database's message, with its detail and what usually cures it. */
  abstract explain(error: unknown): string;

  /** The next value of an auto-increment column, without taking it. */
  abstract nextId(table: Table, column: Column): Promise<bigint>;
  /** Inserts rows with ids from the column's counter, and returns the ids. */
  async insertCounted(
    table: Table,
    id: Column,
    names: string[],
    rows: Cell[][],
  ): Promise<string[]> {
    const ids = await this.takeIds(table, id, rows.length);
    await this.insert(
      table,
      [...names, id.name],
      rows.map((row, index) => [...row, ids[index]]),
    );
    return ids;
  }

  /** Reserves ids ahead of an insert, on a database that can. */
  protected async takeIds(_table: Table, _column: Column, _count: number): Promise<string[]> {
    return [];
  }

  /** Moves the counter past an id that was given explicitly. */
  async passId(_table: Table, _column: Column, _id: bigint): Promise<void> {}

  /** Makes sure that the counter gives no id below `next`. */
  resumeCounter(table: Table, column: Column, next: bigint): Promise<void> {
    return this.passId(table, column, next - 1n);
  }

  /** Everything in the database besides its tables' columns and keys. */
  abstract inventory(tables: Table[]): Promise<Inventory>;

  /** Whether the database reads two expressions over a table as the same. */
  abstract sameExpression(table: TableName, a: string, b: string): Promise<boolean>;

  /** What is to be said of the server once in a run. `schema` holds the engine's tables. */
  async cautions(_schema: string | undefined): Promise<string[]> {
    return [];
  }

  /** How many locks all sessions together can hold. */
  async lockCapacity(): Promise<number> {
    return Infinity;
  }

  /** How many milliseconds the slowest replica is behind, as far as the server tells this user. */
  async replicaLag(): Promise<number> {
    return 0;
  }

  /** The schemas on the connection's search path. Nothing where a database has no schemas inside it. */
  async schemasOnPath(): Promise<string[] | undefined> {
    return undefined;
  }

  /** Where a plain name would lead without the configured search path, if that is somewhere else. */
  async schemaOffThePath(): Promise<string | undefined> {
    return undefined;
  }

  /** Lets the instance's sessions find the tables of a schema that holds recorded migrations. */
  async widenSearchPath(_schema: string): Promise<void> {}

  /** Runs a hand-written migration with an instance that stays inside the session's tenant, if it has one. */
  handWritten<T>(shared: Sequelize, work: (sequelize: Sequelize) => Promise<T>): Promise<T> {
    return work(shared);
  }

  async majorVersion(): Promise<string> {
    return this.dialect.options.version?.split('.', 2).join('.') ?? '';
  }

  /** Until the transaction ends, `execute` need not wait. Its failure may then come from any later call. */
  sendAhead(): void {}

  /** Commits and begins anew, keeping a lock that is held across commits. */
  async checkpoint(): Promise<void> {}
  /** Rolls back to the last commit and begins anew, keeping a lock that is held across commits. */
  async rewind(): Promise<void> {}
  /** Text that changes when a step that commits by itself takes effect. */
  async fingerprint(_step: Step): Promise<string> {
    return '';
  }

  /** The tables without transactions that a step may write rows to. */
  async lastingTablesOf(_step: Step): Promise<TableName[]> {
    return [];
  }

  /** Whether the database has any such table. */
  async hasLastingTables(): Promise<boolean> {
    return false;
  }

  protected log(sql: string): void {
    const { logging } = optionsOf(this.options.sequelize);
    if (typeof logging === 'function') logging(`Executing (lazy-migrate): ${sql}`);
  }

  query<T = Row>(sql: string): Promise<T[]> {
    this.log(sql);
    return this.send(sql) as Promise<T[]>;
  }

  async value<T = string>(sql: string): Promise<T | undefined> {
    const [row] = await this.query(sql);
    return row && (Object.values(row)[0] as T);
  }

  /** Counts rows, given `FROM ... WHERE ...`. */
  async count(source: string, limit?: number): Promise<number> {
    const rows = limit ? `FROM (SELECT 1 AS one ${source} LIMIT ${limit}) AS found` : source;
    return Number(await this.value(`SELECT count(*) ${rows}`));
  }

  async hasTable(name: TableName): Promise<boolean> {
    const sql = `SELECT CASE WHEN ${this.dialect.exists(name)} THEN 1 ELSE 0 END`;
    return Number(await this.value(sql)) === 1;
  }

  async execute(statements: string[]): Promise<void> {
    for (const sql of statements) await this.query(sql);
  }

  /** Runs a step's SQL and its proofs. After a failure the transaction is still fit for the step's diagnoses. */
  runStep(step: Step): Promise<void> {
    return runProven(this, step, (sql) => this.runStatements(sql, step));
  }

  protected runStatements(sql: string[], _step: Step): Promise<void> {
    return this.execute(sql);
  }

  /** Runs queries whose failure is an answer too. It gives nothing, and the transaction goes on. */
  async tentatively<T>(work: () => Promise<T>): Promise<T | undefined> {
    return work().catch(() => undefined);
  }

  /** Runs the user's own code with the connection behaving as it would for the application. */
  asUser<T>(work: () => Promise<T>): Promise<T> {
    return work();
  }

  /** Runs work that deletes rows, with the foreign keys' ON DELETE actions at work. */
  withKeyActions<T>(work: () => Promise<T>): Promise<T> {
    return work();
  }

  /** Wraps each statement that the user's code sends inside `asUser`. */
  userStatement<T>(_sql: string, send: () => Promise<T>): Promise<T> {
    return send();
  }

  /** Runs work that writes rows of a table, or of any table, and fails if it leaves orphans. */
  keepingKeys<T>(_table: TableName | undefined, work: () => Promise<T>): Promise<T> {
    return work();
  }

  /** Runs work that inserts rows which may point at rows of the same table that come later. */
  withKeysDeferred<T>(_table: Table, _keys: ForeignKey[], work: () => Promise<T>): Promise<T> {
    return work();
  }

  /** Runs work that may leave rows pointing at nothing, where the database allows that. */
  withoutKeyChecks<T>(work: () => Promise<T>): Promise<T> {
    return work();
  }

  /** Deletes rows that may point at each other, in whatever order the database takes them. */
  async deleteRows(sql: string, _entangled: boolean): Promise<void> {
    await this.query(sql);
  }

  /** Writes the rows out now, so that this can happen while the database is busy. */
  prepareInsert(table: Table, columns: string[], rows: Cell[][]): PreparedInsert {
    const statements = [...insertStatements(this.dialect, table, columns, rows)];
    return async (first) => {
      await this.execute(first);
      for (const [sql] of statements) await this.query(sql);
    };
  }

  async insert(table: Table, columns: string[], rows: Cell[][]): Promise<void> {
    await this.prepareInsert(table, columns, rows)([]);
  }
}
