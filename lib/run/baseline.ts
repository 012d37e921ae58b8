import type { Action } from '../actions/action';
import type { Session } from '../dialects/session';
import { isIndex, kindOf, sameShape, type Key } from '../schema/match';
import { keysOf } from '../schema/names';
import { findColumn, nameOf, type Table } from '../schema/table';

/** A database, or a preview's stand-in for one. */
export type Database = Pick<Session, 'catalog' | 'dialect'> &
  Partial<Pick<Session, 'inventory' | 'options'>>;

/** A key under another name will do, unless the baseline declares that name too. */
function has(table: Table, key: Key, declared: Set<string>): boolean {
  const alike = (other: Key): boolean =>
    (other.name === key.name && 'target' in other === 'target' in key) ||
    (sameShape(other, key) && kindOf(key) !== 'other' && !declared.has(other.name));
  return keysOf(table).some(alike);
}

/**
 * A baseline describes a schema that older migrations, or people, may have built already. It makes
 * only what is missing, so its undo removes only that.
 */
export async function withoutExisting(actions: Action[], database: Database): Promise<Action[]> {
  const { catalog } = database;
  const tables: Table[] = [];
  for (const name of actions.some(({ baseline }) => typeof baseline === 'string')
    ? await catalog.tableNames()
    : []) {
    tables.push(...[await catalog.table(name, true)].filter((table) => table !== undefined));
  }
  const objects = new Set((await database.inventory?.(tables))?.objects.map(({ id }) => id));

  const declared = new Set(
    actions
      .flatMap((action) =>
        action.kind === 'createTable'
          ? keysOf(action.table)
          : action.kind === 'addKey'
            ? action.key
            : [],
      )
      .map(({ name }) => name),
  );
  const missing: Action[] = [];
  for (const action of actions) {
    const { baseline, file, priority } = action;
    if (typeof baseline === 'string' && objects.has(baseline)) continue;
    const live = baseline && 'table' in action ? await catalog.table(action.table) : undefined;
    if (live && action.kind === 'addKey' && has(live, action.key, declared)) continue;
    if (live && action.kind === 'addColumn' && findColumn(live, action.column.name)) continue;
    if (!live || action.kind !== 'createTable') {
      missing.push(action);
      continue;
    }
    const base = { table: nameOf(action.table), file, priority };
    const keys = keysOf(action.table).sort((a, b) => Number(isIndex(b)) - Number(isIndex(a)));
    missing.push(
      ...action.table.columns
        .filter(({ name }) => !findColumn(live, name))
        .map((column): Action => ({ ...base, kind: 'addColumn', column })),
      ...keys
        .filter((key) => !has(live, key, declared))
        .map((key): Action => ({ ...base, kind: 'addKey', key })),
    );
  }
  return missing;
}
