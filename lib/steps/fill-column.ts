import type { FillColumn, UnfillColumn } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { dml, type Mark, type Step } from '../dialects';
import { nameOf, rowKeysOf, tableLabel } from '../schema/table';
import { fitsAsComputed, fitsUncast } from './checks';
import { type Context, inverse, keepingOf, type PlannedBatch, requireTable } from './context';
import { KeptCells } from './kept-cells';
import { keepValues, KeptValues, valueIn } from './kept-values';
import { inRanges } from './online/ranges';
import { warnOfFiring } from './triggers';

const NOTHING: PlannedBatch = { steps: [], undo: [] };

/** Fills NULLs in place. Which rows were filled is kept, so that an undo can empty them again. */
export async function planFill(action: FillColumn, context: Context): Promise<PlannedBatch> {
  const { dialect } = context;
  const table = await requireTable(context, action.table);
  const column = requireColumn(table, action.column);
  const current = valueIn(dialect, table, column);
  const isEmpty = dialect.isNull(current.sql, column);
  const update = (sql: string, where: string): Step =>
    dml(dialect.withoutTriggers(table, [dialect.update(table, column.name, sql, where)]));
  const fromKept = (values: KeptValues): Step =>
    update(values.value('new', column), `${isEmpty} AND ${values.exists()}`);
  await warnOfFiring(context, table);
  const undo = { kind: 'unfillColumn', table: nameOf(table), column: column.name } as const;

  const { value, restore } = action;
  if (!value) {
    if (!restore || !(await context.has(restore))) return NOTHING;
    return {
      steps: [fromKept(new KeptValues(context, table, restore))],
      undo: [inverse(action, { ...undo, restore })],
    };
  }
  const sql =
    value.kind === 'sql'
      ? dialect.assignable(value.sql, column)
      : dialect.assignable(dialect.valueSql(value, column), column);
  const checks = [
    ...(value.kind === 'sql' ? fitsAsComputed(dialect, table, sql, column, isEmpty) : []),
    ...fitsUncast(dialect, table, value, column, isEmpty),
  ];
  if (action.online) {
    const restore = context.keep(
      `${tableLabel(table)}.${column.name}`,
      rowKeysOf(table)[0] ?? [],
      keepingOf(context, action) !== 'kept',
    );
    const cells = new KeptCells(context, table, restore, [column.name]);
    const statements = [
      cells.fill(`:range AND ${isEmpty}`, () => sql),
      ...dialect.withoutTriggers(table, cells.apply(':range')),
    ];
    const steps = [cells.create(), inRanges(context, table, statements)];
    return {
      steps,
      undo: [
        inverse(action, {
          kind: 'revertCells',
          table: nameOf(table),
          columns: [column.name],
          restore,
        }),
      ],
      undoFrom: 1,
    };
  }
  const keeping = keepingOf(context, action);
  const key = rowKeysOf(table).find((names) => !names.includes(column.name));
  if (keeping === 'none' || !key) {
    if (keeping === 'kept')
      context.warn(
        `${tableLabel(table)} has no key, so an undo will leave the backfilled values of ${column.name} in place.`,
      );
    return { steps: [{ ...update(sql, isEmpty), checks }], undo: [] };
  }
  const keyValues = key.map((name) => valueIn(dialect, table, requireColumn(table, name)));
  const { kept, create, fill } = keepValues(
    context,
    table,
    keyValues,
    { old: current, becomes: { sql, column }, where: isEmpty },
    keeping === 'temporary',
  );
  const marks: Mark[] = [...(fill.marks ?? [])];
  if (dialect.blockWrites(table).length > 0) marks.push('blocks writes');
  return {
    steps: [
      create,
      { ...fill, checks: [...(fill.checks ?? []), ...checks], marks },
      fromKept(new KeptValues(context, table, kept)),
    ],
    undo: [inverse(action, { ...undo, restore: kept })],
  };
}

export async function planUnfill(action: UnfillColumn, context: Context): Promise<PlannedBatch> {
  const { dialect } = context;
  if (!(await context.has(action.restore))) return NOTHING;
  const table = await requireTable(context, action.table);
  const column = requireColumn(table, action.column);
  await warnOfFiring(context, table);
  const sql = dialect.update(
    table,
    column.name,
    'NULL',
    new KeptValues(context, table, action.restore).exists(column),
  );
  return {
    steps: [dml(dialect.withoutTriggers(table, [sql]))],
    undo: [inverse(action, { ...action, kind: 'fillColumn' })],
  };
}
