import type { Options, Sequelize } from 'sequelize';
import { optionsOf } from './session';

/** A second instance like the first, with the same hooks for connecting. It connects only when it is used. */
export function instanceLike(sequelize: Sequelize, changes: Options): Sequelize {
  const options = optionsOf(sequelize) as Options;
  const { database, username, password, host, port } = sequelize.config;
  const primary = options.replication ? options.replication.write : {};
  // A URL leaves its database among the driver's options too.
  const { database: _named, ...driverOptions } = ((primary as Options).dialectOptions ??
    options.dialectOptions ??
    {}) as Record<string, unknown>;
  // Not a subclass, whose constructor may ignore these options, or bind the application's models anew.
  const Library = sequelize.Sequelize as unknown as new (options: Options) => Sequelize;
  return new Library({
    ...options,
    ...{
      database,
      username,
      password: password ?? undefined,
      host,
      port: Number(port) || undefined,
    },
    ...primary,
    replication: false,
    ...changes,
    dialectOptions: { ...driverOptions, ...changes.dialectOptions },
  } as Options);
}

/** An instance that takes a tenant's schema for its own, in place of any that the config names. */
export function tenantInstance(
  shared: Sequelize,
  tenant: string,
  changes: Options = {},
): Sequelize {
  return instanceLike(shared, {
    ...changes,
    schema: tenant,
    define: { ...(optionsOf(shared).define as object), schema: tenant },
    dialectOptions: { ...changes.dialectOptions, prependSearchPath: false },
  });
}

/** Calls `watch` with each statement just before an instance sends it. Returns how to stop. */
export function watchStatements(sequelize: Sequelize, watch: (sql: string) => void): () => void {
  const options = optionsOf(sequelize);
  const { logging } = options;
  const hear = (line: string): void => watch(line.replace(/^Executing \(.*?\): /, ''));
  options.logging = hear;
  sequelize.addHook('beforeQuery', 'lazy-migrate', (_: unknown, query?: unknown) => {
    // The log is the one place where Sequelize shows the final SQL before it is sent.
    Object.assign((query as { options: object }).options, { logging: hear, benchmark: false });
  });
  return () => {
    options.logging = logging;
    sequelize.removeHook('beforeQuery', 'lazy-migrate');
  };
}
