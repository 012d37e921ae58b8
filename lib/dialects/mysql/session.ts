import type { Column } from '../../schema/column';
import { columnsOf } from '../../schema/match';
import { keysOf } from '../../schema/names';
import { foreignKeysOf, type ForeignKey, type Table, type TableName } from '../../schema/table';
import { digest } from '../../support/data';
import { MigrationError, messageOf } from '../../support/errors';
import { bracketed } from '../../support/sql-tokens';
import type { Cell } from '../dialect';
import { insertStatements } from '../shared/inserts';
import { orphansOf } from '../shared/orphans';
import { optionsOf, OrphanError, poolOf, Session, type Row, type SessionOptions } from '../session';
import type { Inventory } from '../inventory';
import type { Step } from '../step';
import { MysqlCatalog } from './catalog';
import { MysqlDialect } from './dialect';
import { schemaFingerprint } from './fingerprint';

interface Query {
  sql: string;
  namedPlaceholders: false;
  rowsAsArray: false;
  nestTables: false;
}

/** mysql2 takes a callback, and the mariadb driver returns a promise. */
interface Client {
  promise?(): { query(query: Query): Promise<[unknown]> };
  query(query: Query): Promise<unknown>;
}

interface Server {
  version: string;
  db: string | null;
  mode: string;
  autocommit: unknown;
  keyChecks: unknown;
  lockWait: unknown;
}

const LOCK_WAIT_TIMEOUT = 1205;

/** Modes that would change what the engine's own SQL means, or what the catalog prints. */
const UNWANTED_MODES =
  /^(ANSI.*|NO_BACKSLASH_ESCAPES|NO_(KEY|TABLE|FIELD)_OPTIONS|ORACLE|POSTGRESQL|MSSQL|DB2|MAXDB|MYSQL\d+|EMPTY_STRING_IS_NULL|PAD_CHAR_TO_FULL_LENGTH)$/;

async function send(client: Client, sql: string): Promise<Row[]> {
  const query: Query = { sql, namedPlaceholders: false, rowsAsArray: false, nestTables: false };
  const result = client.promise
    ? (await client.promise().query(query))[0]
    : await client.query(query);
  return Array.isArray(result) ? (result as Row[]) : [];
}

export class MysqlSession extends Session {
  readonly dialect: MysqlDialect;
  readonly catalog: MysqlCatalog = new MysqlCatalog(this);
  private lock?: string;
  private userMode?: string;
  private userStatements = 0;
  private broken = false;

  private constructor(
    connection: unknown,
    options: SessionOptions,
    private readonly server: Server,
  ) {
    super(connection, options);
    const timezone = String(optionsOf(options.sequelize).timezone);
    this.dialect = new MysqlDialect(/mariadb/i.test(server.version) ? 'mariadb' : 'mysql', {
      timezone,
      version: server.version,
    });
  }

  static async open(options: SessionOptions): Promise<Session> {
    const pool = poolOf(options.sequelize);
    const client = (await pool.getConnection({ type: 'write' })) as Client;
    try {
      const [server] = await send(
        client,
        'SELECT version() AS version, database() AS db, @@sql_mode AS mode, @@autocommit AS autocommit, @@foreign_key_checks AS keyChecks, @@lock_wait_timeout AS lockWait',
      );
      if (server.db === null)
        throw new MigrationError(
          'The connection names no database. Add one to the config or the URL.',
        );
      const session = new MysqlSession(client, options, server as unknown as Server);
      await session.query(`SET ${session.engineMode()}`);
      return session;
    } catch (error) {
      await pool.destroyConnection(client).catch(() => {});
      throw error;
    }
  }

  // Strict, or a conversion would cut values short. And an id of 0 is a value, not a request for the next.
  private engineMode(): string {
    const modes = this.server.mode
      .split(',')
      .filter((mode) => mode !== '' && !UNWANTED_MODES.test(mode));
    return `sql_mode = '${[...modes, 'STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO'].join(',')}'`;
  }

  private limitsStatements(): boolean {
    return this.options.settings.statementTimeout > 0;
  }

  private statementLimit(): string {
    return this.dialect.name === 'mariadb' ? 'max_statement_time' : 'max_execution_time';
  }

  protected send(sql: string): Promise<Row[]> {
    return send(this.connection as Client, sql);
  }

  async tryEnter(lock: string): Promise<boolean> {
    // These locks belong to the server, not to a database.
    const name = `'lazy-migrate ${digest(`${this.server.db} ${lock}`).slice(0, 40)}'`;
    if (Number(await this.value(`SELECT GET_LOCK(${name}, 0)`)) !== 1) return false;
    this.lock = name;
    const { lockTimeout, statementTimeout } = this.options.settings;
    const limit =
      this.dialect.name === 'mariadb' ? statementTimeout / 1000 : Math.ceil(statementTimeout);
    // With autocommit off, a new transaction starts by itself after each DDL statement.
    const settings = [
      'autocommit = 0',
      'foreign_key_checks = 1',
      `lock_wait_timeout = ${lockTimeout === 0 ? Number(this.server.lockWait) : Math.max(1, Math.floor(lockTimeout / 1000))}`,
      ...(this.limitsStatements()
        ? [`@_lazy_limit = @@${this.statementLimit()}`, `${this.statementLimit()} = ${limit}`]
        : []),
    ];
    await this.query(`SET ${settings.join(', ')}`);
    return true;
  }

  private async leave(): Promise<void> {
    const { lock, server } = this;
    if (lock === undefined) return;
    this.lock = undefined;
    const settings = [
      `autocommit = ${Number(server.autocommit)}`,
      `foreign_key_checks = ${Number(server.keyChecks)}`,
      `lock_wait_timeout = ${Number(server.lockWait)}`,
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
    await this.execute(['ROLLBACK', 'UNLOCK TABLES', 'SET foreign_key_checks = 1']);
  }

  async close(): Promise<void> {
    if (!this.broken)
      await this.query(`SET sql_mode = '${this.server.mode}'`).catch(() => (this.broken = true));
    const pool = poolOf(this.options.sequelize);
    if (this.broken) await pool.destroyConnection(this.connection).catch(() => {});
    else pool.releaseConnection(this.connection);
  }

  override async fingerprint({ table }: Step): Promise<string> {
    if (table)
      return digest(
        ((await this.catalog.definition(table)) ?? '').replace(/ AUTO_INCREMENT=\d+/, ''),
      );
    return schemaFingerprint(this);
  }

  // The mode is the user's for each of their statements, and the engine's for the journal in between.
  override async userStatement<T>(sql: string, send: () => Promise<T>): Promise<T> {
    if (this.userStatements++ === 0)
      await this.query(`SET sql_mode = '${this.userMode ?? this.server.mode}'`);
    try {
      const result = await send();
      if (/sql_mode/i.test(sql)) this.userMode = await this.value('SELECT @@sql_mode');
      return result;
    } finally {
      if (--this.userStatements === 0) await this.query(`SET ${this.engineMode()}`).catch(() => {});
    }
  }

  // Keys can only be switched off all together, so all of the table's are tested afterwards.
  override async withKeysDeferred<T>(
    table: Table,
    _keys: ForeignKey[],
    work: () => Promise<T>,
  ): Promise<T> {
    const orphans = (key: ForeignKey): string => orphansOf(this.dialect, table, key);
    const count = async (key: ForeignKey): Promise<number> =>
      Number(await this.value(`SELECT count(*) ${orphans(key)}`));
    const before: number[] = [];
    for (const key of foreignKeysOf(table)) before.push(await count(key));
    await this.query('SET foreign_key_checks = 0');
    const result = await work();
    await this.query('SET foreign_key_checks = 1');
    for (const [index, key] of foreignKeysOf(table).entries()) {
      if ((await count(key)) <= before[index]) continue;
      const columns = key.columns.map(
        (name) => `${this.dialect.asText(this.dialect.quote(name))} AS ${this.dialect.quote(name)}`,
      );
      const [values] = await this.query(
        `SELECT ${columns.join(', ')} ${orphans(key)} LIMIT 1 OFFSET ${before[index]}`,
      );
      throw new OrphanError(table.name, key.target.name, values);
    }
    return result;
  }

  // InnoDB tests keys row by row, so it would refuse a parent that goes just before its child.
  override async deleteRows(sql: string, entangled: boolean): Promise<void> {
    await this.execute(
      entangled ? ['SET foreign_key_checks = 0', sql, 'SET foreign_key_checks = 1'] : [sql],
    );
  }

  inventory(tables: Table[]): Promise<Inventory> {
    return (require('./inventory') as typeof import('./inventory')).readInventory(this, tables);
  }

  isLockTimeout(error: unknown): boolean {
    return (error as { errno?: number }).errno === LOCK_WAIT_TIMEOUT;
  }

  explain(error: unknown): string {
    const { sqlMessage, errno } = error as { sqlMessage?: string; errno?: number };
    const message = (
      sqlMessage ?? messageOf(error).replace(/^\(conn.*?\) |\nsql: [^]*$/g, '')
    ).replace(/ for column \S*_lazy_\S* at row \d+/, '');
    return errno === 1969 || errno === 3024
      ? `${message}\nIf the statement needs longer, raise lazyMigrate.statementTimeout.`
      : message;
  }

  async nextId(table: Table): Promise<bigint> {
    const printed = await this.catalog.definition(table);
    return BigInt(/^\) ENGINE=\w+ AUTO_INCREMENT=(\d+)/m.exec(printed ?? '')?.[1] ?? 1);
  }

  // An INSERT whose row count is known takes its ids in one run, whatever other sessions do.
  async insertCounted(
    table: Table,
    counter: Column,
    columns: string[],
    rows: Cell[][],
  ): Promise<string[]> {
    const ids: string[] = [];
    // MyISAM and Aria count apart for each value of a key's earlier columns.
    const isGrouped =
      !/ENGINE=InnoDB/i.test(table.native?.options ?? '') &&
      !keysOf(table).some((key) => columnsOf(key)[0] === counter.name);
    const statements = (isGrouped ? rows.map((row) => [row]) : [rows]).flatMap((group) => [
      ...insertStatements(this.dialect, table, columns, group),
    ]);
    for (const [sql, count] of statements) {
      await this.query(sql);
      const [{ first, step }] = await this.query<{ first: string; step: unknown }>(
        'SELECT CAST(last_insert_id() AS CHAR) AS first, @@auto_increment_increment AS step',
      );
      const [start, stride] = [BigInt(first), BigInt(String(step))];
      for (let offset = 0n; offset < count; offset++) ids.push(String(start + offset * stride));
    }
    return ids;
  }

  async sameExpression(table: TableName, a: string, b: string): Promise<boolean> {
    const spelled = async (sql: string): Promise<string | undefined> => {
      await this.query(
        `EXPLAIN ${this.dialect.name === 'mariadb' ? 'EXTENDED ' : ''}SELECT ${bracketed(sql)} AS e FROM ${this.dialect.table(table)} WHERE rand() < 2`,
      );
      const note = (await this.query<{ Code: unknown; Message: string }>('SHOW WARNINGS')).find(
        ({ Code }) => Number(Code) === 1003,
      );
      return note?.Message.replace(/_utf8(mb\d)?'/g, "'");
    };
    try {
      const first = await spelled(a);
      return first !== undefined && first === (await spelled(b));
    } catch {
      return false;
    }
  }
}
