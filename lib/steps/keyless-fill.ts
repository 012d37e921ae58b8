import type { FillColumn, UnfillColumn } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { asStored, dml, joinedSteps, type Statements, type Step, valueIn } from '../dialects';
import {
  areRowsEmptiedAgain,
  isAmongRows,
  isSetByTrigger,
  keepsSameRows,
  proving,
} from '../proofs';
import { ownWriteStep } from '../rows/writer';
import type { Column, ColumnValue } from '../schema/column';
import { nameOf, type Table, tableLabel } from '../schema/table';
import { type Context, inverse, type PlannedBatch, tableWithTriggers } from './context';
import { copyInto, createStore } from './kept-values';
import { needsLaxWrite } from './strategies/traits';

// With no key to go by, an undo finds a backfilled row by all its values.

/** Why a row is in the store. Only the last kind stays. */
const [EMPTY_ROW, LOOKALIKE, FILLED_ROW] = [0, 1, 2];

/** Puts the copying of the filled rows around the step that fills. */
export function keepingFilledRows(
  context: Context,
  action: FillColumn & { value: ColumnValue },
  table: Table,
  fill: Step,
  temporary: boolean,
): PlannedBatch {
  const { dialect } = context;
  const column = requireColumn(table, action.column);
  const kept = context.keep(`${tableLabel(table)}.${column.name}`, [], temporary);
  const store = context.storeOf(kept);
  // The fill itself may change what is computed, and what a trigger sets.
  const others = table.columns
    .filter(({ generated }) => generated === undefined)
    .map(({ name }) => name)
    .filter((name) => name !== column.name && !isSetByTrigger({ dialect, table }, name));
  const columns = [...others, column.name];
  const values = columns.map((name) =>
    asStored(dialect, valueIn(dialect, table, requireColumn(table, name))),
  );
  const isAmong = (kind: number, names: string[]): string =>
    isAmongRows(dialect, table, store, names, `_lazy_kind = ${kind}`);
  const marker: Column = { name: '_lazy_kind', type: { key: 'SMALLINT' } };
  const note = (kind: number, live: string): Statements =>
    proving(
      {
        sql: [
          copyInto(dialect, store, table, [...values, { sql: String(kind), column: marker }], live),
        ],
      },
      [keepsSameRows({ dialect, table }, store, columns, { live, kept: `_lazy_kind = ${kind}` })],
    );
  const cell = valueIn(dialect, table, column).sql;
  const isCandidate = `${dialect.hasValue(cell, column)} AND ${isAmong(EMPTY_ROW, others)}`;
  const layout = [...values.map((value) => value.column), marker];
  const before = joinedSteps([
    { sql: dialect.blockWrites(table) },
    note(EMPTY_ROW, dialect.isNull(cell, column)),
    note(LOOKALIKE, isCandidate),
  ]);
  const after = joinedSteps([
    note(FILLED_ROW, `${isCandidate} AND NOT ${isAmong(LOOKALIKE, columns)}`),
    { sql: [`DELETE FROM ${dialect.table(store)} WHERE _lazy_kind <> ${FILLED_ROW}`] },
  ]);
  const signed = { kept, columns, value: action.value };
  return {
    steps: [
      createStore(context, kept, table, layout),
      dml(before.sql, before),
      fill,
      dml(after.sql, { ...after, marks: temporary ? [] : ['keeps data'] }),
    ],
    undo: [
      inverse(action, { kind: 'unfillColumn', table: nameOf(table), column: column.name, signed }),
    ],
  };
}

/** Empties the rows that still are as the fill left them. */
export async function planSignedUnfill(
  action: UnfillColumn,
  { kept, columns, value }: NonNullable<UnfillColumn['signed']>,
  context: Context,
): Promise<PlannedBatch> {
  const { dialect } = context;
  if (!(await context.has(kept))) return { steps: [], undo: [] };
  const table = await tableWithTriggers(context, action.table);
  const store = context.storeOf(kept);
  const isFilled = isAmongRows(dialect, table, store, columns);
  const tally = {
    label: kept.label,
    query: `SELECT count(*) AS gone FROM ${dialect.table(store)} WHERE NOT ${isAmongRows(dialect, store, table, columns)}`,
  };
  const sql = [dialect.update(table, action.column, 'NULL', isFilled)];
  const claims = areRowsEmptiedAgain({ dialect, table }, store, columns, action.column);
  return {
    steps: [
      ...(context.reversing ? [] : [dml([], { tally })]),
      ownWriteStep(dialect, table, sql, claims, { isLax: await needsLaxWrite(context, table) }),
    ],
    undo: [
      inverse(action, { kind: 'fillColumn', table: nameOf(table), column: action.column, value }),
    ],
  };
}
