import type { Model, QueryInterface } from 'sequelize';
import type * as columns from './model/column-types';
import type * as declarations from './model/declaration-types';
import type * as derived from './model/model-from';
import type * as userCode from './run/user-code';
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

const builders = (): typeof import('./model/field') =>
  require('./model/field') as typeof import('./model/field');

// The namespace below declares these, so that editors show their comments.
const members: Pick<typeof lazyMigrate, keyof typeof lazyMigrate> = {
  field: Object.assign(() => builders().field(), {
    statusColumns: () => builders().statusColumns(),
  }),
  modelFrom: <M extends Model>(migrations: unknown, options?: unknown) =>
    (require('./model/model-from') as typeof derived).modelFrom(
      migrations,
      options,
    ) as lazyMigrate.DerivedModel<M>,
  defineMigrations: (migrations) => migrations,
  MigrationError: EngineError,
};
Object.assign(lazyMigrate, members);

declare namespace lazyMigrate {
  /** Starts a column: `field().string().required()`. */
  const field: {
    (): Field;
    /** `active`, `created_at` and `updated_at`, to spread into either kind of `createTable`. */
    statusColumns(): columns.StatusColumns;
  };
  /** Replays a model's migrations, and returns the arguments of `sequelize.define` or `Model.init`. */
  const modelFrom: <M extends Model = Model>(
    migrations: Migrations,
    options?: ModelFromOptions,
  ) => DerivedModel<M>;
  /** Returns its argument, so that an editor completes its keys and flags typos. */
  const defineMigrations: (migrations: Migrations) => Migrations;
  /** A fault in a declaration, or in running one. */
  const MigrationError: typeof EngineError;

  type ColumnDefinition = columns.ColumnDefinition;
  type ConstraintDefinition = declarations.ConstraintDefinition;
  type Declaration = declarations.Declaration;
  type DerivedModel<M extends Model = Model> = derived.DerivedModel<M>;
  type Field = columns.Field;
  type IndexDefinition = declarations.IndexDefinition;
  type MigrationError = EngineError;
  type Migrations = declarations.Migrations;
  type ModelFromOptions = derived.ModelFromOptions;
  type RunContext = userCode.RunContext;

  interface Stub {
    up(queryInterface: QueryInterface, Sequelize?: unknown): Promise<void>;
    down(queryInterface: QueryInterface, Sequelize?: unknown): Promise<void>;
  }
}

export = lazyMigrate;
