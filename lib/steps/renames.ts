import { invert } from '../actions';
import type { RenameColumn, RenameKeys, RenameTable } from '../actions/action';
import { afterRename, existingTable } from '../actions/apply';
import { refuseExistingColumn, requireColumn } from '../actions/edit-table';
import { commitsByItself, sameColumns } from '../dialects';
import { followingNames, withKeysRenamed } from '../schema/rename';
import { nameOf, type Table } from '../schema/table';
import { compact, flag } from '../support';
import {
  type Context,
  inverse,
  type PlannedBatch,
  requireTable,
  tableWithTriggers,
} from './context';
import { warnOfTriggers } from './triggers';

export async function planRenameTable(
  action: RenameTable,
  context: Context,
): Promise<PlannedBatch> {
  const before = await requireTable(context, action.from);
  const holder = await context.catalog.table(action.table);
  if (holder && !context.dialect.sameTable(holder, before)) throw existingTable(action.table);
  const { dialect, catalog } = context;
  const { rolling } = dialect;
  const view = { kind: 'view', ...nameOf(action.table) } as const;
  const replacesView = flag(action.replacesView && (await catalog.object(view)));
  const planned = await planRename(compact({ ...action, replacesView }), context, before);
  if (rolling && replacesView) {
    context.objectChanged(view, undefined);
    const steps = rolling.renameOverView(before, action.table, planned.steps);
    return { ...planned, steps, undoFrom: commitsByItself(dialect) ? 1 : undefined };
  }
  if (!rolling || !action.leavesView) return planned;
  const left = rolling.view(before, action.table, sameColumns(before));
  context.objectChanged(left, left);
  return { ...planned, steps: rolling.renameLeavingView(before, action.table, planned.steps) };
}

export async function planRenameColumn(
  action: RenameColumn,
  context: Context,
): Promise<PlannedBatch> {
  const { from, exact } = action;
  const before = await tableWithTriggers(context, action.table);
  requireColumn(before, from);
  refuseExistingColumn(before, action.to);
  if (!exact) await warnOfTriggers(context, before, from, 'renamed');
  return planRename(action, context, before);
}

async function planRename(
  action: RenameTable | RenameColumn,
  context: Context,
  before: Table,
): Promise<PlannedBatch> {
  const { dialect, catalog } = context;
  const after = afterRename(before, action);
  const following = action.exact ? [] : followingNames(before, after);
  const taken =
    following.length > 0
      ? await catalog.taken(
          following.map(([, to]) => to),
          before.native?.schema,
        )
      : [];
  const names = following.filter(([, to]) => !taken.includes(to));
  const steps = await dialect.rename(before, action, catalog);
  await context.renamed(before, action);
  return {
    steps,
    undo: invert(action).map((opposite) => inverse(action, opposite)),
    next:
      names.length > 0
        ? [[inverse(action, { kind: 'renameKeys', table: nameOf(after), names })]]
        : [],
  };
}

export async function planRenameKeys(action: RenameKeys, context: Context): Promise<PlannedBatch> {
  const table = await requireTable(context, action.table);
  const steps = await context.dialect.renameKeys(table, action.names, context.catalog);
  context.changed(table, withKeysRenamed(table, action.names));
  return { steps, undo: invert(action).map((opposite) => inverse(action, opposite)) };
}
