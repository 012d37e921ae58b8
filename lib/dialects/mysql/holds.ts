import { type Column, familyOf, sizeOf } from '../../schema/column';
import type { Dialect } from '../dialect';
import { columnType, spell } from './types';

/** A number has other digits in a column than in a cast: padded, cut to the column's length, or more exact. */
function showsNumber(cell: string, value: string): string {
  const decimals = `IF(locate('.', ${cell}), char_length(${cell}) - locate('.', ${cell}), 0)`;
  const isNumber = `charset(${value}) = 'binary' AND ${cell} REGEXP '^-?[0-9.]+(e-?[0-9]+)?$'`;
  return `IF(${isNumber}, abs(${cell} - ${value}) < greatest(abs(${value}) * 1e-6, pow(10, -least(${decimals}, 4))), 0)`;
}

/** The ways in which a cell may stand for a value that was assigned to it. No cast does just what an assignment does. */
function likenesses(dialect: Dialect, cell: string, value: string, column: Column): string[] {
  const type = dialect.storedType(column);
  const { name, args } = spell(columnType(dialect, column));
  const equal = `${cell} <=> ${value}`;
  // Adding a decimal keeps the difference of unsigned numbers in range.
  const distance = `abs(${cell} + 0.0 - ${value})`;
  const unit = (scale: number): string => (scale > 0 ? `0.${'1'.padStart(scale, '0')}` : '1');
  const text = (sql: string): string => `trim(TRAILING ' ' FROM CONVERT(${sql} USING utf8mb4))`;
  const sameText = [dialect.identical(cell, value), dialect.identical(text(cell), text(value))];
  switch (familyOf(type)) {
    case 'boolean':
    case 'integer':
    case 'decimal':
      return [equal, `${distance} < ${unit(sizeOf(type, 1) ?? 0)}`];
    case 'float': {
      const least = args?.length === 2 ? unit(args[1]) : '1e-37';
      return [
        equal,
        `${distance} <= abs(${value}) * ${name === 'float' ? '1e-6' : '1e-15'} + ${least}`,
      ];
    }
    case 'text':
      return [...sameText, showsNumber(cell, value)];
    case 'uuid':
      return sameText;
    case 'enum':
      // An enum also takes its values in another case, and by their numbers.
      return [
        dialect.identical(`lower(${text(cell)})`, `lower(${text(value)})`),
        dialect.identical(`${cell} + 0`, value),
      ];
    case 'json':
      return dialect.name === 'mariadb' ? sameText : [`${cell} <=> CAST(${value} AS JSON)`];
    case 'binary':
      return [dialect.identical(cell, value)];
    case 'date':
      return [dialect.identical(cell, value), `${cell} = CAST(${value} AS DATE)`];
    case 'datetime':
      return [
        dialect.identical(cell, value),
        // No difference can be taken of zero dates.
        `${cell} = CAST(${value} AS DATETIME(6))`,
        `abs(timestampdiff(MICROSECOND, ${cell}, CAST(${value} AS DATETIME(6)))) < ${10 ** (6 - (sizeOf(type) ?? 0))}`,
      ];
    default:
      // SET, BIT, YEAR and the like each read a value in their own way.
      return [`(${cell} IS NULL) = (${value} IS NULL)`];
  }
}

export function holds(dialect: Dialect, cell: string, value: string, column: Column): string {
  return `((${likenesses(dialect, cell, value, column).join(' OR ')}) IS TRUE)`;
}
