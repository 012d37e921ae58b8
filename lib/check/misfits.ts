import type { ChangeColumn } from '../actions/action';
import { comparable } from '../dialects/defaults';
import { dialectFor } from '../dialects';
import { lengthOf, type Column } from '../schema/column';
import { COLUMN_PARTS, type ColumnPart } from '../schema/compare';
import { findColumn, primaryKeyOf, tableKey } from '../schema/table';
import { skeletonOf } from '../schema/uses';
import { printColumn } from '../syntax/print';
import { sameData } from '../support/data';
import type { MigrationError } from '../support/errors';
import type { Scene, Turn } from './scene';

/** A column's bracket text, less its keys and validators. */
export function columnText(column: Column): string {
  return printColumn({ ...column, validate: undefined });
}

/** Judges an action that does not fit history. Returns whether that is certainly an error. */
export function checkFault(
  { doubts, report, schema }: Scene,
  { action, before }: Turn,
  { detail, place }: MigrationError,
): boolean {
  if (!('table' in action)) return false;
  const { column } = place;
  const judge = (code: string, excused: boolean): boolean => {
    if (!excused) report.error(code, detail, place);
    return !excused;
  };
  const makesTable = action.kind === 'createTable' || action.kind === 'renameTable';
  if (makesTable && before.has(tableKey(action.table))) {
    const failed = judge('duplicate-table', doubts.isStale(action.table));
    if (!failed && action.kind === 'createTable') {
      schema.set(tableKey(action.table), action.table);
      doubts.follow(action);
    } else doubts.loseTable(action.table);
    return failed;
  }

  const name = action.kind === 'renameTable' ? action.from : action.table;
  const table = before.get(tableKey(name));
  if (!table) {
    const failed = judge('missing-table', doubts.mayExist(name));
    if (failed || doubts.isLost(name)) [name, action.table].forEach((it) => doubts.loseTable(it));
    return failed;
  }
  if (column !== undefined && !findColumn(table, column)) {
    const failed = judge('missing-column', doubts.mayHave(table, column));
    if (failed || doubts.isLost(table, column)) {
      doubts.loseColumn(table, column);
      if (action.kind === 'renameColumn') doubts.loseColumn(table, action.to);
    }
    return failed;
  }
  if (action.kind === 'addKey')
    return judge('duplicate-key', doubts.isStale(table) || doubts.isLost(table));
  if (action.kind === 'removeKey') {
    // A column that shares a composite key is the only fault of a removal to name a column.
    if (column !== undefined) return judge('column-in-use', doubts.isStale(table));
    const failed = judge('missing-key', doubts.mayHave(table));
    if (failed) doubts.loseKeys(table);
    return failed;
  }
  const failed = judge('duplicate-column', doubts.isStale(table, column));
  if (failed && column !== undefined) doubts.loseColumn(table, column);
  else doubts.follow(action);
  return failed;
}

/** One value for all the spellings of a part. */
function meaningOf(column: Column, part: ColumnPart): unknown {
  const { type, default: value, generated } = column;
  if (part === 'type') return lengthOf(type) ? { ...type, args: [lengthOf(type)] } : type;
  if (part === 'generated') return generated && skeletonOf(generated);
  if (part !== 'default') return column[part];
  if (value?.kind === 'sql') return skeletonOf(value.sql);
  if (value?.kind !== 'value') return value?.kind === 'null' ? undefined : value;
  try {
    return comparable(dialectFor('postgres'), value.text, column);
  } catch {
    return value.text;
  }
}

/** Compares the `before` of a change with history. Returns whether they contradict each other. */
export function checkBefore({ doubts, report }: Scene, turn: Turn<ChangeColumn>): boolean {
  const { action, operation, place } = turn;
  const table = turn.before.get(tableKey(action.table));
  const known = table && findColumn(table, action.before.name);
  if (!known || doubts.isStale(table, known.name)) return false;
  const differing = COLUMN_PARTS.filter(
    (part) => !sameData(meaningOf(known, part), meaningOf(action.before, part)),
  );
  const shown = `  history: ${columnText(known)}\n  before:  ${columnText(action.before)}`;
  // A tag that both sides leave out is left alone by the change, so it is no contradiction.
  if (differing.some((part) => (action.before[part] ?? action.after[part]) !== undefined)) {
    const detail = `'before' disagrees with the earlier declarations.\n${shown}\nCorrect it, or write only the new definition, with no before and after.`;
    report.error('before-mismatch', detail, place);
    doubts.loseColumn(table, known.name);
    return true;
  }
  const inKey = primaryKeyOf(table)?.columns.includes(known.name);
  const omits = differing.some((part) => part !== 'notNull' || !inKey);
  if (omits && !operation.allow.includes('before-incomplete')) {
    const detail = `'before' leaves out tags that the column has, so the change keeps them.\n${shown}\nTo remove them, write them in 'before'. To keep them, write them on both sides.`;
    report.warning('before-incomplete', detail, place);
  }
  return false;
}
