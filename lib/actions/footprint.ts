import type { Kept } from '../actions/action';
import { columnsOf, type Key, kindOf } from '../schema/match';
import { keysOf } from '../schema/names';
import { type Table, tableKey, tableLabel, type TableName } from '../schema/table';
import { sameData } from '../support';

/** A table, or something in one: `['column', 'price']`, `['column', 'price', 'values']`, `['key', name]`. */
interface Part {
  table: TableName;
  path: string[];
}

/** What some actions touch, as far as can be told without running them. */
export interface Footprint {
  changes: Part[];
  uses: Part[];
  /** Rows that they bring back. Whatever was applied before must wait for those. */
  returns: Part[];
  /** For each of the user's statements that changes a definition, the names in it, in lower case. */
  statements: Set<string>[];
}

export const wholeTable = (table: TableName): Part => ({ table, path: [] });
export const rowsOf = (table: TableName): Part => ({ table, path: ['rows'] });
export const columnPart = (table: TableName, name: string, ...aspect: string[]): Part => ({
  table,
  path: ['column', name, ...aspect],
});
const uniqueKey = (table: TableName, columns: string[]): Part => ({
  table,
  path: ['key', `(${columns.toSorted().join(', ')})`],
});

function usedByKey(table: TableName, key: Key): Part[] {
  const own = columnsOf(key).map((name) => columnPart(table, name));
  if (!('target' in key)) return own;
  const { target, targetColumns = [] } = key;
  return [
    ...own,
    ...targetColumns.map((name) => columnPart(target, name)),
    uniqueKey(target, targetColumns),
  ];
}

export function keyFootprint(table: TableName, key: Key): Partial<Footprint> {
  const isUnique = ['unique', 'primary key'].includes(kindOf(key));
  return {
    changes: [
      { table, path: ['key', key.name] },
      ...(isUnique ? [uniqueKey(table, columnsOf(key))] : []),
    ],
    uses: usedByKey(table, key),
  };
}

export function tableFootprint(name: TableName, definition: Table): Partial<Footprint> {
  return {
    changes: [wholeTable(name)],
    uses: keysOf(definition).flatMap((key) => usedByKey(name, key)),
  };
}

/** Kept values find their rows by the values of a key. */
export function usedByKept(table: TableName, kept: Kept | undefined): Part[] {
  const key = (kept?.key ?? []).map((name) => columnPart(table, name, 'values'));
  return key.length > 0 ? [...key, rowsOf(table)] : [];
}

function contains(outer: Part, inner: Part): boolean {
  return (
    tableKey(outer.table) === tableKey(inner.table) &&
    sameData(outer.path, inner.path.slice(0, outer.path.length))
  );
}

function isNamedIn(names: Set<string>, { table, path }: Part): boolean {
  return [table.name, ...path.slice(1, 2)].every((name) => names.has(name.toLowerCase()));
}

function disturbed(by: Footprint, other: Footprint): Part | undefined {
  return by.changes.find(
    (changed) =>
      [...other.changes, ...other.uses].some((part) => contains(changed, part)) ||
      other.statements.some((names) => isNamedIn(names, changed)),
  );
}

/** Names something that one of the two changes and the other touches too, so that their order matters. */
export function overlapOf(earlier: Footprint, later: Footprint): string | undefined {
  const part =
    disturbed(earlier, later) ??
    disturbed(later, earlier) ??
    later.returns.find((rows) => earlier.uses.some((used) => contains(rows, used)));
  if (!part) return undefined;
  const [[kind, name], table] = [part.path, tableLabel(part.table)];
  if (kind === undefined) return `the table ${table}`;
  if (kind === 'rows') return `the rows of ${table}`;
  if (kind === 'object') return table;
  return kind === 'key' ? `the key ${name} of ${table}` : `${table}.${name}`;
}
