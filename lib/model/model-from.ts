import type { Attributes, Model, ModelAttributeColumnOptions, ModelOptions } from 'sequelize';
import { readBoolean, readObject, readText } from '../declare/shapes';
import { type Column, countsItself, rawTypeHas } from '../schema/column';
import { toCamelCase } from '../schema/names';
import { primaryKeyOf, type Table, tableLabel } from '../schema/table';
import { compact, flag, MigrationError } from '../support';
import { type Attribute, attributeOf, dataTypeOf } from './attribute';
import { fitModel } from './fit-model';
import { indexOf, referencesOf, uniquesOf } from './keys';
import { appLibrary, type Library } from './library';
import { ownTable } from './own-table';
import { timestampOptions } from './timestamps';

export interface ModelFromOptions {
  /** Names the attribute of `first_name` `firstName`. */
  camelCase?: boolean;
  /** The model's table, by its latest name, where the migrations create several. */
  table?: string;
}

/** The arguments of `sequelize.define` and `Model.init`. */
export interface DerivedModel<M extends Model = Model> {
  attributes: { [Name in keyof Attributes<M>]: ModelAttributeColumnOptions<M> };
  options: ModelOptions<M> & { tableName: string };
}

function refuseNameClashes(table: Table, nameOf: (column: string) => string): void {
  const attributes = table.columns.map(({ name }) => nameOf(name));
  const clash = attributes.findIndex((name, index) => attributes.indexOf(name) < index);
  if (clash < 0) return;
  const other = table.columns[attributes.indexOf(attributes[clash])].name;
  throw new MigrationError(
    `camelCase would give this column and ${other} one attribute, ${attributes[clash]}. Rename one, or leave camelCase out.`,
    { table: tableLabel(table), column: table.columns[clash].name },
  );
}

/** The database refuses any value for a generated column, so the model neither asks for nor sends one. */
function readOnly({ generated }: Column): Partial<Attribute> {
  return generated === undefined ? {} : { allowNull: true, validate: undefined, set() {} };
}

/** Sequelize allows one auto-increment attribute, so the key comes first. */
function counterOf(table: Table): Column | undefined {
  const counters = table.columns.filter((column) => !column.default && countsItself(column));
  return (
    table.columns.find(({ autoIncrement }) => autoIncrement) ??
    counters.find(({ name }) => primaryKeyOf(table)?.columns.includes(name)) ??
    counters[0]
  );
}

/** Marks a RAW type such as `serial` as auto-increment, or Sequelize would demand a value for it. */
function autoIncrementOf(table: Table, column: Column, library: Library): Partial<Attribute> {
  if (column.type.key !== 'RAW' || column.default || !countsItself(column)) return {};
  if (column !== counterOf(table)) return { allowNull: true };
  const { sql } = column.type;
  const narrow = /^small/i.test(sql) ? 'SMALLINT' : 'INTEGER';
  return {
    type: dataTypeOf({ key: /^(big|int8|serial8)/i.test(sql) ? 'BIGINT' : narrow }, library),
    autoIncrement: true,
    autoIncrementIdentity: flag(rawTypeHas(column.type, 'IDENTITY')),
  };
}

export function modelFrom(
  migrations: unknown,
  given: unknown = {},
  library: Library = appLibrary(),
): DerivedModel {
  const settings = readObject(given, 'the options of modelFrom', '{ camelCase, table }', [
    'camelCase',
    'table',
  ]);
  const nameOf = readBoolean(settings.camelCase, 'camelCase') ? toCamelCase : String;
  const own = ownTable(migrations, readText(settings.table, 'table'));
  const { table, schema } = own;
  refuseNameClashes(table, nameOf);

  const { byColumn, uniqueKeys } = uniquesOf(table);
  const attributeFor = (column: Column): Attribute => {
    const primaryKey = flag(primaryKeyOf(table)?.columns.includes(column.name));
    const attribute = attributeOf(
      {
        ...column,
        primaryKey,
        notNull: primaryKey ?? column.notNull,
        unique: byColumn.get(column.name),
        references: referencesOf(table, column.name, schema),
      },
      library,
    );
    // Without `field`, an `underscored` model would look for the column under another name.
    return compact({
      ...attribute,
      field: column.name,
      ...autoIncrementOf(table, column, library),
      ...readOnly(column),
    });
  };
  const attributes = Object.fromEntries(
    table.columns.map((column) => [nameOf(column.name), attributeFor(column)]),
  );
  fitModel(attributes, table, nameOf, library);
  const options = compact({
    tableName: table.name,
    schema: table.schema,
    ...timestampOptions(own, nameOf),
    indexes: table.indexes.map((index) => indexOf(index, library)),
    uniqueKeys,
  });
  return { attributes, options };
}
