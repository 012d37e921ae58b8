import {
  afterColumnRename,
  afterTableRename,
  followingNames,
  withKeysRenamed,
} from '../schema/rename';
import { type Schema, type Table, tableKey, tableLabel, type TableName } from '../schema/table';
import { didYouMean, MigrationError } from '../support';
import type { RenameColumn, RenameTable } from './action';

export const CREATE_IT = 'Create it in this migration or an earlier one.';

export function missingTable(name: TableName, known: string[] = []): MigrationError {
  const hint = didYouMean(name.name, known) || ` ${CREATE_IT}`;
  return new MigrationError(
    `There is no table ${tableLabel(name)}.${hint}`,
    {},
    { code: 'not-found' },
  );
}

export function existingTable(name: TableName): MigrationError {
  return new MigrationError(
    `The table ${tableLabel(name)} already exists. Use another name, or addColumn to extend it.`,
    {},
    { code: 'already-exists' },
  );
}

/** Any table after a rename, with its key names as they were. */
export function afterRename(table: Table, action: RenameTable | RenameColumn): Table {
  return action.kind === 'renameTable'
    ? afterTableRename(table, action.from, action.table)
    : afterColumnRename(table, action.table, action.from, action.to);
}

export function knownTable(schema: Schema, name: TableName): Table {
  const table = schema.get(tableKey(name));
  if (table) return table;
  throw missingTable(
    name,
    [...schema.values()].map((known) => known.name),
  );
}

/** The `apply` of an action that changes one table and no other. */
export function editing<A extends { table: TableName }>(
  edit: (table: Table, action: A) => Table,
): (action: A, schema: Schema) => void {
  return (action, schema) =>
    void schema.set(tableKey(action.table), edit(knownTable(schema, action.table), action));
}

/** The `apply` of an action that needs its table, and changes only its rows. */
export function needingTable({ table }: { table: TableName }, schema: Schema): void {
  knownTable(schema, table);
}

/** Foreign keys of other tables follow a rename, and so do the table's generated key names. */
export function applyRename(
  schema: Schema,
  before: Table,
  action: RenameTable | RenameColumn,
): void {
  const tables = [...schema.values()];
  schema.clear();
  for (const table of tables) {
    const after = afterRename(table, action);
    const names = table === before && !action.exact ? followingNames(before, after) : [];
    schema.set(tableKey(after), names.length > 0 ? withKeysRenamed(after, names) : after);
  }
}
