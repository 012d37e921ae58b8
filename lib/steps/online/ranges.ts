import { requireColumn } from '../../actions/edit-table';
import { Dialect, dml, NotOnline, type Step, type StepCursor } from '../../dialects';
import { type Claim, proving } from '../../proofs';
import type { Column } from '../../schema/column';
import { nameOf, rowKeysOf, type Table, tableLabel } from '../../schema/table';
import { queriesTable } from '../../schema/uses';
import { compact } from '../../support';
import type { Context } from '../context';

/** The key that ranges go by. */
export function rangeKeyOf(dialect: Dialect, table: Table): Column[] | undefined {
  return rowKeysOf(table)
    .map((names) => names.map((name) => requireColumn(table, name)))
    .find((columns) => columns.every((column) => dialect.canWalk(column)));
}

/**
 * A step that runs over a table along its key, which it must have. `:range` stands for each range's condition. Where it goes
 * `along` another table's key, it locks no rows beforehand.
 */
export function inRanges(
  context: Context,
  table: Table,
  sql: string[],
  rest: Partial<Step> = {},
  along = table,
): Step {
  const { dialect } = context;
  // With the type of its positions, a key stops a release that would go by its values.
  const key = (rangeKeyOf(dialect, along) as Column[]).map(
    (column) => dialect.online.positionOf?.({ sql: '', column })?.column ?? column,
  );
  const prelude = [
    ...dialect.online.prelude(table),
    ...(along === table ? dialect.online.lockRange(table) : []),
  ];
  const cursor = { table: nameOf(along), key, label: tableLabel(table), prelude };
  return dml(sql, {
    table: nameOf(table),
    transaction: 'own',
    online: true,
    cursor,
    phase: 'In batches along the key, each committed by itself:',
    ...rest,
  });
}

/** A step that tests claims range by range, and locks nothing. */
export function provingInRanges(context: Context, table: Table, claims: Claim[]): Step {
  const step = proving(inRanges(context, table, [], { phase: undefined }), claims);
  const cursor = {
    ...(step.cursor as StepCursor),
    label: `${tableLabel(table)}, comparing`,
    prelude: context.dialect.online.comparing(),
  };
  return compact({ ...step, cursor });
}

/** Each batch would read what the earlier ones have written, and so come to other rows or values than one statement. */
export function refuseReadingOwnWrites(expressions: string[], written: Table[]): void {
  const table = written.find((each) => expressions.some((sql) => queriesTable(sql, each)));
  if (table)
    throw new NotOnline(`a subquery reads ${tableLabel(table)}, which changes from batch to batch`);
}
