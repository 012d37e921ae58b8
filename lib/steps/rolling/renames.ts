import { withNames } from '../../actions';
import {
  type Action,
  isConcurrent,
  isOnTable,
  type RenameColumn,
  type RenameTable,
} from '../../actions/action';
import { mapKey } from '../../schema/match';
import { sameTable } from '../../schema/table';
import { mentions, renameMentions } from '../../schema/uses';

function withTargetRenamed(action: Action, rename: RenameTable | RenameColumn): Action {
  if (!('key' in action) || !('target' in action.key)) return action;
  const { key } = action;
  if (rename.kind === 'renameTable')
    return sameTable(key.target, rename.from)
      ? { ...action, key: { ...key, target: rename.table } }
      : action;
  if (!sameTable(key.target, rename.table)) return action;
  const targetColumns = key.targetColumns?.map((name) => (name === rename.from ? rename.to : name));
  return { ...action, key: { ...key, targetColumns } };
}

/** An action as it would be written on the other side of a rename. */
export function afterRenaming(given: Action, rename: RenameTable | RenameColumn): Action {
  const action = withTargetRenamed(given, rename);
  if (rename.kind === 'renameTable') {
    if ('object' in action && action.object.table && sameTable(action.object.table, rename.from))
      return { ...action, object: { ...action.object, table: rename.table } } as Action;
    return isOnTable(action) && sameTable(action.table, rename.from)
      ? ({ ...action, table: rename.table } as Action)
      : action;
  }
  if (!isOnTable(action) || !sameTable(action.table, rename.table)) return action;
  const column = (name: string): string => (name === rename.from ? rename.to : name);
  const sql = (text: string): string => renameMentions(text, rename.from, rename.to);
  return withNames(action, {
    column,
    newColumn: column,
    sql,
    key: (key) =>
      mapKey(key, column, (expression) => ({ ...expression, sql: sql(expression.sql) })),
    keyName: (name) => name,
    definition: (table) => table,
    row: (row) =>
      Object.fromEntries(Object.entries(row).map(([name, cell]) => [column(name), cell])),
  });
}

/**
 * A column's second name comes with the last commit, so its rename must not be committed earlier. Nor may
 * it precede the view that takes the table's old name. What followed the rename then uses the old name.
 */
export function withColumnRenamesLast(actions: Action[]): Action[] {
  const mustPrecede = (action: Action): boolean =>
    action.kind === 'renameTable' ||
    (action.kind !== 'renameColumn' && (!!action.online || isConcurrent(action)));
  const first = actions.findIndex(({ kind }) => kind === 'renameColumn');
  if (first < 0 || !actions.slice(first).some(mustPrecede)) return actions;
  const [head, objects]: Action[][] = [[], []];
  let renames: RenameColumn[] = [];
  for (const action of actions) {
    if (action.kind === 'renameColumn') renames.push(action);
    else if (
      action.kind === 'createObject' &&
      renames.some(({ to }) => mentions(action.object.sql, to))
    )
      objects.push(action);
    else {
      const undo = (each: Action, { from, to, ...rename }: RenameColumn): Action =>
        afterRenaming(each, { ...rename, from: to, to: from });
      head.push(renames.reduceRight(undo, action));
      if (action.kind === 'renameTable')
        renames = renames.map((rename) => afterRenaming(rename, action) as RenameColumn);
    }
  }
  return [...head, ...renames, ...objects];
}
