import { columnOf, type Action } from '../actions/action';
import { dialectFor } from '../dialects';
import type { Dialect } from '../dialects/dialect';
import { columnsOf } from '../schema/match';
import { sameTable, tableKey, type TableName } from '../schema/table';
import { describeHazard, type Hazard, type Target } from './advice';
import { addColumnHazards, changeColumnHazards } from './column-hazards';
import { addKeyHazards, removeKeyHazards } from './key-hazards';
import {
  dropColumnHazard,
  dropTableHazard,
  renameColumnHazard,
  renameTableHazard,
} from './name-hazards';
import { endsQuietly } from './rewrites';
import type { Scene, Turn } from './scene';

/** People develop on SQLite and deploy elsewhere, so it gets PostgreSQL's advice, which it can run too. */
function targetOf(known?: Dialect): Target {
  const isServer = known && (known.can.concurrentIndexes || !known.can.transactionalDdl);
  const dialect = isServer ? known : dialectFor('postgres');
  return { dialect, assumed: !isServer, copies: !dialect.can.transactionalDdl };
}

async function hazardsOf(
  scene: Scene,
  target: Target,
  { action, operation, before }: Turn,
  actions: Action[],
): Promise<Hazard[]> {
  if (!('table' in action)) return [];
  const key = tableKey(action.table);
  switch (action.kind) {
    case 'dropTable':
      return [dropTableHazard(action, before.get(key))];
    case 'removeColumn':
      return [dropColumnHazard(action, scene.start.get(key))];
    case 'renameTable':
      return [renameTableHazard(target, action)];
    case 'renameColumn':
      return [renameColumnHazard(target, action, before.get(key))];
    case 'addColumn':
      return addColumnHazards(target, action, scene.schema.get(key));
    case 'changeColumn':
      return changeColumnHazards(target, action, endsQuietly(action, actions));
    case 'addKey':
      return addKeyHazards(target, action, scene.schema);
    case 'removeKey':
      // An index that goes with its column is part of that hazard.
      return operation.kind === 'removeColumn' ? [] : removeKeyHazards(target, action);
    default:
      return [];
  }
}

/** Warns of what a migration would do to a database that is serving traffic. */
export async function checkHazards(scene: Scene, actions: Action[]): Promise<void> {
  const target = targetOf(scene.dialect);
  // No running code knows what this migration made, and a new table has no traffic.
  const newTables = new Set<string>();
  const newColumns: [TableName, string][] = [];
  for (const turn of scene.turns) {
    const { action, operation } = turn;
    if (!('table' in action)) continue;
    const { table } = action;
    const isNewColumn = newColumns.some(
      ([owner, name]) => sameTable(owner, table) && name === columnOf(action),
    );
    if (action.kind === 'createTable') newTables.add(tableKey(table));
    else if (action.kind === 'addColumn') newColumns.push([table, action.column.name]);
    else if (action.kind === 'renameTable' && newTables.delete(tableKey(action.from)))
      newTables.add(tableKey(table));
    const unseen = isNewColumn && ['removeColumn', 'renameColumn'].includes(action.kind);
    // A swap of two names goes through one of the engine's own, and its other half is warned of.
    const isSwap =
      action.kind === 'renameColumn' && [action.from, action.to].includes('_lazy_swap');
    if (turn.failed || newTables.has(tableKey(table)) || unseen || isSwap) continue;

    const columns = 'key' in action ? columnsOf(action.key) : [];
    const place = columns.length === 1 ? { ...turn.place, column: columns[0] } : turn.place;
    for (const hazard of await hazardsOf(scene, target, turn, actions)) {
      if (!operation.allow.includes(hazard.code))
        scene.report.warning(hazard.code, describeHazard(hazard), place);
    }
  }
}
