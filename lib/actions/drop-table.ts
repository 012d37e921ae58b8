import { keysOf } from '../schema/names';
import { tableKey } from '../schema/table';
import type { DropTable } from './action';
import { knownTable } from './apply';
import { tableFootprint } from './footprint';
import type { ActionKind } from './kind';
import { resource } from './resources';
export const dropTable: ActionKind<DropTable> = {
  apply: ({ table }, schema) => void schema.delete(tableKey(knownTable(schema, table))),
  invert: ({ definition }) => ({ kind: 'createTable', table: definition }),
  footprint: ({ table, definition }) => tableFootprint(table, definition),
  withNames: (action, names) => ({ ...action, definition: names.definition(action.definition) }),
  frees: ({ table }) => [resource.table(table)],
  columnChanges: ({ definition }) =>
    definition.columns.map((before) => ({ name: before.name, before })),
  keysRemoved: ({ definition }) => keysOf(definition),
  tableRemoved: ({ table }) => table,
};
