import type { QueryInterface, Sequelize } from 'sequelize';
import * as commands from './commands';
import * as reporter from './execute/reporter';
import * as operation from './declare/operation';
import type * as model from './model';
import * as columns from './model/column-types';
import * as declarations from './model/declaration-types';
import * as derived from './model/model-from';
import * as instances from './model/typed/instances';
import * as rows from './model/typed/rows';
import { MigrationError as EngineError } from './support/errors';

/** The migration that every model declares under this file's name: `module.exports = require('lazy-migrate')(__filename)`. */
function lazyMigrate(filename: string): lazyMigrate.Stub {
  if (typeof filename !== 'string')
    throw new EngineError("A stub passes its own file name: require('lazy-migrate')(__filename).");
  const run = async (direction: 'up' | 'down', given: Caller): Promise<void> =>
    (require('./execute/stub') as typeof import('./execute/stub')).runStub(
      filename,
      direction,
      given,
    );
  return { up: (given) => run('up', given), down: (given) => run('down', given) };
}

/** What a runner passes: sequelize-cli its query interface, and Umzug 3 an object with a context. */
type Caller = QueryInterface | { context: QueryInterface | Sequelize };

/** Loaded on first use, since a stub needs none of it. */
const models = (): typeof model => require('./model') as typeof model;

function onDemand<Name extends 'modelFrom' | 'defineModel' | 'ModelOf'>(
  name: Name,
): (typeof model)[Name] {
  return ((...given: unknown[]) =>
    Reflect.apply(models()[name], undefined, given)) as (typeof model)[Name];
}

// The namespace below declares these, so that editors show their comments.
const members: Pick<typeof lazyMigrate, keyof typeof lazyMigrate> = {
  field: Object.assign(() => models().field(), {
    statusColumns: () => models().field.statusColumns(),
  }),
  modelFrom: onDemand('modelFrom'),
  defineMigrations: (migrations) => migrations as lazyMigrate.Migrations,
  defineModel: onDemand('defineModel'),
  ModelOf: onDemand('ModelOf'),
  MigrationError: EngineError,
  ...commands,
};
Object.assign(lazyMigrate, members);

declare namespace lazyMigrate {
  /** Starts a column: `field().string().required()`. */
  const field: typeof model.field;
  /** Replays a model's migrations, and returns the arguments of `sequelize.define` or `Model.init`. */
  const modelFrom: typeof model.modelFrom;
  /** Returns its argument, so that an editor completes its keys, flags typos and knows the row. */
  const defineMigrations: typeof model.defineMigrations;
  /** Defines the model of the table that the migrations leave. The options are `ModelOf`'s and Sequelize's. */
  const defineModel: typeof model.defineModel;
  /** A base class for the model of the table that the migrations leave. Extend it, and call `attach`. */
  const ModelOf: typeof model.ModelOf;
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
  export import ModelClass = instances.ModelClass;
  export import ModelFromOptions = derived.ModelFromOptions;
  export import RunContext = operation.RunContext;

  interface Stub {
    up(caller: Caller, Sequelize?: unknown): Promise<void>;
    down(caller: Caller, Sequelize?: unknown): Promise<void>;
  }
}

export = lazyMigrate;
