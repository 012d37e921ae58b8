import type { Sequelize } from 'sequelize';
import { MigrationError } from '../support/errors';
import { didYouMean } from '../support/nearest';
import type { Dialect, DialectName, DialectOptions } from './dialect';
import type { Session, SessionOptions } from './session';

const NAMES: DialectName[] = ['postgres', 'mysql', 'mariadb', 'sqlite'];

export function readDialectName(name: string): DialectName {
  const found = NAMES.find((known) => known === (name === 'postgresql' ? 'postgres' : name));
  if (found) return found;
  throw new MigrationError(
    `lazy-migrate does not support the ${name} dialect. It supports ${NAMES.join(', ')}.${didYouMean(name, NAMES)}`,
  );
}

export function dialectNameOf(sequelize: Sequelize): DialectName {
  return readDialectName(sequelize.getDialect());
}

/** For writing SQL with no database at hand. */
export function dialectFor(
  name: DialectName,
  options: DialectOptions = { timezone: '+00:00' },
): Dialect {
  if (name === 'postgres')
    return new (
      require('./postgres/dialect') as typeof import('./postgres/dialect')
    ).PostgresDialect(options);
  if (name === 'sqlite')
    return new (require('./sqlite/dialect') as typeof import('./sqlite/dialect')).SqliteDialect(
      options,
    );
  return new (require('./mysql/dialect') as typeof import('./mysql/dialect')).MysqlDialect(
    name,
    options,
  );
}

function openSession(options: SessionOptions): Promise<Session> {
  const name = dialectNameOf(options.sequelize);
  if (name === 'postgres')
    return (
      require('./postgres/session') as typeof import('./postgres/session')
    ).PostgresSession.open(options);
  if (name === 'sqlite')
    return (require('./sqlite/session') as typeof import('./sqlite/session')).SqliteSession.open(
      options,
    );
  return (require('./mysql/session') as typeof import('./mysql/session')).MysqlSession.open(
    options,
  );
}

export async function withSession<T>(
  options: SessionOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const session = await openSession(options);
  try {
    return await work(session);
  } finally {
    await session.close();
  }
}
