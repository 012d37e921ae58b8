import type { FillColumn, UnfillColumn } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { asStored, type Dialect, dml, type Step, valueIn } from '../dialects';
import { isSetByTrigger } from '../proofs';
import { ownWriteStep } from '../rows/writer';
import type { Column, ColumnValue } from '../schema/column';
import { nameOf, type Table, tableLabel, type TableName } from '../schema/table';
import { type Context, inverse, type PlannedBatch, tableWithTriggers } from './context';
import { copyInto, createStore } from './kept-values';
import { needsLaxWrite } from './strategies/traits';

// With no key to go by, an undo finds a backfilled row by all its values.

/** Why a row is in the store. Only the last kind stays. */
const [EMPTY_ROW, LOOKALIKE, FILLED_ROW] = [0, 1, 2];

function signatureOf(dialect: Dialect, table: TableName, names: string[]): string {
  const cells = names.map((name) => `${dialect.table(table)}.${dialect.quote(name)}`);
  return dialect.signature(cells.length > 0 ? cells : ['0']);
}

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
    `${signatureOf(dialect, table, names)} IN (SELECT ${signatureOf(dialect, store, names)} FROM ${dialect.table(store)} WHERE _lazy_kind = ${kind})`;
  const marker: Column = { name: '_lazy_kind', type: { key: 'SMALLINT' } };
  const note = (kind: number, where: string): string =>
    copyInto(dialect, store, table, [...values, { sql: String(kind), column: marker }], where);
  const cell = valueIn(dialect, table, column).sql;
  const isCandidate = `${dialect.hasValue(cell, column)} AND ${isAmong(EMPTY_ROW, others)}`;
  const layout = [...values.map((value) => value.column), marker];
  const before = dml([
    ...dialect.blockWrites(table),
    note(EMPTY_ROW, dialect.isNull(cell, column)),
    note(LOOKALIKE, isCandidate),
  ]);
  const after = dml(
    [
      note(FILLED_ROW, `${isCandidate} AND NOT ${isAmong(LOOKALIKE, columns)}`),
      `DELETE FROM ${dialect.table(store)} WHERE _lazy_kind <> ${FILLED_ROW}`,
    ],
    { marks: temporary ? [] : ['keeps data'] },
  );
  const signed = { kept, columns, value: action.value };
  return {
    steps: [createStore(context, kept, table, layout), before, fill, after],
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
  const isIn = (one: TableName, other: TableName): string =>
    `${signatureOf(dialect, one, columns)} IN (SELECT ${signatureOf(dialect, other, columns)} FROM ${dialect.table(other)})`;
  const isFilled = isIn(table, store);
  const tally = {
    label: kept.label,
    query: `SELECT count(*) AS gone FROM ${dialect.table(store)} WHERE NOT ${isIn(store, table)}`,
  };
  const sql = [dialect.update(table, action.column, 'NULL', isFilled)];
  return {
    steps: [
      ...(context.reversing ? [] : [dml([], { tally })]),
      ownWriteStep(dialect, table, sql, [], { isLax: await needsLaxWrite(context, table) }),
    ],
    undo: [
      inverse(action, { kind: 'fillColumn', table: nameOf(table), column: action.column, value }),
    ],
  };
}
