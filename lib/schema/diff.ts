import { sameData } from '../support';
import type { Column } from './column';
import { type Constraint, findColumn, type Index, type Table } from './table';

export interface Changes<T> {
  added: T[];
  removed: T[];
}

/** What separates two states of one table. A key that changed is both removed and added. */
export interface TableDiff {
  columns: Changes<Column> & { changed: { before: Column; after: Column }[] };
  constraints: Changes<Constraint>;
  indexes: Changes<Index>;
}

function changesOf<T>(before: T[], after: T[]): Changes<T> {
  const missingFrom = (list: T[]) => (item: T) =>
    !list.includes(item) && !list.some((other) => sameData(other, item));
  return { added: after.filter(missingFrom(before)), removed: before.filter(missingFrom(after)) };
}

export function diffTables(before: Table, after: Table): TableDiff {
  return {
    columns: {
      added: after.columns.filter(({ name }) => !findColumn(before, name)),
      removed: before.columns.filter(({ name }) => !findColumn(after, name)),
      changed: after.columns.flatMap((column) => {
        const old = findColumn(before, column.name);
        return old && !sameData(old, column) ? [{ before: old, after: column }] : [];
      }),
    },
    constraints: changesOf(before.constraints, after.constraints),
    indexes: changesOf(before.indexes, after.indexes),
  };
}
