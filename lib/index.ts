import type { Model, QueryInterface } from 'sequelize';
import * as commands from './commands';
import type * as columns from './model/column-types';
import type * as declarations from './model/declaration-types';
import type * as derived from './model/model-from';
import type * as reporter from './run/reporter';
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
  ...commands,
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

  // The commands, each with the options and the result that docs/commands.md describes.
  const check: typeof commands.check;
  const diagram: typeof commands.diagram;
  const down: typeof commands.down;
  const drift: typeof commands.drift;
  const generate: typeof commands.generate;
  const importDatabase: typeof commands.importDatabase;
  const init: typeof commands.init;
  const newMigration: typeof commands.newMigration;
  const plan: typeof commands.plan;
  const purge: typeof commands.purge;
  const redo: typeof commands.redo;
  const scaffold: typeof commands.scaffold;
  const status: typeof commands.status;
  const types: typeof commands.types;
  const up: typeof commands.up;
  const verify: typeof commands.verify;

  type CheckOptions = commands.CheckOptions;
  type CheckResult = commands.CheckResult;
  type DatabaseOptions = commands.DatabaseOptions;
  type DownOptions = commands.DownOptions;
  type DownResult = commands.DownResult;
  type DriftResult = commands.DriftResult;
  type GenerateOptions = commands.GenerateOptions;
  type GenerateResult = commands.GenerateResult;
  type ImportOptions = commands.ImportOptions;
  type ImportResult = commands.ImportResult;
  type PlanOptions = commands.PlanOptions;
  type PlanResult = commands.PlanResult;
  type ProjectOptions = commands.ProjectOptions;
  type PurgeOptions = commands.PurgeOptions;
  type PurgeResult = commands.PurgeResult;
  type RedoOptions = commands.RedoOptions;
  type RedoResult = commands.RedoResult;
  type ScaffoldOptions = commands.ScaffoldOptions;
  type ScaffoldResult = commands.ScaffoldResult;
  type StatusResult = commands.StatusResult;
  type TenantOptions = commands.TenantOptions;
  type TypesOptions = commands.TypesOptions;
  type TypesResult = commands.TypesResult;
  type UpOptions = commands.UpOptions;
  type UpResult = commands.UpResult;
  type VerifyOptions = commands.VerifyOptions;
  type VerifyResult = commands.VerifyResult;
  type TenantsResult<T> = commands.TenantsResult<T>;
  type Reporter = reporter.Reporter;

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
