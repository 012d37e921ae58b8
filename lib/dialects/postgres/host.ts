import type { Sequelize } from 'sequelize';
import { messageOf, MigrationError } from '../../support';
import type { Host, Hosted } from '../host';
import { optionsOf } from '../session';
import { ServerConnection } from '../shared/server-connection';
import { copySettings, literal, quoted } from './database-settings';

const NO_RIGHT = '42501';

/** The keys of the config that `sequelize db:create` reads. */
const CLAUSES = {
  template: 'TEMPLATE',
  encoding: 'ENCODING',
  collate: 'LC_COLLATE',
  ctype: 'LC_CTYPE',
};

/** The connection is idle for as long as a test runs, and waits for as long as a template takes. */
const TIMEOUTS = ['statement_timeout', 'lock_timeout', 'idle_session_timeout'];

const keyOf = (id: string): string => BigInt(`0x${id}`).toString();

class PostgresHost implements Host {
  constructor(
    private readonly server: ServerConnection,
    private readonly options: Record<string, unknown>,
  ) {}

  readonly templates = {
    publish: async (name: string, note: string): Promise<void> => {
      const [{ now }] = await this.server.query<{ now: string }>(
        'SELECT extract(epoch FROM now())::bigint::text AS now',
      );
      // A database cannot be cloned while anyone is connected to it.
      await this.server.query(
        `ALTER DATABASE ${quoted(name)} ALLOW_CONNECTIONS false;
         COMMENT ON DATABASE ${quoted(name)} IS ${literal(`Last used at ${now}: ${note}`)}`,
      );
    },
    clone: async (template: string, name: string): Promise<void> => {
      await this.createWith(name, [`TEMPLATE ${quoted(template)}`]);
      await copySettings(this.server, template, name);
    },
  };

  locate(name: string): string {
    return name;
  }

  async list(prefix: string): Promise<Hosted[]> {
    const rows = await this.server.query<{ name: string; comment: string | null; now: string }>(
      `SELECT datname AS name, description AS comment, extract(epoch FROM now())::text AS now
       FROM pg_database d LEFT JOIN pg_shdescription c ON c.objoid = d.oid AND c.classoid = d.tableoid
       WHERE starts_with(datname, ${literal(prefix)}) AND pg_get_userbyid(datdba) = current_user`,
    );
    return rows.map(({ name, comment, now }) => {
      const [, used, note] = /^Last used at (\d+): (.*)$/s.exec(comment ?? '') ?? [];
      return used ? { name, note, age: Number(now) - Number(used) } : { name };
    });
  }

  async lock(id: string): Promise<void> {
    await this.server.query(`SELECT pg_advisory_lock(${keyOf(id)})`);
  }

  async lockFree(ids: string[]): Promise<string[]> {
    if (ids.length === 0) return [];
    // An advisory lock holds within one database, and its owner may have connected to another.
    const rows = await this.server.query<{ key: string }>(
      `SELECT key::text FROM unnest('{${ids.map(keyOf).join()}}'::bigint[]) key
       WHERE CASE WHEN key IN (SELECT classid::bigint << 32 | objid::bigint FROM pg_locks WHERE locktype = 'advisory')
         THEN false ELSE pg_try_advisory_lock(key) END`,
    );
    return ids.filter((id) => rows.some(({ key }) => key === keyOf(id)));
  }

  async unlock(id: string): Promise<void> {
    await this.server.query(`SELECT pg_advisory_unlock(${keyOf(id)})`);
  }

  private async createWith(name: string, clauses: string[]): Promise<void> {
    try {
      await this.server.query(`CREATE DATABASE ${quoted(name)} ${clauses.join(' ')}`);
    } catch (cause) {
      const detail = `A test database cannot be created: ${messageOf(cause)}.`;
      if ((cause as { code?: string }).code !== NO_RIGHT)
        throw new MigrationError(detail, {}, { cause, code: 'statement-failed' });
      const [{ role }] = await this.server.query<{ role: string }>('SELECT current_user AS role');
      const cure = `Have an administrator run: ALTER ROLE ${quoted(role)} CREATEDB;`;
      throw new MigrationError(`${detail} ${cure}`, {}, { cause, code: 'missing-right' });
    }
  }

  create(name: string): Promise<void> {
    const clauses = Object.entries(CLAUSES).flatMap(([key, clause]) =>
      this.options[key] ? `${clause} ${literal(String(this.options[key]))}` : [],
    );
    return this.createWith(name, clauses);
  }

  async drop(name: string): Promise<void> {
    const sql = `DROP DATABASE IF EXISTS ${quoted(name)}`;
    // FORCE may not end another role's process, such as autovacuum, which the plain statement waits for.
    await this.server.query(`${sql} WITH (FORCE)`).catch(() => this.server.query(sql));
  }

  close(): Promise<void> {
    return this.server.close();
  }
}

export async function openHost(configured: Sequelize): Promise<Host> {
  const server = await ServerConnection.open(configured, 'postgres').catch(() =>
    ServerConnection.open(configured, configured.config.database),
  );
  await server.query(
    `SELECT ${TIMEOUTS.map((name) => `CASE WHEN current_setting('${name}', true) <> '0' THEN set_config('${name}', '0', false) END`).join(', ')}`,
  );
  return new PostgresHost(server, optionsOf(configured));
}
