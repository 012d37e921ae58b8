import type { Model, ModelOptions, ModelStatic, QueryInterface, Sequelize } from 'sequelize';
import * as commands from './commands';
import * as reporter from './execute/reporter';
import * as operation from './declare/operation';
import * as columns from './model/column-types';
import * as declarations from './model/declaration-types';
import type * as defined from './model/define-model';
import * as derived from './model/model-from';
import type { Checked } from './model/typed/checked';
import type { Unreadable } from './model/typed/declarations';
import type { Replayed } from './model/typed/replay';
import * as rows from './model/typed/rows';
import { MigrationError as EngineError } from './support/errors';

/** The migration that every model declares under this file's name: `module.exports = require('lazy-migrate')(__filename)`. */
function lazyMigrate(filename: string): lazyMigrate.Stub {
  if (typeof filename !== 'string')
    throw new EngineError("A stub passes its own file name: require('lazy-migrate')(__filename).");
  const run = async (direction: 'up' | 'down', queryInterface: QueryInterface): Promise<void> =>
    (require('./execute/stub') as typeof import('./execute/stub')).runStub(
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
  defineMigrations: (migrations) => migrations as lazyMigrate.Migrations,
  defineModel: ((...given: Parameters<typeof defined.defineModel>) =>
    (require('./model/define-model') as typeof defined).defineModel(
      ...given,
    )) as typeof lazyMigrate.defineModel,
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
  /** Returns its argument, so that an editor completes its keys, flags typos and knows the row. */
  const defineMigrations: <
    const Map = Migrations,
    Outline extends Record<string, unknown> = Migrations,
  >(
    migrations: Checked<Map, Outline>,
  ) => DefinedMigrations<string extends keyof Outline ? Unreadable : Replayed<Map>>;
  /** Defines the model of the table that the migrations leave. The options are `modelFrom`'s and Sequelize's. */
  const defineModel: <
    const Map extends object,
    Camel extends boolean = false,
    Table extends string = never,
  >(
    sequelize: Sequelize,
    name: string,
    migrations: Map,
    options?: { camelCase?: Camel; table?: Table } & ModelOptions<
      defined.InstanceOf<Map, { camelCase: Camel; table: Table }>
    >,
  ) => ModelStatic<defined.InstanceOf<Map, { camelCase: Camel; table: Table }>>;
  /** A fault in a declaration, or in running one. */
  const MigrationError: typeof EngineError;

  // The commands, each with the options and the result that docs/commands.md describes.
  const check: typeof commands.check;
  const dev: typeof commands.dev;
  const diagram: typeof commands.diagram;
  const down: typeof commands.down;
  const drift: typeof commands.drift;
  const finish: typeof commands.finish;
  const generate: typeof commands.generate;
  const importDatabase: typeof commands.importDatabase;
  const init: typeof commands.init;
  const newMigration: typeof commands.newMigration;
  const plan: typeof commands.plan;
  const purge: typeof commands.purge;
  const redo: typeof commands.redo;
  const scaffold: typeof commands.scaffold;
  const review: typeof commands.review;
  const schema: typeof commands.schema;
  const squash: typeof commands.squash;
  const status: typeof commands.status;
  const types: typeof commands.types;
  const up: typeof commands.up;
  const verify: typeof commands.verify;

  // Imports, not aliases: only those let a user's declaration file name the types.
  export import CheckOptions = commands.CheckOptions;
  export import CheckResult = commands.CheckResult;
  export import DatabaseOptions = commands.DatabaseOptions;
  export import DevOptions = commands.DevOptions;
  export import DevResult = commands.DevResult;
  export import DownOptions = commands.DownOptions;
  export import DownResult = commands.DownResult;
  export import DriftResult = commands.DriftResult;
  export import FinishOptions = commands.FinishOptions;
  export import FinishResult = commands.FinishResult;
  export import GenerateOptions = commands.GenerateOptions;
  export import GenerateResult = commands.GenerateResult;
  export import ImportOptions = commands.ImportOptions;
  export import ImportResult = commands.ImportResult;
  export import PlanOptions = commands.PlanOptions;
  export import PlanResult = commands.PlanResult;
  export import ProjectOptions = commands.ProjectOptions;
  export import PurgeOptions = commands.PurgeOptions;
  export import PurgeResult = commands.PurgeResult;
  export import RedoOptions = commands.RedoOptions;
  export import RedoResult = commands.RedoResult;
  export import ScaffoldOptions = commands.ScaffoldOptions;
  export import ScaffoldResult = commands.ScaffoldResult;
  export import ReviewOptions = commands.ReviewOptions;
  export import ReviewResult = commands.ReviewResult;
  export import SchemaOptions = commands.SchemaOptions;
  export import SchemaResult = commands.SchemaResult;
  export import SquashOptions = commands.SquashOptions;
  export import SquashResult = commands.SquashResult;
  export import StatusResult = commands.StatusResult;
  export import TenantOptions = commands.TenantOptions;
  export import TypesOptions = commands.TypesOptions;
  export import TypesResult = commands.TypesResult;
  export import UpOptions = commands.UpOptions;
  export import UpResult = commands.UpResult;
  export import VerifyOptions = commands.VerifyOptions;
  export import VerifyResult = commands.VerifyResult;
  export import TenantsResult = commands.TenantsResult;
  export import Reporter = reporter.Reporter;

  export import ColumnDefinition = columns.ColumnDefinition;
  export import ConstraintDefinition = declarations.ConstraintDefinition;
  export import Declaration = declarations.Declaration;
  export import DerivedModel = derived.DerivedModel;
  export import DefinedMigrations = rows.DefinedMigrations;
  export import NewRowOf = rows.NewRowOf;
  export import RowOf = rows.RowOf;
  export import Field = columns.Field;
  export import IndexDefinition = declarations.IndexDefinition;
  type MigrationError = EngineError;
  export import Migrations = declarations.Migrations;
  export import ModelFromOptions = derived.ModelFromOptions;
  export import RunContext = operation.RunContext;

  interface Stub {
    up(queryInterface: QueryInterface, Sequelize?: unknown): Promise<void>;
    down(queryInterface: QueryInterface, Sequelize?: unknown): Promise<void>;
  }
}

export = lazyMigrate;
