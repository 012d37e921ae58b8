import type { RenameColumn, RenameKeys, RenameTable } from '../../actions/action';
import { afterRename, existingTable } from '../../actions/apply';
import { refuseExistingColumn, requireColumn } from '../../actions/edit-table';
import { invert } from '../../actions/invert';
import { followingNames, withKeysRenamed } from '../../schema/rename';
import { nameOf, sameTable } from '../../schema/table';
import { mentions } from '../../schema/uses';
import { warnOfTriggers } from './triggers';
import { inverse, requireTable, warnOfViews, type Context, type Unit } from './unit';

export async function renameUnit(
  context: Context,
  action: RenameTable | RenameColumn,
): Promise<Unit> {
  const { dialect, catalog } = context;
  const before = await requireTable(
    context,
    action.kind === 'renameTable' ? action.from : action.table,
    action.kind === 'renameColumn' && !dialect.can.transactionalDdl,
  );
  if (action.kind === 'renameColumn') {
    requireColumn(before, action.from);
    refuseExistingColumn(before, action.to);
    if (!action.exact) warnOfTriggers(context, before, action.from, 'renamed');
  } else {
    const holder = await catalog.table(action.table);
    if (holder && !sameTable(holder, before)) throw existingTable(action.table);
  }
  if (!dialect.can.transactionalDdl && !action.exact) {
    const column = action.kind === 'renameColumn' ? action.from : undefined;
    await warnOfViews(
      context,
      before,
      `${column ? `.${column}` : ''}, which is renamed`,
      (sql) => !column || mentions(sql, column),
    );
  }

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

export async function renameKeysUnit(context: Context, action: RenameKeys): Promise<Unit> {
  const table = await requireTable(context, action.table);
  const steps = await context.dialect.renameKeys(table, action.names, context.catalog);
  context.changed(table, withKeysRenamed(table, action.names));
  return { steps, undo: invert(action).map((opposite) => inverse(action, opposite)) };
}
