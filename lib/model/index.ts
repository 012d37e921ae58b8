// The entry `lazy-migrate/model`: what a running application needs, and nothing of the engine.
import type { Model, ModelOptions, ModelStatic, Sequelize } from 'sequelize';
import type { DialectName } from '../dialects/dialect';
import type { Field, StatusColumns } from './column-types';
import type { Migrations } from './declaration-types';
import * as models from './define-model';
import * as builders from './field';
import * as derived from './model-from';
import type { Checked } from './typed/checked';
import type { Unreadable } from './typed/declarations';
import type { InstanceOf, ModelClass, Shaping } from './typed/instances';
import type { Replayed } from './typed/replay';
import type { DefinedMigrations } from './typed/rows';

export type { RunContext } from '../declare/operation';
export type { ColumnDefinition, Field } from './column-types';
export type {
  ConstraintDefinition,
  Declaration,
  IndexDefinition,
  Migrations,
} from './declaration-types';
export type { DerivedModel, ModelFromOptions } from './model-from';
export type { ModelClass } from './typed/instances';
export type { DefinedMigrations, NewRowOf, RowOf } from './typed/rows';

/** Starts a column: `field().string().required()`. */
export const field: {
  (): Field;
  /** `active`, `created_at` and `updated_at`, to spread into either kind of `createTable`. */
  statusColumns(): StatusColumns;
} = Object.assign(() => builders.field(), { statusColumns: builders.statusColumns });

/** Replays a model's migrations, and returns the arguments of `sequelize.define` or `Model.init`. */
export const modelFrom = <M extends Model = Model>(
  migrations: Migrations,
  options?: derived.ModelFromOptions,
): derived.DerivedModel<M> => derived.modelFrom(migrations, options) as derived.DerivedModel<M>;

/** Returns its argument, so that an editor completes its keys, flags typos and knows the row. */
export const defineMigrations = <
  const Map = Migrations,
  Outline extends Record<string, unknown> = Migrations,
>(
  migrations: Checked<Map, Outline>,
): DefinedMigrations<string extends keyof Outline ? Unreadable : Replayed<Map>> =>
  migrations as Migrations;

/** Defines the model of the table that the migrations leave. The options are `ModelOf`'s and Sequelize's. */
export const defineModel = models.defineModel as <
  const Map extends object,
  Camel extends boolean = false,
  Table extends string = never,
  Dialect extends DialectName = DialectName,
  Types extends object = object,
  Values = unknown,
  Names extends string = never,
>(
  sequelize: Sequelize,
  name: string,
  migrations: Map,
  options?: Shaping<Map, Camel, Table, Dialect, Types, Values, Names> &
    ModelOptions<
      InstanceOf<
        Map,
        Dialect,
        { camelCase: Camel; table: Table; types: Types },
        Record<Names, unknown>
      >
    >,
) => ModelStatic<
  InstanceOf<Map, Dialect, { camelCase: Camel; table: Table; types: Types }, Values>
>;

/** A base class for the model of the table that the migrations leave. Extend it, and call `attach`. */
export const ModelOf = models.ModelOf as <
  const Map extends object,
  Camel extends boolean = false,
  Table extends string = never,
  Dialect extends DialectName = DialectName,
  Types extends object = object,
  Values = unknown,
  Names extends string = never,
>(
  migrations: Map,
  options?: Shaping<Map, Camel, Table, Dialect, Types, Values, Names>,
) => ModelClass<InstanceOf<Map, Dialect, { camelCase: Camel; table: Table; types: Types }, Values>>;
