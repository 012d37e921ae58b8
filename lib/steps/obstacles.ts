import {
  type ByKind,
  columnChangesIn,
  dispatch,
  keysAddedBy,
  keysRemovedBy,
  tableAddedBy,
  tableDroppedBy,
  tableRemovedBy,
} from '../actions';
import {
  type Action,
  type Batch,
  type ChangeColumn,
  type DeleteData,
  type DropTable,
  type InsertData,
  isTableEdit,
  type TableEdit,
} from '../actions/action';
import { fillsKey } from '../actions/insert-data';
import { Dialect } from '../dialects';
import { columnsOf, kindOf } from '../schema/match';
import { foreignKeysOf, nameOf, type Reference, type Table, type TableName } from '../schema/table';
import { sameSet } from '../support';
import type { Context } from './context';

export function renames(dialect: Dialect, action: Action, table: TableName): boolean {
  const renamed =
    action.kind === 'renameKeys' ? action.table : tableAddedBy(action) && tableRemovedBy(action);
  return !!renamed && dialect.sameTable(renamed, table);
}

export function drops(dialect: Dialect, action: Action, table: TableName): boolean {
  const dropped = tableDroppedBy(action);
  return !!dropped && dialect.sameTable(dropped, table);
}

function touches(
  dialect: Dialect,
  { table, after }: ChangeColumn,
  { from, key }: Reference,
): boolean {
  const isChanged = (name: string): boolean => dialect.sameName(name, after.name);
  return (
    (dialect.sameTable(table, from) && key.columns.some(isChanged)) ||
    (dialect.sameTable(table, key.target) && !!key.targetColumns?.some(isChanged))
  );
}

/** Whether the change cannot be made while a foreign key has the column at one of its ends. */
export function breaksKeys({ dialect }: Context, action: Action): action is ChangeColumn {
  if (action.kind !== 'changeColumn') return false;
  const { before, after } = action;
  if (action.using !== undefined || action.restore || action.backfill) return true;
  return dialect.keys.isBrokenBy(before, after);
}

/** The last batch that passes a test, among those in which the key's names still mean the same things. */
function lastBatch(
  dialect: Dialect,
  queue: Batch[],
  { from, key }: Reference,
  test: (action: Action) => boolean,
): number {
  const ends = (action: Action): boolean =>
    [from, key.target].some(
      (table) =>
        renames(dialect, action, table) ||
        drops(dialect, action, table) ||
        (action.kind === 'renameColumn' &&
          dialect.sameTable(action.table, table) &&
          [...key.columns, ...(key.targetColumns ?? [])].includes(action.from)),
    );
  const end = queue.findIndex((batch) => batch.some(ends));
  return queue.slice(0, end < 0 ? undefined : end).findLastIndex((batch) => batch.some(test));
}

export function lastChange(context: Context, queue: Batch[], reference: Reference): number {
  return lastBatch(
    context.dialect,
    queue,
    reference,
    (action) => breaksKeys(context, action) && touches(context.dialect, action, reference),
  );
}

interface Obstacle extends Reference {
  /** The last batch, counted from the head, through which the key must be off. Absent where it is never taken off unasked. */
  until?: number;
}

const ownKeys = (table: Table | undefined): Reference[] =>
  table ? foreignKeysOf(table).map((key) => ({ from: nameOf(table), key })) : [];

async function editObstacles(
  { table: name }: TableEdit,
  context: Context,
  queue: Batch[],
): Promise<Obstacle[]> {
  const { dialect } = context;
  const [head] = queue;
  const changes = head.filter((action) => breaksKeys(context, action));
  const blocks = ({ key: { targetColumns = [] } }: Reference): boolean =>
    columnChangesIn(head).some((change) => !change.after && targetColumns.includes(change.name)) ||
    head
      .flatMap(keysRemovedBy)
      .some(
        (key) =>
          ['unique', 'primary key'].includes(kindOf(key)) && sameSet(columnsOf(key), targetColumns),
      ) ||
    head.flatMap(keysAddedBy).some((key) => kindOf(key) === 'primary key');
  const removesLater = queue
    .slice(1)
    .flat()
    .some((action) => keysRemovedBy(action).length > 0 || tableDroppedBy(action));
  if (changes.length === 0 && !removesLater) return [];

  const table = await context.catalog.table(name);
  // Only an indexed column can be pointed at, which spares most changes the search.
  const indexed = (column: string): boolean =>
    [...(table?.constraints ?? []), ...(table?.indexes ?? [])].some((key) =>
      columnsOf(key).some((other) => dialect.sameName(other, column)),
    );
  const mayBeTarget = removesLater || changes.some(({ after }) => indexed(after.name));
  const incoming = mayBeTarget
    ? (await context.catalog.references(name)).filter(({ from }) => !dialect.sameTable(from, name))
    : [];
  return [...incoming, ...ownKeys(table)].flatMap((reference): Obstacle[] => {
    if (!changes.some((change) => touches(dialect, change, reference)))
      return dialect.sameTable(reference.key.target, name) && blocks(reference) ? [reference] : [];
    return [{ ...reference, until: lastChange(context, queue, reference) }];
  });
}

async function dropObstacles(
  { table }: DropTable,
  { catalog, dialect }: Context,
): Promise<Obstacle[]> {
  return (await catalog.references(table)).filter(({ from }) => !dialect.sameTable(from, table));
}

async function deleteObstacles({ table }: DeleteData, context: Context): Promise<Obstacle[]> {
  const { catalog, dialect } = context;
  const used: Obstacle[] = [];
  for (const reference of await catalog.references(table)) {
    const pointing = `FROM ${dialect.table(reference.from)} WHERE ${dialect.quote(reference.key.columns[0])} IS NOT NULL`;
    if ((await context.count(pointing, 1)) > 0) used.push(reference);
  }
  return used;
}

async function insertObstacles(
  action: InsertData,
  { catalog, dialect }: Context,
  queue: Batch[],
): Promise<Obstacle[]> {
  const inserts = queue
    .slice(1)
    .flat()
    .filter((later) => later.kind === action.kind);
  if (inserts.length === 0) return [];
  // Parents get their rows first, so a parent that is still to come closes a cycle.
  return ownKeys(await catalog.table(action.table)).flatMap((reference) => {
    const { key } = reference;
    const until = lastBatch(dialect, queue, reference, (later) =>
      inserts.some((insert) => insert === later && dialect.sameTable(insert.table, key.target)),
    );
    return until > 0 && !dialect.sameTable(key.target, action.table) && fillsKey(action, key)
      ? [{ ...reference, until }]
      : [];
  });
}

const none = async (): Promise<Obstacle[]> => [];

const OBSTACLES: ByKind<[context: Context, queue: Batch[]], Promise<Obstacle[]>> = {
  addColumn: editObstacles,
  removeColumn: editObstacles,
  changeColumn: editObstacles,
  addKey: editObstacles,
  removeKey: editObstacles,
  dropTable: dropObstacles,
  deleteData: deleteObstacles,
  insertData: insertObstacles,
  createTable: none,
  renameTable: none,
  renameColumn: none,
  renameKeys: none,
  renameEnumValues: none,
  insertSelected: none,
  fillColumn: none,
  unfillColumn: none,
  restoreRows: none,
  updateRows: none,
  deleteRows: none,
  revertCells: none,
  reinsertRows: none,
  define: none,
  createObject: none,
  dropObject: none,
  sql: none,
  run: none,
  irreversible: none,
};

/** The foreign keys that stand in the way of the queue's first batch. */
export async function obstaclesOf(context: Context, queue: Batch[]): Promise<Obstacle[]> {
  const [action] = queue[0];
  return queue.length > 1 || isTableEdit(action) ? dispatch(OBSTACLES, action, context, queue) : [];
}
