import { maybeSameObject, objectLabel } from '../schema/objects';
import { sameTable, tableLabel, type TableName } from '../schema/table';
import { usesColumn } from '../schema/uses';
import { columnsOf } from '../schema/match';
import { columnChangesOf, keysAddedBy, removesColumn, tableDroppedBy, tableRemovedBy } from '.';
import { type Action, type Batch, columnOf, isOnTable } from './action';

/** The names by which the code from before a rolling migration goes on using a table. */
export interface OldNames {
  table: TableName;
  columns: [old: string, now: string][];
  /** The view that has the table's old name, and the columns that it had then. */
  former?: TableName & { columns: string[] };
}

/** What an open migration leaves to `finish`. Stored as JSON. */
export interface SecondHalf {
  batches: Batch[];
  oldNames: OldNames[];
  /** The columns that its triggers read and write. */
  inUse: { table: TableName; columns: string[] }[];
  /** When it was opened, in milliseconds by the database's clock. */
  since?: number;
}

const columnsChangedBy = (action: Action): string[] =>
  action.kind === 'renameColumn'
    ? [action.from, action.to]
    : action.kind === 'renameEnumValues'
      ? [action.column]
      : columnChangesOf(action).map(({ name }) => name);

/** Names one of these columns that an action changes, or their table if it loses its name. */
function clashWith(table: TableName, columns: string[], action: Action): string | undefined {
  if (!isOnTable(action) || !sameTable(tableRemovedBy(action) ?? action.table, table))
    return undefined;
  if (tableRemovedBy(action)) return `the table ${tableLabel(table)}`;
  const column = columnsChangedBy(action).find((name) => columns.includes(name));
  return column === undefined ? undefined : `${tableLabel(table)}.${column}`;
}

function clashWithPending(pending: Action, action: Action): string | undefined {
  const tables = [
    ...(isOnTable(action) ? [action.table] : []),
    ...keysAddedBy(action).flatMap((key) => ('target' in key ? key.target : [])),
  ];
  if ('object' in pending) {
    const isSame = 'object' in action && maybeSameObject(action.object, pending.object);
    return isSame || tables.some((table) => sameTable(table, pending.object))
      ? `the ${objectLabel(pending.object)}`
      : undefined;
  }
  if (!isOnTable(pending)) return undefined;
  const { table } = pending;
  if (tableDroppedBy(pending) && tables.some((other) => sameTable(other, table)))
    return `the table ${tableLabel(table)}`;
  const columns = 'key' in pending ? columnsOf(pending.key) : [columnOf(pending) ?? ''];
  if ('key' in action && sameTable(action.table, table)) {
    if ('key' in pending && pending.key.name === action.key.name)
      return `the key ${action.key.name} of ${tableLabel(table)}`;
    if (removesColumn(pending) && usesColumn(action.key, columns[0]))
      return `${tableLabel(table)}.${columns[0]}`;
  }
  return clashWith(table, columns, action);
}

/** Names something that one of the actions changes, and that is left to the second half. */
export function heldBy(
  { batches, oldNames, inUse }: SecondHalf,
  actions: Action[],
): string | undefined {
  const clashes = (action: Action): (string | undefined)[] => [
    ...oldNames.map(({ table, columns, former }) =>
      clashWith(
        table,
        former && action.kind === 'renameColumn' ? [action.from] : columns.flat(),
        action,
      ),
    ),
    ...inUse.map(({ table, columns }) => clashWith(table, columns, action)),
    ...batches.flat().map((pending) => clashWithPending(pending, action)),
  ];
  return actions.flatMap(clashes).find((clash) => clash !== undefined);
}
