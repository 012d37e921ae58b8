import { columnProvides, keyProvides, type Resource, resource } from '../actions/resources';
import { KINDS, type Operation } from '../declare/operation';
import { keysOf } from '../schema/names';
import { sameTable, type Schema, tableKey, type TableName } from '../schema/table';
import { compareText } from '../support';
import { awaitedAcrossFiles } from './reads';
import { pointsAtSeedsOf } from './seed-order';

function precedes(a: Operation, b: Operation): number {
  return (
    a.priority - b.priority ||
    KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) ||
    compareText(a.file, b.file)
  );
}

/** By priority, kind and path, except that each file's list stays in the order given. */
function preferredOrder(operations: Operation[]): Operation[] {
  const lists = new Map<string, Operation[]>();
  for (const operation of operations)
    lists.set(operation.file, [...(lists.get(operation.file) ?? []), operation]);
  const queues = [...lists.values()].map((list) =>
    list.sort((a, b) => a.position - b.position || precedes(a, b)),
  );
  return operations.map(() => {
    const first = queues
      .filter((queue) => queue.length > 0)
      .reduce((a, b) => (precedes(b[0], a[0]) < 0 ? b : a));
    return first.shift() as Operation;
  });
}

/** What is there before the migration, as far as is known, of the tables that it touches. */
function existingResources(operations: Operation[], schema: Schema): Set<Resource> {
  const tables = operations.flatMap(({ table }) => (table && schema.get(tableKey(table))) ?? []);
  return new Set(
    [...new Set(tables)].flatMap((table) => [
      resource.table(table),
      ...table.columns.flatMap((column) => columnProvides(table, column)),
      ...keysOf(table).flatMap((key) => keyProvides(table, key)),
      ...keysOf(table).map(({ name }) => resource.name(name)),
    ]),
  );
}

function indexBy(operations: Operation[], field: 'provides' | 'frees'): Map<Resource, Operation[]> {
  const index = new Map<Resource, Operation[]>();
  for (const operation of operations) {
    for (const thing of operation[field] ?? [])
      index.set(thing, [...(index.get(thing) ?? []), operation]);
  }
  return index;
}

const SQL_FIELDS = ['sql', 'check', 'generated', 'using'];

/** The objects that an operation on a table may use in its types, defaults and conditions. */
function objectsUsedBy({ meaning, table }: Operation): Resource[] {
  const names: string[] = [];
  JSON.stringify(table && meaning, (key, value: unknown) => {
    if (SQL_FIELDS.includes(key) && typeof value === 'string')
      names.push(...(value.match(/[\p{L}\p{N}_$]+/gu) ?? []));
    return typeof value === 'bigint' ? undefined : value;
  });
  return names.map((name) => resource.object(name));
}

/**
 * Orders a migration's operations. `before` is the schema that they start from, and `keys` holds the
 * foreign keys of the tables that get rows. What an operation needs is pulled ahead of it, so that a
 * low priority keeps its place among the rest.
 */
export function orderOperations(
  operations: Operation[],
  before: Schema,
  keys: Schema,
): Operation[] {
  if (operations.length < 2) return operations;
  const preferred = preferredOrder(operations);
  const ranks = new Map(preferred.map((operation, rank) => [operation, rank]));
  const isBefore = (a: Operation, b: Operation): boolean =>
    (ranks.get(a) ?? 0) < (ranks.get(b) ?? 0);
  const listedAfter = (a: Operation, b: Operation): boolean =>
    a.file === b.file && a.position > b.position;
  const declaredWith = (a: Operation, b: Operation): boolean =>
    a.file === b.file && a.position === b.position;
  const existing = existingResources(operations, before);
  const providers = indexBy(preferred, 'provides');
  const freers = indexBy(preferred, 'frees');

  const freedBetween = (thing: Resource, from: Operation, to: Operation): boolean =>
    (freers.get(thing) ?? []).some((other) => !isBefore(other, from) && isBefore(other, to));
  // If a table is dropped and made again under its name, operations listed before both mean the old table.
  const isSuccessor = (operation: Operation, later: Operation): boolean =>
    !!later.table && freedBetween(resource.table(later.table), operation, later);

  const providerFor = (operation: Operation, thing: Resource): Operation[] => {
    const all = providers.get(thing) ?? [];
    const earlier = all.filter((other) => isBefore(other, operation));
    if (earlier.length > 0 || all.length === 0 || all.includes(operation)) return earlier;
    const freedEarlier = (freers.get(thing) ?? []).some((other) => isBefore(other, operation));
    const isThere = existing.has(thing) && !freedEarlier;
    return isThere || freedBetween(thing, operation, all[0]) || isSuccessor(operation, all[0])
      ? []
      : [all[0]];
  };
  const freerFor = (operation: Operation, thing: Resource): Operation[] => {
    const all = (freers.get(thing) ?? []).filter((other) => other !== operation);
    const earlier = all.filter((other) => isBefore(other, operation));
    // What a table had is gone with it.
    const tableFreers = operation.table && freers.get(resource.table(operation.table));
    const isGone =
      thing.startsWith('column') && tableFreers?.some((other) => isBefore(other, operation));
    return earlier.length > 0 || isGone || !existing.has(thing) ? earlier : all.slice(0, 1);
  };
  const insertsInto = (operation: Operation, table: TableName): Operation[] => {
    const all = preferred.filter(
      (other) =>
        other !== operation &&
        other.insertsRows &&
        other.table &&
        sameTable(other.table, table) &&
        !isSuccessor(operation, other),
    );
    const notLater = all.filter((other) => !listedAfter(other, operation));
    const intoItself = operation.table && sameTable(operation.table, table);
    if (intoItself)
      return operation.insertsRows ? [] : notLater.filter((other) => isBefore(other, operation));
    if (notLater.length > 0 || !operation.insertsRows) return notLater;
    // If the list changes the parent table between the two inserts, its order is kept: these rows point at older ones.
    const changesParent = (other: Operation): boolean =>
      other.kind !== 'createTable' &&
      !other.insertsRows &&
      !!other.table &&
      sameTable(other.table, table) &&
      listedAfter(other, operation) &&
      isBefore(other, all[0]);
    // So it is where the two tables point at each other, and the later rows at these.
    const isFollower = all.length > 0 && pointsAtSeedsOf(all[0], operation, keys);
    return isFollower || preferred.some(changesParent) ? [] : all.slice(0, 1);
  };

  const hasServants = operations.some(({ servesTables }) => servesTables);
  const ordered = new Set<Operation>();
  const open: Operation[] = [];
  // A key cannot be pulled ahead of its own table or column. The foreign key that wants it is put off instead.
  const waitsForItsTable = (operation: Operation): boolean => {
    const { kind, table, needs = [] } = operation;
    if (kind !== 'addConstraint' && kind !== 'addIndex') return false;
    const own = open.filter((waiting) => table && waiting.table && sameTable(waiting.table, table));
    return needs.some(
      (thing) =>
        /^(table|column)\0/.test(thing) &&
        providerFor(operation, thing).some((provider) => own.includes(provider)),
    );
  };
  const awaited = awaitedAcrossFiles(preferred, before);
  const visit = (operation: Operation): void => {
    // An operation met again while open closes a cycle, which putting off a foreign key resolves.
    if (ordered.has(operation) || open.includes(operation) || waitsForItsTable(operation)) return;
    const pulled = open.length > 0;
    open.push(operation);
    if (pulled) {
      // An operation that moves earlier takes those listed before it along, unless they depend on a waiting one.
      const follows = (other: Operation): boolean =>
        isBefore(other, operation) &&
        !open.some(
          (waiting) =>
            (listedAfter(other, waiting) && !declaredWith(other, operation)) ||
            other.needs?.some((thing) => waiting.provides?.includes(thing)),
        ) &&
        (listedAfter(operation, other) ||
          (!!other.table && !!operation.table && sameTable(other.table, operation.table)));
      preferred.filter((other) => !ordered.has(other) && follows(other)).forEach(visit);
    }
    // What an extension brings is not known, so anything may need it.
    providerFor(operation, resource.object()).forEach(visit);
    for (const thing of hasServants ? objectsUsedBy(operation) : [])
      providerFor(operation, thing)
        .filter(({ servesTables }) => servesTables)
        .forEach(visit);
    for (const thing of operation.needs ?? []) providerFor(operation, thing).forEach(visit);
    for (const thing of operation.provides ?? []) freerFor(operation, thing).forEach(visit);
    for (const table of operation.parents?.(keys) ?? [])
      insertsInto(operation, table).forEach(visit);
    awaited.get(operation)?.forEach(visit);
    open.pop();
    ordered.add(operation);
  };
  preferred.forEach(visit);
  return [...ordered];
}
