import { digest, MigrationError } from '../../support';
import { optionsOf, poolOf, type Row, Session, type SessionOptions } from '../session';
import { MysqlDialect } from './dialect';
import type { Server } from './server';

interface Query {
  sql: string;
  namedPlaceholders: false;
  rowsAsArray: false;
  nestTables: false;
}

/** mysql2 takes a callback, and the mariadb driver returns a promise. */
export interface Client {
  promise?(): { query(query: Query): Promise<[unknown]> };
  query(query: Query): Promise<unknown>;
}

/** The connection's settings as the pool handed it over, to be put back afterwards. */
export interface Found {
  version: string;
  db: string | null;
  user: string;
  lowerCase: unknown;
  charset: string;
  collation: string;
  mode: string;
  autocommit: unknown;
  keyChecks: unknown;
  lockWait: unknown;
  packet: unknown;
}

/** Modes that would change what the engine's own SQL means, or what the catalog prints. */
const UNWANTED_MODES =
  /^(ANSI.*|NO_BACKSLASH_ESCAPES|NO_(KEY|TABLE|FIELD)_OPTIONS|ORACLE|POSTGRESQL|MSSQL|DB2|MAXDB|MYSQL\d+|EMPTY_STRING_IS_NULL|PAD_CHAR_TO_FULL_LENGTH)$/;

/** Under these, a table with a zero date in a row or a default could be neither copied nor altered. New dates are tested by query. */
const ZERO_DATE_MODES = /^(NO_ZERO_DATE|NO_ZERO_IN_DATE|TRADITIONAL)$/;

const INCOMPLETE_ROLLBACK = 1196;

/** Nothing for 0, which sets no limit. */
const secondsOf = (milliseconds: number): number | undefined =>
  milliseconds === 0 ? undefined : Math.max(1, Math.floor(milliseconds / 1000));

export async function send(client: Client, sql: string): Promise<Row[]> {
  const query: Query = { sql, namedPlaceholders: false, rowsAsArray: false, nestTables: false };
  const result = client.promise
    ? (await client.promise().query(query))[0]
    : await client.query(query);
  return Array.isArray(result) ? (result as Row[]) : [];
}

/** A session's connection: its lock, its transaction, and the settings that it changes and puts back. */
export abstract class MysqlConnection extends Session {
  readonly dialect: MysqlDialect;
  private lock?: string;
  private userMode?: string;
  private userRowWait?: number;
  private userStatements = 0;
  private broken = false;

  protected constructor(
    connection: unknown,
    options: SessionOptions,
    readonly found: Found,
    server: Server,
  ) {
    super(connection, options);
    const timezone = String(optionsOf(options.sequelize).timezone);
    this.dialect = new MysqlDialect(
      /mariadb/i.test(found.version) ? 'mariadb' : 'mysql',
      {
        timezone,
        version: found.version,
      },
      server,
    );
  }

  // Strict, or a conversion would cut values short. And an id of 0 is a value, not a request for the next.
  protected engineMode(): string {
    const modes = this.found.mode
      .split(',')
      .filter((mode) => mode !== '' && !UNWANTED_MODES.test(mode) && !ZERO_DATE_MODES.test(mode));
    return `sql_mode = '${[...modes, 'STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO'].join(',')}'`;
  }

  /** The limit on waits for a table, in the server's whole seconds. InnoDB has one of its own, which DDL meets where a child table has been written to. */
  protected lockWaits(milliseconds = this.options.settings.lockTimeout): string {
    return `lock_wait_timeout = ${secondsOf(milliseconds) ?? Number(this.found.lockWait)}, ${this.rowWaits(secondsOf(milliseconds))}`;
  }

  private rowWaits(seconds = this.dialect.server.innodb.lockWait): string {
    return `innodb_lock_wait_timeout = ${seconds}`;
  }

  private limitsStatements(): boolean {
    return this.options.settings.statementTimeout > 0;
  }

  private statementLimit(): string {
    return this.dialect.name === 'mariadb' ? 'max_statement_time' : 'max_execution_time';
  }

  protected async send(sql: string): Promise<Row[]> {
    // The server would only hang up. A character has at most three bytes, which spares most statements the count.
    const most = Number(this.found.packet);
    const bytes = sql.length * 3 > most ? Buffer.byteLength(sql) : 0;
    if (bytes > most)
      throw new MigrationError(
        `A statement of ${bytes} bytes is more than the server's max_allowed_packet of ${most}. Raise that, or split the migration: its journal holds all of its steps, and is written as one statement.`,
        {},
        { code: 'unsupported' },
      );
    return send(this.connection as Client, sql);
  }

  /** Another session like this one, on a connection from outside the pool. */
  protected abstract openAside(): Promise<Session>;

  /** Runs work whose DDL must not commit this session's transaction. Nothing where this one only looks, or no other can be had. */
  async aside<T>(work: (session: Session) => Promise<T>): Promise<T | undefined> {
    const other =
      this.lock === undefined ? undefined : await this.openAside().catch(() => undefined);
    return other && work(other).finally(() => other.close());
  }

  async tryEnter(lock: string): Promise<boolean> {
    // These locks belong to the server, not to a database.
    const { database, ignoresTableCase } = this.dialect.server;
    const home = ignoresTableCase ? database.toLowerCase() : database;
    const name = `'lazy-migrate ${digest(`${home} ${lock}`).slice(0, 40)}'`;
    if (Number(await this.value(`SELECT GET_LOCK(${name}, 0)`)) !== 1) return false;
    this.lock = name;
    const { statementTimeout } = this.options.settings;
    const limit =
      this.dialect.name === 'mariadb' ? statementTimeout / 1000 : Math.ceil(statementTimeout);
    // With autocommit off, a new transaction starts by itself after each DDL statement.
    const settings = [
      'autocommit = 0',
      'foreign_key_checks = 1',
      this.lockWaits(),
      // The engine's locking reads are meant to see what others have committed meanwhile.
      ...(this.dialect.server.innodb.isolatesSnapshots ? ['innodb_snapshot_isolation = OFF'] : []),
      ...(this.limitsStatements()
        ? [`@_lazy_limit = @@${this.statementLimit()}`, `${this.statementLimit()} = ${limit}`]
        : []),
    ];
    await this.query(`SET ${settings.join(', ')}`);
    return true;
  }

  private async leave(): Promise<void> {
    const { lock, found } = this;
    if (lock === undefined) return;
    this.lock = undefined;
    const settings = [
      `autocommit = ${Number(found.autocommit)}`,
      `foreign_key_checks = ${Number(found.keyChecks)}`,
      this.lockWaits(0),
      ...(this.dialect.server.innodb.isolatesSnapshots ? ['innodb_snapshot_isolation = ON'] : []),
      ...(this.limitsStatements()
        ? [`${this.statementLimit()} = @_lazy_limit`, '@_lazy_limit = NULL']
        : []),
    ];
    await this.execute([`SET ${settings.join(', ')}`, `DO RELEASE_LOCK(${lock})`]);
  }

  async commitAndLeave(last: string[]): Promise<void> {
    await this.execute([...last, 'COMMIT']);
    await this.leave();
  }

  async abandon(): Promise<void> {
    if (this.lock === undefined) return;
    try {
      await this.execute(['ROLLBACK', 'UNLOCK TABLES']);
      await this.leave();
    } catch {
      this.broken = true;
    }
  }

  override async checkpoint(): Promise<void> {
    await this.query('COMMIT');
  }

  override async rewind(): Promise<void> {
    await this.query('ROLLBACK');
    const warnings = await this.query<{ Code: unknown }>('SHOW WARNINGS');
    this.hasLastingWrites ||= warnings.some(({ Code }) => Number(Code) === INCOMPLETE_ROLLBACK);
    await this.execute(['UNLOCK TABLES', 'SET foreign_key_checks = 1']);
  }

  async close(): Promise<void> {
    if (!this.broken)
      await this.query(`SET sql_mode = '${this.found.mode}'`).catch(() => (this.broken = true));
    const pool = poolOf(this.options.sequelize);
    if (this.broken) await pool.destroyConnection(this.connection).catch(() => {});
    else pool.releaseConnection(this.connection);
  }

  // The mode and the wait for rows are the user's for each of their statements, and the engine's for the journal in between.
  override async userStatement<T>(sql: string, send: () => Promise<T>): Promise<T> {
    if (this.userStatements++ === 0)
      await this.query(
        `SET sql_mode = '${this.userMode ?? this.found.mode}', ${this.rowWaits(this.userRowWait)}`,
      );
    try {
      const result = await send();
      // A mention anywhere counts, since a prepared statement sets it from a string, and asking is harmless.
      if (/sql_mode/i.test(sql)) this.userMode = await this.value('SELECT @@sql_mode');
      if (/innodb_lock_wait_timeout/i.test(sql))
        this.userRowWait = Number(await this.value('SELECT @@innodb_lock_wait_timeout'));
      return result;
    } finally {
      if (--this.userStatements === 0)
        await this.query(
          `SET ${this.engineMode()}, ${this.rowWaits(secondsOf(this.options.settings.lockTimeout))}`,
        ).catch(() => {});
    }
  }
}
