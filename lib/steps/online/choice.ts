import type { Database } from '../baseline';
import { tableCreatedBy, tableRemovedBy } from '../../actions';
import { type Action, isOnTable } from '../../actions/action';
import { tableKey } from '../../schema/table';
import { compact, flag } from '../../support';

/** The actions, each saying whether it runs online: by its declaration, or else by the setting and its table's size. */
export async function withOnlineChosen(
  actions: Action[],
  { dialect, catalog, options }: Database,
  setting = options?.settings.online ?? false,
): Promise<Action[]> {
  if (setting === false && !actions.some(({ online }) => online !== undefined)) return actions;
  // A table that this migration makes has no traffic yet.
  const created = new Set<string>();
  const chosen: Action[] = [];
  for (const action of actions) {
    const made = tableCreatedBy(action);
    if (made) created.add(tableKey(made));
    const table =
      isOnTable(action) && dialect.can.online && !created.has(tableKey(action.table))
        ? (tableRemovedBy(action) ?? action.table)
        : undefined;
    const wanted = action.online ?? setting;
    const online =
      table &&
      (typeof wanted === 'number'
        ? ((await catalog.estimateRows?.(table)) ?? 0) >= wanted
        : wanted);
    chosen.push(compact({ ...action, online: flag(online) }));
  }
  return chosen;
}
