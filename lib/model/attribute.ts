import type { DataType, ModelAttributeColumnOptions } from 'sequelize';
import type { ColumnType } from '../schema/column';
import { compact, MigrationError } from '../support';
import type { ColumnSpec } from '../syntax/column-spec';
import { argumentNamesOf } from '../syntax/data-type';
import { hasOffset } from '../syntax/dates';
import { defaultValueOf, UTC } from './default-values';
import { appLibrary, type Library } from './library';

export type Attribute = ModelAttributeColumnOptions;

/** The inverse of `readDataType`. */
export function dataTypeOf(type: ColumnType, library: Library): DataType {
  if (type.key === 'RAW') return type.sql;
  const Type = library.DataTypes[type.key as 'STRING'] as unknown as new (
    options: unknown,
  ) => DataType;
  if (type.key === 'ENUM') return new Type({ values: [...type.values] });
  if (type.key === 'ARRAY' || type.key === 'RANGE') {
    const element = dataTypeOf(type.of, library);
    return typeof element === 'string' ? `${element}[]` : new Type(element);
  }
  const { args = [], unsigned, zerofill, binary } = type;
  const [first, second] = argumentNamesOf(type.key);
  return new Type(compact({ [first]: args[0], [second]: args[1], unsigned, zerofill, binary }));
}

function referenceOf({ references }: ColumnSpec): Partial<Attribute> {
  if (!references) return {};
  const { table, key, onUpdate, onDelete } = references;
  const model =
    table.schema === undefined
      ? table.name
      : { tableName: table.name, schema: table.schema, delimiter: '.' };
  return { references: compact({ model, key }), onUpdate, onDelete };
}

/** The inverse of `readAttribute`. Tags that a Sequelize attribute cannot express are left out. */
export function attributeOf(spec: ColumnSpec, library: Library): Attribute {
  const { primaryKey, autoIncrement, unique, comment, validate } = spec;
  return compact({
    type: dataTypeOf(spec.type, library),
    allowNull: !spec.notNull,
    primaryKey,
    autoIncrement,
    unique,
    defaultValue: defaultValueOf(spec, UTC, library),
    ...referenceOf(spec),
    comment,
    validate: validate && ({ ...validate } as Attribute['validate']),
  });
}

const DECLARATION_ONLY = ['index', 'check', 'generated', 'collate', 'backfill', 'using'] as const;

/** SQL for a time default. Sequelize omits DataTypes.NOW from DDL, and reads a time with no offset as local. */
function timeDefaultSql({ type, default: value }: ColumnSpec): string | undefined {
  if (value?.kind === 'value' && type.key === 'DATE' && !hasOffset(value.text))
    return `'${value.text.replace('T', ' ')}'`;
  if (value?.kind !== 'now') return undefined;
  if (type.key !== 'DATE') return type.key === 'TIME' ? '(CURRENT_TIME)' : '(CURRENT_DATE)';
  // MySQL accepts CURRENT_TIMESTAMP without brackets only on a column with no precision.
  return type.args ? '(CURRENT_TIMESTAMP)' : 'CURRENT_TIMESTAMP';
}

/** A column as an attribute for QueryInterface. */
export function outputOf(spec: ColumnSpec): Attribute {
  const lost = DECLARATION_ONLY.find((tag) => spec[tag] !== undefined);
  if (lost) {
    throw new MigrationError(
      `A Sequelize attribute cannot hold [${lost.toUpperCase()}]. Remove the tag, or use the field in a declaration without output().`,
    );
  }
  const library = appLibrary();
  const attribute = attributeOf(spec, library);
  const sql = timeDefaultSql(spec);
  return sql === undefined ? attribute : { ...attribute, defaultValue: library.literal(sql) };
}
