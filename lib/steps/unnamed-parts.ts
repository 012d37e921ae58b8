import type { TableEdit } from '../actions/action';
import type { Dialect } from '../dialects';
import { plainDefault } from '../dialects/defaults';
import { findColumn, foreignKeysOf, type Table } from '../schema/table';
import { compact, sameData } from '../support';

/** An edit from `alterColumn`, with what it does not name taken from the table, and not from history. */
export function withLiveParts(dialect: Dialect, table: Table, edit: TableEdit): TableEdit {
  if (edit.kind === 'changeColumn' && edit.keepsDefault) {
    const live = findColumn(table, edit.after.name);
    if (!live || sameData(edit.before.type, edit.after.type)) return edit;
    // An expression has the old type's casts in it, so there the declared one is the better guess.
    const found = plainDefault(dialect, live);
    const value = found?.kind === 'sql' ? (edit.after.default ?? found) : found;
    const [before, after] = [edit.before, edit.after].map((column) =>
      compact({ ...column, default: value }),
    );
    return { ...edit, before, after };
  }
  if (edit.kind !== 'addKey' || !edit.keepsActions || !('target' in edit.key)) return edit;
  const { key } = edit;
  const old = foreignKeysOf(table).find(({ columns }) => sameData(columns, key.columns));
  const kept = old ? edit.keepsActions.map((event) => [event, old[event]]) : [];
  return { ...edit, key: { ...key, ...(Object.fromEntries(kept) as object) } };
}
