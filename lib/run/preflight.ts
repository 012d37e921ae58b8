import { placeOf, type Action, type Batch } from '../actions/action';
import { toBatches } from '../plan/batches';
import { tableKey, type Schema } from '../schema/table';
import { at, MigrationError } from '../support/errors';
import { withoutExisting, type Database } from './baseline';
import { statementsOf } from './units/expand';
import type { Workspace } from './workspace';

/** A migration's batches, ordered with the foreign keys that the catalog has for the tables that get rows. */
export async function batchesOf(
  workspace: Workspace,
  name: string,
  database: Database,
): Promise<Batch[]> {
  const { operations } = workspace.history.read(name);
  const inserts = operations.filter(({ kind }) => kind === 'insertData');
  const live: Schema = new Map();
  for (const { table } of inserts.length > 1 ? inserts : []) {
    const found = table && (await database.catalog.table(table));
    if (found) live.set(tableKey(found), found);
  }
  const declared = workspace.history.actionsOf(name, live);
  const actions = declared.some(({ baseline }) => baseline)
    ? await withoutExisting(declared, database)
    : declared;
  for (const action of actions) {
    const schema = 'table' in action ? action.table.schema : undefined;
    if (schema !== undefined && database.options?.tenant !== undefined) {
      throw new MigrationError(
        `The declaration names the schema ${schema}, but a run with --schemas must stay inside each tenant's. Remove the schema.`,
        placeOf(action),
      );
    }
    if (action.kind === 'sql')
      at(placeOf(action), () =>
        [action.up, action.down].map((text) => statementsOf(database.dialect, text)),
      );
  }
  return toBatches(actions, database.dialect.can.concurrentIndexes);
}

/** An undo checks every step before it changes anything. */
export async function refuseIrreversible(
  batches: Batch[],
  findFunction: (action: Action & { kind: 'run' }) => Promise<unknown>,
): Promise<void> {
  for (const action of batches.flat()) {
    if (action.kind === 'run') await findFunction(action);
    if (action.kind === 'irreversible')
      throw new MigrationError(`This migration is irreversible: ${action.reason}`, placeOf(action));
  }
}

export function isConcurrent(batches: Batch[]): boolean {
  return batches.some(([action]) => 'concurrently' in action && action.concurrently === true);
}
