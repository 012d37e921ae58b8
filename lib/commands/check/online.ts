import type { Action } from '../../actions/action';
import type { Dialect } from '../../dialects';
import { toBatches } from '../../plan/batches';
import { targetsOf } from '../../schema/foreign-keys';
import {
  emptyTable,
  foreignKeysOf,
  referencesTo,
  type Schema,
  type Table,
  tableKey,
  type TableName,
} from '../../schema/table';
import { withOnlineChosen } from '../../steps/online/choice';
import { preview } from '../../steps/preview';
import { PreviewCatalog } from '../../steps/preview-catalog';
import type { MigrationError } from '../../support';

/** A catalog of what history says of some tables, and of those that they share a foreign key with. */
async function catalogOf(
  dialect: Dialect,
  schema: Schema,
  names: TableName[],
): Promise<PreviewCatalog> {
  const known = (list: TableName[]): Table[] =>
    list.flatMap((name) => schema.get(tableKey(name)) ?? []);
  const neighbours = known(names).flatMap((table) => [
    ...foreignKeysOf(table).map(({ target }) => target),
    ...referencesTo(schema, table).map(({ from }) => from),
  ]);
  const catalog = new PreviewCatalog();
  for (const table of new Set(known([...names, ...neighbours]))) {
    const constraints = table.constraints.map((key) =>
      key.type === 'foreign key' ? { ...key, targetColumns: targetsOf(key, schema) } : key,
    );
    const columns = table.columns.map((column) => dialect.storable(column));
    const change = { before: emptyTable(table), after: { ...table, columns, constraints } };
    catalog.set(table, await dialect.completeTable(change, catalog));
  }
  return catalog;
}

/**
 * Why a run would refuse to make a migration's actions online, as far as history can tell. It is the
 * run's own planning, so that `check` and `up` agree. `start` is history before the migration.
 */
export async function onlineRefusalOf(
  dialect: Dialect,
  start: Schema,
  actions: Action[],
): Promise<MigrationError | undefined> {
  const names = actions.flatMap((action) => [
    ...('table' in action ? [action.table] : []),
    ...(action.kind === 'renameTable' ? [action.from] : []),
    ...('key' in action && 'target' in action.key ? [action.key.target] : []),
    ...(action.kind === 'createTable'
      ? foreignKeysOf(action.table).map(({ target }) => target)
      : []),
  ]);
  try {
    const catalog = await catalogOf(dialect, start, names);
    const chosen = await withOnlineChosen(actions, { dialect, catalog });
    const batches = toBatches(chosen, dialect.can.concurrentIndexes);
    const options = { dialect, catalog, keepData: true, id: '', journaled: true };
    for await (const { error } of preview(batches, options))
      if (error) return error.code === 'not-online' ? error : undefined;
  } catch {
    // What history lacks or the database cannot hold is reported by the other checks.
  }
  return undefined;
}
