import type { Attributes, Model, ModelAttributeColumnOptions, ModelOptions } from 'sequelize';
import { readBoolean, readObject, readText } from '../actions/shapes';
import { countsItself, type Column } from '../schema/column';
import { toCamelCase } from '../schema/names';
import { primaryKeyOf, tableLabel, type Table } from '../schema/table';
import { compact, flag } from '../support/data';
import { MigrationError } from '../support/errors';
import { attributeOf, type Attribute } from './attribute';
import { dataTypeOf } from './data-types';
import { fitModel } from './fit-model';
import { indexOf, referencesOf, uniquesOf } from './keys';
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

function refuseNamesakes(table: Table, nameOf: (column: string) => string): void {
  const owners = new Map<string, string>();
  for (const { name } of table.columns) {
    const other = owners.get(nameOf(name));
    if (other !== undefined) {
      throw new MigrationError(
        `camelCase would give this column and ${other} one attribute, ${nameOf(name)}. Rename one, or leave camelCase out.`,
        { table: tableLabel(table), column: name },
      );
    }
    owners.set(nameOf(name), name);
  }
}

/** The database refuses any value for a generated column, so the model neither asks for nor sends one. */
function readOnly({ generated }: Column): Partial<Attribute> {
  return generated === undefined ? {} : { allowNull: true, validate: undefined, set() {} };
}

/** Sequelize asks for a value unless it is told that the database counts the column. */
function counter(column: Column): Partial<Attribute> {
  if (column.type.key !== 'RAW' || column.default || !countsItself(column)) return {};
  const { sql } = column.type;
  const key = /^(big|int8|serial8)/i.test(sql)
    ? 'BIGINT'
    : /^small/i.test(sql)
      ? 'SMALLINT'
      : 'INTEGER';
  return {
    type: dataTypeOf({ key }),
    autoIncrement: true,
    autoIncrementIdentity: flag(/IDENTITY/i.test(sql)),
  };
}

export function modelFrom(migrations: unknown, given: unknown = {}): DerivedModel {
  const settings = readObject(given, 'the options of modelFrom', '{ camelCase, table }', [
    'camelCase',
    'table',
  ]);
  const nameOf = readBoolean(settings.camelCase, 'camelCase') ? toCamelCase : String;
  const own = ownTable(migrations, readText(settings.table, 'table'));
  const { table, schema } = own;
  refuseNamesakes(table, nameOf);

  const { byColumn, uniqueKeys } = uniquesOf(table);
  const attributeFor = (column: Column): Attribute => {
    const primaryKey = flag(primaryKeyOf(table)?.columns.includes(column.name));
    const attribute = attributeOf({
      ...column,
      primaryKey,
      notNull: primaryKey ?? column.notNull,
      unique: byColumn.get(column.name),
      references: referencesOf(table, column.name, schema),
    });
    // Without `field`, an `underscored` model would look for the column under another name.
    return compact({ ...attribute, field: column.name, ...counter(column), ...readOnly(column) });
  };
  const attributes = Object.fromEntries(
    table.columns.map((column) => [nameOf(column.name), attributeFor(column)]),
  );
  fitModel(attributes, table, nameOf);
  const options = compact({
    tableName: table.name,
    schema: table.schema,
    ...timestampOptions(own, nameOf),
    indexes: table.indexes.map(indexOf),
    uniqueKeys,
  });
  return { attributes, options };
}
