import { POSTGRES, scriptOf, verbOf } from '../../sql';
import { digest, MigrationError } from '../../support';
import { poolOf, type Row, Session } from '../session';
import { Outbox } from '../shared/outbox';
import type { CopyClient } from './copy';
import { FILTERED_TABLES, RowSecurity } from './row-security';
import { searchPathOf } from './search-path';

interface Result {
  rows: Row[];
}

interface Entry {
  locked: boolean;
  pid: number;
  filtered: unknown;
  lookups: number;
  eventTriggers: boolean;
  publications: boolean;
}

type Client = CopyClient & {
  processID?: number;
  connectionParameters?: { query_timeout?: number };
  query(
    query: string | { name: string; text: string; values: string[] },
  ): Promise<Result | Result[]>;
};

/** Connections that are known to keep their backend between transactions, which not every pooler allows. */
const pinned = new WeakSet<object>();

/** The lookups that each connection has prepared. The driver never prepares a name twice, so after a reset they get new ones. */
const prepared = new WeakMap<object, { resets: number; names: Set<string> }>();

/** From version 17. It would end the transaction that only holds the lock while a hand-written file runs. */
const NO_TRANSACTION_TIMEOUT =
  "SELECT set_config('transaction_timeout', '0', true) WHERE current_setting('transaction_timeout', true) <> '0'";

function lockKey(lock: string): string {
  return BigInt.asIntN(64, BigInt(`0x${digest(lock).slice(0, 16)}`)).toString();
}

/** A session's connection: its lock, its transaction, and sending statements so that they see all rows. */
export abstract class PostgresConnection extends Session {
  protected readonly client = this.connection as Client;
  private sessionLockKey?: string;
  private inside = false;
  private broken = false;
  protected readonly rowSecurity = new RowSecurity((sql, cleanup) =>
    this.behindSavepoint(sql, cleanup),
  );
  /** The statements are the user's own, or run outside the transaction. */
  protected unguarded = false;

  /** What the database has at all, which spares most tables a lookup. Until the lock is taken, it may have anything. */
  protected has = { eventTriggers: true, publications: true };
  protected readonly outbox = new Outbox((script) => this.client.query(script));

  override sendAhead(): void {
    this.outbox.isOpen = true;
  }

  protected setPath(): string[] {
    const path = searchPathOf(this.options);
    return path === undefined ? [] : [`SET LOCAL search_path = ${path}`];
  }

  protected async send(sql: string): Promise<Row[]> {
    // Outside a transaction, the statements of one query make one, so LOCAL still holds.
    const first = this.inside ? await this.outbox.take() : this.setPath();
    const result = await this.client.query(scriptOf([...first, sql]));
    return (Array.isArray(result) ? result[result.length - 1] : result).rows;
  }

  protected get guardsRows(): boolean {
    return this.inside && !this.unguarded && this.rowSecurity.filtered.length > 0;
  }

  override query<T = Row>(sql: string): Promise<T[]> {
    const isSavepoint = ['SAVEPOINT', 'RELEASE', 'ROLLBACK'].includes(verbOf(sql, POSTGRES));
    return this.guardsRows && !isSavepoint
      ? (this.rowSecurity.run(sql) as Promise<T[]>)
      : super.query(sql);
  }

  override execute(statements: string[]): Promise<void> {
    if (this.guardsRows) return super.execute(statements);
    if (!this.outbox.isOpen) return this.sendTogether(statements);
    statements.forEach((sql) => this.log(sql));
    return Promise.resolve(this.outbox.add(statements));
  }

  /** In one round trip. */
  private async sendTogether(statements: string[]): Promise<void> {
    if (statements.length > 0) await super.query(scriptOf(statements));
  }

  protected async behindSavepoint(sql: string, ...cleanup: (string | undefined)[]): Promise<Row[]> {
    const closing = [...cleanup.flatMap((each) => each ?? []), 'RELEASE SAVEPOINT _lazy_step'];
    const script = scriptOf(['SAVEPOINT _lazy_step', sql, ...closing]);
    this.log(script);
    await this.outbox.drain();
    try {
      return ((await this.client.query(script)) as Result[]).at(-1 - closing.length)?.rows ?? [];
    } catch (error) {
      const back = ['ROLLBACK TO SAVEPOINT _lazy_step', 'RELEASE SAVEPOINT _lazy_step'];
      await this.sendTogether(back).catch(() => {});
      throw error;
    }
  }

  /** Runs work with row security as the application has it. The work may change where it applies. */
  protected async withRowSecurity<T>(work: () => Promise<T>): Promise<T> {
    await this.sendTogether(this.rowSecurity.restore());
    this.unguarded = true;
    try {
      const result = await work();
      this.rowSecurity.note(await this.value(`SELECT ${FILTERED_TABLES}`));
      return result;
    } finally {
      this.unguarded = false;
    }
  }

  /** Planning a lookup costs more than running it, but a pooler would lose a prepared statement. */
  private async sendLookup(subject: string, text: string, parameter: string): Promise<Row[]> {
    const { client, outbox, dialect } = this;
    const known = prepared.get(client);
    if (!known || !this.inside)
      return this.send(text.replaceAll('$1', () => dialect.string(parameter)));
    const name = `_lazy_${subject}_${known.resets}`;
    // In this form it can share a round trip with the statements that are waiting.
    if (outbox.isOpen && known.names.has(name))
      return this.send(`EXECUTE ${name}(${dialect.string(parameter)})`);
    await outbox.drain();
    const { rows } = (await client.query({ name, text, values: [parameter] })) as Result;
    known.names.add(name);
    return rows;
  }

  /** A hook of the pool may have reset the connection since its last use. */
  private notePrepared(count: number): void {
    const { resets = 0, names = new Set<string>() } = prepared.get(this.client) ?? {};
    prepared.set(
      this.client,
      count < names.size ? { resets: resets + 1, names: new Set() } : { resets, names },
    );
  }

  protected async lookup<T>(name: string, sql: string, parameter: string): Promise<T | undefined> {
    // The catalog must say whether row security is forced, not that it is lifted for now.
    if (name.startsWith('extras')) await this.sendTogether(this.rowSecurity.restore());
    const rows = await this.sendLookup(name, sql, parameter);
    const json = rows[0] && Object.values(rows[0])[0];
    return typeof json === 'string' ? (JSON.parse(json) as T) : undefined;
  }

  /** Everything is LOCAL, so nothing outlives the transaction or leaks through a pooler. */
  protected begin(): string[] {
    const { lockTimeout, statementTimeout } = this.options.settings;
    return [
      'BEGIN ISOLATION LEVEL READ COMMITTED',
      `SET LOCAL lock_timeout = ${Math.ceil(lockTimeout)}`,
      'SET LOCAL idle_in_transaction_session_timeout = 0',
      NO_TRANSACTION_TIMEOUT,
      // A lower setting would round the floats that are converted or kept through their text.
      'SET LOCAL extra_float_digits = 1',
      ...this.setPath(),
      ...(statementTimeout > 0
        ? [`SET LOCAL statement_timeout = ${Math.ceil(statementTimeout)}`]
        : []),
    ];
  }

  async tryEnter(lock: string, acrossCommits: boolean): Promise<boolean> {
    if (acrossCommits && !this.canKeepLock) await this.refuseTransactionPooling();
    // Never a blocking call: its snapshot would deadlock with the holder's concurrent index build.
    const key = lockKey(lock);
    this.inside = true;
    const attempt = `SELECT pg_try_advisory_xact_lock(${key}) AS locked, pg_backend_pid() AS pid, ${FILTERED_TABLES} AS filtered,
  EXISTS (SELECT 1 FROM pg_event_trigger WHERE evtenabled <> 'D') AS "eventTriggers", EXISTS (SELECT 1 FROM pg_publication) AS publications,
  (SELECT count(*)::int FROM pg_prepared_statements WHERE starts_with(name, '_lazy_')) AS lookups`;
    const [{ locked, pid, filtered, lookups, ...has }] = await super.query<Entry>(
      [...this.begin(), attempt].join('; '),
    );
    this.rowSecurity.note(filtered);
    this.has = has;
    if (pid === this.client.processID) {
      pinned.add(this.client);
      this.notePrepared(lookups);
    }
    if (!locked) await this.abandon();
    if (!locked || !acrossCommits) return locked;
    await this.query(`SELECT pg_advisory_lock(${key})`);
    this.sessionLockKey = key;
    return true;
  }

  private async refuseTransactionPooling(): Promise<void> {
    const { keepsBackend } = require('./pooler') as typeof import('./pooler');
    if (await keepsBackend(this, this.client.processID)) return void pinned.add(this.client);
    throw new MigrationError(
      'A concurrent index or an online change needs a lock that outlasts a transaction, and this connection goes through a pooler in transaction mode, such as PgBouncer, which cannot hold one. Connect to PostgreSQL directly or in session mode for this migration, or remove concurrently or online.',
      {},
      { code: 'unsupported' },
    );
  }

  override get keepsLock(): boolean {
    return this.sessionLockKey !== undefined;
  }

  override get canKeepLock(): boolean {
    return this.client.processID === undefined || pinned.has(this.client);
  }

  private unlock(): string[] {
    const key = this.sessionLockKey;
    this.sessionLockKey = undefined;
    return key === undefined ? [] : [`SELECT pg_advisory_unlock(${key})`];
  }

  async commitAndLeave(last: string[]): Promise<void> {
    // After a failure that nobody has noticed, COMMIT alone would roll back without a word.
    const witness = this.outbox.isOpen ? ['SELECT 1'] : [];
    await this.sendTogether([...this.rowSecurity.restore(), ...last, ...witness, 'COMMIT']);
    await this.outbox.close();
    this.inside = false;
    await this.execute(this.unlock());
  }

  async abandon(): Promise<void> {
    if (!this.inside) return;
    this.inside = false;
    await this.outbox.close();
    this.rowSecurity.restore();
    await this.execute(['ROLLBACK', ...this.unlock()]).catch(() => (this.broken = true));
  }

  override async checkpoint(): Promise<void> {
    await this.sendTogether([...this.rowSecurity.restore(), 'COMMIT', ...this.begin()]);
  }

  override async rewind(): Promise<void> {
    this.rowSecurity.restore();
    await this.sendTogether(['ROLLBACK', ...this.begin()]);
  }

  async close(): Promise<void> {
    const pool = poolOf(this.options.sequelize);
    // Sequelize takes a connection that failed out of the pool by itself.
    if (this.broken) await pool.destroyConnection(this.client).catch(() => {});
    else pool.releaseConnection(this.client);
  }
}
