import { tableAddedBy, tableRemovedBy } from '../actions';
import { type Action, type Batch, isOnTable } from '../actions/action';
import type { Dialect, Session } from '../dialects';
import type { TableName } from '../schema/table';
import { SEEDER_SCOPE } from './ledger';
import { Records } from './records';

/** A seeder's undo after one action of a migration. An undo's drop takes the seeded rows for good. */
function following(dialect: Dialect, undo: Batch[], action: Action): Batch[] {
  if (action.kind === 'renameColumn') {
    const renamed = (own: Action): Action =>
      own.kind === 'deleteData' && dialect.sameTable(own.table, action.table)
        ? {
            ...own,
            columns: own.columns.map((name) =>
              dialect.sameName(name, action.from) ? action.to : name,
            ),
          }
        : own;
    return undo.map((batch) => batch.map(renamed));
  }
  const [old, table] = [tableRemovedBy(action) as TableName, tableAddedBy(action)];
  const isOnIt = (own: Action): boolean => isOnTable(own) && dialect.sameTable(own.table, old);
  if (!table) return action.keepData === false ? undo.filter(([own]) => !isOnIt(own)) : undo;
  const rename = (own: Action): Action =>
    own.kind === 'deleteData' && isOnIt(own) ? { ...own, table } : own;
  return undo.map((batch) => batch.map(rename));
}

/**
 * Keeps the records of seeders true when a migration renames their tables or keys, or drops their tables. Otherwise a seeder
 * would count as applied to a table made anew, and its undo would delete rows that took its ids.
 */
export async function updateSeeders(
  session: Session,
  schema: string | undefined,
  batches: Batch[],
): Promise<void> {
  const actions = batches.flat().filter((action) => tableRemovedBy(action) ?? 'to' in action);
  if (actions.length === 0) return;
  const records = new Records(session, SEEDER_SCOPE, schema);
  for (const { name, state } of await records.summaries()) {
    const record = state === 'applied' ? await records.find(name) : undefined;
    if (!record?.outcome.undo.some(([own]) => 'table' in own)) continue;
    const undo = actions.reduce(
      (each, action) => following(session.dialect, each, action),
      record.outcome.undo,
    );
    const isGone = !undo.some(([own]) => 'table' in own) && record.outcome.kept.length === 0;
    await session.execute(
      isGone
        ? records.forgetSql(name)
        : records.saveSql({ ...record, outcome: { ...record.outcome, undo } }, true),
    );
  }
}
