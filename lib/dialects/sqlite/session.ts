import { randomUUID } from 'node:crypto';
import type { Column } from '../../schema/column';
import type { Table, TableName } from '../../schema/table';
import { skeletonOf } from '../../schema/uses';
import { classify, SQLITE, tokenize } from '../../sql';
import { messageOf } from '../../support';
import type { Cell, Dialect, DialectOptions } from '../dialect';
import type { Inventory } from '../inventory';
import { poolOf, type PreparedInsert, type Row, Session, type SessionOptions } from '../session';
import { Outbox } from '../shared/outbox';
import type { Step } from '../step';
import { SqliteCatalog } from './catalog';
import { resumeCounter } from './definitions';
import { SqliteDialect } from './dialect';
import { JSON_PROBE, selectFromJson } from './json-rows';
import { countOrphans, emulateKeyActions, refuseNewOrphans } from './key-actions';

export interface Database {
  filename: string;
  uuid?: string;
  all(sql: string, callback: (error: Error | null, rows: Row[]) => void): void;
  exec(sql: string, callback: (error: Error | null) => void): void;
  interrupt(): void;
  close(callback: () => void): void;
}

const MAX_BUSY_TIMEOUT = 2 ** 31 - 1;

/** In-memory databases have one connection, so its transaction cannot keep two runs in a process apart. */
const entered = new WeakSet<Database>();

/** The sessions that share a connection. The last one to close puts back the timeout that the first found. */
const sharing = new WeakMap<Database, { sessions: number; timeout: Promise<number | undefined> }>();

function exec(database: Database, sql: string): Promise<void> {
  return new Promise((resolve, reject) =>
    database.exec(sql, (error) => (error ? reject(error) : resolve())),
  );
}

function isBusy(error: unknown): boolean {
  return (error as { code?: string }).code === 'SQLITE_BUSY';
}

class SqliteSession extends Session {
  readonly dialect = new SqliteDialect({ timezone: '+00:00' });
  readonly catalog: SqliteCatalog = new SqliteCatalog(this);
  private readonly database = this.connection as Database;
  private enforcedKeys = 1;
  private inside = false;
  private keyTriggers?: string[];
  private readsJson?: boolean;
  private readonly outbox = new Outbox((script) => this.limited(exec(this.database, script)));

  static async open(options: SessionOptions): Promise<Session> {
    const uuid = randomUUID();
    const database = (await poolOf(options.sequelize).getConnection({
      type: 'write',
      uuid,
    })) as Database;
    if (database.filename !== ':memory:') database.uuid = uuid;
    const session = new SqliteSession(database, options);
    // Waits for the pragma that Sequelize sent without waiting.
    await exec(database, '');
    const shared = sharing.get(database) ?? {
      sessions: 0,
      timeout: session.value<number>('PRAGMA busy_timeout'),
    };
    sharing.set(database, shared);
    shared.sessions++;
    await shared.timeout;
    await exec(database, session.waitFor(options.settings.lockWait));
    return session;
  }

  private waitFor(milliseconds: number): string {
    return `PRAGMA busy_timeout = ${Math.min(Math.ceil(milliseconds), MAX_BUSY_TIMEOUT)}`;
  }

  private async limited<T>(work: Promise<T>): Promise<T> {
    const { statementTimeout } = this.options.settings;
    const timer =
      this.inside && statementTimeout > 0
        ? setTimeout(() => this.database.interrupt(), statementTimeout)
        : undefined;
    try {
      return await work;
    } finally {
      clearTimeout(timer);
    }
  }

  override sendAhead(): void {
    this.outbox.isOpen = true;
  }

  override execute(statements: string[]): Promise<void> {
    if (!this.outbox.isOpen) return super.execute(statements);
    statements.forEach((sql) => this.log(sql));
    return Promise.resolve(this.outbox.add(statements));
  }

  protected async send(sql: string): Promise<Row[]> {
    if (this.outbox.isOpen) await this.outbox.drain();
    return this.limited(
      new Promise((resolve, reject) =>
        this.database.all(sql, (error, rows) => (error ? reject(error) : resolve(rows))),
      ),
    );
  }

  async tryEnter(): Promise<boolean> {
    if (entered.has(this.database)) return false;
    entered.add(this.database);
    const { lockTimeout, lockWait } = this.options.settings;
    try {
      // Read only now, since another session turns the keys off while it is inside.
      this.enforcedKeys = (await this.value<number>('PRAGMA foreign_keys')) ?? 0;
      // Other writers come and go quickly, so a short wait here saves a pause between attempts.
      await exec(
        this.database,
        `${this.waitFor(Math.min(lockWait, 100))}; PRAGMA foreign_keys = OFF; BEGIN IMMEDIATE; ${this.waitFor(lockTimeout || lockWait)}`,
      );
      this.inside = true;
      return true;
    } catch (error) {
      await this.leave();
      if (isBusy(error)) return false;
      throw error;
    }
  }

  private async leave(): Promise<void> {
    this.inside = false;
    this.keyTriggers = undefined;
    await exec(
      this.database,
      `${this.waitFor(this.options.settings.lockWait)}; PRAGMA legacy_alter_table = OFF; PRAGMA ignore_check_constraints = OFF; PRAGMA foreign_keys = ${this.enforcedKeys}`,
    ).finally(() => entered.delete(this.database));
  }

  async commitAndLeave(last: string[]): Promise<void> {
    await this.execute(last);
    await this.query('COMMIT');
    await this.outbox.close();
    await this.leave();
  }

  async abandon(): Promise<void> {
    if (!this.inside) return;
    await this.outbox.close();
    // Some errors end the transaction by themselves.
    await exec(this.database, 'ROLLBACK').catch(() => {});
    await this.leave().catch(() => {});
  }

  async close(): Promise<void> {
    const shared = sharing.get(this.database);
    if (shared && --shared.sessions === 0) {
      sharing.delete(this.database);
      const restored = this.waitFor((await shared.timeout) ?? 0);
      await exec(this.database, restored).catch(() => {});
    }
    poolOf(this.options.sequelize).releaseConnection(this.database);
  }

  override async runStep(step: Step): Promise<void> {
    if (step.kind === 'raw') return this.execute(step.sql);
    // Work that is sent ahead is never diagnosed, so it needs no savepoint.
    if (this.outbox.isOpen) return super.runStep(step);
    await this.query('SAVEPOINT _lazy_step');
    try {
      await super.runStep(step);
    } catch (error) {
      await this.execute(['PRAGMA ignore_check_constraints = OFF', 'ROLLBACK TO _lazy_step']).catch(
        () => {},
      );
      throw error;
    }
    await this.query('RELEASE _lazy_step');
  }

  private async dropKeyTriggers(): Promise<void> {
    const names = this.keyTriggers ?? [];
    this.keyTriggers = undefined;
    await this.execute(names.map((name) => `DROP TRIGGER IF EXISTS temp.${name}`));
  }

  // The triggers would get in the way of the user's DDL, so they are there only while rows are written.
  override async userStatement<T>(sql: string, send: () => Promise<T>): Promise<T> {
    const { effect } = classify(sql, SQLITE);
    if (effect === 'writes')
      this.keyTriggers ??= this.enforcedKeys ? await emulateKeyActions(this) : [];
    else if (effect === 'defines') await this.dropKeyTriggers();
    return send();
  }

  override async asUser<T>(work: () => Promise<T>): Promise<T> {
    // Models of another Sequelize instance can be handed the transaction, and send their SQL unseen.
    const result = await this.userStatement('DELETE', work);
    await this.dropKeyTriggers();
    return result;
  }

  override withKeyActions<T>(work: () => Promise<T>): Promise<T> {
    return this.asUser(work);
  }

  override async deleteRows(sql: string, entangled: boolean): Promise<void> {
    await (entangled ? this.query(sql) : this.asUser(() => this.query(sql)));
  }

  override async keepingKeys<T>(table: TableName | undefined, work: () => Promise<T>): Promise<T> {
    if (!this.enforcedKeys) return work();
    const before = await countOrphans(this, table?.name);
    const result = await work();
    await refuseNewOrphans(this, before, table?.name);
    return result;
  }

  inventory(tables: Table[]): Promise<Inventory> {
    return (require('./inventory') as typeof import('./inventory')).readInventory(this, tables);
  }

  isLockTimeout(error: unknown): boolean {
    return isBusy(error);
  }

  explain(error: unknown): string {
    if ((error as { code?: string }).code === 'SQLITE_INTERRUPT') {
      return 'The statement was interrupted by its timeout.\nIf it needs longer, raise lazyMigrate.statementTimeout.';
    }
    const message = messageOf(error).replace(/^SQLITE_\w+: /, '');
    const key = /^NOT NULL constraint failed: _lazy_kept_\w+\.(.*)/s.exec(message)?.[1];
    if (key !== undefined)
      return `${key.startsWith('_lazy_') ? 'A key column' : `The key column ${key}`} holds NULL, so an undo could not match the old values to their rows.\nGive those rows a key, or add keepData: false.`;
    return message.includes('unknown datatype')
      ? `${message}\nA STRICT table takes only [INTEGER], [REAL], [TEXT], [BLOB] and [RAW(ANY)].`
      : message;
  }

  override prepareInsert(table: Table, columns: string[], rows: Cell[][]): PreparedInsert {
    const select = this.readsJson === false ? undefined : selectFromJson(rows);
    if (!select) return super.prepareInsert(table, columns, rows);
    return async (first) => {
      await this.execute(first);
      this.readsJson ??= await this.send(JSON_PROBE).then(
        () => true,
        () => false,
      );
      if (this.readsJson) await this.query(`${this.dialect.insertInto(table, columns)} ${select}`);
      else await this.insert(table, columns, rows);
    };
  }

  async nextId(table: Table, column: Column): Promise<bigint> {
    const { dialect } = this;
    const counter = column.autoIncrement
      ? `ifnull((SELECT seq FROM sqlite_sequence WHERE name = ${dialect.string(table.name)}), 0)`
      : '0';
    const last = `max(ifnull((SELECT max(${dialect.quote(column.name)}) FROM ${dialect.table(table)}), 0), ${counter})`;
    return BigInt((await this.value(`SELECT CAST(${last} AS TEXT)`)) ?? 0) + 1n;
  }

  override resumeCounter(table: Table, column: Column, next: bigint): Promise<void> {
    return this.execute(
      column.autoIncrement ? resumeCounter(this.dialect, table, String(next - 1n)) : [],
    );
  }

  // Nobody else can write during the transaction, so the ids can be counted out here.
  protected override async takeIds(table: Table, column: Column, count: number): Promise<string[]> {
    const first = await this.nextId(table, column);
    return Array.from({ length: count }, (_, index) => String(first + BigInt(index)));
  }

  // SQLite keeps an expression as it was written.
  async sameExpression(_table: TableName, a: string, b: string): Promise<boolean> {
    const bracketsOf = (sql: string): number =>
      tokenize(sql).filter(({ text }) => text === '(').length;
    return skeletonOf(a) === skeletonOf(b) && bracketsOf(a) === bracketsOf(b);
  }
}

export const openSession = SqliteSession.open;
export const newDialect = (options: DialectOptions): Dialect => new SqliteDialect(options);
