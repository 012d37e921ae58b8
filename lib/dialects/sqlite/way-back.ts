import type { Column } from '../../schema/column';
import type { Dialect, Lost } from '../dialect';
import { tryWayBack, type Trial } from '../shared/way-back';

const AS_NUMBER = "typeof(value) = 'text' AND CAST(value AS NUMERIC) = value";

/** What a column does to `value` on its way in, by the affinity that its type's name gives it. */
function affinityRule(type: string): string | undefined {
  const numeric = `WHEN ${AS_NUMBER} THEN CAST(value AS NUMERIC) WHEN typeof(value) = 'real' AND CAST(value AS INTEGER) = value THEN CAST(value AS INTEGER)`;
  if (type.includes('INT')) return numeric;
  if (/CHAR|CLOB|TEXT/.test(type))
    return "WHEN typeof(value) IN ('integer', 'real') THEN CAST(value AS TEXT)";
  if (/BLOB|^$/.test(type)) return undefined;
  return /REAL|FLOA|DOUB/.test(type)
    ? `WHEN typeof(value) = 'integer' OR ${AS_NUMBER} THEN CAST(value AS REAL)`
    : numeric;
}

/** Any column can hold any value here, so no change of type is harmless by its names alone. */
export function lostBy(dialect: Dialect, sql: string, from: Column, to: Column): Lost {
  // Its affinity depends on whether the table is STRICT.
  if ([from, to].some((column) => dialect.canonicalType(column) === 'ANY')) return 'any';
  const ruleOf = (column: Column): string | undefined =>
    affinityRule(column.type.key === 'ENUM' ? 'TEXT' : dialect.canonicalType(column));
  const trial: Trial = {
    assigned(value, old, column) {
      const converted = dialect.convert(value, old, column);
      const rule = ruleOf(column);
      // A value that has been through this rule already stays as it is, and a subquery for each row is slow.
      if (converted === value && rule === ruleOf(old)) return value;
      // The plus sign takes away the old column's affinity.
      return rule
        ? `(SELECT CASE ${rule} ELSE value END FROM (SELECT +(${converted}) AS value))`
        : converted;
    },
    same: (a, b) => `(typeof(${a}) = typeof(${b}) AND ${dialect.identical(a, b)})`,
  };
  return tryWayBack(dialect, trial, sql, from, to);
}
