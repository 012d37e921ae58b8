import type { Sequelize } from 'sequelize';
import { quoteWith } from '../../sql';
import { messageOf, MigrationError } from '../../support';
import type { Host, Hosted } from '../host';
import { optionsOf } from '../session';
import { ServerConnection } from '../shared/server-connection';

const NO_RIGHT = 1044;
/** In seconds, and the most that every platform allows. */
const LONGEST_WAIT = 2147483;

const quoted = (name: string): string => quoteWith('`', name);
const lockName = (id: string): string => `'lazy-migrate-testing-${id}'`;

class MysqlHost implements Host {
  constructor(
    private readonly server: ServerConnection,
    private readonly configured: Sequelize,
  ) {}

  locate(name: string): string {
    return name;
  }

  private databases(): Promise<{ name: string; collated: string }[]> {
    return this.server.query(
      'SELECT schema_name AS name, default_collation_name AS collated FROM information_schema.schemata',
    );
  }

  async list(prefix: string): Promise<Hosted[]> {
    return (await this.databases()).filter(({ name }) => name.startsWith(prefix));
  }

  private async getLock(id: string, seconds: number): Promise<boolean> {
    const [{ locked }] = await this.server.query<{ locked: unknown }>(
      `SELECT GET_LOCK(${lockName(id)}, ${seconds}) AS locked`,
    );
    return Number(locked) === 1;
  }

  async lock(id: string): Promise<void> {
    while (!(await this.getLock(id, 60)));
  }

  async lockFree(ids: string[]): Promise<string[]> {
    const taken: string[] = [];
    for (const id of ids) if (await this.getLock(id, 0)) taken.push(id);
    return taken;
  }

  async unlock(id: string): Promise<void> {
    await this.server.query(`SELECT RELEASE_LOCK(${lockName(id)})`);
  }

  /** New tables take their database's collation. So it is the configured one's, or what `sequelize db:create` would give that. */
  private async collation(): Promise<string> {
    const { database } = this.configured.config;
    const existing = (await this.databases()).find(({ name }) => name === database);
    if (existing) return `COLLATE ${quoted(existing.collated)}`;
    const { charset, collate } = optionsOf(this.configured) as Record<string, string | undefined>;
    return `${charset ? `CHARACTER SET ${quoted(charset)}` : ''} ${collate ? `COLLATE ${quoted(collate)}` : ''}`;
  }

  async create(name: string): Promise<void> {
    try {
      await this.server.query(`CREATE DATABASE ${quoted(name)} ${await this.collation()}`);
    } catch (cause) {
      const reason = messageOf(cause).replace(/^\(conn.*?\) |\nsql: .*/gs, '');
      const detail = `A test database cannot be created: ${reason}.`;
      if ((cause as { errno?: number }).errno !== NO_RIGHT)
        throw new MigrationError(detail, {}, { cause, code: 'statement-failed' });
      const [{ account }] = await this.server.query<{ account: string }>(
        'SELECT current_user() AS account',
      );
      const grantee = account
        .split(/@(?=[^@]*$)/)
        .map(quoted)
        .join('@');
      const family = quoted(name.replace(/_[\da-f_]+$/, '_%').replaceAll('_', '\\_'));
      const cure = `Have an administrator run: GRANT ALL ON ${family}.* TO ${grantee};`;
      throw new MigrationError(`${detail} ${cure}`, {}, { cause, code: 'missing-right' });
    }
  }

  async drop(name: string): Promise<void> {
    // An open transaction would hold the statement up for good.
    const connections = await this.server.query<{ id: unknown; db: string | null }>(
      'SELECT id AS id, db AS db FROM information_schema.processlist',
    );
    for (const { id } of connections.filter(({ db }) => db === name))
      await this.server.query(`KILL ${Number(id)}`).catch(() => {});
    await this.server.query(`DROP DATABASE IF EXISTS ${quoted(name)}`);
  }

  close(): Promise<void> {
    return this.server.close();
  }
}

export async function openHost(configured: Sequelize): Promise<Host> {
  const server = await ServerConnection.open(configured, '');
  // The connection is idle for as long as a test runs.
  await server.query(`SET SESSION wait_timeout = ${LONGEST_WAIT}`);
  return new MysqlHost(server, configured);
}
