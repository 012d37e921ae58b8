import { placeOf, type Action, type Batch } from '../actions/action';
import type { Session } from '../dialects/session';
import { toBatches } from '../plan/batches';
import { tableKey, type Schema } from '../schema/table';
import { at, MigrationError } from '../support/errors';
import { statementsOf } from './units/expand';
import type { Workspace } from './workspace';

/** A migration's batches, ordered with the foreign keys that the catalog has for the tables that get rows. */
export async function batchesOf(
  workspace: Workspace,
  name: string,
  session: Pick<Session, 'catalog' | 'dialect'>,
): Promise<Batch[]> {
  const { operations } = workspace.history.read(name);
  const inserts = operations.filter(({ kind }) => kind === 'insertData');
  const live: Schema = new Map();
  for (const { table } of inserts.length > 1 ? inserts : []) {
    const found = table && (await session.catalog.table(table));
    if (found) live.set(tableKey(found), found);
  }
  const actions = workspace.history.actionsOf(name, live);
  for (const action of actions) {
    if (action.kind === 'sql')
      at(placeOf(action), () =>
        [action.up, action.down].map((text) => statementsOf(session.dialect, text)),
      );
  }
  return toBatches(actions, session.dialect.can.concurrentIndexes);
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
