import { sameData } from '../support/data';
import { familyOf, sizeOf, type Column, type ColumnType } from './column';
import { findColumn, type Constraint, type Index, type Table } from './table';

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

function scaleOf(type: ColumnType): number {
  return sizeOf(type) === undefined ? Infinity : (sizeOf(type, 1) ?? 0);
}

/** Whether converting back gives every value again, given that the conversion succeeded. */
export function isLossless(from: ColumnType, to: ColumnType): boolean {
  if (sameData(from, to)) return true;
  if (from.key === 'ARRAY' && to.key === 'ARRAY') return isLossless(from.of, to.of);
  // CHAR pads and strips trailing spaces.
  if (to.key === 'CHAR' && familyOf(from) === 'text') return from.key === 'CHAR';
  switch (`${familyOf(from)} ${familyOf(to)}`) {
    case 'text text':
    case 'text enum':
    case 'enum text':
    case 'enum enum':
    case 'binary binary':
    case 'integer integer':
    case 'integer decimal':
    case 'integer text':
    case 'boolean integer':
    case 'uuid text':
    case 'date datetime':
      return true;
    case 'decimal decimal':
      return scaleOf(to) >= scaleOf(from);
    case 'datetime datetime':
      return (sizeOf(to) ?? 0) >= (sizeOf(from) ?? 0);
    case 'float float':
      return to.key === 'DOUBLE' && sizeOf(to, 1) === undefined;
    case 'json json':
      return to.key === 'JSON';
    default:
      return false;
  }
}
