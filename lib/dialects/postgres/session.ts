import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Column } from '../../schema/column';
import type { ForeignKey, Table, TableName } from '../../schema/table';
import { digest } from '../../support/data';
import { MigrationError, messageOf } from '../../support/errors';
import { bracketed } from '../../support/sql-tokens';
import type { Cell } from '../dialect';
import { optionsOf, poolOf, Session, type Row, type SessionOptions } from '../session';
import type { Inventory } from '../inventory';
import type { Step } from '../step';
import { PostgresCatalog } from './catalog';
import { PostgresDialect } from './dialect';
import { FOREIGN_WRITES, leavesTenant, refuseEscape } from './tenant-fence';
import { cellText } from './values';

interface Result {
  rows: Row[];
}

interface Client {
  processID?: number;
  query(
    query: string | { name: string; text: string; values: string[] },
  ): Promise<Result | Result[]>;
  query(stream: NodeJS.WritableStream): NodeJS.WritableStream;
}

const COPY_FROM_ROWS = 100;
const COPY_ESCAPES: Record<string, string> = {
  '\\': '\\\\',
  '\t': '\\t',
  '\n': '\\n',
  '\r': '\\r',
};
const NEEDS_ESCAPE = /[\\\t\n\r]/;

// ALTER TABLE refuses a table with deferred checks pending. They are run now, and deferred again.
const RUN_DEFERRED = `DO $$ DECLARE name text; BEGIN
  SET CONSTRAINTS ALL IMMEDIATE;
  FOR name IN SELECT format('%s.%I', connamespace::regnamespace, conname) FROM pg_constraint WHERE condeferred LOOP
    BEGIN EXECUTE format('SET CONSTRAINTS %s DEFERRED', name); EXCEPTION WHEN OTHERS THEN NULL; END;
  END LOOP;
END $$`;

const CURES: Record<string, string> = {
  '0A000':
    'If a view is in the way, drop it in a sql step before this change and create it again in one after.',
  '2BP01': 'Drop what depends on it in a sql step first.',
  '25001': 'Use addIndex with concurrently: true, or a hand-written migration.',
  '57014': 'If the statement needs longer, raise lazyMigrate.statementTimeout.',
};

/** Connections that are known to reach one backend, and not a pooler that hands out any. */
const direct = new WeakSet<object>();

const typeSchemas = new WeakMap<object, Record<string, string>>();

function lockKey(lock: string): string {
  return BigInt.asIntN(64, BigInt(`0x${digest(lock).slice(0, 16)}`)).toString();
}

export class PostgresSession extends Session {
  readonly dialect: PostgresDialect;
  readonly catalog: PostgresCatalog = new PostgresCatalog(this, (name, sql, parameter) =>
    this.lookup(name, sql, parameter),
  );
  private readonly client = this.connection as Client;
  private lastingKey?: string;
  private inside = false;
  private broken = false;
  private wroteRows = false;

  constructor(connection: unknown, options: SessionOptions) {
    super(connection, options);
    this.dialect = new PostgresDialect({ timezone: String(optionsOf(options.sequelize).timezone) });
  }

  static async open(options: SessionOptions): Promise<Session> {
    const { sequelize, tenant } = options;
    const session = new PostgresSession(
      await poolOf(sequelize).getConnection({ type: 'write' }),
      options,
    );
    if (tenant === undefined) return session;
    try {
      // Extension types are shared, but their schema is not on a tenant's search path.
      const sql =
        "SELECT json_object_agg(typname, (SELECT nspname FROM pg_namespace WHERE oid = typnamespace)) FROM pg_type WHERE typname IN ('citext', 'hstore', 'geometry', 'geography')";
      if (!typeSchemas.has(sequelize))
        typeSchemas.set(sequelize, (await session.value<Record<string, string>>(sql)) ?? {});
      session.dialect.options.typeSchemas = typeSchemas.get(sequelize);
      return session;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  private tenantPath(): string[] {
    const { tenant } = this.options;
    return tenant === undefined ? [] : [`SET LOCAL search_path = ${this.dialect.quote(tenant)}`];
  }

  protected async send(sql: string): Promise<Row[]> {
    // Outside a transaction, the statements of one query make one, so LOCAL still holds.
    const result = await this.client.query(
      this.inside ? sql : [...this.tenantPath(), sql].join('; '),
    );
    return (Array.isArray(result) ? result[result.length - 1] : result).rows;
  }

  override async execute(statements: string[]): Promise<void> {
    // One round trip. The line break ends any comment.
    if (statements.length > 0) await this.query(statements.join('\n;'));
  }

  private async lookup<T>(name: string, sql: string, parameter: string): Promise<T | undefined> {
    // Planning these costs more than running them, but a pooler would lose a prepared statement.
    const { rows } =
      direct.has(this.client) && (this.inside || this.options.tenant === undefined)
        ? ((await this.client.query({
            name: `_lazy_${name}`,
            text: sql,
            values: [parameter],
          })) as Result)
        : { rows: await this.send(sql.replaceAll('$1', () => this.dialect.string(parameter))) };
    const json = rows[0] && Object.values(rows[0])[0];
    return typeof json === 'string' ? (JSON.parse(json) as T) : undefined;
  }

  /** Everything is LOCAL, so nothing outlives the transaction or leaks through a pooler. */
  private begin(): string[] {
    const { lockTimeout, statementTimeout } = this.options.settings;
    return [
      'BEGIN ISOLATION LEVEL READ COMMITTED',
      `SET LOCAL lock_timeout = ${Math.ceil(lockTimeout)}`,
      'SET LOCAL idle_in_transaction_session_timeout = 0',
      ...this.tenantPath(),
      ...(statementTimeout > 0
        ? [`SET LOCAL statement_timeout = ${Math.ceil(statementTimeout)}`]
        : []),
    ];
  }

  async tryEnter(lock: string, lasting: boolean): Promise<boolean> {
    // Never a blocking call: its snapshot would deadlock with the holder's concurrent index build.
    const key = lockKey(lock);
    this.inside = true;
    const attempt = `SELECT pg_try_advisory_xact_lock(${key}) AS locked, pg_backend_pid() AS pid`;
    const [{ locked, pid }] = await this.query<{ locked: boolean; pid: number }>(
      [...this.begin(), attempt].join('; '),
    );
    if (pid === this.client.processID) direct.add(this.client);
    if (!locked) await this.abandon();
    if (!locked || !lasting) return locked;
    if (this.client.processID !== undefined && !direct.has(this.client)) {
      throw new MigrationError(
        'A concurrent index needs a lock that outlasts a transaction, and this connection goes through a pooler such as PgBouncer, which cannot hold one. Connect to PostgreSQL directly for this migration, or remove concurrently.',
      );
    }
    await this.query(`SELECT pg_advisory_lock(${key})`);
    this.lastingKey = key;
    return true;
  }

  private unlock(): string[] {
    const key = this.lastingKey;
    this.lastingKey = undefined;
    return key === undefined ? [] : [`SELECT pg_advisory_unlock(${key})`];
  }

  async commitAndLeave(last: string[]): Promise<void> {
    await this.execute([...last, 'COMMIT']);
    this.inside = false;
    await this.execute(this.unlock());
  }

  async abandon(): Promise<void> {
    if (!this.inside) return;
    this.inside = false;
    await this.execute(['ROLLBACK', ...this.unlock()]).catch(() => (this.broken = true));
  }

  override async checkpoint(): Promise<void> {
    await this.execute(['COMMIT', ...this.begin()]);
  }

  override async rewind(): Promise<void> {
    await this.execute(['ROLLBACK', ...this.begin()]);
  }

  async close(): Promise<void> {
    const pool = poolOf(this.options.sequelize);
    // Sequelize takes a connection that failed out of the pool by itself.
    if (this.broken) await pool.destroyConnection(this.client).catch(() => {});
    else pool.releaseConnection(this.client);
  }

  override async fingerprint({ concurrent }: Step): Promise<string> {
    if (!concurrent) return '';
    const valid = await this.value<boolean>(
      `SELECT indisvalid FROM pg_index WHERE indexrelid = to_regclass(${this.dialect.string(concurrent.index)})`,
    );
    // A half-built index counts as not built, and a half-dropped one as not dropped.
    return String(concurrent.builds ? valid === true : valid === undefined);
  }

  /** Runs outside a transaction, where nothing can be LOCAL, so what it sets it puts back. */
  private async runConcurrently({ sql, concurrent }: Step): Promise<void> {
    const { settings, tenant } = this.options;
    const index = concurrent?.index ?? '';
    const dropInvalid = async (): Promise<void> => {
      const where = `indexrelid = to_regclass(${this.dialect.string(index)}) AND NOT indisvalid`;
      if (await this.value(`SELECT 1 FROM pg_index WHERE ${where}`))
        await this.query(`DROP INDEX CONCURRENTLY IF EXISTS ${index}`);
    };
    const set = (values: Row): Promise<void> =>
      this.execute(
        Object.entries(values).map(
          ([name, value]) =>
            `SELECT set_config('${name}', ${this.dialect.string(String(value))}, false)`,
        ),
      );
    const [before] = await this.query(
      "COMMIT; SELECT current_setting('statement_timeout') AS statement_timeout, current_setting('search_path') AS search_path",
    );
    try {
      // No lock timeout: this waits for older transactions, and blocks no reads or writes meanwhile.
      if (settings.statementTimeout > 0)
        await set({ statement_timeout: Math.ceil(settings.statementTimeout) });
      if (tenant !== undefined) await set({ search_path: this.dialect.quote(tenant) });
      await dropInvalid();
      for (const statement of sql) await this.query(statement);
    } catch (error) {
      await dropInvalid().catch(() => {});
      throw error;
    } finally {
      await set(before);
      await this.execute(this.begin());
    }
  }

  override async runStep(step: Step): Promise<void> {
    if (step.concurrent) return this.runConcurrently(step);
    const sql = step.sql.flatMap((statement) => {
      const pending = this.wroteRows && /^(ALTER|DROP|CREATE|TRUNCATE)\b/i.test(statement);
      const writes = step.kind === 'raw' || /^(UPDATE|INSERT|DELETE)\b/.test(statement);
      this.wroteRows = writes || (this.wroteRows && !pending);
      return pending ? [RUN_DEFERRED, statement] : [statement];
    });
    if (!step.diagnoses?.length) return this.execute(sql);
    try {
      await this.execute(['SAVEPOINT _lazy_step', ...sql, 'RELEASE SAVEPOINT _lazy_step']);
    } catch (error) {
      await this.query('ROLLBACK TO SAVEPOINT _lazy_step').catch(() => {});
      throw error;
    }
  }

  override async asUser<T>(work: () => Promise<T>): Promise<T> {
    const { tenant } = this.options;
    if (tenant === undefined) return work();
    const writes = async (): Promise<string[]> =>
      (await this.query<{ name: string }>(FOREIGN_WRITES)).map(({ name }) => name);
    const before = await writes();
    const result = await work();
    if ((await this.value('SELECT current_schema()')) !== tenant)
      throw leavesTenant(tenant, 'changes the search path');
    const reached = (await writes()).find((name) => !before.includes(name));
    if (reached !== undefined) throw leavesTenant(tenant, `writes to ${reached}`);
    return result;
  }

  override userStatement<T>(sql: string, send: () => Promise<T>): Promise<T> {
    if (this.options.tenant !== undefined) refuseEscape(sql, this.options.tenant);
    return send();
  }

  override keepingKeys<T>(_table: TableName | undefined, work: () => Promise<T>): Promise<T> {
    return work().finally(() => (this.wroteRows = true));
  }

  override async withKeysDeferred<T>(
    table: Table,
    keys: ForeignKey[],
    work: () => Promise<T>,
  ): Promise<T> {
    const alter = (key: ForeignKey, mode: string): string =>
      `ALTER TABLE ${this.dialect.table(table)} ALTER CONSTRAINT ${this.dialect.quote(key.name)} ${mode}`;
    await this.execute([
      RUN_DEFERRED,
      ...keys.map((key) => alter(key, 'DEFERRABLE INITIALLY DEFERRED')),
    ]);
    const result = await work();
    const names = keys.map(({ name }) =>
      this.dialect.table({ name, schema: table.native?.schema }),
    );
    await this.execute([
      RUN_DEFERRED,
      `SET CONSTRAINTS ${names.join(', ')} IMMEDIATE`,
      ...keys.map((key) =>
        alter(key, key.deferrable ? `DEFERRABLE ${key.deferrable}` : 'NOT DEFERRABLE'),
      ),
    ]);
    return result;
  }

  inventory(tables: Table[]): Promise<Inventory> {
    return (require('./inventory') as typeof import('./inventory')).readInventory(this, tables);
  }

  isLockTimeout(error: unknown): boolean {
    return ['55P03', '40P01'].includes((error as { code?: string }).code ?? '');
  }

  explain(error: unknown): string {
    const { detail, hint, code = '' } = error as { detail?: string; hint?: string; code?: string };
    const extension = /^type "(citext|hstore|geometry|geography)" does not exist/.exec(
      messageOf(error),
    )?.[1];
    const install =
      extension &&
      `Run CREATE EXTENSION IF NOT EXISTS ${extension.startsWith('geo') ? 'postgis' : extension} first, in a sql step with priority: 0.`;
    return [messageOf(error), detail, install ?? CURES[code] ?? hint].filter(Boolean).join('\n');
  }

  override async insert(table: Table, columns: string[], rows: Cell[][]): Promise<void> {
    // COPY ignores rules, and is refused under row-level security.
    const copies =
      rows.length >= COPY_FROM_ROWS &&
      columns.length > 0 &&
      !table.native?.irregular &&
      !table.native?.extras?.some((sql) => sql.endsWith('ROW LEVEL SECURITY'));
    if (!copies || this.client.processID === undefined) return super.insert(table, columns, rows);
    let text = '';
    for (const row of rows) {
      for (let index = 0; index < row.length; index++) {
        const cell = row[index];
        const value = cell === null ? '\\N' : typeof cell === 'string' ? cell : cellText(cell);
        text +=
          cell !== null && NEEDS_ESCAPE.test(value)
            ? value.replace(/[\\\t\n\r]/g, (char) => COPY_ESCAPES[char])
            : value;
        text += index === row.length - 1 ? '\n' : '\t';
      }
    }
    const sql = `COPY ${this.dialect.table(table)} (${this.dialect.list(columns)}) FROM STDIN`;
    this.log(sql);
    const { from } = require('pg-copy-streams') as { from(sql: string): NodeJS.WritableStream };
    await pipeline(Readable.from([Buffer.from(text)]), this.client.query(from(sql)));
  }

  async nextId(_table: Table, { native }: Column): Promise<bigint> {
    return BigInt(
      (await this.value(`SELECT (last_value + is_called::int)::text FROM ${native?.sequence}`)) ??
        1,
    );
  }

  async insertCounted(
    table: Table,
    column: Column,
    columns: string[],
    rows: Cell[][],
  ): Promise<string[]> {
    const next = `nextval(${this.dialect.string(column.native?.sequence ?? '')}::regclass)`;
    const ids =
      (
        await this.value(
          `SELECT array_to_string(ARRAY(SELECT ${next} FROM generate_series(1, ${rows.length})), ',')`,
        )
      )?.split(',') ?? [];
    await this.insert(
      table,
      [...columns, column.name],
      rows.map((row, index) => [...row, ids[index]]),
    );
    return ids;
  }

  // Forwards only: setval survives a rollback, and ids once handed out must not come again.
  override async passId(_table: Table, { native }: Column, id: bigint): Promise<void> {
    const sequence = native?.sequence ?? '';
    await this.query(
      `SELECT setval(${this.dialect.string(sequence)}, ${id}) FROM ${sequence} WHERE last_value + is_called::int <= ${id}`,
    );
  }

  async sameExpression(table: TableName, a: string, b: string): Promise<boolean> {
    const spelled = async (sql: string): Promise<string> => {
      const [row] = await this.query(
        `EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) SELECT ${bracketed(sql)} FROM ONLY ${this.dialect.table(table)}`,
      );
      return JSON.stringify(
        (Object.values(row)[0] as { Plan: { Output?: string[] } }[])[0].Plan.Output,
      );
    };
    try {
      return (await spelled(a)) === (await spelled(b));
    } catch {
      return false;
    }
  }
}
