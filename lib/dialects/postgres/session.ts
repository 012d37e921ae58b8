import type { Column } from '../../schema/column';
import type { ForeignKey, Table, TableName } from '../../schema/table';
import { digest } from '../../support/data';
import { MigrationError } from '../../support/errors';
import type { Cell } from '../dialect';
import { optionsOf, poolOf, Session, type Row, type SessionOptions } from '../session';
import type { Inventory } from '../inventory';
import type { Step } from '../step';
import { PostgresCatalog } from './catalog';
import { runConcurrently } from './concurrent';
import { copy, suitsCopy, type CopyClient } from './copy';
import { PostgresDialect } from './dialect';
import { explain } from './explain';
import { sameExpression } from './same-expression';
import { FOREIGN_WRITES, leavesTenant, refuseEscape } from './tenant-fence';

interface Result {
  rows: Row[];
}

type Client = CopyClient & {
  processID?: number;
  query(
    query: string | { name: string; text: string; values: string[] },
  ): Promise<Result | Result[]>;
};

// ALTER TABLE refuses a table with deferred checks pending. They are run now, and deferred again.
const RUN_DEFERRED = `DO $$ DECLARE name text; BEGIN
  SET CONSTRAINTS ALL IMMEDIATE;
  FOR name IN SELECT format('%s.%I', connamespace::regnamespace, conname) FROM pg_constraint WHERE condeferred LOOP
    BEGIN EXECUTE format('SET CONSTRAINTS %s DEFERRED', name); EXCEPTION WHEN OTHERS THEN NULL; END;
  END LOOP;
END $$`;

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

  override async runStep(step: Step): Promise<void> {
    if (step.concurrent) return runConcurrently(this, step, this.begin());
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
    return explain(error);
  }

  override async insert(table: Table, columns: string[], rows: Cell[][]): Promise<void> {
    // The native driver, which has no process id, has no COPY either.
    if (!suitsCopy(table, columns, rows) || this.client.processID === undefined)
      return super.insert(table, columns, rows);
    const sql = `COPY ${this.dialect.table(table)} (${this.dialect.list(columns)}) FROM STDIN`;
    this.log(sql);
    await copy(this.client, sql, rows);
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

  sameExpression(table: TableName, a: string, b: string): Promise<boolean> {
    return sameExpression(this, table, a, b);
  }
}
