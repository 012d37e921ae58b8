import type { Sequelize } from 'sequelize';
import type { Column } from '../../schema/column';
import type { ForeignKey, Table, TableName } from '../../schema/table';
import { POSTGRES, scriptOf, verbOf } from '../../sql';
import { messageOf } from '../../support';
import type { Cell, Dialect, DialectOptions } from '../dialect';
import type { Inventory } from '../inventory';
import { optionsOf, poolOf, type PreparedInsert, Session, type SessionOptions } from '../session';
import type { Step } from '../step';
import { PostgresCatalog } from './catalog';
import { runConcurrently } from './concurrent';
import { PostgresConnection } from './connection';
import { copy, copyData, suitsCopy } from './copy';
import { RUN_DEFERRED } from './deferred-checks';
import { nextValue } from './definitions';
import { PostgresDialect } from './dialect';
import { explain } from './explain';
import { excessGrants } from './grants';
import { sameExpression } from './same-expression';
import { schemaOffThePath, schemasOnPath, widenSearchPath } from './search-path';
import { FOREIGN_WRITES, leavesTenant, refuseEscape, withinTenant } from './tenant-fence';

const typeSchemas = new WeakMap<object, Record<string, string>>();

/** Runs steps, users' code and inserts on a PostgreSQL connection. */
class PostgresSession extends PostgresConnection {
  readonly dialect: PostgresDialect;
  readonly catalog: PostgresCatalog = new PostgresCatalog(
    this,
    (name, sql, parameter) => this.lookup(name, sql, parameter),
    () => this.rowSecurity.filtered,
    (statements) => this.refusalOf(statements),
    () => this.has,
  );
  /** Rows were written since deferred checks last ran. */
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

  private async refusalOf(statements: string[]): Promise<string | undefined> {
    const { tenant } = this.options;
    if (tenant !== undefined) statements.forEach((sql) => refuseEscape(sql, tenant));
    try {
      const pending = this.wroteRows ? [RUN_DEFERRED] : [];
      await this.behindSavepoint(
        scriptOf([...pending, ...statements]),
        'ROLLBACK TO SAVEPOINT _lazy_step',
      );
      return undefined;
    } catch (error) {
      if (this.isLockTimeout(error)) throw error;
      return messageOf(error);
    }
  }

  override async replicaLag(): Promise<number> {
    const sql =
      'SELECT max(extract(epoch FROM replay_lag)) * 1000 FROM pg_stat_replication WHERE replay_lsn < sent_lsn';
    return Number(await this.value(sql));
  }

  override async schemasOnPath(): Promise<string[]> {
    return schemasOnPath((await this.value('SHOW search_path')) ?? '');
  }

  override schemaOffThePath(): Promise<string | undefined> {
    return schemaOffThePath(this);
  }

  override widenSearchPath(schema: string): Promise<void> {
    return widenSearchPath(this, schema);
  }

  override handWritten<T>(
    shared: Sequelize,
    work: (sequelize: Sequelize) => Promise<T>,
  ): Promise<T> {
    return withinTenant(shared, this.options.tenant, work);
  }

  override async majorVersion(): Promise<string> {
    return String(await this.value("SELECT current_setting('server_version_num')::int / 10000"));
  }

  override async fingerprint({ concurrent }: Step): Promise<string> {
    if (!concurrent) return '';
    const valid = await this.value<boolean>(
      `SELECT indisvalid FROM pg_index WHERE indexrelid = to_regclass(${this.dialect.string(concurrent.index)})`,
    );
    // A half-built index counts as not built, and a half-dropped one as not dropped.
    return String(concurrent.builds ? valid === true : valid === undefined);
  }

  override async tentatively<T>(work: () => Promise<T>): Promise<T | undefined> {
    await this.execute(['SAVEPOINT _lazy_try']);
    const result = await super.tentatively(work);
    await this.execute([
      ...(result === undefined ? ['ROLLBACK TO SAVEPOINT _lazy_try'] : []),
      'RELEASE SAVEPOINT _lazy_try',
    ]);
    return result;
  }

  protected override async runStatements(statements: string[], step: Step): Promise<void> {
    if (step.concurrent)
      return this.withRowSecurity(() => runConcurrently(this, step, this.begin()));
    const sql = statements.flatMap((statement) => {
      const verb = verbOf(statement, POSTGRES);
      const pending = this.wroteRows && ['ALTER', 'DROP', 'CREATE', 'TRUNCATE'].includes(verb);
      const writes = step.kind === 'raw' || ['UPDATE', 'INSERT', 'DELETE'].includes(verb);
      this.wroteRows = writes || (this.wroteRows && !pending);
      return pending ? [RUN_DEFERRED, statement] : [statement];
    });
    if (sql.some((statement) => statement.endsWith(' ROW LEVEL SECURITY')) && !this.unguarded)
      await this.withRowSecurity(() => this.execute(sql));
    else if (step.diagnoses?.length && !this.guardsRows && !this.outbox.isOpen)
      await this.behindSavepoint(scriptOf(sql));
    else await this.execute(sql);
  }

  override asUser<T>(work: () => Promise<T>): Promise<T> {
    return this.withRowSecurity(() => this.fenced(work));
  }

  private async fenced<T>(work: () => Promise<T>): Promise<T> {
    const { tenant } = this.options;
    if (tenant === undefined) {
      const result = await work();
      // Sequelize may have set its own path for the user's queries.
      await this.execute(this.setPath());
      return result;
    }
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
    const names = keys.map(({ name }) =>
      this.dialect.table({ name, schema: table.native?.schema }),
    );
    await this.execute([
      RUN_DEFERRED,
      ...keys.map((key) => alter(key, 'DEFERRABLE INITIALLY DEFERRED')),
      // An earlier SET CONSTRAINTS ALL outranks how a key starts.
      `SET CONSTRAINTS ${names.join(', ')} DEFERRED`,
    ]);
    const result = await work();
    await this.execute([
      RUN_DEFERRED,
      `SET CONSTRAINTS ${names.join(', ')} IMMEDIATE`,
      ...keys.map((key) =>
        alter(key, key.deferrable ? `DEFERRABLE ${key.deferrable}` : 'NOT DEFERRABLE'),
      ),
    ]);
    return result;
  }

  override async cautions(schema: string | undefined): Promise<string[]> {
    // An earlier release left its tables with whatever default privileges gave them.
    const revokes = (await excessGrants(this, schema)).map((sql) => `\n  ${sql};`);
    return revokes.length > 0
      ? [
          `Other roles can read kept data, or change what an undo will do. To stop that, run:${revokes.join('')}`,
        ]
      : [];
  }

  override async lockCapacity(): Promise<number> {
    return Number(
      await this.value(
        "SELECT current_setting('max_locks_per_transaction')::int * current_setting('max_connections')::int",
      ),
    );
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

  override prepareInsert(table: Table, columns: string[], rows: Cell[][]): PreparedInsert {
    const { processID, connectionParameters } = this.client;
    // The native driver, which has no process id, has no COPY. The other one crashes where it times one.
    if (
      !suitsCopy(table, columns, rows) ||
      processID === undefined ||
      connectionParameters?.query_timeout
    )
      return super.prepareInsert(table, columns, rows);
    const sql = `COPY ${this.dialect.table(table)} (${this.dialect.list(columns)}) FROM STDIN`;
    const data = copyData(rows);
    return async (first) => {
      const script = scriptOf([...first, sql]);
      this.log(script);
      await this.outbox.drain();
      await copy(this.client, script, data);
    };
  }

  async nextId(_table: Table, { native }: Column): Promise<bigint> {
    return BigInt(
      (await this.value(`SELECT (last_value + is_called::int)::text FROM ${native?.sequence}`)) ??
        1,
    );
  }

  protected override async takeIds(_: Table, { native }: Column, count: number): Promise<string[]> {
    const next = nextValue(this.dialect, native?.sequence ?? '');
    const sql = `SELECT array_to_string(ARRAY(SELECT ${next} FROM generate_series(1, ${count})), ',')`;
    return (await this.value(sql))?.split(',') ?? [];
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

export const openSession = PostgresSession.open;
export const newDialect = (options: DialectOptions): Dialect => new PostgresDialect(options);
