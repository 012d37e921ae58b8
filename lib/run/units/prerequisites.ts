import { isTableEdit, type Action, type Batch, type ChangeColumn } from '../../actions/action';
import { fillsKey } from '../../actions/insert-data';
import { familyOf } from '../../schema/column';
import { columnsOf, kindOf, matchingKeys } from '../../schema/match';
import {
  findColumn,
  foreignKeysOf,
  nameOf,
  primaryKeyOf,
  sameTable,
  type Reference,
  type Table,
  type TableName,
} from '../../schema/table';
import { sameData, sameSet } from '../../support/data';
import { asRemoved } from './keys';
import type { Context } from './unit';

// A foreign key can stand in the way of a batch. If the migration removes it later, that is done
// first. If the migration only passes through a state that the key forbids, the key is taken off and
// put back. Both are ordinary actions, so the undo and the journal need know nothing of this.

function removes(action: Action, { from, key }: Reference): boolean {
  if (action.kind !== 'removeKey' || !sameTable(action.table, from)) return false;
  return (
    matchingKeys(
      { ...from, columns: [], constraints: [key], indexes: [] },
      action.key,
      action.others,
    ).length > 0 &&
    (!action.exact || action.key.name === key.name)
  );
}

function renames(action: Action, table: TableName): boolean {
  if (action.kind === 'renameTable') return sameTable(action.from, table);
  return action.kind === 'renameKeys' && sameTable(action.table, table);
}

function touches({ table, after }: ChangeColumn, { from, key }: Reference): boolean {
  return (
    (sameTable(table, from) && key.columns.includes(after.name)) ||
    (sameTable(table, key.target) && !!key.targetColumns?.includes(after.name))
  );
}

/** Whether the change cannot be made while a foreign key has the column at one of its ends. */
function breaksKeys({ dialect }: Context, action: Action): action is ChangeColumn {
  if (action.kind !== 'changeColumn') return false;
  const { before, after } = action;
  if (action.using !== undefined || action.restore || action.backfill) return true;
  if (!dialect.can.strictForeignKeys)
    return (
      familyOf(before.type) !== familyOf(after.type) ||
      (familyOf(after.type) === 'enum' && !sameData(before.type, after.type))
    );
  return !sameData(
    [before.type, before.collate, before.autoIncrement, before.notNull],
    [after.type, after.collate, after.autoIncrement, after.notNull],
  );
}

/** The last batch that passes a test, among those in which the key's names still mean the same things. */
function lastBatch(
  queue: Batch[],
  { from, key }: Reference,
  test: (action: Action) => boolean,
): number {
  const ends = (action: Action): boolean =>
    [from, key.target].some(
      (table) =>
        renames(action, table) ||
        (action.kind === 'dropTable' && sameTable(action.table, table)) ||
        (action.kind === 'renameColumn' &&
          sameTable(action.table, table) &&
          [...key.columns, ...(key.targetColumns ?? [])].includes(action.from)),
    );
  const end = queue.findIndex((batch) => batch.some(ends));
  return queue.slice(0, end < 0 ? undefined : end).findLastIndex((batch) => batch.some(test));
}

function lastChange(context: Context, queue: Batch[], reference: Reference): number {
  return lastBatch(
    queue,
    reference,
    (action) => breaksKeys(context, action) && touches(action, reference),
  );
}

interface Obstacle extends Reference {
  /** The last batch, counted from the head, through which the key must be off. Absent where it is never taken off unasked. */
  until?: number;
}

const ownKeys = (table: Table | undefined): Reference[] =>
  table ? foreignKeysOf(table).map((key) => ({ from: nameOf(table), key })) : [];

async function editObstacles(
  context: Context,
  queue: Batch[],
  name: TableName,
): Promise<Obstacle[]> {
  const [head] = queue;
  const changes = head.filter((action) => breaksKeys(context, action));
  const blocks = ({ key }: Reference): boolean =>
    head.some(
      (action) =>
        (action.kind === 'removeColumn' && key.targetColumns?.includes(action.column.name)) ||
        (action.kind === 'removeKey' &&
          ['unique', 'primary key'].includes(kindOf(action.key)) &&
          sameSet(columnsOf(action.key), key.targetColumns ?? [])) ||
        (action.kind === 'addKey' && kindOf(action.key) === 'primary key'),
    );
  const removesLater = queue
    .slice(1)
    .some((batch) => batch.some(({ kind }) => kind === 'removeKey' || kind === 'dropTable'));
  if (changes.length === 0 && !removesLater) return [];

  const table = await context.catalog.table(name);
  // Only an indexed column can be pointed at, which spares most changes the search.
  const indexed = (column: string): boolean =>
    [...(table?.constraints ?? []), ...(table?.indexes ?? [])].some((key) =>
      columnsOf(key).includes(column),
    );
  const mayBeTarget =
    removesLater ||
    changes.some(({ after }) => table && findColumn(table, after.name) && indexed(after.name));
  const incoming = mayBeTarget
    ? (await context.catalog.references(name)).filter(({ from }) => !sameTable(from, name))
    : [];
  return [...incoming, ...ownKeys(table)].flatMap((reference): Obstacle[] => {
    if (!changes.some((change) => touches(change, reference)))
      return sameTable(reference.key.target, name) && blocks(reference) ? [reference] : [];
    return [{ ...reference, until: lastChange(context, queue, reference) }];
  });
}

async function obstaclesOf(context: Context, queue: Batch[]): Promise<Obstacle[]> {
  const { catalog, dialect } = context;
  const [action] = queue[0];
  if (isTableEdit(action)) return editObstacles(context, queue, action.table);
  if (queue.length === 1) return [];
  if (action.kind === 'dropTable')
    return (await catalog.references(action.table)).filter(
      ({ from }) => !sameTable(from, action.table),
    );
  if (action.kind === 'deleteData') {
    const used: Obstacle[] = [];
    for (const reference of await catalog.references(action.table)) {
      const pointing = `FROM ${dialect.table(reference.from)} WHERE ${dialect.quote(reference.key.columns[0])} IS NOT NULL`;
      if ((await context.count(pointing, 1)) > 0) used.push(reference);
    }
    return used;
  }
  if (
    action.kind !== 'insertData' ||
    !queue.slice(1).some(([later]) => later.kind === 'insertData')
  )
    return [];
  // Parents get their rows first, so a parent that is still to come closes a cycle.
  return ownKeys(await catalog.table(action.table)).flatMap((reference) => {
    const { key } = reference;
    const until = lastBatch(
      queue,
      reference,
      (later) => later.kind === 'insertData' && sameTable(later.table, key.target),
    );
    return until > 0 && !sameTable(key.target, action.table) && fillsKey(action, key)
      ? [{ ...reference, until }]
      : [];
  });
}

/** MySQL cannot add a key from a table to itself in the ALTER that changes the column it points at. */
async function withSelfKeyDelayed(context: Context, queue: Batch[]): Promise<Batch[] | undefined> {
  const changes = queue[0].filter((action) => breaksKeys(context, action));
  if (!context.dialect.can.strictForeignKeys || changes.length === 0) return undefined;
  for (const action of queue[0]) {
    if (action.kind !== 'addKey' || !('target' in action.key)) continue;
    if (!sameTable(action.key.target, action.table)) continue;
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

/** The queue with what its first batch needs put ahead of it, or the same queue where it needs nothing. */
export async function withPrerequisites(context: Context, queue: Batch[]): Promise<Batch[]> {
  const delayed = await withSelfKeyDelayed(context, queue);
  if (delayed) return withPrerequisites(context, delayed);
  const { file } = queue[0][0];
  const first: Action[] = [];
  const afterwards: Action[][] = queue.map(() => []);
  for (const { until, ...reference } of await obstaclesOf(context, queue)) {
    if (queue[0].some((action) => removes(action, reference))) continue;
    const { from: table, key } = reference;
    // Past a rename, the same names may mean other things.
    const rest = queue.slice(1).flat();
    const renamed = rest.findIndex((action) => renames(action, table));
    const later = renamed < 0 ? rest : rest.slice(0, renamed);
    const declared = later.find((action) => removes(action, reference));
    const dropped = later.some(
      (action) => action.kind === 'dropTable' && sameTable(action.table, table),
    );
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
          sameTable(other.table, action.table) &&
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
