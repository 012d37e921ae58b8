import type { Model, ModelAttributes, ModelOptions, ModelStatic, Sequelize } from 'sequelize';
import type { TableName } from '../schema/table';
import { compact } from '../support';
import { optionsOf, type SessionOptions, type Settings } from './session';

// Many options move a table: `schema`, `define`, `quoteIdentifiers`, a `beforeDefine` hook. They are
// not read here. A model is defined, and Sequelize is asked what it would call its table.

interface Internals {
  dialect: {
    supports: { schemas: boolean };
    queryGenerator: { quoteIdentifier(name: string): string };
  };
}

/** What the names in a declaration stand for in the database. */
export interface Naming {
  /** The config leaves every name as it is written. */
  isPlain: boolean;
  table(name: TableName): TableName;
  identifier(name: string): string;
}

/** A model with the instance's defaults, which the instance itself never hears of. */
export function detachedModel(
  sequelize: Sequelize,
  name: string,
  attributes: ModelAttributes,
  options: ModelOptions,
): ModelStatic<Model> {
  const own = optionsOf(sequelize);
  const { beforeDefine } = own.hooks as Record<string, unknown>;
  const define = (hooks: object): ModelStatic<Model> => {
    const detached = Object.create(sequelize, {
      options: { value: { ...own, hooks } },
      modelManager: { value: { models: [], addModel() {} } },
    }) as Sequelize;
    return detached.define(name, { ...attributes }, { ...options });
  };
  try {
    return define({ beforeDefine });
  } catch {
    // An application's hook may insist on something that only its own models have.
    return define({});
  }
}

/** PostgreSQL lowers the ASCII letters of a name that Sequelize sends without quotes. */
export function storedIdentifier(sequelize: Sequelize, name: string): string {
  const { queryGenerator } = (sequelize as unknown as Internals).dialect;
  const isBare = /^[\p{L}_][\p{L}\p{N}_$]*$/u.test(queryGenerator.quoteIdentifier(name));
  return isBare ? name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : name;
}

function inSchemaOf(model: ModelStatic<Model>, name: string): TableName {
  const named = model.getTableName();
  if (typeof named === 'string') return { name };
  const sequelize = model.sequelize as Sequelize;
  const prefix = named.schema + named.delimiter;
  if (!(sequelize as unknown as Internals).dialect.supports.schemas)
    return { name: name.startsWith(prefix) ? name : prefix + name };
  // On MariaDB a schema is a database, and may be the connection's own.
  const isOwn = sequelize.getDialect() === 'mariadb' && named.schema === sequelize.config.database;
  return isOwn ? { name } : { name, schema: named.schema };
}

function stored(sequelize: Sequelize, { name, schema }: TableName): TableName {
  return compact({
    name: storedIdentifier(sequelize, name),
    schema: schema && storedIdentifier(sequelize, schema),
  });
}

/** The table that a model's queries reach. */
export function tableOfModel(model: ModelStatic<Model>): TableName {
  return stored(model.sequelize as Sequelize, inSchemaOf(model, model.tableName));
}

/** A tenant's schema takes the place of any that the config names. */
export function namingOf(sequelize: Sequelize, tenant?: string): Naming {
  const model = detachedModel(sequelize, 'Table', {}, { tableName: 'Tables' });
  const table = (name: TableName): TableName =>
    stored(sequelize, (name.schema ?? tenant) === undefined ? inSchemaOf(model, name.name) : name);
  const sample = table({ name: 'Tables' });
  return {
    isPlain: sample.name === 'Tables' && sample.schema === undefined,
    table,
    identifier: (name) => storedIdentifier(sequelize, name),
  };
}

const namings = new WeakMap<Settings, Naming>();

/** The same, worked out once in a run, since defining a model takes as long as planning a migration. */
export function namingFor({ sequelize, tenant, settings }: SessionOptions): Naming {
  if (!namings.has(settings)) namings.set(settings, namingOf(sequelize, tenant));
  return namings.get(settings) as Naming;
}
