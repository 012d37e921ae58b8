import type { Model, SyncOptions } from 'sequelize';
import { findColumn, primaryKeyOf, rowKeysOf, tableLabel, type Table } from '../schema/table';
import { MigrationError } from '../support/errors';
import type { Attribute } from './attribute';
import { defaultValueOf, UTC } from './default-values';
import { library } from './library';
import { whenDefined, type DefinedModel } from './when-defined';

type Namer = (column: string) => string;

/** Defaults were worked out in UTC, before the connection was known. */
function useTimeZone(
  model: DefinedModel,
  table: Table,
  own: Map<string, unknown>,
  nameOf: Namer,
): void {
  const { options } = model.sequelize as unknown as { options: { timezone?: string } };
  const { timezone = UTC } = options;
  for (const column of timezone === UTC ? [] : table.columns) {
    const name = nameOf(column.name);
    const attribute = model.rawAttributes[name];
    // The application may have replaced the attribute, or its default.
    if (column.default && attribute?.defaultValue === own.get(name))
      attribute.defaultValue = defaultValueOf(column, timezone);
  }
}

/** A SQL default stands in an instance as a literal, which must not be taken for the stored value. */
function hideSqlDefaults(model: DefinedModel): void {
  const { Literal } = library().Utils;
  const names = Object.keys(model.rawAttributes).filter(
    (name) => model.rawAttributes[name].defaultValue instanceof Literal,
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

/** SQLite numbers a one-column INTEGER key, with or without AUTOINCREMENT. */
function countRowid(model: DefinedModel, table: Table, nameOf: Namer): void {
  const key = primaryKeyOf(table)?.columns ?? [];
  const column = key.length === 1 ? findColumn(table, key[0]) : undefined;
  if (model.sequelize?.getDialect() !== 'sqlite' || column?.type.key !== 'INTEGER') return;
  const name = nameOf(column.name);
  const attribute = model.rawAttributes[name];
  if (!attribute?.primaryKey || attribute.references || column.default || column.type.args) return;
  attribute.autoIncrement = true;
  Object.assign(model, { autoIncrementAttribute: name });
}

/** Where foreign keys form a cycle, `sequelize.sync()` makes a second pass that alters every table. */
function spareFromSecondPass(model: DefinedModel): void {
  let spare = false;
  model.addHook(
    'beforeSync',
    async (options: SyncOptions & { withoutForeignKeyConstraints?: boolean }) => {
      if (spare && !options.withoutForeignKeyConstraints) options.alter = false;
      spare = false;
      if (!options.withoutForeignKeyConstraints || options.alter || options.force) return;
      const queryInterface = model.sequelize?.getQueryInterface();
      spare = Boolean(await queryInterface?.tableExists(model.getTableName(), options));
    },
  );
}

/** Arranges what attributes and options cannot say, for each model that is defined from them. */
export function fitModel(attributes: Record<string, Attribute>, table: Table, nameOf: Namer): void {
  const isKeyless = !primaryKeyOf(table);
  // Sequelize adds an `id` unless it sees a key. This one is not enumerable, so copies lose it.
  for (const attribute of isKeyless ? Object.values(attributes) : [])
    Object.defineProperty(attribute, 'primaryKey', { value: true, writable: true });
  const defaults = new Map(
    Object.entries(attributes).map(([name, { defaultValue }]) => [name, defaultValue]),
  );
  whenDefined(attributes, (model) => {
    useTimeZone(model, table, defaults, nameOf);
    hideSqlDefaults(model);
    countRowid(model, table, nameOf);
    spareFromSecondPass(model);
    if (Object.values(model.rawAttributes).some(({ primaryKey }) => primaryKey)) return;
    Object.assign(model, { primaryKeyField: undefined });
    findRowsByUniqueKey(model, table, nameOf);
  });
}
