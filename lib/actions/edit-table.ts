import { isDeepStrictEqual } from 'node:util';
import type { Column, NativeColumn } from '../schema/column';
import { COLUMN_PARTS } from '../schema/compare';
import { findColumn, tableLabel, type Table } from '../schema/table';
import { usersOf } from '../schema/uses';
import { compact, insertAt, sameData } from '../support/data';
import { MigrationError } from '../support/errors';
import { didYouMean } from '../support/nearest';
import type { ChangeColumn, TableEdit } from './action';
import { addKey, removeKey } from './edit-keys';

export function requireColumn(table: Table, name: string): Column {
  const column = findColumn(table, name);
  if (column) return column;
  const names = table.columns.map((other) => other.name);
  const hint = didYouMean(name, names) || ` It has ${names.join(', ')}.`;
  throw new MigrationError(`${tableLabel(table)} has no column ${name}.${hint}`, { column: name });
}

export function refuseExistingColumn(table: Table, name: string): void {
  if (!findColumn(table, name)) return;
  throw new MigrationError(
    `${tableLabel(table)} already has a column ${name}. Use another name or changeColumn, or add baseline: true if a hand-written migration has made it.`,
    { column: name },
  );
}

const PARTS = [...COLUMN_PARTS, 'validate'] as const;

/** The column as it is, with what differs between `before` and `after` and nothing else. */
function changed(current: Column, { before, after, exact }: ChangeColumn): Column {
  const differing = new Set(PARTS.filter((part) => !sameData(before[part], after[part])));
  // Validators may hold functions and regular expressions, which all look alike as JSON.
  if (!isDeepStrictEqual(before.validate, after.validate)) differing.add('validate');
  // SQLite stores every auto-increment key as INTEGER, whatever was declared.
  if (differing.has('autoIncrement')) differing.add('type');
  // Some databases spell these types as another type with a collation.
  const impliesCollation = ['UUID', 'CITEXT'].includes(before.type.key) || 'binary' in before.type;
  if (differing.has('type') && impliesCollation) differing.add('collate');
  if (differing.has('type') && after.default) differing.add('default');
  const column: Column = {
    ...current,
    ...Object.fromEntries([...differing].map((part) => [part, after[part]])),
  };
  if (exact) return compact({ ...column, native: after.native });
  if (!current.native) return compact(column);

  const native: NativeColumn = { ...current.native };
  if (differing.has('type')) delete native.type;
  if (differing.has('collate')) delete native.charset;
  if (differing.has('generated')) delete native.virtual;
  return compact({ ...column, native });
}

/** The table after one edit. Whether a removed column is still in use is for `refuseUsedColumn`. */
export function editTable(table: Table, edit: TableEdit): Table {
  switch (edit.kind) {
    case 'addColumn':
      refuseExistingColumn(table, edit.column.name);
      return { ...table, columns: insertAt(table.columns, edit.column, edit.position) };
    case 'removeColumn': {
      const removed = requireColumn(table, edit.column.name);
      return { ...table, columns: table.columns.filter((column) => column !== removed) };
    }
    case 'changeColumn': {
      const current = requireColumn(table, edit.after.name);
      return {
        ...table,
        columns: table.columns.map((column) =>
          column === current ? changed(current, edit) : column,
        ),
      };
    }
    case 'addKey':
      return addKey(table, edit, (name) => requireColumn(table, name));
    case 'removeKey':
      return removeKey(table, edit);
  }
}

/** Databases would drop or narrow what uses a removed column without a word, and no undo could know. */
export function refuseUsedColumn(table: Table, column: string): void {
  const users = usersOf(table, column);
  if (users.length === 0) return;
  throw new MigrationError(
    `The column is still used by ${users.join(' and ')}. Remove that first: removeIndex and removeConstraint can stand in the same declaration.`,
    { column },
  );
}
