import { connect, type Socket } from 'node:net';
import type { Sequelize } from 'sequelize';
import { instanceLike } from '../instances';
import { insistOnDatabase } from '../pinning';
import { poolOf } from '../session';

interface Client {
  query(sql: unknown, callback?: (error: unknown, rows: unknown) => void): Promise<unknown>;
  /** Where mysql2 and pg keep their sockets. */
  stream?: Socket;
  connection?: { stream?: Socket };
}

/** The mariadb driver hides a socket that it has opened, so it is given one. Returns how to get at that. */
function supplySocket(sequelize: Sequelize): () => Socket | undefined {
  const pool = poolOf(sequelize);
  const open = pool.connect;
  let socket: Socket | undefined;
  pool.connect = (config) => {
    const { host, port } = { ...config, ...config.dialectOptions } as {
      host?: string;
      port?: number;
    };
    const stream = (): Socket => (socket = connect(Number(port), host));
    return open.call(pool, { ...config, dialectOptions: { stream, ...config.dialectOptions } });
  };
  return () => socket;
}

/** One connection for statements about whole databases. It is in no pool, since locks last as long as it does. */
export class ServerConnection {
  private running = 0;

  private constructor(
    private readonly sequelize: Sequelize,
    private readonly client: Client,
    private readonly socket?: Socket,
  ) {}

  /** With an empty name, MySQL connects to no database. */
  static async open(configured: Sequelize, database: string): Promise<ServerConnection> {
    const sequelize = instanceLike(configured, { database });
    insistOnDatabase(sequelize, database);
    // Sequelize would read all of PostgreSQL's types first, which nothing here needs.
    Object.assign(sequelize.connectionManager, { _refreshDynamicOIDs: async () => {} });
    const ownSocket = sequelize.getDialect() === 'mariadb' ? supplySocket(sequelize) : undefined;
    const client = (await poolOf(sequelize)._connect({ ...sequelize.config })) as Client;
    const socket = ownSocket ? ownSocket() : (client.connection?.stream ?? client.stream);
    return new ServerConnection(sequelize, client, socket);
  }

  private send(sql: string): Promise<unknown> {
    const dialect = this.sequelize.getDialect();
    if (dialect === 'postgres') return this.client.query(sql);
    const query = { sql, rowsAsArray: false, nestTables: false };
    if (dialect === 'mariadb') return this.client.query(query);
    return new Promise((resolve, reject) => {
      void this.client.query(query, (error, rows) => (error ? reject(error) : resolve(rows)));
    });
  }

  /** While it is idle, the connection does not keep alive a process whose test failed before it could close. */
  private async awake<T>(work: () => Promise<T>): Promise<T> {
    if (this.running++ === 0) this.socket?.ref?.();
    try {
      return await work();
    } finally {
      if (--this.running === 0) this.socket?.unref?.();
    }
  }

  async query<T>(sql: string): Promise<T[]> {
    const result = await this.awake(() => this.send(sql));
    return (result as { rows?: T[] }).rows ?? (result as T[]);
  }

  async close(): Promise<void> {
    await this.awake(() => poolOf(this.sequelize)._disconnect(this.client)).catch(() => {});
  }
}
