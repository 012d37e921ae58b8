import { columnChangesIn } from '../actions';
import type { TableEdit } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { type ColumnChange, isComputed } from '../actions/kind';
import { type Check, dml, type Step } from '../dialects';
import { type Column, type ColumnValue, isVolatile } from '../schema/column';
import { findColumn, type Table } from '../schema/table';
import { allOf } from '../sql';
import { compact } from '../support';
import { fits } from './checks';
import type { Context } from './context';
import { converted, KeptValues, valueIn } from './kept-values';

/**
 * Values that a plain ALTER cannot compute are written first, to columns added for the purpose. The
 * ALTER that follows is then the only step that destroys anything.
 */
export interface Staging {
  /** The table with those columns, or the table as it was where none is needed. */
  prepared: Table;
  /** For each converted column, the column that holds its new values. */
  staged: Record<string, string>;
  /** The added columns that are filled. */
  filled: string[];
  checks: Check[];
  fills: Step[];
}

function backfillOf(
  { dialect }: Context,
  { after, backfill, restore }: ColumnChange,
): ColumnValue | undefined {
  if (backfill !== undefined || !after?.default) return backfill;
  // Rows that get their kept value back must not use up the numbers of a sequence.
  const isFilled = !dialect.canAddWith(after.default) || (restore && isVolatile(after.default));
  return isFilled ? after.default : undefined;
}

function backfillSql(
  { dialect }: Context,
  table: Table,
  holder: Column,
  declared: Column,
  value: ColumnValue,
  where?: string,
): string {
  const sql =
    value.kind === 'sql'
      ? dialect.assignable(value.sql, holder)
      : dialect.valueSql(value, declared);
  return dialect.update(
    table,
    holder.name,
    sql,
    allOf(dialect.isNull(dialect.quote(holder.name), holder), where),
  );
}

function fillAdded(context: Context, table: Table, change: ColumnChange): Step[] {
  const { dialect } = context;
  const column = requireColumn(table, change.name);
  const kept = change.restore && new KeptValues(context, table, change.restore);
  const backfill = backfillOf(context, change);
  const rest = kept && `NOT ${kept.exists()}`;
  return [
    ...(kept
      ? [dialect.restoring({ ...table, columns: [column] }, [kept.restoreSql(column)])]
      : []),
    ...(backfill ? [[backfillSql(context, table, column, column, backfill, rest)]] : []),
  ].map((sql) => dml(dialect.withoutTriggers(table, sql)));
}

function fillStaged(
  context: Context,
  table: Table,
  change: ColumnChange,
  target: Column,
  holder: Column,
): [Check[], Step] {
  const { dialect } = context;
  const current = valueIn(dialect, table, requireColumn(table, target.name));
  const kept = change.restore && new KeptValues(context, table, change.restore);
  // Values written since the change are converted, not overwritten.
  const rest = kept && `NOT ${kept.exists(current.column)}`;
  const value =
    change.using === undefined
      ? converted(dialect, current, holder).sql
      : dialect.assignable(change.using, holder);
  const sql = [
    ...(kept
      ? [dialect.update(table, holder.name, kept.value('old', holder, current.column))]
      : []),
    dialect.update(table, holder.name, value, rest),
    ...(change.backfill
      ? [backfillSql(context, table, holder, target, change.backfill, rest)]
      : []),
  ];
  // A conversion is no change to the row that the application should hear of.
  return [
    change.using === undefined ? fits(dialect, table, current, target, rest) : [],
    dml(dialect.withoutTriggers(table, sql)),
  ];
}

/** `early` adds the new columns ahead even where nothing is filled, so that one can serve as a key. */
export function planStaging(
  context: Context,
  before: Table,
  after: Table,
  edits: TableEdit[],
  early: boolean,
): Staging {
  const { dialect } = context;
  const written = columnChangesIn(edits).filter(
    (change) => change.after && change.after.generated === undefined,
  );
  const adds = written.filter((change) => !change.before);
  const fills = adds.filter((change) => change.restore ?? backfillOf(context, change));
  const changes = written.filter(
    (change) =>
      change.before &&
      (isComputed(change) ||
        dialect.convertsWrongly(
          requireColumn(before, change.name),
          requireColumn(after, change.name),
        )),
  );
  if (fills.length + changes.length === 0 && !early)
    return { prepared: before, staged: {}, filled: [], checks: [], fills: [] };

  const loosened = adds.flatMap((change): Column[] => {
    const column = requireColumn(after, change.name);
    if (!fills.includes(change)) return column.autoIncrement ? [] : [column];
    // Until its values are back the column holds NULL, which its own type may refuse.
    if (column.native?.rejectsNull && !column.default) return [dialect.storageColumn(column)];
    // With a backfill, the default is for rows to come. Rows that were added since a removal do take it.
    const keepsDefault = change.restore && !backfillOf(context, change);
    return [
      compact({
        ...column,
        notNull: undefined,
        autoIncrement: undefined,
        default: keepsDefault ? column.default : undefined,
      }),
    ];
  });
  const holders = changes.map((change, index) => ({
    ...dialect.storageColumn(requireColumn(after, change.name)),
    name: `_lazy_new_${index}`,
  }));
  const prepared = { ...before, columns: [...before.columns, ...loosened, ...holders] };
  const conversions = changes.map((change, index) =>
    fillStaged(context, prepared, change, requireColumn(after, change.name), holders[index]),
  );
  return {
    prepared,
    staged: Object.fromEntries(changes.map((change, index) => [change.name, holders[index].name])),
    filled: fills.map(({ name }) => name).filter((name) => findColumn(prepared, name)),
    checks: conversions.flatMap(([checks]) => checks),
    fills: [
      ...fills.flatMap((change) => fillAdded(context, prepared, change)),
      ...conversions.map(([, step]) => step),
    ],
  };
}
