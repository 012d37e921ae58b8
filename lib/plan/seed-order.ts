import type { SeedValue } from '../actions/action';
import type { Operation } from '../declare/operation';
import { targetsOf } from '../schema/foreign-keys';
import { foreignKeysOf, sameTable, type Schema, tableKey } from '../schema/table';
import { stableJson } from '../support';

type Row = Record<string, SeedValue>;

/** Whether a listed row of `child` points at a listed row of `parent`, by a `$ref` or by a foreign key's values. */
export function pointsAtSeedsOf(child: Operation, parent: Operation, schema: Schema): boolean {
  const { table, rows: seeds = [] } = parent;
  const own = child.table && schema.get(tableKey(child.table));
  if (!table) return false;
  const keys = (own ? foreignKeysOf(own) : []).filter(({ target }) => sameTable(target, table));
  const wantedBy = (row: Row): Row[] => [
    ...Object.values(row).flatMap((cell): Row[] =>
      cell && typeof cell === 'object' && 'ref' in cell && sameTable(cell.ref, table)
        ? [cell.where]
        : [],
    ),
    ...keys.map((key) =>
      Object.fromEntries(
        (targetsOf(key, schema) ?? []).map((name, index) => [name, row[key.columns[index]]]),
      ),
    ),
  ];
  const isSeeded = (wanted: Row): boolean => {
    const cells = Object.entries(wanted);
    return (
      cells.length > 0 &&
      cells.every(([, value]) => value !== undefined && value !== null) &&
      seeds.some((seed) =>
        cells.every(([name, value]) => stableJson(seed[name]) === stableJson(value)),
      )
    );
  };
  return (child.rows ?? []).some((row) => wantedBy(row).some(isSeeded));
}
