import { columnChangesIn, isOpaque, tableDroppedBy, tableRemovedBy } from '../actions';
import {
  type Batch,
  type CreateObject,
  isConcurrent,
  isOnTable,
  isTableEdit,
} from '../actions/action';
import { inDependencyOrder } from '../dialects';
import {
  inheriting,
  maybeSameObject,
  type ObjectDefinition,
  type ObjectName,
  objectName,
} from '../schema/objects';
import { mentions, withStandardQuotes } from '../schema/uses';
import { classify } from '../sql';
import { flag, sameData } from '../support';
import type { Context } from './context';
import { changeOf } from './objects';

// Views, triggers and the like that stand in the way of a batch are dropped before it and made again
// after it. Both are ordinary actions, so the undo and the journal need no special case.

interface InTheWay {
  objects: ObjectDefinition[];
  /** The batch removes what they use for good, so the migration itself must drop or replace them. */
  isRemoval?: boolean;
  /** Those of them that only stand on one which is replaced, and come back as they are. */
  bystanders?: ObjectDefinition[];
}

/** The position of the batch that makes an object again, or -1. */
function whereRemade(queue: Batch[], name: ObjectName): number {
  return queue.findIndex(
    ([later]) => later.kind === 'createObject' && maybeSameObject(later.object, name),
  );
}

/** The position of the next batch that drops or replaces a live object. Past a rename or the user's SQL, names may mean other things. */
async function nextChangeOf(
  { catalog, dialect }: Context,
  queue: Batch[],
  object: ObjectDefinition,
): Promise<number | undefined> {
  for (const [index, [action]] of [...queue.entries()].slice(1)) {
    if (('from' in action && !dialect.can.bindsLate) || isOpaque(action)) break;
    if (!('object' in action) || !maybeSameObject(action.object, object)) continue;
    const live = await catalog.object(objectName(action.object));
    if (live && sameData(objectName(live), objectName(object))) return index;
  }
  return undefined;
}

async function inTheWayOfReplacing(
  context: Context,
  action: CreateObject,
): Promise<ObjectDefinition[]> {
  const { catalog, dialect } = context;
  const { old, ...change } = await changeOf(context, action);
  if (!old || (await dialect.objects.replacesInPlace({ ...change, old }, catalog))) return [];
  const uses = old.kind === 'type' ? ((await catalog.typeUses?.(old)) ?? []) : [];
  const objects: ObjectDefinition[] = [];
  for (const part of [old, ...uses.flatMap(({ column }) => column ?? [])])
    objects.push(...(await catalog.dependents(part)));
  // One that is found twice is made again at its later place, after all that it uses.
  return objects.filter(
    (each, index) => !objects.slice(index + 1).some((other) => other.sql === each.sql),
  );
}

/**
 * Where nothing guards a view or trigger, it is left alone, unless this batch breaks it and a later one
 * replaces it. Then it goes first, so that the undo makes it again only once it fits.
 */
async function brokenUntilReplaced(context: Context, queue: Batch[]): Promise<ObjectDefinition[]> {
  const [head, ...rest] = queue;
  const [action] = head;
  const columns =
    'to' in action
      ? [action.from]
      : columnChangesIn(head).flatMap(({ name, after }) => (after ? [] : name));
  const gone = 'object' in action ? action.object : tableRemovedBy(action);
  const breaks = ({ kind, sql }: ObjectDefinition): boolean => {
    const text = withStandardQuotes(sql);
    return gone
      ? kind === 'view' && classify(sql, context.dialect.lexicon).names.has(gone.name.toLowerCase())
      : isOnTable(action) &&
          mentions(text, action.table.name) &&
          columns.some((name) => mentions(text, name));
  };
  const found: ObjectDefinition[] = [];
  const subject = gone ?? (columns.length > 0 && isOnTable(action) ? action.table : undefined);
  const kinds = gone ? ['view'] : ['view', 'trigger'];
  const later = rest.flatMap(([each]) =>
    'object' in each && kinds.includes(each.object.kind) ? each.object : [],
  );
  const kind = 'object' in action ? action.object.kind : 'table';
  if (!subject || later.length === 0 || kind === 'trigger') return found;
  // One query names the views that read a table or a view, so that the others need not be read.
  const readers = ['table', 'view'].includes(kind)
    ? await context.catalog.views(subject)
    : undefined;
  const names = readers && new Set(readers.map(({ name }) => name.toLowerCase()));
  for (const object of later) {
    if (object.kind === 'view' && names && !names.has(object.name.toLowerCase())) continue;
    const live = await context.catalog.object(objectName(object));
    const isNew =
      live &&
      ![...found, ...('object' in action ? [action.object] : [])].some((other) =>
        maybeSameObject(other, live),
      );
    if (isNew && breaks(live)) found.push(live);
  }
  return found;
}

/** SQLite renames nothing while any view is broken, so the views on one that is off for a while go with it. */
async function standingOn(
  { catalog, dialect }: Context,
  queue: Batch[],
  off: ObjectDefinition[],
): Promise<ObjectDefinition[]> {
  const found: ObjectDefinition[] = [];
  if (!dialect.objects.renamesNeedWholeViews || !('from' in queue[0][0])) return found;
  for (const object of off.filter((each) => whereRemade(queue, each) >= 0))
    for (const dependent of await catalog.dependents(object))
      if (![...off, ...found].some((other) => maybeSameObject(other, dependent)))
        found.push(dependent);
  return found;
}

async function inTheWayOf(context: Context, queue: Batch[]): Promise<InTheWay | undefined> {
  const { catalog, dialect } = context;
  const [head] = queue;
  const [action] = head;
  if (dialect.can.bindsLate) {
    if (action.exact) return undefined;
    const broken = await brokenUntilReplaced(context, queue);
    if (broken.length === 0 && action.kind === 'dropObject')
      return { objects: await catalog.dependents(action.object), isRemoval: true };
    const bystanders = await standingOn(context, queue, broken);
    const all = [...broken, ...bystanders];
    const objects = inDependencyOrder(all, ({ sql }) =>
      all.filter(({ name }) => mentions(sql, name)),
    );
    return { objects, bystanders, isRemoval: true };
  }
  if (action.kind === 'createObject')
    return { objects: await inTheWayOfReplacing(context, action) };
  if (action.kind === 'dropObject') {
    if (queue.length === 1) return undefined;
    return {
      objects: await catalog.dependents(action.object),
      isRemoval: whereRemade(queue, action.object) < 0,
    };
  }
  const dropped = tableDroppedBy(action);
  if (dropped)
    return queue.length > 1
      ? { objects: await catalog.dependents({ table: dropped }), isRemoval: true }
      : undefined;
  const changes = columnChangesIn(head).filter(({ before }) => before);
  const table = changes.length > 0 && isOnTable(action) && (await catalog.table(action.table));
  const columns = table
    ? await dialect.columnsReplaced(
        table,
        changes,
        context.last && changes.length === head.length,
        catalog,
      )
    : [];
  return table && columns.length > 0
    ? { objects: await catalog.dependents({ table, columns }) }
    : undefined;
}

/** The position of the last batch through which dependents stay off. A view may need the changes of several tables. */
function endOfChange(queue: Batch[]): number {
  const [[first]] = queue;
  if ('object' in first) return Math.max(0, whereRemade(queue, first.object));
  const end = queue.findIndex(
    ([action], index) => index > 0 && (!isTableEdit(action) || isConcurrent(action)),
  );
  return (end < 0 ? queue.length : end) - 1;
}

/** The queue with the objects in the way of its first batch taken off before it, and put back afterwards. */
export async function withDependentsOff(context: Context, queue: Batch[]): Promise<Batch[]> {
  const { objects = [], bystanders = [], isRemoval } = (await inTheWayOf(context, queue)) ?? {};
  if (objects.length === 0) return queue;
  const [[{ file }]] = queue;
  const slots = queue.map((batch) => [batch]);
  let position = endOfChange(queue);
  for (const object of objects) {
    const later = await nextChangeOf(context, queue, object);
    if (later === undefined && isRemoval && !bystanders.includes(object)) return queue;
    if (later === undefined) {
      slots[position].push([{ kind: 'createObject', object, file, exact: flag(!isRemoval) }]);
      continue;
    }
    const [action] = queue[later];
    const replaces = action.kind === 'createObject';
    slots[later].splice(
      0,
      1,
      ...(replaces
        ? [[action.exact ? action : { ...action, object: inheriting(action.object, object) }]]
        : []),
    );
    if (replaces) position = Math.max(position, later);
  }
  const drops = objects
    .toReversed()
    .map((object): Batch => [
      { kind: 'dropObject', object: objectName(object), file, exact: true },
    ]);
  return [...drops, ...slots.flat()];
}

/** A partitioned table is dropped one partition after another, so that an undo makes each again. */
export async function withPartitionsFirst({ catalog }: Context, queue: Batch[]): Promise<Batch[]> {
  const [[action]] = queue;
  if (
    action.kind !== 'dropTable' ||
    action.exact ||
    !(await catalog.table(action.table))?.native?.partitionKey
  )
    return queue;
  const partitions = (await catalog.partitionsOf?.(action.table)) ?? [];
  return [
    ...partitions.map((table): Batch => [
      { ...action, table, definition: { ...action.definition, ...table } },
    ]),
    ...queue,
  ];
}
