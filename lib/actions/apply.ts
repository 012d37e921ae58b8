import {
  afterColumnRename,
  afterTableRename,
  followingNames,
  withKeysRenamed,
} from '../schema/rename';
import { tableKey, tableLabel, type Schema, type Table, type TableName } from '../schema/table';
import { MigrationError } from '../support/errors';
import { didYouMean } from '../support/nearest';
import { isTableEdit, type Action, type RenameColumn, type RenameTable } from './action';
import { editTable, refuseExistingColumn, requireColumn } from './edit-table';

export function missingTable(name: TableName, known: string[] = []): MigrationError {
  const hint = didYouMean(name.name, known) || ' Create it in this migration or an earlier one.';
  return new MigrationError(`There is no table ${tableLabel(name)}.${hint}`);
}

export function existingTable(name: TableName): MigrationError {
  return new MigrationError(
    `The table ${tableLabel(name)} already exists. Use another name, or addColumn to extend it.`,
  );
}

/** Any table after a rename, with its key names as they were. */
export function afterRename(table: Table, action: RenameTable | RenameColumn): Table {
  return action.kind === 'renameTable'
    ? afterTableRename(table, action.from, action.table)
    : afterColumnRename(table, action.table, action.from, action.to);
}

function rename(schema: Schema, before: Table, action: RenameTable | RenameColumn): void {
  const tables = [...schema.values()];
  schema.clear();
  for (const table of tables) {
    const after = afterRename(table, action);
    const names = table === before && !action.exact ? followingNames(before, after) : [];
    schema.set(tableKey(after), names.length > 0 ? withKeysRenamed(after, names) : after);
  }
}

/** Changes `schema` as the action would change a database, or throws and leaves it alone. */
export function applyAction(schema: Schema, action: Action): void {
  if (!('table' in action)) return;
  const key = tableKey(action.table);
  if ((action.kind === 'createTable' || action.kind === 'renameTable') && schema.has(key))
    throw existingTable(action.table);
  if (action.kind === 'createTable') return void schema.set(key, action.table);

  const name = action.kind === 'renameTable' ? action.from : action.table;
  const table = schema.get(tableKey(name));
  if (!table)
    throw missingTable(
      name,
      [...schema.values()].map((known) => known.name),
    );
  if (isTableEdit(action)) schema.set(key, editTable(table, action));
  else if (action.kind === 'dropTable') schema.delete(key);
  else if (action.kind === 'renameKeys') schema.set(key, withKeysRenamed(table, action.names));
  else if (action.kind === 'renameTable') rename(schema, table, action);
  else if (action.kind === 'renameColumn') {
    requireColumn(table, action.from);
    refuseExistingColumn(table, action.to);
    rename(schema, table, action);
  }
}
