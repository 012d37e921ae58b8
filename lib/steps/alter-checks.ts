import { columnChangesIn } from '../actions';
import { requireColumn } from '../actions/edit-table';
import { type Check, valueIn } from '../dialects';
import type { Column } from '../schema/column';
import { diffTables } from '../schema/diff';
import { findColumn } from '../schema/table';
import { type Alteration, newValue } from './alteration';
import {
  diagnosesOf,
  fits,
  fitsAsComputed,
  fitsUncast,
  needsValue,
  noNulls,
  noOrphans,
} from './checks';

/** What must hold before anything is changed, and what must hold before the last ALTER. */
export function checksOf(alteration: Alteration): {
  first: Check[];
  last: Check[];
  diagnoses: Check[];
} {
  const { context, before, prepared, after, staged, filled, edits } = alteration;
  const { dialect, catalog } = context;
  if (catalog.isEmpty?.(before)) return { first: [], last: [], diagnoses: [] };
  const { columns, constraints, indexes } = diffTables(before, after);
  const changes = columnChangesIn(edits);
  const restoring = edits.every((edit) => edit.exact);
  const lookup = (name: string): string => newValue(alteration, name).sql;
  const raw = (name: string): string => dialect.quote(staged[name] ?? name);
  const isComputed = (name: string): boolean =>
    changes.some((change) => change.name === name && change.backfill?.kind === 'sql');
  const mustHaveValue = (column: Column): boolean =>
    !!column.notNull && !column.autoIncrement && column.generated === undefined;

  const unfilled = columns.added.filter(
    (column) => mustHaveValue(column) && !column.default && !filled.includes(column.name),
  );
  const retyped = columns.changed.filter(
    (pair) => !(pair.after.name in staged) && pair.after.generated === undefined,
  );
  const tightened = after.columns.filter(
    (column) =>
      mustHaveValue(column) &&
      findColumn(prepared, column.name) &&
      (column.name in staged || !findColumn(prepared, column.name)?.notNull),
  );
  const computed = Object.entries(staged).flatMap(([name, holder]) => {
    const [value, to] = [
      valueIn(dialect, prepared, requireColumn(prepared, holder)),
      requireColumn(after, name),
    ];
    if (dialect.can.testsRows || value.column.type.key === 'BLOB')
      return fits(dialect, prepared, value, to);
    const isRestored = changes.some((change) => change.name === name && change.restore);
    return isRestored ? [] : fitsAsComputed(dialect, prepared, value.sql, to);
  });
  const backfilled = changes.flatMap(({ name, before: old, after: column, backfill, restore }) =>
    !old && column && backfill?.kind === 'sql' && !restore
      ? [
          ...fitsAsComputed(dialect, prepared, raw(name), column),
          ...fitsUncast(dialect, prepared, backfill, column),
        ]
      : [],
  );
  const foreign = constraints.added
    .filter((key) => key.type === 'foreign key')
    .filter(
      (key) => (!dialect.can.testsRows || key.orphans) && key.orphans !== Number.MAX_SAFE_INTEGER,
    );
  const pointsSomewhere = (key: (typeof foreign)[number]): boolean =>
    key.columns.every((name) => lookup(name) !== 'NULL');
  return {
    first: [
      ...unfilled.map((column) =>
        restoring
          ? noNulls(dialect, before, column.name, 'NULL', true)
          : needsValue(dialect, before, column),
      ),
      ...retyped.flatMap((pair) =>
        dialect.canonicalType(pair.before) === dialect.canonicalType(pair.after)
          ? []
          : fits(dialect, before, valueIn(dialect, before, pair.before), pair.after),
      ),
      ...alteration.checks,
    ],
    last: [
      ...computed,
      ...backfilled,
      ...tightened.map(({ name }) =>
        noNulls(dialect, prepared, name, raw(name), restoring, isComputed(name)),
      ),
      ...foreign
        .filter(pointsSomewhere)
        .map((key) => noOrphans(dialect, prepared, key, lookup, staged)),
    ],
    diagnoses: [...constraints.added, ...indexes.added].flatMap((key) =>
      diagnosesOf(dialect, prepared, key, lookup, staged),
    ),
  };
}
