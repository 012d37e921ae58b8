import { insertAt } from '../support';
import type { AddColumn } from './action';
import { editing } from './apply';
import { refuseExistingColumn } from './edit-table';
import { columnPart, usedByKept } from './footprint';
import { type ActionKind, columnWithNames, valueWithNames } from './kind';
import { resource } from './resources';
export const addColumn: ActionKind<AddColumn> = {
  apply: editing((table, { column, position }) => {
    refuseExistingColumn(table, column.name);
    return { ...table, columns: insertAt(table.columns, column, position) };
  }),
  invert: ({ table, column }) => ({ kind: 'removeColumn', table, column }),
  footprint: ({ table, column, restore }) => ({
    changes: [columnPart(table, column.name)],
    uses: usedByKept(table, restore),
  }),
  withNames: (action, names) => ({
    ...action,
    column: columnWithNames(action.column, names),
    backfill: valueWithNames(action.backfill, names),
  }),
  provides: ({ table, column }) => [resource.column(table, column.name)],
  columnChanges: ({ column, backfill, restore }) => [
    { name: column.name, after: column, backfill, restore },
  ],
};
