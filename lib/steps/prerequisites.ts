import { columnChangesIn } from '../actions';
import { type Action, type Batch, isConcurrent, isTableEdit } from '../actions/action';
import { commitsByItself, type Dialect } from '../dialects';
import type { Column } from '../schema/column';
import { matchingKeys } from '../schema/match';
import { Spelling } from '../schema/spelling';
import { primaryKeyOf, type Reference } from '../schema/table';
import { sameData } from '../support';
import { withoutJustMade } from './baseline';
import type { Context } from './context';
import { withDependentsOff, withPartitionsFirst } from './dependents';
import { asRemoved } from './keys';
import { breaksKeys, drops, lastChange, obstaclesOf, renames } from './obstacles';
import { withSourcesHeld } from './selected-rows';
import { withRemovalsApart } from './set-aside';
import { withViewsFollowing } from './views';

// A foreign key can stand in the way of a batch. If the migration removes it later, that is done
// first. If the migration only passes through a state that the key forbids, the key is taken off and
// put back. Both are ordinary actions, so the undo and the journal need know nothing of this.

function removes(dialect: Dialect, action: Action, { from, key }: Reference): boolean {
  if (action.kind !== 'removeKey' || !dialect.sameTable(action.table, from)) return false;
  const columns = key.columns.map((name): Column => ({ name, type: { key: 'INTEGER' } }));
  const table = { ...from, columns, constraints: [key], indexes: [] };
  const wanted = new Spelling(dialect, [table]).key(from, action.key);
  return (
    matchingKeys(table, wanted, action.others).length > 0 &&
    (!action.exact || wanted.name === key.name)
  );
}

/** MySQL cannot add a key from a table to itself in the ALTER that changes the column it points at. */
async function withSelfKeyDelayed(context: Context, queue: Batch[]): Promise<Batch[] | undefined> {
  const { dialect } = context;
  const changes = queue[0].filter((action) => breaksKeys(context, action));
  if (dialect.keys.addsOwnKeysAtOnce || changes.length === 0) return undefined;
  for (const action of queue[0]) {
    if (action.kind !== 'addKey' || !('target' in action.key)) continue;
    if (!dialect.sameTable(action.key.target, action.table)) continue;
    const table = await context.catalog.table(action.table);
    const targetColumns = action.key.targetColumns ?? (table && primaryKeyOf(table)?.columns);
    if (!changes.some(({ after }) => targetColumns?.includes(after.name))) continue;
    const reference = { from: action.table, key: { ...action.key, targetColumns } };
    const until = Math.max(0, lastChange(context, queue, reference));
    return queue.flatMap((batch, index) => [
      batch.filter((other) => other !== action),
      ...(index === until ? [[action]] : []),
    ]);
  }
  return undefined;
}

/**
 * Where a fill commits before its column becomes required, others may insert in between. With the
 * default set ahead of the fill, their rows are not left empty.
 */
async function earlyDefault(context: Context, queue: Batch[]): Promise<Action | undefined> {
  const { dialect, catalog } = context;
  const [fill] = queue[0];
  if (!commitsByItself(dialect) || fill.kind !== 'fillColumn' || fill.exact) return undefined;
  const change = columnChangesIn(
    queue
      .flat()
      .filter((action) => isTableEdit(action) && dialect.sameTable(action.table, fill.table)),
  ).find(({ name, before, after }) => before && after && name === fill.column);
  if (!change?.after?.notNull || !change.after.default || change.before?.default) return undefined;
  const before = (await catalog.table(fill.table))?.columns.find(({ name }) =>
    dialect.sameName(name, fill.column),
  );
  if (!before || before.default || !sameData(change.before?.type, change.after.type))
    return undefined;
  const after = { ...before, default: change.after.default };
  return { kind: 'changeColumn', table: fill.table, before, after, file: fill.file, exact: true };
}

async function withKeysOff(context: Context, queue: Batch[]): Promise<Batch[]> {
  const { dialect } = context;
  const early = await earlyDefault(context, queue);
  if (early) return [[early], ...queue];
  const delayed = await withSelfKeyDelayed(context, queue);
  if (delayed) return withKeysOff(context, delayed);
  const { file } = queue[0][0];
  const first: Action[] = [];
  const afterwards: Action[][] = queue.map(() => []);
  for (const { until, ...reference } of await obstaclesOf(context, queue)) {
    if (queue[0].some((action) => removes(dialect, action, reference))) continue;
    const { from: table, key } = reference;
    // Past a rename, the same names may mean other things.
    const rest = queue.slice(1).flat();
    const renamed = rest.findIndex((action) => renames(dialect, action, table));
    const later = renamed < 0 ? rest : rest.slice(0, renamed);
    const declared = later.find((action) => removes(dialect, action, reference));
    const dropped = later.some((action) => drops(dialect, action, table));
    if (declared) first.push(declared);
    else if (dropped || until !== undefined)
      first.push({ kind: 'removeKey', table, key, file, exact: true });
    if (declared || dropped || until === undefined) continue;
    const owner = await context.catalog.table(table);
    const position = owner?.constraints.findIndex(({ name }) => name === key.name);
    afterwards[until].push({
      kind: 'addKey',
      table,
      key: owner ? await asRemoved(context, owner, key) : key,
      position,
      file,
      exact: true,
    });
  }
  if (first.length === 0) return queue;
  const byTable = (actions: Action[]): Batch[] =>
    actions.reduce<Batch[]>((batches, action) => {
      const home = batches.find(
        ([other]) =>
          'table' in other &&
          'table' in action &&
          dialect.sameTable(other.table, action.table) &&
          other.exact === action.exact,
      );
      if (home) home.push(action);
      return home ? batches : [...batches, [action]];
    }, []);
  const rest = queue.flatMap((batch, index) => [
    batch.filter((action) => !first.includes(action)),
    ...byTable(afterwards[index]),
  ]);
  return [...byTable([...new Set(first)]), ...rest.filter((batch) => batch.length > 0)];
}

/** The server builds and drops no index of a partitioned table concurrently. An online change goes partition by partition. */
async function withPartitionsOnline({ catalog }: Context, queue: Batch[]): Promise<Batch[]> {
  const [[action], ...rest] = queue;
  if (!isConcurrent(action) || !(await catalog.table(action.table))?.native?.partitionKey)
    return queue;
  return [[{ ...action, concurrently: undefined, online: true }], ...rest];
}

/** The queue with what its first batch needs put ahead of it, and without what is there already. It may then be empty. */
export async function withPrerequisites(context: Context, given: Batch[]): Promise<Batch[]> {
  const needed = await withoutJustMade(context, given);
  if (needed !== given) return needed.length > 0 ? withPrerequisites(context, needed) : needed;
  const queue = await withPartitionsOnline(context, await withSourcesHeld(context, given));
  const apart = await withRemovalsApart(context, queue);
  if (apart !== queue) return withPrerequisites({ ...context, last: false }, apart);
  const following = await withViewsFollowing(context, queue);
  if (following !== queue) return following;
  // An online change takes what is in its way off inside its switch, where nobody can miss it.
  const [[first]] = queue;
  if (first.online && columnChangesIn(queue[0]).some(({ after }) => after)) return queue;
  const freed = await withDependentsOff(context, queue);
  if (freed !== queue) return freed;
  const unkeyed = await withKeysOff(context, queue);
  if (unkeyed !== queue) return unkeyed;
  const split = await withPartitionsFirst(context, queue);
  return split.length > queue.length ? withPrerequisites(context, split) : queue;
}
