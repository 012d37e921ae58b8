import type { Sequelize } from 'sequelize';
import type { Settings } from '../project/types';
import type { Column } from '../schema/column';
import type { ForeignKey, Table, TableName } from '../schema/table';
import type { Catalog } from './catalog';
import type { Cell, Dialect } from './dialect';
import type { Inventory } from './inventory';
import { insertStatements } from './shared/inserts';
import type { Step } from './step';

export type Row = Record<string, unknown>;

interface Pool {
  getConnection(options: { type: 'write'; uuid?: string }): Promise<unknown>;
  releaseConnection(connection: unknown): unknown;
  destroyConnection(connection: unknown): Promise<unknown>;
}

export function poolOf(sequelize: Sequelize): Pool {
  return sequelize.connectionManager as unknown as Pool;
}

/** The options that Sequelize was made with, which hold the whole config environment. */
export function optionsOf(sequelize: Sequelize): Record<string, unknown> {
  return (sequelize as unknown as { options: Record<string, unknown> }).options;
}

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

  constructor(
    readonly connection: unknown,
    readonly options: SessionOptions,
  ) {}

  protected abstract send(sql: string): Promise<Row[]>;

  /**
   * Takes the migration lock and begins a transaction, or returns false at once where another
   * process has it. A `lasting` lock is kept across commits.
   */
  abstract tryEnter(lock: string, lasting: boolean): Promise<boolean>;
  /** Runs the last statements, commits and gives up the lock. */
  abstract commitAndLeave(last: string[]): Promise<void>;
  /** Rolls back and gives up the lock. It never throws: a broken connection is thrown away. */
  abstract abandon(): Promise<void>;
  abstract close(): Promise<void>;
  /** Whether a statement gave up waiting for a table, so that trying again may work. */
  abstract isLockTimeout(error: unknown): boolean;
  /** The database's message, with its detail and what usually cures it. */
  abstract explain(error: unknown): string;

  /** The next value of an auto-increment column, without taking it. */
  abstract nextId(table: Table, column: Column): Promise<bigint>;
  /** Inserts rows with ids from the column's counter, and returns the ids. */
  abstract insertCounted(
    table: Table,
    column: Column,
    columns: string[],
    rows: Cell[][],
  ): Promise<string[]>;
  /** Moves the counter past an id that was given explicitly. */
  async passId(_table: Table, _column: Column, _id: bigint): Promise<void> {}

  /** Everything in the database besides its tables' columns and keys. */
  abstract inventory(tables: Table[]): Promise<Inventory>;

  /** Whether the database reads two expressions over a table as the same. */
  abstract sameExpression(table: TableName, a: string, b: string): Promise<boolean>;

  /** Commits and begins anew, keeping a lasting lock. */
  async checkpoint(): Promise<void> {}
  /** Rolls back to the last commit and begins anew, keeping a lasting lock. */
  async rewind(): Promise<void> {}
  /** Text that changes when a step that commits by itself takes effect. */
  async fingerprint(_step: Step): Promise<string> {
    return '';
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

  async hasTable(name: TableName): Promise<boolean> {
    return (
      Number(
        await this.value(`SELECT CASE WHEN ${this.dialect.exists(name)} THEN 1 ELSE 0 END`),
      ) === 1
    );
  }

  async execute(statements: string[]): Promise<void> {
    for (const sql of statements) await this.query(sql);
  }

  /** Runs a step's SQL. After a failure the transaction is still fit for the step's diagnoses. */
  async runStep(step: Step): Promise<void> {
    await this.execute(step.sql);
  }

  /** Runs the user's own code with the connection behaving as it would for the application. */
  asUser<T>(work: () => Promise<T>): Promise<T> {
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

  /** Deletes rows that may point at each other, in whatever order the database takes them. */
  async deleteRows(sql: string, _entangled: boolean): Promise<void> {
    await this.query(sql);
  }

  async insert(table: Table, columns: string[], rows: Cell[][]): Promise<void> {
    for (const [sql] of insertStatements(this.dialect, table, columns, rows)) await this.query(sql);
  }
}
