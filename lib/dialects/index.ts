import type { Sequelize } from 'sequelize';
import { didYouMean, MigrationError } from '../support';
import type { Dialect, DialectName, DialectOptions } from './dialect';
import type { Session, SessionOptions } from './session';

export * from './catalog';
export * from './checks';
export * from './dialect';
export * from './double-quotes';
export * from './inventory';
export * from './key-rules';
export * from './objects';
export * from './online';
export * from './rolling';
export * from './session';
export * from './step';
export * from './traits';
export * from './values';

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

// Only the code for the database in use is loaded.
const LOAD = {
  postgres: (): DialectModule => require('./postgres/session'),
  mysql: (): DialectModule => require('./mysql/session'),
  mariadb: (): DialectModule => require('./mysql/session'),
  sqlite: (): DialectModule => require('./sqlite/session'),
};

interface DialectModule {
  newDialect(options: DialectOptions, name: DialectName): Dialect;
  openSession(options: SessionOptions): Promise<Session>;
}

/** For writing SQL with no database at hand. */
export function dialectFor(name: DialectName, options = { timezone: '+00:00' }): Dialect {
  return LOAD[name]().newDialect(options, name);
}

export async function withSession<T>(
  options: SessionOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const session = await LOAD[dialectNameOf(options.sequelize)]().openSession(options);
  try {
    return await work(session);
  } finally {
    await session.close();
  }
}
