import type {
  Action,
  AddColumn,
  AddKey,
  ChangeColumn,
  CreateTable,
  RemoveKey,
  RenameColumn,
  RenameEnumValues,
  RenameTable,
} from '../../actions/action';
import { resource } from '../../actions/resources';
import { dialectFor } from '../../dialects';
import { comparable } from '../../dialects/defaults';
import { type Column, lengthOf } from '../../schema/column';
import { COLUMN_PARTS, type ColumnPart } from '../../schema/compare';
import { findColumn, primaryKeyOf, type Table, tableKey, type TableName } from '../../schema/table';
import { skeletonOf } from '../../schema/uses';
import { attempt, sameData } from '../../support';
import { columnText } from './advice';
import type { ActionContext } from './context';

// What each kind of action means for `check` as it is replayed, whether or not it fits history.

type OnTable = Extract<Action, { table: TableName }>;

/** Reports the action's mismatch, unless uncertainty about history excuses it. Returns whether it did. */
function fail(context: ActionContext, code: string, excused: boolean): boolean {
  const { report, mismatch } = context;
  if (mismatch && !excused) report.error(code, mismatch.detail, mismatch.place);
  return (context.failed = !excused);
}

function checkMissingTable(context: ActionContext<OnTable>, name: TableName): void {
  const { uncertainty } = context;
  const failed = fail(context, 'missing-table', uncertainty.mayExist(name));
  if (failed || uncertainty.hasFailed(name))
    for (const table of [name, context.action.table]) uncertainty.markTableFailed(table);
}

/** Reports a table or column that history lacks. Returns the table where the mismatch has another cause. */
function checkMissing(context: ActionContext<OnTable>, newName?: string): Table | undefined {
  const { uncertainty, action, before, mismatch } = context;
  if (!mismatch) return undefined;
  const table = before.get(tableKey(action.table));
  if (!table) return void checkMissingTable(context, action.table);
  const { column } = mismatch.place;
  if (column === undefined || findColumn(table, column)) return table;
  const failed = fail(context, 'missing-column', uncertainty.mayHave(table, column));
  if (failed || uncertainty.hasFailed(table, column))
    for (const name of [column, newName ?? column]) uncertainty.markColumnFailed(table, name);
  return undefined;
}

/** Reports a missing table, or a missing or duplicate column. Returns whether the action counts as applied. */
export function checkFits(context: ActionContext<OnTable>, newName?: string): boolean {
  const { uncertainty, mismatch } = context;
  const table = checkMissing(context, newName);
  if (!table) return !mismatch;
  const column = mismatch?.place.column;
  const failed = fail(context, 'duplicate-column', uncertainty.isStale(table, column));
  if (failed && column !== undefined) uncertainty.markColumnFailed(table, column);
  return !failed;
}

export function replayCreateTable(context: ActionContext<CreateTable>): void {
  const { uncertainty, schema, created } = context;
  const { table } = context.action;
  created.add(resource.table(table));
  if (context.mismatch && fail(context, 'duplicate-table', uncertainty.isStale(table)))
    return uncertainty.markTableFailed(table);
  schema.set(tableKey(table), table);
  uncertainty.tableCreated(table);
}

export function replayRenameTable(context: ActionContext<RenameTable>): void {
  const { uncertainty, created } = context;
  const { table, from } = context.action;
  if (created.delete(resource.table(from))) created.add(resource.table(table));
  if (!context.mismatch) return uncertainty.tableRenamed(from, table);
  if (!context.before.has(tableKey(table))) return checkMissingTable(context, from);
  fail(context, 'duplicate-table', uncertainty.isStale(table));
  uncertainty.markTableFailed(table);
}

export function replayAddColumn(context: ActionContext<AddColumn>): void {
  const { table, column } = context.action;
  context.created.add(resource.column(table, column.name));
  if (checkFits(context)) context.uncertainty.columnAdded(table, column.name);
}

export function replayRenameColumn(context: ActionContext<RenameColumn>): void {
  const { table, from, to } = context.action;
  if (checkFits(context, to)) context.uncertainty.columnRenamed(table, from, to);
}

export function replayAddKey(context: ActionContext<AddKey>): void {
  const { uncertainty } = context;
  const table = checkMissing(context);
  if (table)
    fail(context, 'duplicate-key', uncertainty.isStale(table) || uncertainty.hasFailed(table));
}

export function replayRemoveKey(context: ActionContext<RemoveKey>): void {
  const { uncertainty } = context;
  const table = checkMissing(context);
  if (!table) return;
  // The mismatch names a column only when that column shares a composite key with others.
  if (context.mismatch?.place.column !== undefined)
    fail(context, 'column-in-use', uncertainty.isStale(table));
  else if (fail(context, 'missing-key', uncertainty.mayHave(table)))
    uncertainty.markKeysFailed(table);
}

/** A part of a column, normalized so that different spellings compare equal. */
function meaningOf(column: Column, part: ColumnPart): unknown {
  const { type, default: value, generated } = column;
  if (part === 'type') return lengthOf(type) ? { ...type, args: [lengthOf(type)] } : type;
  if (part === 'generated') return generated && skeletonOf(generated);
  if (part !== 'default') return column[part];
  if (value?.kind === 'sql') return skeletonOf(value.sql);
  if (value?.kind !== 'value') return value?.kind === 'null' ? undefined : value;
  return attempt(() => comparable(dialectFor('postgres'), value.text, column)) ?? value.text;
}

/** Compares the `before` of a change with history. */
export function replayChangeColumn(context: ActionContext<ChangeColumn>): void {
  if (context.mismatch) return void checkFits(context);
  const { uncertainty, report, action, operation, place } = context;
  const table = context.before.get(tableKey(action.table));
  const known = table && findColumn(table, action.before.name);
  if (!known || uncertainty.isStale(table, known.name)) return;
  const differing = COLUMN_PARTS.filter(
    (part) => !sameData(meaningOf(known, part), meaningOf(action.before, part)),
  );
  const shown = `  history: ${columnText(known)}\n  before:  ${columnText(action.before)}`;
  // A tag that both sides leave out is left alone by the change, so it is no contradiction.
  if (differing.some((part) => (action.before[part] ?? action.after[part]) !== undefined)) {
    const detail = `'before' disagrees with the earlier declarations.\n${shown}\nCorrect it, or write only the new definition, with no before and after.`;
    report.error('before-mismatch', detail, place);
    context.failed = true;
    return uncertainty.markColumnFailed(table, known.name);
  }
  const inKey = primaryKeyOf(table)?.columns.includes(known.name);
  const omits = differing.some((part) => part !== 'notNull' || !inKey);
  if (omits && !operation.allow.includes('before-incomplete')) {
    const detail = `'before' leaves out tags that the column has, so the change keeps them.\n${shown}\nTo remove them, write them in 'before'. To keep them, write them on both sides.`;
    report.warning('before-incomplete', detail, place);
  }
}

export function replayRenameEnumValues(context: ActionContext<RenameEnumValues>): void {
  const table = checkMissing(context);
  if (table) fail(context, 'enum-value', context.uncertainty.isStale(table, context.action.column));
}
