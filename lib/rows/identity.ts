import { familyOf } from '../schema/column';
import { findColumn, rowKeysOf, type Table } from '../schema/table';

/** The columns by which an undo finds an inserted row again: a key, or else all of them. */
export function identityOf(table: Table): { columns: string[]; keyless: boolean } {
  const key = rowKeysOf(table).find((names) =>
    names.every((name) => findColumn(table, name)?.generated === undefined),
  );
  if (key) return { columns: key, keyless: false };
  // A default is read back as text, which binary data does not survive.
  const known = table.columns.filter(
    (column) =>
      column.generated === undefined && !(column.default && familyOf(column.type) === 'binary'),
  );
  return { columns: known.map(({ name }) => name), keyless: true };
}
