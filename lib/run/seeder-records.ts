import type { Action, Batch } from '../actions/action';
import type { Session } from '../dialects/session';
import { sameTable } from '../schema/table';
import { SEEDER_SCOPE } from './ledger';
import { Records } from './records';

/** A seeder's undo after one action of a migration. An undo's drop takes the seeded rows for good. */
function following(undo: Batch[], action: Action): Batch[] {
  if (action.kind === 'dropTable' && action.keepData === false) {
    return undo.filter(([own]) => !('table' in own) || !sameTable(own.table, action.table));
  }
  if (action.kind !== 'renameTable') return undo;
  const rename = (own: Action): Action =>
    own.kind === 'deleteData' && sameTable(own.table, action.from)
      ? { ...own, table: action.table }
      : own;
  return undo.map((batch) => batch.map(rename));
}

/**
 * Keeps the records of seeders true when a migration renames or drops their tables. Otherwise a seeder
 * would count as applied to a table made anew, and its undo would delete rows that took its ids.
 */
export async function updateSeeders(
  session: Session,
  schema: string | undefined,
  batches: Batch[],
): Promise<void> {
  const actions = batches
    .flat()
    .filter(({ kind }) => kind === 'dropTable' || kind === 'renameTable');
  if (actions.length === 0) return;
  const records = new Records(session, SEEDER_SCOPE, schema);
  for (const { name, state } of await records.summaries()) {
    const record = state === 'applied' ? await records.find(name) : undefined;
    if (!record?.outcome.undo.some(([own]) => 'table' in own)) continue;
    const undo = actions.reduce(following, record.outcome.undo);
    const isGone = !undo.some(([own]) => 'table' in own) && record.outcome.kept.length === 0;
    await session.execute(
      isGone
        ? records.forgetSql(name)
        : records.saveSql({ ...record, outcome: { ...record.outcome, undo } }, true),
    );
  }
}
