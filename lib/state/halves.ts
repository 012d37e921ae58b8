// What a rolling migration's record becomes as it is finished, or opened again.
import { footprintOf, tableDroppedBy } from '../actions';
import { type Action, isOnTable, restoredBy } from '../actions/action';
import { overlapOf } from '../actions/footprint';
import type { SqlDialect } from '../actions/kind';
import { foreignKeysOf, sameTable, type TableName } from '../schema/table';
import { compact } from '../support';
import type { Outcome, Records } from './records';

/** The tables that an undo's kept data has to fit. */
function refilledBy(action: Action): TableName[] {
  if (!isOnTable(action) || tableDroppedBy(action)) return [];
  const targets =
    action.kind === 'createTable' ? foreignKeysOf(action.table).map(({ target }) => target) : [];
  return (restoredBy(action) ?? action.kind === 'deleteData') ? [action.table, ...targets] : [];
}

/** The record once its second half has run, which did `half`. */
export async function finishedOutcome(
  dialect: SqlDialect,
  records: Records,
  name: string,
  { secondHalf, ...open }: Outcome,
  half: Outcome,
): Promise<Outcome> {
  const changed = (secondHalf?.batches.flat() ?? []).filter(isOnTable).map(({ table }) => table);
  const order = await records.notedOrder();
  const before: string[] = [];
  for (const other of order.slice(order.indexOf(name) + 1)) {
    const undo = (await records.find(other))?.outcome.undo.flat() ?? [];
    const refills = undo
      .flatMap(refilledBy)
      .some((table) => changed.some((own) => sameTable(own, table)));
    if (refills || overlapOf(footprintOf(undo, dialect), footprintOf(half.undo.flat(), dialect)))
      before.push(other);
  }
  const others = await records.reopenable();
  // One that is finished later has to be opened again first.
  const isNeeded =
    before.length > 0 || others.some(({ reopening }) => reopening.before.includes(name));
  const turn = (others[0]?.reopening.turn ?? 0) + 1;
  const stores = half.kept.slice(open.kept.length).map(({ store }) => store);
  return compact({
    ...open,
    ...half,
    undo: [...half.undo, ...open.undo],
    objects: (half.objects ?? open.objects) && { ...open.objects, ...half.objects },
    reopening:
      secondHalf && isNeeded
        ? { before, turn, batches: half.undo.length, stores, secondHalf }
        : undefined,
  });
}

/** The record once its second half has been taken back. */
export function reopenedOutcome({ reopening, ...finished }: Outcome): Outcome {
  return {
    ...finished,
    undo: finished.undo.slice(reopening?.batches),
    kept: finished.kept.filter(({ store }) => !reopening?.stores.includes(store)),
    secondHalf: reopening?.secondHalf,
  };
}

/** The finished migration that has to be opened again next, before this one can be undone. */
export async function nextToReopen(records: Records, name: string): Promise<string | undefined> {
  const all = await records.reopenable();
  return all.some(({ reopening }) => reopening.before.includes(name)) ? all[0].name : undefined;
}
