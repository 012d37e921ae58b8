import { columnChangesOf, tableDroppedBy } from '../../actions';
import { type Action, isCustom, isOnTable } from '../../actions/action';
import { sameTable, tableLabel } from '../../schema/table';
import { mentions } from '../../schema/uses';
import { byTwoDeploys, declaredOn, notRolling } from './refusals';

/** The user's SQL by which an action works out what it writes. */
function sqlReadBy(action: Action): string[] {
  if (action.kind === 'updateRows')
    return [...Object.values(action.setSql), action.where?.sql ?? ''];
  if (action.kind === 'insertSelected') return [action.select];
  if (action.kind === 'deleteRows') return [action.where?.sql ?? ''];
  const values =
    action.kind === 'fillColumn'
      ? [action.value]
      : columnChangesOf(action).map(({ backfill }) => backfill);
  return values.flatMap((value) => (value?.kind === 'sql' ? value.sql : []));
}

function refuseReading(action: Action, sql: string, removal: Action): void {
  if (!isOnTable(action) || !isOnTable(removal)) return;
  const { table } = removal;
  const isNamed = mentions(sql, table.name);
  if (tableDroppedBy(removal) && isNamed)
    throw byTwoDeploys(
      action,
      tableLabel(table),
      declaredOn(table, { rolling: true, dropTable: true }),
    );
  if (!isNamed && !sameTable(action.table, table)) return;
  const [name, declared] =
    removal.kind === 'removeColumn'
      ? [removal.column.name, { removeColumn: [removal.column.name] }]
      : removal.kind === 'renameColumn'
        ? [removal.from, { renameColumn: { [removal.from]: removal.to } }]
        : [];
  if (name !== undefined && mentions(sql, name))
    throw byTwoDeploys(
      action,
      `${tableLabel(table)}.${name}`,
      declaredOn(table, { rolling: true, ...declared }),
    );
}

/** Refuses what cannot stand in one migration with a second half. */
export function refuseMixtures(actions: Action[], second: Action[]): void {
  for (const [index, action] of actions.entries()) {
    if (isCustom(action))
      throw notRolling(
        action,
        `nobody can tell which half a ${action.kind} step belongs to`,
        'Move it to a migration of its own.',
      );
    // A backfill's trigger would go on using a name that is renamed after it.
    const renames = columnChangesOf(action).length > 0 ? actions.slice(index) : [];
    const removals = [...second, ...renames.filter(({ kind }) => kind === 'renameColumn')];
    for (const sql of sqlReadBy(action))
      for (const removal of removals) refuseReading(action, sql, removal);
  }
}
