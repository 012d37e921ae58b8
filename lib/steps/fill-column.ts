import type { FillColumn, UnfillColumn } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { dml, joinedSteps, type Mark, type Step, valueIn } from '../dialects';
import {
  type Claim,
  givesSameAgain,
  isComputedRightly,
  isEmptiedAgain,
  isSetByTrigger,
  tallyOf,
} from '../proofs';
import { ownWrite, ownWriteStep } from '../rows/writer';
import { nameOf, rowKeysOf, tableLabel } from '../schema/table';
import { flag } from '../support';
import { fitsAsComputed, fitsUncast } from './checks';
import { type Context, inverse, keepingOf, type PlannedBatch, tableWithTriggers } from './context';
import { KeptCells } from './kept-cells';
import { KeptValues } from './kept-values';
import { keepingFilledRows, planSignedUnfill } from './keyless-fill';
import { tallying } from './notices';
import { chooseStrategy } from './strategies';
import { needsLaxWrite } from './strategies/traits';
import { planWrites, rangeFor } from './writes';

/** Fills NULLs in place. Which rows were filled is kept, so that an undo can empty them again. */
export async function planFill(action: FillColumn, context: Context): Promise<PlannedBatch> {
  const { dialect } = context;
  const { value } = action;
  if (!value) return planKeptFill(action, context);
  const table = await tableWithTriggers(context, action.table);
  const subject = { dialect, table };
  const column = requireColumn(table, action.column);
  const { name } = column;
  // Batches commit one by one, so taking a failure back needs the old values.
  const keeping = keepingOf(
    { ...context, needsBackups: context.needsBackups || !!action.online },
    action,
  );
  const key = rowKeysOf(table).find((names) => !names.includes(name));
  const keeps = keeping !== 'none' && !!key;
  const range = rangeFor(
    await chooseStrategy(context, { actions: [action], table, filled: [name], walks: true, keeps }),
  );

  const cell = valueIn(dialect, table, column);
  const isEmpty = dialect.isNull(cell.sql, column);
  const sql = dialect.assignable(dialect.valueSql(value, column), column);
  const sources = [{ sql, declared: value }];
  const checks = [
    ...(value.kind === 'sql' ? fitsAsComputed(dialect, table, sql, column, isEmpty, range) : []),
    ...fitsUncast(dialect, table, value, column, isEmpty, range),
  ];
  const isLax = !range && (await needsLaxWrite(context, table, [name]));
  if (!keeps) {
    // Whatever a row holds besides NULL, it may have had before.
    const isFilled = isComputedRightly(subject, { name, cell, sources, isShared: true });
    const update = [dialect.update(table, name, sql, isEmpty)];
    const fill = { ...ownWriteStep(dialect, table, update, isFilled, { isLax }), checks };
    if (keeping === 'none') return { steps: [fill], undo: [] };
    if (keeping === 'kept')
      context.warn(
        `${tableLabel(table)} has no key, so an undo finds the backfilled rows by all their values. It cannot empty ${name} in one that has changed since, or that the backfill made equal to another.`,
      );
    return keepingFilledRows(context, { ...action, value }, table, fill, keeping !== 'kept');
  }

  const restore = context.keep(`${tableLabel(table)}.${name}`, key, keeping !== 'kept');
  const cells = new KeptCells(context, table, restore, [name]);
  // Without the lock, a row that is inserted empty meanwhile would fail a NOT NULL that follows.
  const lock = range ? [] : dialect.blockWrites(table);
  const marks: Mark[] = [
    ...(restore.temporary ? [] : ['keeps data' as const]),
    ...(lock.length > 0 ? ['blocks writes' as const] : []),
  ];
  const keep = joinedSteps([
    { sql: lock },
    cells.keep(subject, isEmpty, () => sql, givesSameAgain(subject, sources), range),
  ]);
  const write = ownWrite(
    dialect,
    [table],
    cells.writing(subject, isSetByTrigger(subject, name), range),
    { isLax },
  );
  return planWrites(context, {
    table,
    range,
    cells,
    stores: [cells.create()],
    parts: [
      dml(keep.sql, { ...keep, checks: [...cells.keyChecks(), ...checks], marks }),
      dml(write.sql, write),
    ],
    undo: [
      inverse(action, {
        kind: 'revertCells',
        table: nameOf(table),
        columns: [name],
        restore,
        breaksChecks: flag(isLax),
      }),
    ],
  });
}

/** Empties the cells that an earlier release filled, and noted in a store of values. To take that back, fills them again. */
export async function planKeptFill(
  action: FillColumn | UnfillColumn,
  context: Context,
): Promise<PlannedBatch> {
  const { dialect } = context;
  if ('signed' in action && action.signed) return planSignedUnfill(action, action.signed, context);
  const { restore } = action;
  if (!restore || !(await context.has(restore))) return { steps: [], undo: [] };
  const table = await tableWithTriggers(context, action.table);
  const subject = { dialect, table };
  const column = requireColumn(table, action.column);
  await chooseStrategy(context, {
    actions: [{ ...action, online: undefined }],
    table,
    filled: [column.name],
  });
  const kept = new KeptValues(context, table, restore, column);
  const policy = { isLax: await needsLaxWrite(context, table) };
  const writing = (sql: string, where: string, claims: Claim[] = []): Step =>
    ownWriteStep(dialect, table, [dialect.update(table, column.name, sql, where)], claims, policy);
  const opposite = { table: nameOf(table), column: column.name, restore };
  if (action.kind === 'fillColumn') {
    const isEmpty = dialect.isNull(valueIn(dialect, table, column).sql, column);
    return {
      steps: [writing(kept.value('new', column), `${isEmpty} AND ${kept.exists()}`)],
      undo: [inverse(action, { ...opposite, kind: 'unfillColumn' })],
    };
  }
  const cells = { kept, join: kept.join, side: 'old' } as const;
  return {
    steps: [
      ...tallying(context, restore, tallyOf(subject, cells)),
      writing('NULL', kept.exists(column), isEmptiedAgain(subject, cells)),
    ],
    undo: [inverse(action, { ...opposite, kind: 'fillColumn' })],
  };
}
