import type { ForeignKey, TableName } from '../../schema/table';
import type { Dialect } from '../dialect';

/**
 * `FROM ... WHERE ...` for the rows that point at nothing. `values` and `targets` stand in for the
 * key's own columns and for those that it points at.
 */
export function orphansOf(
  dialect: Dialect,
  table: TableName,
  key: ForeignKey,
  values?: string[],
  targets?: string[],
): string {
  const own = values ?? key.columns.map((name) => `${dialect.table(table)}.${dialect.quote(name)}`);
  const matches = (targets ?? key.targetColumns ?? []).map(
    (name, index) => `_lazy_parent.${dialect.quote(name)} = ${own[index]}`,
  );
  const parent = `SELECT 1 FROM ${dialect.table(key.target)} AS _lazy_parent WHERE ${matches.join(' AND ')}`;
  return `FROM ${dialect.table(table)} WHERE ${own.map((value) => `${value} IS NOT NULL`).join(' AND ')} AND NOT EXISTS (${parent})`;
}
