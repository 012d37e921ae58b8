import { tableKey } from '../schema/table';
import type { RenameTable } from './action';
import { applyRename, existingTable, knownTable } from './apply';
import { wholeTable } from './footprint';
import { unchanged, type ActionKind } from './kind';
import { resource } from './resources';
export const renameTable: ActionKind<RenameTable> = {
  apply(action, schema) {
    if (schema.has(tableKey(action.table))) throw existingTable(action.table);
    applyRename(schema, knownTable(schema, action.from), action);
  },
  invert: (action) => ({
    ...action,
    table: action.from,
    from: action.table,
    leavesView: action.replacesView,
    replacesView: action.leavesView,
  }),
  footprint: ({ table, from }) => ({ changes: [wholeTable(table), wholeTable(from)] }),
  withNames: unchanged,
  frees: ({ from }) => [resource.table(from)],
  tableAdded: ({ table }) => table,
  tableRemoved: ({ from }) => from,
};
