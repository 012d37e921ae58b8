import type { FillColumn, UnfillColumn } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { type Dialect, dml, type Step, valueIn } from '../dialects';
import { isSetByTrigger } from '../proofs';
import { ownWriteStep } from '../rows/writer';
import type { Column, ColumnValue } from '../schema/column';
import { nameOf, type Table, tableLabel } from '../schema/table';
import { type Context, inverse, type PlannedBatch, tableWithTriggers } from './context';
import { createStore } from './kept-values';
import { needsLaxWrite } from './strategies/traits';

// With no key to go by, an undo finds a backfilled row by the signature of all its values.

/** What a signature in the store is of. Only the last kind stays. */
const [EMPTY_ROW, LOOKALIKE, FILLED_ROW] = [0, 1, 2];

function signatureOf(dialect: Dialect, table: Table, names: string[]): string {
  const cells = names.map((name) => valueIn(dialect, table, requireColumn(table, name)).sql);
  return dialect.signature(cells.length > 0 ? cells : ['0']);
}

/** Puts the noting of signatures around the step that fills. */
export function keepingSignatures(
  context: Context,
  action: FillColumn & { value: ColumnValue },
  table: Table,
  fill: Step,
  temporary: boolean,
): PlannedBatch {
  const { dialect } = context;
  const column = requireColumn(table, action.column);
  const kept = context.keep(`${tableLabel(table)}.${column.name}`, [], temporary);
  const store = dialect.table(context.storeOf(kept));
  // The fill itself may change what is computed, and what a trigger sets.
  const others = table.columns
    .filter(({ generated }) => generated === undefined)
    .map(({ name }) => name)
    .filter((name) => name !== column.name && !isSetByTrigger({ dialect, table }, name));
  const columns = [...others, column.name];
  const [partial, whole] = [others, columns].map((names) => signatureOf(dialect, table, names));
  const among = (kind: number): string =>
    `IN (SELECT _lazy_signature FROM ${store} WHERE _lazy_kind = ${kind})`;
  const note = (kind: number, signature: string, where: string): string =>
    `INSERT INTO ${store} (_lazy_kind, _lazy_signature) SELECT ${kind}, ${signature} FROM ${dialect.table(table)} WHERE ${where}`;
  const cell = valueIn(dialect, table, column).sql;
  const isCandidate = `${dialect.hasValue(cell, column)} AND ${partial} ${among(EMPTY_ROW)}`;
  const layout: Column[] = [
    { name: '_lazy_kind', type: { key: 'SMALLINT' } },
    { name: '_lazy_signature', type: { key: 'STRING', args: [64] } },
  ];
  const before = dml([
    ...dialect.blockWrites(table),
    note(EMPTY_ROW, partial, dialect.isNull(cell, column)),
    note(LOOKALIKE, whole, isCandidate),
  ]);
  const after = dml(
    [
      note(FILLED_ROW, whole, `${isCandidate} AND ${whole} NOT ${among(LOOKALIKE)}`),
      `DELETE FROM ${store} WHERE _lazy_kind <> ${FILLED_ROW}`,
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
  const store = dialect.table(context.storeOf(kept));
  const signature = signatureOf(dialect, table, columns);
  const isFilled = `${signature} IN (SELECT _lazy_signature FROM ${store})`;
  const changed = `FROM ${store} WHERE _lazy_signature NOT IN (SELECT ${signature} FROM ${dialect.table(table)})`;
  const tally = { label: kept.label, query: `SELECT count(*) AS gone ${changed}` };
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
