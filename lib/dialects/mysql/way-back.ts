import { familyOf, isNumeric, sizeOf, type Column } from '../../schema/column';
import type { Dialect, Lost } from '../dialect';
import { differInLimitOnly, tryWayBack, type Trial } from '../shared/way-back';

/** MySQL converts as it assigns to a column. Where a CAST does the same, this is that CAST. */
function assigned(dialect: Dialect, sql: string, from: Column, to: Column): string | undefined {
  const [source, type] = [dialect.storedType(from), dialect.storedType(to)];
  const value = dialect.convert(sql, from, to);
  if (type.key === 'CHAR') return `trim(TRAILING ' ' FROM ${dialect.asText(value)})`;
  switch (familyOf(type)) {
    case 'text':
    case 'enum':
    case 'uuid':
      return dialect.asText(value);
    case 'boolean':
    case 'integer':
      return `CAST(${value} AS DECIMAL(65,0))`;
    case 'decimal':
      return `CAST(${value} AS DECIMAL(${sizeOf(type)},${sizeOf(type, 1)}))`;
    case 'float':
      return sizeOf(type) === undefined ? `CAST(${value} AS ${type.key})` : undefined;
    case 'datetime':
      return isNumeric(source) ? undefined : `CAST(${value} AS DATETIME(${sizeOf(type) ?? 0}))`;
    case 'date':
      return isNumeric(source) ? undefined : `CAST(${value} AS DATE)`;
    default:
      return undefined;
  }
}

export function lostBy(dialect: Dialect, sql: string, from: Column, to: Column): Lost {
  if (differInLimitOnly(dialect.storedType(from), dialect.storedType(to))) return 'none';
  const trial: Trial = {
    assigned: (value, old, column) => assigned(dialect, value, old, column),
    // The text of a FLOAT has only six digits.
    same: (a, b, column) =>
      isNumeric(dialect.storedType(column))
        ? `${a} <=> ${b}`
        : dialect.identical(dialect.asText(a), dialect.asText(b)),
  };
  return tryWayBack(dialect, trial, sql, from, to);
}
