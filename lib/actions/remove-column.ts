import type { RemoveColumn } from './action';
import { editing } from './apply';
import { requireColumn } from './edit-table';
import { columnPart } from './footprint';
import { columnWithNames, valueWithNames, type ActionKind } from './kind';
import { resource } from './resources';
export const removeColumn: ActionKind<RemoveColumn> = {
  // Whether the column is still in use can be told only after the rest of its batch: see `refuseUsedColumn`.
  apply: editing((table, { column }) => {
    const removed = requireColumn(table, column.name);
    return { ...table, columns: table.columns.filter((other) => other !== removed) };
  }),
  invert: ({ table, column, backfill }) => ({ kind: 'addColumn', table, column, backfill }),
  footprint: ({ table, column }) => ({ changes: [columnPart(table, column.name)] }),
  withNames: (action, names) => ({
    ...action,
    column: columnWithNames(action.column, names),
    backfill: valueWithNames(action.backfill, names),
  }),
  frees: ({ table, column }) => [resource.column(table, column.name)],
  columnChanges: ({ column, backfill }) => [{ name: column.name, before: column, backfill }],
};
