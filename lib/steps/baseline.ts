import { columnsAddedBy, keysAddedBy } from '../actions';
import { type Action, type Batch, isOnTable, isTableEdit } from '../actions/action';
import { readTables, type Session } from '../dialects';
import { isIndex, type Key, kindOf, sameShape, withKeys } from '../schema/match';
import { keysOf } from '../schema/names';
import { Spelling } from '../schema/spelling';
import { findColumn, nameOf, sameTable, type Table } from '../schema/table';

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

const declaredNames = (actions: Action[]): Set<string> =>
  new Set(actions.flatMap(keysAddedBy).map(({ name }) => name));

async function lackingOf(
  actions: Action[],
  database: Database,
  declared: Set<string>,
): Promise<Action[]> {
  const { catalog } = database;
  const missing: Action[] = [];
  for (const action of actions) {
    const { baseline, file, priority } = action;
    if (baseline && 'object' in action && (await catalog.object(action.object))) continue;
    const columns = columnsAddedBy(action);
    const keys = keysAddedBy(action).sort((a, b) => Number(isIndex(b)) - Number(isIndex(a)));
    const adds = baseline && isOnTable(action) && columns.length + keys.length > 0;
    const found = adds && (await catalog.table(action.table));
    if (!found) {
      missing.push(action);
      continue;
    }
    const table = nameOf(action.table);
    const spelling = new Spelling(database.dialect, [withKeys({ ...table, columns }, keys)]);
    const live = spelling.table(found);
    const lacking = [
      ...columns
        .filter(({ name }) => !findColumn(live, name))
        .map((column): Action => ({ table, file, priority, kind: 'addColumn', column })),
      ...keys
        .filter((key) => !has(live, key, declared))
        .map((key): Action => ({ table, file, priority, kind: 'addKey', key })),
    ];
    missing.push(...(isTableEdit(action) && lacking.length > 0 ? [action] : lacking));
  }
  return missing;
}

/**
 * A baseline describes a schema that older migrations, or people, may have built already. It makes
 * only what is missing, so its undo removes only that.
 */
export async function withoutExisting(actions: Action[], database: Database): Promise<Action[]> {
  const { catalog } = database;
  const hasSql = actions.some(({ baseline }) => typeof baseline === 'string');
  const tables = hasSql ? await readTables(catalog, await catalog.tableNames(), true) : [];
  const objects = new Set((await database.inventory?.(tables))?.objects.map(({ id }) => id));

  const unmade = actions.filter(
    ({ baseline }) => typeof baseline !== 'string' || !objects.has(baseline),
  );
  return lackingOf(unmade, database, declaredNames(actions));
}

/**
 * The queue without what a baseline's next table has already. A sql step of the same migration may
 * have made that table, which could not be seen before it ran.
 */
export async function withoutJustMade(database: Database, queue: Batch[]): Promise<Batch[]> {
  const [[first]] = queue;
  if (first.kind !== 'createTable' || !first.baseline) return queue;
  if (!(await database.catalog.table(first.table))) return queue;
  const isOwn = (action: Action): boolean =>
    !!action.baseline && isOnTable(action) && sameTable(action.table, first.table);
  const declared = declaredNames(queue.flat());
  const left: Batch[] = [];
  for (const batch of queue)
    left.push(batch.some(isOwn) ? await lackingOf(batch, database, declared) : batch);
  return left.filter((batch) => batch.length > 0);
}
