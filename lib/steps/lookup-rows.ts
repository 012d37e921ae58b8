import type { Action, InsertData } from '../actions/action';
import { type Check, dml } from '../dialects';
import { nameOf, tableLabel, uniqueKeysOf } from '../schema/table';
import { allOf, balanced } from '../sql';
import { compact, MigrationError, sameSet } from '../support';
import { type Context, type PlannedBatch, requireTable } from './context';
import { literalSql } from './row-sql';

/** `insertData` with `by` is an update of the rows that are there, and an insert of the others. */
export async function planLookupRows(
  action: InsertData,
  by: string[],
  context: Context,
): Promise<PlannedBatch> {
  const { dialect } = context;
  const { rows = [], file, keepData } = action;
  const table = await requireTable(context, action.table);
  if (!uniqueKeysOf(table).some((key) => sameSet(key, by)))
    throw new MigrationError(
      `by must name a unique key, and ${tableLabel(table)} has none on ${by.join(', ')}. Add one, or name another.`,
      {},
      { code: 'no-key' },
    );
  const [skipped, matches, checks]: [number[], string[], Check[]] = [[], [], []];
  const cases = new Map<string, string[]>();
  for (const [index, row] of rows.entries()) {
    const same: string[] = [];
    for (const name of by)
      same.push(
        `${dialect.quote(name)} = ${await literalSql(context, table, name, row[name], checks)}`,
      );
    const match = allOf(...same);
    if (!(await context.tryCount(`FROM ${dialect.table(table)} WHERE ${match}`, 1))) continue;
    skipped.push(index);
    matches.push(`(${match})`);
    for (const [name, value] of Object.entries(row)) {
      if (by.includes(name) || (value === null && dialect.counterOf(table)?.name === name))
        continue;
      const sql = await literalSql(context, table, name, value, checks);
      cases.set(name, [...(cases.get(name) ?? []), `WHEN ${match} THEN ${sql}`]);
    }
  }
  const setSql = Object.fromEntries(
    [...cases].map(([name, list]) => [
      name,
      `CASE ${list.join(' ')} ELSE ${dialect.quote(name)} END`,
    ]),
  );
  const where = { sql: balanced(matches, 'OR') };
  const update: Action = compact({
    kind: 'updateRows',
    table: nameOf(table),
    set: {},
    setSql,
    where,
    file,
    keepData,
  });
  return {
    steps: checks.length > 0 ? [dml([], { checks })] : [],
    undo: [],
    next: [
      ...(cases.size > 0 ? [[update]] : []),
      ...(skipped.length < rows.length ? [[compact({ ...action, by: undefined, skipped })]] : []),
    ],
  };
}
