import type { DeleteRows, SeedValue, UpdateRows } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { isRowReference } from '../actions/insert-data';
import { type Check, type Dialect, dml, withNamesQuoted } from '../dialects';
import { readCell } from '../rows/inline-rows';
import { describeReference, referencedColumn, targetColumn } from '../rows/references';
import { roundingOf } from '../rows/rounding';
import { type Expression, type Table, tableLabel } from '../schema/table';
import { allOf, bracketed } from '../sql';
import { at } from '../support';
import { VERBATIM } from '../syntax/condition';
import { type Context, type PlannedBatch, requireTable } from './context';

// The SQL for what `updateData` and `deleteData` say.

export function expressionSql(dialect: Dialect, table: Table, sql: string): string {
  return withNamesQuoted(
    dialect,
    sql,
    table.columns.map(({ name }) => name),
    true,
  );
}

export function conditionSql(
  dialect: Dialect,
  table: Table,
  where: Expression | undefined,
): string {
  if (!where) return '1 = 1';
  return bracketed(
    where.standard ? dialect.expression(where) : expressionSql(dialect, table, where.sql),
  );
}

/** A declared value as SQL. A `$ref` is a query, and adds the check that it finds exactly one row. */
export async function literalSql(
  context: Context,
  owner: Table,
  name: string,
  value: SeedValue,
  checks: Check[],
): Promise<string> {
  const { dialect } = context;
  const column = requireColumn(owner, name);
  const target = targetColumn(dialect, column);
  const cell =
    at({ column: name }, () => readCell(value, target, dialect.options.timezone)) ?? null;
  const rounding = roundingOf(dialect, owner, column, cell);
  if (rounding) context.warn(rounding);
  if (!isRowReference(cell))
    return dialect.assignable(
      dialect.literal(typeof cell === 'string' ? dialect.encode(cell, target.type) : cell),
      column,
    );
  const table = await requireTable(context, cell.ref);
  const conditions: string[] = [];
  for (const [other, wanted] of Object.entries(cell.where))
    conditions.push(
      `${dialect.quote(other)} ${wanted === null ? 'IS NULL' : `= ${await literalSql(context, table, other, wanted, checks)}`}`,
    );
  const rows = `FROM ${dialect.table(table)} WHERE ${allOf(...conditions)}`;
  checks.push({
    query: `SELECT count(*) AS matches ${rows} HAVING count(*) <> 1`,
    column: name,
    code: 'bad-reference',
    cause: `The $ref must match one row of ${describeReference(cell)}.`,
    cure: 'Correct its where, or insert the row first.',
  });
  // Through a derived table, since MySQL cannot otherwise read the table that it updates.
  return `(SELECT id FROM (SELECT DISTINCT ${dialect.quote(referencedColumn(owner, name, table))} AS id ${rows}) AS found)`;
}

export function noKey(dialect: Dialect, table: Table, where: string): Check {
  return {
    query: `SELECT 1 FROM ${dialect.table(table)} WHERE ${where} LIMIT 1`,
    hideRows: true,
    code: 'no-key',
    cause: `An undo could not find the changed rows of ${tableLabel(table)} again: it has no primary key, nor any unique key on required columns.`,
    cure: 'Add keepData: false to the declaration to go ahead without the old values, or give the table a key first.',
  };
}

/** Plans an action whose `where` has each of its `$ref`s as a query. */
export async function withReferences<A extends UpdateRows | DeleteRows>(
  context: Context,
  action: A,
  plan: (action: A, context: Context) => Promise<PlannedBatch>,
): Promise<PlannedBatch> {
  const { refs, where } = action;
  if (!refs || !where) return plan(action, context);
  const [table, checks] = [await requireTable(context, action.table), [] as Check[]];
  let { sql } = where;
  for (const [index, [column, reference]] of refs.entries()) {
    const query = await literalSql(context, table, column, reference, checks);
    sql = sql.replace(`"_lazy_ref_${index}"`, () => VERBATIM + query + VERBATIM);
  }
  const { steps, undoFrom, ...planned } = await plan(
    { ...action, where: { ...where, sql } },
    context,
  );
  return {
    ...planned,
    steps: [dml([], { checks }), ...steps],
    undoFrom: undoFrom === undefined ? undefined : undoFrom + 1,
  };
}
