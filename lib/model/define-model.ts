import type { Model, ModelOptions, ModelStatic, Sequelize } from 'sequelize';
import type { DialectName } from '../dialects/dialect';
import { isPlainObject, MigrationError } from '../support';
import { modelFrom, type ModelFromOptions } from './model-from';
import type { NewRowOf, RowOf } from './typed/rows';

/** An instance, whose attributes are its properties too. */
export type InstanceOf<Map, Options extends ModelFromOptions> =
  RowOf<Map, DialectName, Options> extends infer Row extends object
    ? NewRowOf<Map, DialectName, Options> extends infer NewRow extends object
      ? Model<Row, NewRow> & Row
      : never
    : never;

export function defineModel(
  sequelize: Sequelize,
  name: string,
  migrations: unknown,
  given: ModelFromOptions & ModelOptions = {},
): ModelStatic<Model> {
  if (
    typeof sequelize?.define !== 'function' ||
    typeof name !== 'string' ||
    !isPlainObject(given as unknown)
  )
    throw new MigrationError(
      "defineModel takes a Sequelize instance, a name, the migrations and any options, as in defineModel(sequelize, 'Book', migrations).",
    );
  const { camelCase, table, ...own } = given;
  const { attributes, options } = modelFrom(migrations, { camelCase, table });
  const indexes = [...(options.indexes ?? []), ...(own.indexes ?? [])];
  const model = sequelize.define(name, attributes, { ...options, ...own, indexes });
  // This is where the engine looks, in a file that exports only a factory.
  return Object.assign(model, { migrations });
}
