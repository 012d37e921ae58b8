import type { QueryInterface } from 'sequelize';
import { MigrationError as EngineError } from './support/errors';

/** The migration that every model declares under this file's name: `module.exports = require('lazy-migrate')(__filename)`. */
function lazyMigrate(filename: string): lazyMigrate.Stub {
  if (typeof filename !== 'string')
    throw new EngineError("A stub passes its own file name: require('lazy-migrate')(__filename).");
  const run = async (direction: 'up' | 'down', queryInterface: QueryInterface): Promise<void> =>
    (require('./run/stub') as typeof import('./run/stub')).runStub(
      filename,
      direction,
      queryInterface,
    );
  return {
    up: (queryInterface) => run('up', queryInterface),
    down: (queryInterface) => run('down', queryInterface),
  };
}

declare namespace lazyMigrate {
  interface Stub {
    up(queryInterface: QueryInterface, Sequelize?: unknown): Promise<void>;
    down(queryInterface: QueryInterface, Sequelize?: unknown): Promise<void>;
  }
}

export = lazyMigrate;
