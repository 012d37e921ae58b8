import { columnChangesIn, columnsAddedBy } from '../actions';
import { requireColumn } from '../actions/edit-table';
import { type ColumnChange, isComputed } from '../actions/kind';
import {
  type Check,
  commitsByItself,
  ddl,
  Dialect,
  type Step,
  type Value,
  valueIn,
} from '../dialects';
import { type Claim, proving } from '../proofs';
import { ownWriteStep } from '../rows/writer';
import { type Column, type ColumnValue, isVolatile } from '../schema/column';
import type { Table } from '../schema/table';
import { mentions } from '../schema/uses';
import { allOf } from '../sql';
import { compact } from '../support';
import type { Edits } from './alteration';
import { fits, fitsUncast } from './checks';
import type { Context } from './context';
import { claimsOf, expressionOf, freshRows, type NewValues, newValuesOf } from './conversion';
import type { StrategyName } from './strategies';
import { needsLaxWrite } from './strategies/traits';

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

/** The statements that write a column's new values to all rows. A join serves kept values better than a lookup for each. */
function updatesOf(dialect: Dialect, table: Table, values: NewValues, isShared: boolean): string[] {
  const { holder, old, kept, sources } = values;
  const isEmpty = dialect.isNull(dialect.quote(holder.name), holder);
  const isUnwritten =
    isShared && !holder.default ? `${valueIn(dialect, table, holder).sql} IS NULL` : undefined;
  return [
    ...(kept ? [kept.restoreSql(holder, old ? kept.isUnchanged(old.column) : isUnwritten)] : []),
    // A conversion is for every row, and a backfill for those that are still empty.
    ...sources.map(({ sql }, index) =>
      dialect.update(
        table,
        holder.name,
        sql,
        allOf((!old || index > 0) && isEmpty, freshRows(values)),
      ),
    ),
  ];
}

/** The columns that are filled under their own names, and those whose new values need a second column. */
export function stagedChanges({
  context,
  before,
  after,
  edits,
}: Edits): Record<'filled' | 'converted', ColumnChange[]> {
  const written = columnChangesIn(edits).filter(
    (change) => change.after && change.after.generated === undefined,
  );
  const convertsWrongly = ({ name }: ColumnChange): boolean =>
    context.dialect.convertsWrongly(requireColumn(before, name), requireColumn(after, name));
  return {
    filled: written
      .filter((change) => !change.before)
      .map((change) => ({ ...change, backfill: backfillOf(context, change) }))
      .filter(({ restore, backfill }) => restore ?? backfill),
    converted: written.filter(
      (change) => change.before && (isComputed(change) || convertsWrongly(change)),
    ),
  };
}

/** A new column as it is while it is being filled. */
function loosened(
  { dialect }: Context,
  column: Column,
  { restore, backfill }: ColumnChange,
): Column {
  // Until its values are back the column holds NULL, which its own type may refuse.
  if (column.native?.rejectsNull && !column.default) return dialect.storageColumn(column);
  // With a backfill, the default is for rows to come. Rows that were added since a removal do take it.
  const keepsDefault = restore && !backfill;
  return compact({
    ...column,
    notNull: undefined,
    autoIncrement: undefined,
    default: keepsDefault ? column.default : undefined,
  });
}

/** `early` adds the new columns ahead even where nothing is filled, so that one can serve as a key. */
export async function planStaging(
  batch: Edits,
  strategy: StrategyName,
  early: boolean,
): Promise<Staging> {
  const { context, before, after, edits } = batch;
  const { dialect } = context;
  const { filled, converted } = stagedChanges(batch);
  if (filled.length + converted.length === 0 && !early)
    return { prepared: before, staged: {}, filled: [], checks: [], fills: [] };

  const added = edits.flatMap(columnsAddedBy).flatMap(({ name }): Column[] => {
    const [column, change] = [
      requireColumn(after, name),
      filled.find((each) => each.name === name),
    ];
    if (change) return [loosened(context, column, change)];
    return column.autoIncrement || column.generated !== undefined ? [] : [column];
  });
  const holders = converted.map(({ name }, index) => ({
    ...dialect.storageColumn(requireColumn(after, name)),
    name: `_lazy_new_${index}`,
  }));
  const table = { ...before, columns: [...before.columns, ...added, ...holders] };
  const subject = { dialect, table };
  const isLax = filled.length + converted.length > 0 && (await needsLaxWrite(context, before));
  const writing = (values: NewValues, claims: Claim[], isShared: boolean): Step =>
    ownWriteStep(dialect, table, updatesOf(dialect, table, values, isShared), claims, {
      isLax,
      restores: values.kept && !values.old ? [values.holder] : [],
    });

  const fills = filled.map((change, index) => {
    const column = requireColumn(table, change.name);
    const values = newValuesOf(context, table, change, column, column);
    // Where adding the column has committed, the application may have written to it since.
    const isShared = commitsByItself(dialect);
    // A column whose turn had not come was read as empty, so the backfill cannot be worked out again.
    const sources = values.sources.filter(
      ({ declared }) =>
        declared?.kind !== 'sql' ||
        !filled.slice(index).some(({ name }) => mentions(declared.sql, name)),
    );
    return writing(values, claimsOf(subject, { ...values, sources }, { isShared }), isShared);
  });
  const checks: Check[] = [];
  for (const [index, change] of converted.entries()) {
    const valuesOver = (owner: Table): NewValues =>
      newValuesOf(context, owner, change, requireColumn(after, change.name), holders[index]);
    const values = valuesOver(table);
    const { using } = change;
    checks.push(
      ...(using === undefined
        ? fits(dialect, table, values.old as Value, values.column, freshRows(values))
        : fitsUncast(
            dialect,
            before,
            { kind: 'sql', sql: using },
            { ...values.holder, name: change.name },
            freshRows(values),
          )),
    );
    const claims = claimsOf(subject, values);
    const rewrite =
      strategy === 'inPlace' &&
      dialect.rewriting(
        table,
        values.holder,
        expressionOf(dialect, valuesOver({ ...table, schema: undefined })),
      );
    fills.push(
      rewrite
        ? proving(ddl(table, rewrite, { marks: ['rewrites the table'] }), claims)
        : writing(values, claims, false),
    );
  }
  return {
    prepared: table,
    staged: Object.fromEntries(converted.map(({ name }, index) => [name, holders[index].name])),
    filled: filled.map(({ name }) => name),
    checks,
    fills,
  };
}
