import { requireColumn } from '../actions/edit-table';
import { asStored, converted, type Value, valueIn } from '../dialects';
import { familyOf } from '../schema/column';
import { rowKeysOf, type TableName } from '../schema/table';
import { allOf, balanced, bracketed } from '../sql';
import { hasSameRows, type RowSet, sameTotals } from './same-rows';
import { type Claim, isSetByTrigger, noRows, reading, shownAs, type Subject } from './subject';

/** A value as the migration found it, or as it left it. */
export type Side = 'old' | 'new';

/** Kept data, in whichever layout it is stored: the values of one column, cells, or whole rows. */
export interface KeptData {
  store: TableName;
  /** The columns whose values it holds. */
  columns: string[];
  /** A kept value, over the store's row and in the store's type. */
  cell(side: Side, column: string): Value;
  /** Finds a row of the table in the store. Absent where no index serves that. */
  match(): string | undefined;
  /** The columns of that index, as the store and as the table have them. */
  indexKey(): [kept: string, live: Value][];
}

/** What the store must hold of one column, as expressions over the table's row. */
export interface Original {
  name: string;
  old: Value;
  becomes?: Value;
}

export const NOT_KEPT = 'the kept table lacks their values';
export const NOT_BACK = 'their kept values are not back';

export const every = (conditions: string[]): string =>
  bracketed(balanced(conditions, 'AND') || '1 = 1');

export const liveValue = ({ dialect, table }: Subject, name: string): Value =>
  valueIn(dialect, table, requireColumn(table, name));

/** Whether a value of the table's row is the kept one. */
export function isKept({ dialect }: Subject, kept: Value, value: Value): string {
  return `(${dialect.identical(kept.sql, bracketed(asStored(dialect, value).sql), kept.column)})`;
}

function rowSets(
  subject: Subject,
  kept: KeptData,
  originals: Original[],
  where?: string,
): [table: RowSet, store: RowSet, key: [string, number][]] {
  const { dialect, table } = subject;
  const names = originals.map(({ name }) => name);
  const key =
    rowKeysOf(table).find((columns) => columns.every((name) => names.includes(name))) ?? [];
  return [
    {
      source: `FROM ${dialect.table(table)}${where ? ` WHERE ${where}` : ''}`,
      values: originals.map(({ old }) => asStored(dialect, old).sql),
    },
    {
      source: `FROM ${dialect.table(kept.store)}`,
      values: names.map((name) => kept.cell('old', name).sql),
    },
    key.map((name) => [name, names.indexOf(name)]),
  ];
}

/** The kept columns as the table has them now. */
export function originalsOf(subject: Subject, names: string[]): Original[] {
  return names.map((name) => ({ name, old: liveValue(subject, name) }));
}

/** A condition for the table's rows that the store does not have as they are. */
export function isNotKept(
  subject: Subject,
  kept: KeptData,
  originals: Original[],
  range?: string,
): string {
  const { dialect } = subject;
  const same = originals.flatMap(({ name, old, becomes }) => [
    isKept(subject, kept.cell('old', name), old),
    ...(becomes
      ? [
          dialect.holds(
            kept.cell('new', name).sql,
            becomes.sql,
            dialect.storageColumn(becomes.column),
          ),
        ]
      : []),
  ]);
  const bounds = boundsOf(subject, kept, range);
  const found = lookUp(subject, kept, allOf(bounds, every(same)));
  return range && !bounds ? `(${found}) IS NULL` : `NOT EXISTS (${found})`;
}

/**
 * A condition for the part of a store that the current range can match, so that a join reads no more.
 * `:span` is the range's keys, without the conditions that a step may add to `:range`.
 */
export function boundsOf(
  subject: Subject,
  kept: KeptData,
  range: string | undefined,
): string | undefined {
  const { dialect, table } = subject;
  const [own, live] = (range === ':range' && kept.indexKey()[0]) || [];
  if (!live || familyOf(dialect.storedType(live.column)) !== 'integer') return undefined;
  const [least, greatest] = ['min', 'max'].map((end) => {
    const query = `SELECT ${end}(${live.sql}) AS bound FROM ${dialect.table(table)} WHERE :span`;
    // MySQL lets a write read its own table only through a derived one.
    return `(SELECT bound FROM (${reading(subject, query)}) AS bounds)`;
  });
  return `${own} BETWEEN ${least} AND ${greatest}`;
}

/** Used as a value, this finds each row through the store's index. A join might read the whole store for every range. */
export function lookUp({ dialect }: Subject, kept: KeptData, condition: string): string {
  return `SELECT 1 FROM ${dialect.table(kept.store)} WHERE ${kept.match()} AND ${condition}`;
}

/** The store has the values of each row for which `where` holds. With `only`, it is meant to have nothing else. */
export function keepsEach(
  subject: Subject,
  kept: KeptData,
  originals: Original[],
  { where: condition, range, only }: { where?: string; range?: string; only?: boolean } = {},
): Claim {
  const { dialect, table } = subject;
  const where = allOf(condition && bracketed(condition), range);
  const [wanted, found, key] = rowSets(subject, kept, originals, where);
  const bounds = only && !dialect.can.mergeJoins && boundsOf(subject, kept, range);
  const index = kept.indexKey();
  if (kept.match())
    return noRows(subject, {
      shortcut: bounds
        ? sameTotals(
            subject,
            {
              ...wanted,
              values: [...index.map(([, live]) => asStored(dialect, live).sql), ...wanted.values],
            },
            {
              source: `${found.source} WHERE ${bounds}`,
              values: [...index.map(([own]) => own), ...found.values],
            },
          )
        : undefined,
      rows: `FROM ${dialect.table(table)} WHERE ${allOf(where, isNotKept(subject, kept, originals, range))}`,
      column: originals.length === 1 ? originals[0].name : undefined,
      fault: originals.some(({ becomes }) => becomes)
        ? 'the kept table lacks their old or new values'
        : NOT_KEPT,
    });
  return hasSameRows(subject, { wanted, found, key, mayHaveMore: !only, fault: NOT_KEPT });
}

/** The table has each row of a store of whole rows. With `only`, it has no others. */
export function hasEachRow(
  subject: Subject,
  kept: KeptData,
  { range, only }: { range?: string; only?: boolean } = {},
): Claim {
  const { dialect, table } = subject;
  const isSteady = (name: string): boolean => !isSetByTrigger(subject, name);
  const originals = originalsOf(subject, kept.columns.filter(isSteady));
  const [key = []] = rowKeysOf(table);
  const isFound =
    key.length > 0 && key.every((name) => kept.columns.includes(name) && isSteady(name));
  if (only || !isFound) {
    const [found, wanted, shown] = rowSets(subject, kept, originals);
    // With no column left to compare, the rows are counted.
    const counted = (side: RowSet): RowSet =>
      side.values.length > 0 ? side : { ...side, values: ['1'] };
    return hasSameRows(subject, {
      wanted: counted(wanted),
      found: counted(found),
      key: shown,
      mayHaveMore: !only,
      fault: NOT_BACK,
    });
  }
  // The kept key is converted, not the table's, so that the table's index finds the row.
  const same = [
    ...originalsOf(subject, key).map(
      ({ name, old }) =>
        `${old.sql} = ${converted(dialect, kept.cell('old', name), old.column).sql}`,
    ),
    ...originals.map(({ name, old }) => isKept(subject, kept.cell('old', name), old)),
  ];
  return noRows(subject, {
    rows: `FROM ${dialect.table(kept.store)} WHERE ${allOf(range, `NOT EXISTS (SELECT 1 FROM ${dialect.table(table)} WHERE ${every(same)})`)}`,
    keys: shownAs(
      dialect,
      key.map((name) => [name, kept.cell('old', name).sql]),
    ),
    fault: NOT_BACK,
  });
}
