import { type Action, type ChangeColumn, isTableEdit } from '../../actions/action';
import type { Dialect } from '../../dialects';
import { toBatches } from '../../plan/batches';
import { type Column, lengthOf } from '../../schema/column';
import { emptyTable, type Table } from '../../schema/table';
import { PreviewCatalog } from '../../steps/preview-catalog';
import { sameData } from '../../support';
import type { Target } from './advice';

/** In four-byte characters, the longest VARCHAR whose length is stored in one byte. */
const SHORT_TEXT = 63;

function needsCopy(dialect: Dialect, before: Column, after: Column): boolean {
  if (before.collate !== after.collate || (after.autoIncrement && !before.autoIncrement))
    return true;
  if (dialect.canonicalType(before) === dialect.canonicalType(after)) return false;
  const [from, to] = [before.type, after.type];
  if (from.key === 'ENUM' && to.key === 'ENUM')
    return !sameData(from.values, to.values.slice(0, from.values.length));
  if (from.key !== 'STRING' || to.key !== 'STRING' || from.binary !== to.binary) return true;
  const [old, now] = [lengthOf(from) ?? 0, lengthOf(to) ?? 0];
  return now < old || (old <= SHORT_TEXT && now > SHORT_TEXT);
}

/** Asks the dialect, on a table of this one column, so that `check` and `plan` agree. */
async function planRewrites(
  dialect: Dialect,
  action: ChangeColumn,
  last: boolean,
): Promise<boolean> {
  const catalog = new PreviewCatalog();
  const empty = emptyTable(action.table);
  const settled = (before: Table, column: Column): Promise<Table> =>
    dialect.completeTable({ before, after: { ...empty, columns: [column] } }, catalog);
  const before = await settled(empty, action.before);
  const after = await settled(before, { ...action.after, native: before.columns[0].native });
  const steps = await dialect.alterTable({ before, after, last }, catalog);
  return steps.some(({ marks }) => marks?.includes('rewrites the table'));
}

/** Whether nothing follows the change in its transaction, and no key or row changes with it. */
export function isLastPlainEdit(action: ChangeColumn, actions: Action[]): boolean {
  const batch = toBatches(actions, true).at(-1) ?? [];
  const isPlain = (edit: Action): boolean =>
    isTableEdit(edit) && !('key' in edit) && !edit.backfill && !('using' in edit);
  return batch.includes(action) && batch.every(isPlain);
}

/** Whether the change writes every row again. `last` is the answer of `isLastPlainEdit`. */
export async function rewrites(
  { dialect, copiesTables }: Target,
  action: ChangeColumn,
  last: boolean,
): Promise<boolean> {
  if (action.using !== undefined || action.backfill) return true;
  try {
    return copiesTables
      ? needsCopy(dialect, action.before, action.after)
      : await planRewrites(dialect, action, last);
  } catch {
    // The database lacks one of the types.
    return !sameData(action.before.type, action.after.type);
  }
}
