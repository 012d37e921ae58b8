import type { Column } from '../../schema/column';
import { columnsOf } from '../../schema/match';
import { keysOf } from '../../schema/names';
import { type ForeignKey, foreignKeysOf, type Table, type TableName } from '../../schema/table';
import { mentions } from '../../schema/uses';
import { bracketed, mapTokens, MYSQL } from '../../sql';
import { digest, type ErrorCode, messageOf, MigrationError } from '../../support';
import type { Cell, Dialect, DialectOptions } from '../dialect';
import type { Inventory } from '../inventory';
import { OrphanError, poolOf, Session, type SessionOptions } from '../session';
import { insertStatements } from '../shared/inserts';
import { orphansOf } from '../shared/orphans';
import { besideThePool } from '../side-lock';
import type { Step } from '../step';
import { withoutKeyChecks } from './alter';
import { MysqlCatalog } from './catalog';
import { type Client, type Found, MysqlConnection, send } from './connection';
import { MysqlDialect } from './dialect';
import { schemaFingerprint } from './fingerprint';
import { readServer } from './server';
import { isLocked, runLocked } from './table-locks';

/** The server cannot alter the table with the ALGORITHM or LOCK that was asked for. */
const ALGORITHM_REFUSED = [1845, 1846];
/** A lock wait that timed out, NOWAIT as MySQL reports it, a deadlock, and a row that has changed since the snapshot. */
const LOCK_ERRORS = [1205, 3572, 1213, 1020];
/** In milliseconds: the least that the server takes. */
const BRIEF_WAIT = 1000;
const UNKNOWN_COLUMN = 1054;

/** Reading a broken view can leave MariaDB's cached copy of a table with a broken check. The failure clears it. */
function hasStaleCheck(error: unknown): boolean {
  return (
    (error as { errno?: number }).errno === UNKNOWN_COLUMN && messageOf(error).includes("'CHECK'")
  );
}

/** Runs steps and inserts on a MySQL or MariaDB connection. */
class MysqlSession extends MysqlConnection {
  private lastingTables?: TableName[];

  readonly catalog: MysqlCatalog = new MysqlCatalog(this);

  static async open(options: SessionOptions): Promise<Session> {
    const pool = poolOf(options.sequelize);
    const client = (await pool.getConnection({ type: 'write' })) as Client;
    try {
      const [row] = await send(
        client,
        'SELECT version() AS version, database() AS db, current_user() AS user, @@lower_case_table_names AS lowerCase, @@character_set_client AS `charset`, @@collation_connection AS `collation`, @@sql_mode AS mode, @@autocommit AS autocommit, @@foreign_key_checks AS keyChecks, @@lock_wait_timeout AS lockWait, @@max_allowed_packet AS packet',
      );
      const found = row as unknown as Found;
      if (found.db === null)
        throw new MigrationError(
          'The connection names no database. Add one to the config or the URL.',
        );
      const server = await readServer((sql) => send(client, sql), {
        database: found.db,
        user: found.user,
        ignoresTableCase: Number(found.lowerCase) !== 0,
      });
      const session = new MysqlSession(client, options, found, server);
      await session.query(`SET ${session.engineMode()}`);
      return session;
    } catch (error) {
      await pool.destroyConnection(client).catch(() => {});
      throw error;
    }
  }

  protected openAside(): Promise<Session> {
    return MysqlSession.open({ ...this.options, sequelize: besideThePool(this.options.sequelize) });
  }

  override async cautions(): Promise<string[]> {
    return this.dialect.server.isClustered
      ? [
          'This server is a node of a Galera cluster, where locks hold on one node alone. Migrate from one process, and send all writes to this node until it is done.',
        ]
      : [];
  }

  override async runStep(step: Step): Promise<void> {
    if (!step.online || step.kind !== 'ddl') return this.runAsItIs(step);
    await this.query(`SET ${this.lockWaits(BRIEF_WAIT)}`);
    try {
      await this.runAsItIs(step);
    } finally {
      await this.query(`SET ${this.lockWaits()}`).catch(() => {});
    }
  }

  private async runAsItIs(step: Step): Promise<void> {
    if (isLocked(step)) return runLocked(this, step);
    try {
      await super
        .runStep(step)
        .catch((error: unknown) =>
          step.kind === 'ddl' && step.sql.length === 1 && hasStaleCheck(error)
            ? super.runStep(step)
            : Promise.reject(error),
        );
    } catch (error) {
      // A trigger is made under its own settings, which a failure leaves in force.
      const { charset, collation } = this.found;
      const restore = `SET ${this.engineMode()}, character_set_client = '${charset}', collation_connection = '${collation}'`;
      if (step.kind !== 'raw' && step.sql.length > 1) await this.query(restore).catch(() => {});
      throw error;
    }
  }

  private async readLastingTables(): Promise<TableName[]> {
    this.lastingTables ??= await this.query<TableName>(
      "SELECT table_name AS name FROM information_schema.tables JOIN information_schema.engines USING (engine) WHERE table_schema = database() AND transactions <> 'YES'",
    );
    return this.lastingTables;
  }

  override async hasLastingTables(): Promise<boolean> {
    return (await this.readLastingTables()).length > 0;
  }

  override async lastingTablesOf({ kind, sql, task, cursor }: Step): Promise<TableName[]> {
    const target = task && 'table' in task ? task.table.name : undefined;
    // What a `run` function does is not known, and the engine's own fills can be repeated.
    if (kind === 'raw' ? task : (cursor ?? !target)) return [];
    return (await this.readLastingTables()).filter(({ name }) =>
      kind === 'raw' ? mentions(sql.join('\n'), name) : name === target,
    );
  }

  override async fingerprint(step: Step): Promise<string> {
    const { table, transaction } = step;
    const lasting = transaction === 'migration' ? await this.lastingTablesOf(step) : [];
    if (lasting.length > 0) {
      const names = lasting.map((each) => this.dialect.table(each));
      const sums = await this.query(`CHECKSUM TABLE ${names.join(', ')}`);
      return digest(sums.map(({ Checksum }) => String(Checksum)).join());
    }
    if (table)
      return digest(
        ((await this.catalog.definition(table)) ?? '').replace(/ AUTO_INCREMENT=\d+/, ''),
      );
    return schemaFingerprint(this);
  }

  // Keys can only be switched off all together, so all of the table's are tested afterwards.
  override async withKeysDeferred<T>(
    table: Table,
    _keys: ForeignKey[],
    work: () => Promise<T>,
  ): Promise<T> {
    const orphans = (key: ForeignKey): string => orphansOf(this.dialect, table, key);
    const count = (key: ForeignKey): Promise<number> => this.count(orphans(key));
    const before: number[] = [];
    for (const key of foreignKeysOf(table)) before.push(await count(key));
    const result = await this.withoutKeyChecks(work);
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
    await this.execute(entangled ? withoutKeyChecks([sql]) : [sql]);
  }

  override async withoutKeyChecks<T>(work: () => Promise<T>): Promise<T> {
    await this.query('SET foreign_key_checks = 0');
    const result = await work();
    await this.query('SET foreign_key_checks = 1');
    return result;
  }

  inventory(tables: Table[]): Promise<Inventory> {
    return (require('./inventory') as typeof import('./inventory')).readInventory(this, tables);
  }

  override codeOf(error: unknown): ErrorCode {
    const { errno = 0 } = (error ?? {}) as { errno?: number };
    return ALGORITHM_REFUSED.includes(errno) ? 'not-online' : super.codeOf(error);
  }

  isLockTimeout(error: unknown): boolean {
    return LOCK_ERRORS.includes((error as { errno?: number }).errno ?? 0);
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

  override async resumeCounter(table: Table, _column: Column, next: bigint): Promise<void> {
    if ((await this.nextId(table)) < next)
      await this.query(`ALTER TABLE ${this.dialect.table(table)} AUTO_INCREMENT = ${next}`);
  }

  // An INSERT whose row count is known takes its ids in one run, whatever other sessions do.
  override async insertCounted(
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
    const spelled = async (written: string): Promise<string | undefined> => {
      // With its character set in front, a text is printed byte by byte.
      const sql = mapTokens(written, ({ text }) => (text === '_utf8mb4' ? '' : undefined), MYSQL);
      await this.query(
        `EXPLAIN ${this.dialect.name === 'mariadb' ? 'EXTENDED' : 'FORMAT=TRADITIONAL'} SELECT ${bracketed(sql)} AS e FROM ${this.dialect.table(table)} WHERE rand() < 2`,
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

export const openSession = MysqlSession.open;
export const newDialect = (options: DialectOptions, name: 'mysql' | 'mariadb'): Dialect =>
  new MysqlDialect(name, options);
