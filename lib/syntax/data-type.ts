import type { ColumnType } from '../schema/column';
import { isPlainObject, MigrationError } from '../support';
import { MODIFIERS } from './type-rules';
import { parseType } from './types';

/** What Sequelize's data types have in common, classes and instances alike. */
interface DataType {
  key: string;
  options?: Record<string, unknown>;
  values?: string[];
  type?: unknown;
}

export function isDataType(value: unknown): value is DataType {
  const shaped =
    typeof value === 'function' ||
    (typeof value === 'object' && value !== null && !isPlainObject(value));
  return shaped && typeof (value as DataType).key === 'string';
}

/** The options in which a Sequelize data type keeps its first and second argument. */
export function argumentNamesOf(key: string): [string, string] {
  if (key === 'GEOMETRY' || key === 'GEOGRAPHY') return ['type', 'srid'];
  return key === 'DECIMAL' ? ['precision', 'scale'] : ['length', 'decimals'];
}

/** One of Sequelize's `DataTypes`, or a type given as text. */
export function readDataType(value: unknown, values?: unknown): ColumnType {
  if (typeof value === 'string') {
    if (value.toUpperCase() === 'ENUM' && Array.isArray(values))
      return { key: 'ENUM', values: values.map(String) };
    // Sequelize hands text to the database as it is, where `DATE` has no time.
    if (value.toUpperCase() === 'DATE') return { key: 'DATEONLY' };
    try {
      return parseType(value);
    } catch {
      return { key: 'RAW', sql: value };
    }
  }
  if (!isDataType(value))
    throw new MigrationError('The column has no type. Add one, such as type: DataTypes.STRING.');

  const { key, options = {} } = value;
  if (key === 'ENUM') {
    const listed = value.values?.length ? value.values : values;
    if (Array.isArray(listed) && listed.length > 0) return { key, values: listed.map(String) };
    throw new MigrationError("The ENUM has no values. Write DataTypes.ENUM('a', 'b').");
  }
  if (key === 'ARRAY') return { key, of: readDataType(value.type, values) };
  if (key === 'RANGE')
    return { key, of: options.subtype ? readDataType(options.subtype) : { key: 'INTEGER' } };
  // Reading a modifier from the type itself would set it, so only the options are read.
  const args = argumentNamesOf(key)
    .map((name) => options[name])
    .filter((arg) => arg !== undefined && arg !== null && arg !== '');
  const modifiers = MODIFIERS.filter((modifier) => options[modifier]);
  return parseType([key + (args.length > 0 ? `(${args.join(',')})` : ''), ...modifiers].join('.'));
}
