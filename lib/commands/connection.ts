import { existsSync } from 'node:fs';
import path from 'node:path';
import type { Options, Sequelize } from 'sequelize';
import { readDialectName } from '../dialects';
import type { Config } from '../project/config';
import { loadSequelize } from '../project/sequelize';
import { MigrationError, messageOf } from '../support/errors';

function storageOf(url: string, root: string): string {
  const file = url.replace(/^sqlite:(\/\/)?/, '').replace(/\?.*$/, '');
  return /^\/?:memory:?$/.test(file) || file === ''
    ? ':memory:'
    : path.resolve(root, decodeURIComponent(file));
}

export function dialectOfConfig(config: Config): ReturnType<typeof readDialectName> {
  const name = config.url ? /^([a-z][\w+-]*):/i.exec(config.url)?.[1] : config.dialect;
  if (typeof name === 'string') return readDialectName(name);
  throw new MigrationError(
    config.url
      ? 'The database URL names no dialect. Write it as in postgres://user:password@host/database.'
      : "The config names no dialect. Add one, such as dialect: 'postgres'.",
  );
}

/** A Sequelize instance for a config. It has not connected yet. With `readOnly`, no SQLite file is created. */
export function connect(config: Config, root: string, readOnly = false): Sequelize {
  const dialect = dialectOfConfig(config);
  const { Sequelize } = loadSequelize(root);
  const { url, ...rest } = config;
  const options = {
    ...rest,
    dialect,
    logging: config.logging === true ? console.log : (config.logging ?? false),
  } as Options;
  try {
    if (dialect !== 'sqlite') return url ? new Sequelize(url, options) : new Sequelize(options);
    const written = url ? storageOf(url, root) : (options.storage ?? options.host ?? ':memory:');
    const storage = written === ':memory:' ? written : path.resolve(root, written);
    return new Sequelize({
      ...options,
      storage: readOnly && !existsSync(storage) ? ':memory:' : storage,
    });
  } catch (error) {
    const driver = /Please install (\S+) package/.exec(messageOf(error))?.[1];
    if (driver)
      throw new MigrationError(
        `The ${dialect} dialect needs the ${driver} package, which is not installed. Run: npm install ${driver}`,
      );
    // Node's own message would repeat the URL, password and all.
    const badUrl = error instanceof URIError || /invalid url/i.test(messageOf(error));
    throw new MigrationError(
      badUrl
        ? 'The database URL cannot be read. Percent-encode any special characters in its user name and password.'
        : `The config cannot be used: ${messageOf(error)}`,
    );
  }
}

export function describeConnection(sequelize: Sequelize): string {
  const { host, port, database, username } = sequelize.config;
  const { storage } = (sequelize as unknown as { options: Options }).options;
  return sequelize.getDialect() === 'sqlite'
    ? String(storage)
    : `${username ? `${username}@` : ''}${host}:${port}/${database ?? ''}`;
}

/** A failure to connect, said with its cure. Any other error is returned as it is. */
export function explainConnection(sequelize: Sequelize, error: unknown): unknown {
  const failure = [error, (error as { cause?: unknown })?.cause].find((each) =>
    /^Sequelize(Connection|Host|AccessDenied|InvalidConnection)/.test((each as Error)?.name ?? ''),
  ) as (Error & { parent?: { code?: string } }) | undefined;
  if (!failure) return error;
  const reason =
    (messageOf(failure).replace(/^\(conn.*?\) /, '') || failure.parent?.code) ?? failure.name;
  const cure = /password|access denied|role .* does not exist|authentication/i.test(reason)
    ? 'Check the user name and password in the config.'
    : /database .* does not exist|unknown database/i.test(reason)
      ? 'Create it with `sequelize db:create`, or correct its name in the config.'
      : /SQLITE/.test(reason)
        ? 'Check that the path is right and can be written to.'
        : 'Check that the server is running and that the host and port in the config are right.';
  return new MigrationError(
    `Cannot connect to ${describeConnection(sequelize)}: ${reason}\n${cure}`,
    {},
    { cause: error },
  );
}
