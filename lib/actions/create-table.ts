import { keysOf } from '../schema/names';
import { nameOf, tableKey } from '../schema/table';
import type { CreateTable } from './action';
import { existingTable } from './apply';
import { tableFootprint } from './footprint';
import type { ActionKind } from './kind';
import { keyProvides, resource } from './resources';
export const createTable: ActionKind<CreateTable> = {
  apply({ table }, schema) {
    if (schema.has(tableKey(table))) throw existingTable(table);
    schema.set(tableKey(table), table);
  },
  invert: ({ table }) => ({ kind: 'dropTable', table: nameOf(table), definition: table }),
  footprint: ({ table }) => tableFootprint(table, table),
  withNames: (action, names) => ({ ...action, table: names.definition(action.table) }),
  provides: ({ table }) => [
    resource.table(table),
    ...keysOf(table).flatMap((key) => keyProvides(table, key)),
  ],
  columnChanges: ({ table }) => table.columns.map((after) => ({ name: after.name, after })),
  keysAdded: ({ table }) => keysOf(table),
  tableAdded: ({ table }) => nameOf(table),
};
