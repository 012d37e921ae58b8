import { columnChangesIn } from '../../actions';
import { requireColumn } from '../../actions/edit-table';
import { type ColumnChange, isComputed } from '../../actions/kind';
import { type Check, NotOnline, type Shadow } from '../../dialects';
import { type Column, type ColumnValue, isVolatile } from '../../schema/column';
import { findColumn, type Table } from '../../schema/table';
import { queriesTable } from '../../schema/uses';
import { allOf, bracketed } from '../../sql';
import type { Edits } from '../alteration';
import { fits, uncastText } from '../checks';
import type { Context } from '../context';
import { expressionOf, freshRows, type NewValues, newValuesOf } from '../conversion';

/** A hidden column, with what its proof and its batches need. */
export interface PlannedShadow extends Shadow {
  values: NewValues;
  /** For each range. */
  checks: Check[];
}

/** A new column's rows get its default. The catalog writes an enum's with the name of its type, which is yet to be made. */
function defaultFor({ default: value }: Column, holder: Column): ColumnValue | undefined {
  return value?.kind === 'sql' && holder.native?.enumType
    ? { ...value, sql: value.sql.replace(/^('(?:[^']|'')*')::.*/s, '$1') }
    : value;
}

/** The value that a change gives a column, as an expression over the row, and the tests that it must pass. */
function shadowOf(
  context: Context,
  table: Table,
  change: ColumnChange,
  column: Column,
  holder: Column,
): PlannedShadow {
  const { dialect } = context;
  const { using, before } = change;
  const backfill = change.backfill ?? (before ? undefined : defaultFor(column, holder));
  // Inside a trigger the row goes by the table's bare name.
  const values = newValuesOf(
    context,
    { ...table, schema: undefined },
    { ...change, backfill },
    column,
    holder,
  );
  const isFresh = freshRows(values, ':range');
  // A cast to a type that the user defined may cut a value short, so its text is tested.
  const tested = [
    using === undefined ? values.old : uncastText(dialect, { kind: 'sql', sql: using }, column),
    change.backfill && uncastText(dialect, change.backfill, column),
  ].filter((value) => value !== undefined);
  const rangeTests = tested.flatMap((each) => {
    const outOfRange = dialect.outOfRange(each.sql, each.column, column);
    return outOfRange === undefined
      ? []
      : allOf(dialect.hasValue(each.sql, each.column), isFresh, bracketed(outOfRange));
  });
  return {
    column,
    holder,
    values,
    value: expressionOf(dialect, values),
    isRestored: !!values.kept,
    rangeTests,
    checks: tested.flatMap((each) => fits(dialect, table, each, column, isFresh, ':range')),
  };
}

async function needsShadow(
  { dialect, catalog }: Context,
  table: Table,
  change: ColumnChange,
  column: Column,
): Promise<boolean> {
  const old = findColumn(table, change.name);
  if (column.autoIncrement && !old?.autoIncrement)
    throw new NotOnline('every row would have to be numbered', column.name);
  if (
    column.generated !== undefined &&
    !column.native?.virtual &&
    (column.generated !== old?.generated ||
      dialect.canonicalType(old) !== dialect.canonicalType(column))
  )
    throw new NotOnline('a generated column is computed for every row at once', column.name);
  if (column.generated !== undefined) return false;
  if (isComputed(change)) return true;
  return (
    (!old && isVolatile(column.default)) || dialect.online.needsShadow(table, old, column, catalog)
  );
}

/** The trigger computes a value in the application's transaction, where forced row security cannot be lifted. */
function refuseHiddenRows({ catalog }: Context, { name, using, backfill }: ColumnChange): void {
  for (const sql of [using, backfill?.kind === 'sql' ? backfill.sql : undefined]) {
    const read = catalog.filteredTables?.().find((table) => queriesTable(sql, table));
    if (read)
      throw new NotOnline(
        `its values come from ${read.name}, whose rows are hidden by row security`,
        name,
      );
  }
}

/** The hidden columns that a batch needs. */
export async function shadowsOf({
  context,
  before,
  after,
  edits,
}: Edits): Promise<PlannedShadow[]> {
  const { dialect, catalog } = context;
  const shadows: PlannedShadow[] = [];
  for (const change of columnChangesIn(edits)) {
    const column = requireColumn(after, change.name);
    if (!(await needsShadow(context, before, change, column))) continue;
    refuseHiddenRows(context, change);
    const holder = await dialect.online.holderFor(
      before,
      column,
      `_lazy_new_${shadows.length}`,
      catalog,
    );
    shadows.push(shadowOf(context, before, change, column, holder));
  }
  return shadows;
}
