import type { Model, Options, Sequelize, SyncOptions } from 'sequelize';
import { findColumn, primaryKeyOf, rowKeysOf, type Table, tableLabel } from '../schema/table';
import { MigrationError } from '../support';
import type { Attribute } from './attribute';
import { defaultValueOf, UTC } from './default-values';
import type { Library } from './library';
import { type DefinedModel, whenDefined } from './when-defined';

type Namer = (column: string) => string;

/** Sequelize copies a SQL default into new instances as a literal. This removes it: it is not the stored value. */
function hideSqlDefaults(model: DefinedModel, { Utils }: Library): void {
  const names = Object.keys(model.rawAttributes).filter(
    (name) => model.rawAttributes[name].defaultValue instanceof Utils.Literal,
  );
  if (names.length === 0) return;
  const hide = ({ dataValues }: Model): void => {
    for (const name of names)
      if (dataValues[name] === model.rawAttributes[name]?.defaultValue) delete dataValues[name];
  };
  model.addHook('beforeCreate', hide);
  model.addHook('afterBulkCreate', (rows: readonly Model[]) => rows.forEach(hide));
}

/** With no primary key, Sequelize would save or destroy an instance by the last query's `where`. */
function findRowsByUniqueKey(model: DefinedModel, table: Table, nameOf: Namer): void {
  const [key] = rowKeysOf(table);
  const inherited: (checkVersion?: boolean) => object = model.prototype.where;
  model.prototype.where = function (this: Model, checkVersion?: boolean): object {
    // Once an association has given the model a key, Sequelize's own way works.
    if (model.primaryKeyAttribute) return inherited.call(this, checkVersion);
    const stored = (column: string): unknown =>
      this.previous(nameOf(column)) ?? this.getDataValue(nameOf(column));
    if (key) return Object.fromEntries(key.map((column) => [column, stored(column)]));
    throw new MigrationError(
      `${tableLabel(table)} has no key, so one row cannot be told from another. Use ${model.name}.update or ${model.name}.destroy with a where.`,
    );
  };
}

/** SQLite auto-increments a one-column INTEGER primary key, even without AUTOINCREMENT. */
function markRowidAutoIncrement(model: DefinedModel, table: Table, nameOf: Namer): void {
  const key = primaryKeyOf(table)?.columns ?? [];
  const column = key.length === 1 ? findColumn(table, key[0]) : undefined;
  if (model.sequelize?.getDialect() !== 'sqlite' || column?.type.key !== 'INTEGER') return;
  const name = nameOf(column.name);
  const attribute = model.rawAttributes[name];
  if (!attribute?.primaryKey || attribute.references || column.default || column.type.args) return;
  attribute.autoIncrement = true;
  Object.assign(model, { autoIncrementAttribute: name });
}

/** With a cycle of foreign keys, `sync()` alters every table in a second pass. A table that existed is skipped. */
function skipSecondSyncPass(model: DefinedModel): void {
  let existed = false;
  model.addHook(
    'beforeSync',
    async (options: SyncOptions & { withoutForeignKeyConstraints?: boolean }) => {
      if (existed && !options.withoutForeignKeyConstraints) options.alter = false;
      existed = false;
      if (!options.withoutForeignKeyConstraints || options.alter || options.force) return;
      const queryInterface = model.sequelize?.getQueryInterface();
      existed = Boolean(await queryInterface?.tableExists(model.getTableName(), options));
    },
  );
}

/** Adjusts each model that is defined from these attributes, in ways that no Sequelize option offers. */
export function fitModel(
  attributes: Record<string, Attribute>,
  table: Table,
  nameOf: Namer,
  library: Library,
): void {
  const isKeyless = !primaryKeyOf(table);
  // Sequelize adds an `id` unless it sees a primary key. This fake one is not enumerable, so copies lose it.
  for (const attribute of isKeyless ? Object.values(attributes) : [])
    Object.defineProperty(attribute, 'primaryKey', { value: true, writable: true });
  const defaults = new Map(
    Object.entries(attributes).map(([name, { defaultValue }]) => [name, defaultValue]),
  );
  whenDefined(attributes, (model) => {
    // The defaults were computed in UTC, before the connection's time zone was known.
    const { timezone = UTC } = (model.sequelize as Sequelize & { options: Options }).options;
    for (const column of timezone === UTC ? [] : table.columns) {
      const name = nameOf(column.name);
      const attribute = model.rawAttributes[name];
      // The application may have replaced the attribute, or its default.
      if (column.default && attribute?.defaultValue === defaults.get(name))
        attribute.defaultValue = defaultValueOf(column, timezone, library);
    }
    hideSqlDefaults(model, library);
    markRowidAutoIncrement(model, table, nameOf);
    skipSecondSyncPass(model);
    if (Object.values(model.rawAttributes).some(({ primaryKey }) => primaryKey)) return;
    Object.assign(model, { primaryKeyField: undefined });
    findRowsByUniqueKey(model, table, nameOf);
  });
}
