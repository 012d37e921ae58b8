import type { DataType } from 'sequelize';
import { isNumeric, type ColumnType, type PlainType } from '../schema/column';
import { compact } from '../support/data';
import { library } from './library';

function optionsOf(type: PlainType): object {
  const { key, args: [first, second] = [], unsigned, zerofill, binary } = type;
  if (key === 'GEOMETRY' || key === 'GEOGRAPHY') return { type: first, srid: second };
  if (key === 'DECIMAL') return { precision: first, scale: second, unsigned, zerofill };
  if (isNumeric(type)) return { length: first, decimals: second, unsigned, zerofill };
  return { length: first, binary };
}

/** The inverse of `readDataType`. */
export function dataTypeOf(type: ColumnType): DataType {
  const { DataTypes } = library();
  const make = (options: unknown): DataType =>
    new (DataTypes[type.key as 'STRING'] as unknown as new (options: unknown) => DataType)(options);
  switch (type.key) {
    case 'RAW':
      return type.sql;
    case 'ENUM':
      return make({ values: [...type.values] });
    case 'ARRAY': {
      const element = dataTypeOf(type.of);
      return typeof element === 'string' ? `${element}[]` : make(element);
    }
    case 'RANGE':
      return make(dataTypeOf(type.of));
    default:
      return make(compact(optionsOf(type)));
  }
}
