import type { Settings } from '../dialects';
import { invert } from '../actions';
import { type Batch, isCustom, placeOf, type Run } from '../actions/action';
import { irreversibleError } from '../actions/irreversible';
import { withDefinesSplit } from '../actions/objects';
import { statementsRunBy } from '../actions/sql';
import { refuseLongNames } from '../dialects/long-names';
import { toBatches } from '../plan/batches';
import type { Workspace } from '../project/workspace';
import { at, MigrationError } from '../support';
import { type Database, withoutExisting } from './baseline';
import { withOnlineChosen } from './online/choice';
import { liveTablesOf, placeActions } from './placement';
import type { Opening } from './rolling/opening';

export interface Modes extends Pick<Settings, 'online' | 'rolling'> {
  /** Whether a rolling migration may run both halves at once. */
  isAlone(): Promise<boolean>;
}

/** A migration's batches, ordered with the foreign keys that the catalog has for the tables that get rows. */
export async function batchesOf(
  workspace: Workspace,
  name: string,
  database: Database,
  { online, rolling, isAlone }: Modes,
): Promise<Opening> {
  const { operations } = workspace.historyWith(name).read(name);
  const inserts = operations.filter(({ insertsRows }) => insertsRows);
  const tables = inserts.length > 1 ? inserts.flatMap(({ table }) => table ?? []) : [];
  const live = await liveTablesOf(tables, database);
  const declared = await placeActions(
    withDefinesSplit(workspace.history.actionsOf(name, live), database.dialect),
    database,
  );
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
    // Splitting refuses SQL that is missing for this dialect, or that would end the transaction.
    const { dialect } = database;
    at(placeOf(action), () => refuseLongNames(dialect, action));
    if ('object' in action) at(placeOf(action), () => dialect.refuseKind(action.object.kind));
    const both = isCustom(action) ? [action, ...invert(action)] : [];
    at(placeOf(action), () => both.forEach((each) => statementsRunBy(dialect, each)));
  }
  const chosen = await withOnlineChosen(actions, database, online);
  const isRolling = chosen.some((action) => action.rolling ?? rolling);
  if (!isRolling || !database.dialect.rolling || (await isAlone()))
    return { batches: toBatches(chosen, database.dialect.can.concurrentIndexes) };
  const { openingOf } = require('./rolling/opening') as typeof import('./rolling/opening');
  return openingOf(database, chosen, rolling);
}

/** An undo checks every step before it changes anything. */
export async function refuseIrreversible(
  batches: Batch[],
  findFunction: (action: Run) => Promise<unknown>,
): Promise<void> {
  for (const action of batches.flat()) {
    if (action.kind === 'run') await findFunction(action);
    if (action.kind === 'irreversible') throw irreversibleError(action);
  }
}

/** What an undo will not give back. */
export function warningsOfUndo(name: string, batches: Batch[], purged: string[] = []): string[] {
  const unrecorded = batches.some(
    ([action]) => action.kind === 'deleteData' && action.insert === undefined,
  );
  return [
    ...purged.map((label) => `The data kept from ${label} was purged, so it does not come back.`),
    ...(unrecorded
      ? [`Migration ${name} did not insert its rows here, so the undo deletes none.`]
      : []),
  ];
}
