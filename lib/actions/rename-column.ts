import type { RenameColumn } from './action';
import { applyRename, knownTable } from './apply';
import { refuseExistingColumn, requireColumn } from './edit-table';
import { columnPart } from './footprint';
import type { ActionKind } from './kind';
import { resource } from './resources';
export const renameColumn: ActionKind<RenameColumn> = {
  apply(action, schema) {
    const table = knownTable(schema, action.table);
    requireColumn(table, action.from);
    refuseExistingColumn(table, action.to);
    applyRename(schema, table, action);
  },
  invert: (action) => ({ ...action, from: action.to, to: action.from }),
  footprint: ({ table, from, to }) => ({
    changes: [columnPart(table, from), columnPart(table, to)],
  }),
  withNames: (action, names) => ({
    ...action,
    from: names.column(action.from),
    to: names.newColumn(action.to),
  }),
  frees: ({ table, from }) => [resource.column(table, from)],
};
