import { requireColumn } from '../../actions/edit-table';
import { type Check, dml, NotOnline, type Step } from '../../dialects';
import { nameOf, rowKeysOf, type Table, tableLabel } from '../../schema/table';
import type { Context } from '../context';

/** A step that runs over a table along its key. `:range` stands for each range's condition. */
export function inRanges(
  { dialect }: Context,
  table: Table,
  sql: string[],
  rest: Partial<Step> = {},
  along = table,
): Step {
  const key = rowKeysOf(along)
    .map((names) => names.map((name) => requireColumn(along, name)))
    .find((columns) =>
      columns.every(({ type }) => type.key !== 'ENUM' || dialect.can.transactionalDdl),
    );
  if (!key)
    throw new NotOnline(
      `${tableLabel(table)} has no primary key, nor any unique key on required columns, to go through its rows by`,
    );
  if (table.native?.hasHeirs) throw new NotOnline(`other tables inherit from ${tableLabel(table)}`);
  const prelude = dialect.online
    .prelude(table)
    .filter((statement) => along === table || !statement.includes(':range'));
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

/** Of the queries that test rows, those that take no lock. */
export function withoutLocks(checks: Check[]): Check[] {
  return checks.map((check) => ({
    ...check,
    query: check.query.replace(/^LOCK TABLE .*? MODE; /s, ''),
  }));
}
