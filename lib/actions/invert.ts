import { nameOf } from '../schema/table';
import { compact } from '../support/data';
import type { Action } from './action';

function opposite(action: Action): Action | undefined {
  switch (action.kind) {
    case 'createTable':
      return { kind: 'dropTable', table: nameOf(action.table), definition: action.table };
    case 'dropTable':
      return { kind: 'createTable', table: action.definition };
    case 'addColumn':
      return { kind: 'removeColumn', table: action.table, column: action.column };
    case 'removeColumn':
      return {
        kind: 'addColumn',
        table: action.table,
        column: action.column,
        backfill: action.backfill,
      };
    case 'changeColumn':
      return {
        kind: 'changeColumn',
        table: action.table,
        before: action.after,
        after: action.before,
        ...action.back,
      };
    case 'addKey':
      return {
        kind: 'removeKey',
        table: action.table,
        key: action.key,
        concurrently: action.concurrently,
        mayStay: true,
      };
    case 'removeKey':
      return {
        kind: 'addKey',
        table: action.table,
        key: action.key,
        concurrently: action.concurrently,
      };
    case 'renameTable':
      return { ...action, table: action.from, from: action.table };
    case 'renameColumn':
      return { ...action, from: action.to, to: action.from };
    case 'renameKeys':
      return { ...action, names: action.names.map(([from, to]) => [to, from]) };
    case 'insertData':
      return { kind: 'deleteData', table: action.table, columns: [] };
    case 'sql':
    case 'run':
      if (action.irreversible !== undefined)
        return { kind: 'irreversible', reason: action.irreversible };
      if (action.kind === 'run' && !action.oneWay)
        return { ...action, direction: action.direction === 'up' ? 'down' : 'up' };
      if (action.kind === 'sql' && action.down)
        return { kind: 'sql', up: action.down, down: action.up };
      // Nothing ran on the way back, so nothing may run again if that undo is itself reversed.
      return { kind: 'sql', up: null, down: null };
    default:
      return undefined;
  }
}

/**
 * The inverse as far as the action alone tells it. A run records a closer one, made from the catalog;
 * this serves where nothing ran: previews, and migrations that were only marked as applied.
 */
export function invert(action: Action): Action[] {
  const inverse = opposite(action);
  return inverse ? [compact({ ...inverse, file: action.file, keepData: false })] : [];
}
