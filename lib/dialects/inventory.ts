import type { Column } from '../schema/column';
import type { Table } from '../schema/table';

/** Something that only SQL can declare. */
export interface DatabaseObject {
  /** Its kind and name, such as `view film_list`. A baseline stores this, so it must not change. */
  id: string;
  up: string[];
  down: string[];
  /** Tables may depend on it. The others may depend on tables. */
  early?: true;
  /** A declaration makes it, so an import needs no step for it. */
  implied?: true;
}

export interface Inventory {
  /** The tables, with only what declarations can say. The rest of each is among `objects`, as is `table <label>` where only SQL can make one. */
  tables: Table[];
  /** In an order in which they can be made. */
  objects: DatabaseObject[];
  /** What is there, and is in neither. */
  leftOut: string[];
}

/** A column whose type is the database's own words, which may carry clauses that no tag has. */
export function withRawType(column: Column, sql: string): Column {
  return { ...column, type: { key: 'RAW', sql } };
}

/** Each item after those that it needs. A cycle is broken where it closes. */
export function inDependencyOrder<T>(items: T[], needs: (item: T) => T[]): T[] {
  const ordered = new Set<T>();
  const seen = new Set<T>();
  const visit = (item: T): void => {
    if (seen.has(item)) return;
    seen.add(item);
    needs(item).forEach(visit);
    ordered.add(item);
  };
  items.forEach(visit);
  return [...ordered];
}
