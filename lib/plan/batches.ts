import { columnOf, isTableEdit, type Action, type Batch, type TableEdit } from '../actions/action';
import { editTable } from '../actions/edit-table';
import { kindOf } from '../schema/match';
import { sameTable, tableKey } from '../schema/table';

/** Whether the edit runs SQL of the user's, which may read any column of any table. */
function readsRows(edit: TableEdit): boolean {
  if (edit.kind === 'changeColumn' && edit.using !== undefined) return true;
  return (
    (edit.kind === 'addColumn' || edit.kind === 'changeColumn') && edit.backfill?.kind === 'sql'
  );
}

function isAlone(action: Action): boolean {
  return !isTableEdit(action) || ('concurrently' in action && action.concurrently === true);
}

/** A batch is one comparison of the table before and after, so it can touch each thing once. */
function fits(batch: TableEdit[], edit: TableEdit): boolean {
  const column = columnOf(edit);
  if (column !== undefined && batch.some((other) => columnOf(other) === column)) return false;
  if (batch.some((other) => other.keepData !== edit.keepData && columnOf(other) && column))
    return false;
  if (
    edit.kind === 'removeKey' &&
    batch.some(
      (other) => other.kind === 'addKey' && other.key.name === edit.key.name && !edit.key.tagged,
    )
  ) {
    return false;
  }
  // Expressions see the row as it was before the batch, which suits conversions declared together.
  return !(
    edit.kind === 'addColumn' &&
    readsRows(edit) &&
    batch.some(({ kind }) => kind === 'changeColumn')
  );
}

/** Whether two edits of different tables give the same result in either order. */
function commute(a: TableEdit, b: TableEdit): boolean {
  const pointsAt = (edit: TableEdit, other: TableEdit): boolean =>
    'key' in edit && 'target' in edit.key && sameTable(edit.key.target, other.table);
  return (
    !readsRows(a) &&
    !readsRows(b) &&
    !pointsAt(a, b) &&
    !pointsAt(b, a) &&
    a.priority === b.priority
  );
}

/** A table made by the same migration has no traffic, so its indexes can stay in the transaction. */
function withoutNeedlessConcurrency(actions: Action[], canBuildConcurrently: boolean): Action[] {
  const created = new Set(
    actions.flatMap((action) => (action.kind === 'createTable' ? tableKey(action.table) : [])),
  );
  return actions.map((action) =>
    'concurrently' in action && (!canBuildConcurrently || created.has(tableKey(action.table)))
      ? { ...action, concurrently: undefined }
      : action,
  );
}

/** Moves keys into the CREATE TABLE that they follow. That saves a rewrite, and `[AUTO]` may need its key at once. */
function withKeysFolded(actions: Action[]): Action[] {
  const folded: Action[] = [];
  for (const action of actions) {
    const own = (other: Action): boolean =>
      'table' in other && 'table' in action && sameTable(other.table, action.table);
    const isPrimary = action.kind === 'addKey' && kindOf(action.key) === 'primary key';
    const passes = (other: Action): boolean =>
      'table' in other &&
      other.kind !== 'renameTable' &&
      (!own(other) ||
        (other.kind === 'addKey' && 'target' in other.key) ||
        (other.kind === 'insertData' && isPrimary));
    const position =
      action.kind === 'addKey' && !('target' in action.key)
        ? folded.findLastIndex((other) => !passes(other))
        : -1;
    const create = folded[position];
    try {
      if (create?.kind === 'createTable' && action.kind === 'addKey' && own(create))
        folded[position] = { ...create, table: editTable(create.table, action) };
      else folded.push(action);
    } catch {
      // It will fail again on its own, and say where it is declared.
      folded.push(action);
    }
  }
  return folded;
}

/** Gathers the edits of each table, so that it is rewritten once. */
export function toBatches(actions: Action[], canBuildConcurrently: boolean): Batch[] {
  const batches: Batch[] = [];
  const homeOf = (edit: TableEdit): Batch | undefined => {
    for (let index = batches.length - 1; index >= 0 && !isAlone(batches[index][0]); index--) {
      const batch = batches[index] as TableEdit[];
      if (sameTable(batch[0].table, edit.table)) return fits(batch, edit) ? batch : undefined;
      if (!batch.every((other) => commute(other, edit))) return undefined;
    }
    return undefined;
  };
  for (const action of withKeysFolded(withoutNeedlessConcurrency(actions, canBuildConcurrently))) {
    const home = isAlone(action) ? undefined : homeOf(action as TableEdit);
    if (home) home.push(action);
    else batches.push([action]);
  }
  return batches;
}
