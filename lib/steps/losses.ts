import { columnChangesOf } from '../actions';
import { columnOf, type TableEdit } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { isComputed } from '../actions/kind';
import { type Dialect, type Lost, valueIn } from '../dialects';
import type { Table } from '../schema/table';
import { allOf } from '../sql';
import { type Alteration, newValue } from './alteration';
import { type Context, keepingOf } from './context';
import { type Loss } from './kept-values';

/** Which of a column's values an undo could not work out again after an edit. */
function lostBy(dialect: Dialect, before: Table, after: Table, edit: TableEdit): Lost {
  const [change] = columnChangesOf(edit);
  if (!change?.before) return 'none';
  const from = requireColumn(before, change.name);
  if (from.generated !== undefined) return 'none';
  if (!change.after) return 'any';
  const to = requireColumn(after, from.name);
  if (isComputed(change) || to.generated !== undefined) return 'any';
  if (dialect.canonicalType(from) === dialect.canonicalType(to)) return 'none';
  const lost = dialect.lostBy(valueIn(dialect, before, from).sql, from, to);
  // An undo with a [USING] of its own takes another way back than the one that was tried.
  return change.back?.using === undefined || lost === 'none' ? lost : 'any';
}

export async function needsKeeping(
  context: Context,
  before: Table,
  after: Table,
  edit: TableEdit,
): Promise<boolean> {
  const { dialect, catalog } = context;
  if (keepingOf(context, edit) === 'none' || catalog.isEmpty?.(before)) return false;
  const lost = lostBy(dialect, before, after, edit);
  if (typeof lost === 'string' || dialect.canLockTables) return lost !== 'none';
  // Restoring values takes a table lock, so without that right only a real loss should ask for it.
  const where = `${dialect.quote(columnOf(edit) ?? '')} IS NOT NULL AND ${lost.where}`;
  return (await context.count(`FROM ${dialect.table(before)} WHERE ${where}`, 1)) > 0;
}

/** The values to keep for an edit that loses some. */
export function lossOf(alteration: Alteration, edit: TableEdit): Loss {
  const { context, before, after } = alteration;
  const [change] = columnChangesOf(edit);
  const old = valueIn(context.dialect, before, requireColumn(before, change.name));
  const present = context.dialect.hasValue(old.sql, old.column);
  // Where the column comes back with a default, a NULL is worth keeping too.
  if (!change.after) {
    const keepsNulls = old.column.default ?? change.backfill;
    const losing = context.dialect.rowsLosing(before, old.column.name);
    return { old, lost: present, where: allOf(!keepsNulls && present, losing) };
  }
  const becomes = newValue(alteration, old.column.name);
  const lost = lostBy(context.dialect, before, after, edit);
  if (typeof lost === 'string')
    return {
      old,
      becomes,
      lost: present,
      where: `${present} OR ${context.dialect.hasValue(becomes.sql, becomes.column)}`,
    };
  const where = `${present} AND ${lost.where}`;
  return { old, becomes, lost: where, where };
}
