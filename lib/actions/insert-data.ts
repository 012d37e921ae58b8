import type { ForeignKey, TableName } from '../schema/table';
import { isPlainObject } from '../support';
import type {
  DeleteData,
  InsertData,
  InsertSelected,
  RestoreRows,
  RowReference,
  SeedValue,
} from './action';
import { needingTable } from './apply';
import { columnPart, rowsOf, wholeTable } from './footprint';
import { type ActionKind, unchanged } from './kind';
export function isRowReference(value: unknown): value is RowReference {
  return isPlainObject(value) && 'ref' in value;
}

/** Whether the inserted rows may point somewhere through a key. A file is not opened to find out. */
export function fillsKey({ rows }: Pick<InsertData, 'rows'>, key: ForeignKey): boolean {
  return !rows || rows.some((row) => key.columns.every((column) => (row[column] ?? null) !== null));
}

export function referencedTables(value: SeedValue): TableName[] {
  return isRowReference(value)
    ? [value.ref, ...Object.values(value.where).flatMap(referencedTables)]
    : [];
}

export const insertData: ActionKind<InsertData> = {
  rowEffect: ({ rows }) => ({ on: 'seeds', columns: rows?.flatMap(Object.keys) }),
  apply: needingTable,
  invert: ({ table }) => ({ kind: 'deleteData', table, columns: [] }),
  footprint: ({ table }) => ({ uses: [wholeTable(table)] }),
  withNames: (action, names) => ({
    ...action,
    rows: action.rows?.map((row) => names.row(row)),
    by: action.by?.map((name) => names.column(name)),
  }),
};

export const insertSelected: ActionKind<InsertSelected> = {
  rowEffect: () => ({ on: 'seeds' }),
  apply: needingTable,
  invert: ({ table }) => ({ kind: 'deleteData', table, columns: [] }),
  footprint: ({ table }) => ({ uses: [wholeTable(table)] }),
  withNames: unchanged,
};

export const deleteData: ActionKind<DeleteData> = {
  rowEffect: () => ({ on: 'seeds', columns: [] }),
  apply: needingTable,
  invert: () => null,
  footprint: ({ table, columns }) => ({
    uses: [rowsOf(table), ...columns.map((name) => columnPart(table, name, 'values'))],
  }),
  withNames: unchanged,
};

export const restoreRows: ActionKind<RestoreRows> = {
  apply: needingTable,
  invert: () => null,
  footprint: ({ table }) => ({ uses: [wholeTable(table)] }),
  withNames: unchanged,
};
