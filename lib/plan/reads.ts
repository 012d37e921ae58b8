import { type Resource, resource } from '../actions/resources';
import type { Operation } from '../declare/operation';
import { findColumn, primaryKeyOf, type Schema, tableKey, type TableName } from '../schema/table';
import { isWord, tokenize, unquote } from '../sql';

// One file's list has an order of its own, but the files of one migration have none. These rules move an
// operation only where it would otherwise fail, so a history that applies without them is not changed.

interface Read {
  table: TableName;
  column: string;
}

/** The columns that an operation's SQL may read: each name in it, in each table that it could belong to. */
function readsOf({ sql = [], table: own }: Operation, tables: TableName[]): Read[][] {
  return sql.flatMap((text) => {
    const tokens = tokenize(text).filter(({ kind }) => kind !== 'comment');
    const names = tokens.map((token) =>
      ['word', 'name'].includes(token.kind) ? unquote(token) : '',
    );
    const named = (name: string): TableName[] => tables.filter((table) => table.name === name);
    const aliased = (alias: string): TableName[] =>
      names.flatMap((name, at) =>
        names[at + (isWord(tokens[at + 1], 'AS') ? 2 : 1)] === alias ? named(name) : [],
      );
    const meantBy = (qualifier: string): TableName[] => [
      ...named(qualifier),
      ...aliased(qualifier),
    ];
    const mentioned = [...(own ? [own] : []), ...names.flatMap(named)];
    return names.flatMap((column, index) => {
      const [previous, next] = [tokens[index - 1], tokens[index + 1]];
      const isTypeOrCall =
        previous?.text.endsWith(':') || isWord(previous, 'AS') || ['(', '.'].includes(next?.text);
      if (!column || isTypeOrCall || next?.kind === 'string') return [];
      const qualified = previous?.text === '.' ? meantBy(names[index - 2]) : [];
      return [(qualified.length > 0 ? qualified : mentioned).map((table) => ({ table, column }))];
    });
  });
}

/** For each operation, those of other files that must run before it. `operations` are in their preferred order. */
export function awaitedAcrossFiles(
  operations: Operation[],
  before: Schema,
): Map<Operation, Operation[]> {
  const awaited = new Map<Operation, Operation[]>();
  if (operations.every(({ file }) => file === operations[0].file)) return awaited;
  const wait = (waiter: Operation, first: Operation | undefined): void => {
    if (first && first.file !== waiter.file)
      awaited.set(waiter, [...(awaited.get(waiter) ?? []), first]);
  };
  const freeing = (thing: Resource) => (other: Operation) => !!other.frees?.includes(thing);
  const providing = (thing: Resource) => (other: Operation) => !!other.provides?.includes(thing);
  const tables = [...before.values(), ...operations.flatMap(({ table }) => table ?? [])];
  const removals = operations.filter(({ kind }) => kind === 'removeColumn');

  for (const [rank, operation] of operations.entries()) {
    // SQL runs once its columns are there, and before they go.
    for (const candidates of readsOf(operation, tables)) {
      const [earlier, later] = [operations.slice(0, rank), operations.slice(rank + 1)];
      const things = candidates.map(({ table, column }) => resource.column(table, column));
      const lastChanges = things.map((thing) =>
        earlier.findLast((other) => freeing(thing)(other) || providing(thing)(other)),
      );
      const isThere = ({ table, column }: Read, index: number): boolean => {
        const [known, change] = [before.get(tableKey(table)), lastChanges[index]];
        return change ? providing(things[index])(change) : !!known && !!findColumn(known, column);
      };
      if (candidates.some(isThere)) continue;
      const remover = lastChanges.find((change) => change);
      const maker = later.find((other) => things.some((thing) => providing(thing)(other)));
      if (maker) wait(operation, maker);
      else if (remover) wait(remover, operation);
    }
    // A new foreign key points at the primary key that the migration leaves, and not at one that it removes.
    for (const { table } of removals) {
      const known = table && before.get(tableKey(table));
      if (!known || !operation.needs?.includes(resource.key(known))) continue;
      const columns = primaryKeyOf(known)?.columns.map((name) => resource.column(known, name));
      if (columns?.some((column) => removals.some(freeing(column))))
        wait(operation, operations.find(providing(resource.key(known))));
    }
  }
  return awaited;
}
