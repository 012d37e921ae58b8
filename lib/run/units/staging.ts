import type { AddColumn, ChangeColumn, TableEdit } from '../../actions/action';
import { requireColumn } from '../../actions/edit-table';
import { dml, type Check, type Step } from '../../dialects/step';
import type { Column, ColumnValue } from '../../schema/column';
import { findColumn, type Table } from '../../schema/table';
import { compact } from '../../support/data';
import { fits } from './checks';
import { converted, KeptValues, valueIn } from './kept-values';
import type { Context } from './unit';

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
  { column, backfill, restore }: AddColumn,
): ColumnValue | undefined {
  return (
    backfill ??
    (column.default?.kind === 'uuid' && !dialect.can.volatileDefaults && !restore
      ? column.default
      : undefined)
  );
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
    [`${dialect.quote(holder.name)} IS NULL`, where].filter(Boolean).join(' AND '),
  );
}

function restoreSql(
  { dialect }: Context,
  table: Table,
  column: Column,
  kept: KeptValues,
): string[] {
  const value = kept.value('old', column);
  if (dialect.can.transactionalDdl)
    return [dialect.update(table, column.name, value, kept.exists())];
  // Under LOCK TABLES, a statement may name the store only once.
  return [
    ...(column.default ? [dialect.update(table, column.name, 'NULL', kept.exists())] : []),
    dialect.update(table, column.name, value, `${dialect.quote(column.name)} IS NULL`),
  ];
}

function fillAdded(context: Context, table: Table, edit: AddColumn): Step[] {
  const { dialect } = context;
  const column = requireColumn(table, edit.column.name);
  const kept = edit.restore && new KeptValues(context, table, edit.restore);
  const backfill = backfillOf(context, edit);
  const rest = kept && `NOT ${kept.exists()}`;
  return [
    ...(kept ? [restoreSql(context, table, column, kept)] : []),
    ...(backfill ? [[backfillSql(context, table, column, column, backfill, rest)]] : []),
  ].map((sql) => dml(dialect.withoutTriggers(table, sql)));
}

function fillStaged(
  context: Context,
  table: Table,
  edit: ChangeColumn,
  target: Column,
  holder: Column,
): [Check[], Step] {
  const { dialect } = context;
  const current = valueIn(dialect, table, requireColumn(table, target.name));
  const kept = edit.restore && new KeptValues(context, table, edit.restore);
  // Values written since the change are converted, not overwritten.
  const rest = kept && `NOT ${kept.exists(current.column)}`;
  const value =
    edit.using === undefined
      ? converted(dialect, current, holder).sql
      : dialect.assignable(edit.using, holder);
  const sql = [
    ...(kept
      ? [dialect.update(table, holder.name, kept.value('old', holder, current.column))]
      : []),
    dialect.update(table, holder.name, value, rest),
    ...(edit.backfill ? [backfillSql(context, table, holder, target, edit.backfill, rest)] : []),
  ];
  // A conversion is no change to the row that the application should hear of.
  return [
    edit.using === undefined ? fits(dialect, table, current, target, rest) : [],
    dml(dialect.withoutTriggers(table, sql)),
  ];
}

/** Whether a change needs more than the database's own conversion. */
function isStaged(
  { dialect }: Context,
  edit: ChangeColumn,
  before: Column,
  after: Column,
): boolean {
  return (
    edit.using !== undefined ||
    !!edit.backfill ||
    !!edit.restore ||
    dialect.convertsWrongly(before, after)
  );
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
  const adds = edits
    .filter((edit) => edit.kind === 'addColumn')
    .filter(({ column }) => column.generated === undefined);
  const fills = adds.filter((edit) => edit.restore ?? backfillOf(context, edit));
  const changes = edits
    .filter((edit) => edit.kind === 'changeColumn')
    .filter((edit) => edit.after.generated === undefined)
    .filter((edit) =>
      isStaged(
        context,
        edit,
        requireColumn(before, edit.after.name),
        requireColumn(after, edit.after.name),
      ),
    );
  if (fills.length + changes.length === 0 && !early)
    return { prepared: before, staged: {}, filled: [], checks: [], fills: [] };

  const loosened = adds.flatMap((edit): Column[] => {
    const column = requireColumn(after, edit.column.name);
    if (!fills.includes(edit)) return column.autoIncrement ? [] : [column];
    // With a backfill, the default is for rows to come. Rows that were added since a removal do take it.
    const keepsDefault = edit.restore && !edit.backfill;
    return [
      compact({
        ...column,
        notNull: undefined,
        autoIncrement: undefined,
        default: keepsDefault ? column.default : undefined,
      }),
    ];
  });
  const holders = changes.map((edit, index) => ({
    ...dialect.storageColumn(requireColumn(after, edit.after.name)),
    name: `_lazy_new_${index}`,
  }));
  const prepared = { ...before, columns: [...before.columns, ...loosened, ...holders] };
  const conversions = changes.map((edit, index) =>
    fillStaged(context, prepared, edit, requireColumn(after, edit.after.name), holders[index]),
  );
  return {
    prepared,
    staged: Object.fromEntries(
      changes.map((edit, index) => [edit.after.name, holders[index].name]),
    ),
    filled: fills.map(({ column }) => column.name).filter((name) => findColumn(prepared, name)),
    checks: conversions.flatMap(([checks]) => checks),
    fills: [
      ...fills.flatMap((edit) => fillAdded(context, prepared, edit)),
      ...conversions.map(([, step]) => step),
    ],
  };
}
