import { columnChangesIn, isOpaque, tableAddedBy, tableRemovedBy } from '../actions';
import { type Action, type Batch, isOnTable } from '../actions/action';
import { inDependencyOrder } from '../dialects';
import { maybeSameObject, type ObjectDefinition, objectName } from '../schema/objects';
import { tableLabel, type TableName } from '../schema/table';
import { mentions } from '../schema/uses';
import { compact, MigrationError } from '../support';
import type { Context } from './context';
import { afterRenames } from './preview-objects';

// Where views find their tables and columns by name each time that they are read, the database lets a
// migration take those names away. Here a view follows a rename, and stops a removal.

/** The name of a table, or of one of its columns, that a batch takes away. */
interface Loss {
  table: TableName;
  column?: string;
  /** Its new name, unless it is removed. */
  to?: string;
}

function lossesIn(batch: Batch): Loss[] {
  const [action] = batch;
  const table = tableRemovedBy(action);
  if (table) return [{ table, to: tableAddedBy(action)?.name }];
  if (!isOnTable(action)) return [];
  if ('to' in action) return [{ table: action.table, column: action.from, to: action.to }];
  return columnChangesIn(batch).flatMap(({ name, after }) =>
    after ? [] : { table: action.table, column: name },
  );
}

/** Whether a later step gives the name to something else, which the view then reads. */
function comesBack({ dialect }: Context, { table, column }: Loss, later: Action[]): boolean {
  return later.some((action) => {
    const added = tableAddedBy(action);
    if (column === undefined) return !!added && dialect.sameTable(added, table);
    if (!isOnTable(action) || !dialect.sameTable(action.table, table)) return false;
    const names =
      'to' in action
        ? [action.to]
        : columnChangesIn([action]).flatMap(({ name, before }) => (before ? [] : name));
    return names.some((name) => dialect.sameName(name, column));
  });
}

/** The working views that read what is lost, each with its text after a rename. Those that the migration replaces are left out. */
async function viewsReading(
  context: Context,
  loss: Loss,
  later: Action[],
): Promise<[view: ObjectDefinition, renamed: string][]> {
  const { catalog, dialect } = context;
  const { table, column, to = '' } = loss;
  if (!dialect.objects.renamedInView) return [];
  const found: [ObjectDefinition, string][] = [];
  for (const { name, sql } of await catalog.views(table)) {
    const view = sql ? await catalog.object({ kind: 'view', name }) : undefined;
    // A view that has the table's new name gives way to it.
    if (!view?.sql || view.broken || (column === undefined && name === to)) continue;
    if (later.some((action) => 'object' in action && maybeSameObject(action.object, view)))
      continue;
    // A view that only a preview has made is still as declared, with names that the server would qualify.
    const renamed =
      view.definer === undefined && column !== undefined && to !== ''
        ? afterRenames(view, [{ kind: 'renameColumn', table, from: column, to }]).sql
        : dialect.objects.renamedInView(view.sql, table, column, to);
    if (renamed !== view.sql) found.push([view, renamed]);
  }
  return found;
}

/** Why this user could not make a view again as it is. */
function obstacleTo(
  { dialect, catalog }: Context,
  view: ObjectDefinition,
): Promise<string | undefined> {
  return dialect.objects.refuseLoss(view, catalog).then(
    () => undefined,
    ({ detail }: MigrationError) => detail.split('\n')[0],
  );
}

/** The queue with the views on what its first batch renames taken off before it, and made again with the new name. */
export async function withViewsFollowing(context: Context, queue: Batch[]): Promise<Batch[]> {
  const [head, ...rest] = queue;
  const [loss] = context.dialect.can.bindsLate ? lossesIn(head) : [];
  if (loss?.to === undefined || comesBack(context, loss, rest.flat())) return queue;
  const views: ObjectDefinition[] = [];
  for (const [view, sql] of await viewsReading(context, loss, rest.flat()))
    if (!(await obstacleTo(context, view))) views.push({ ...view, sql });
  if (views.length === 0) return queue;
  const ordered = inDependencyOrder(views, ({ sql }) =>
    views.filter(({ name }) => mentions(sql, name)),
  );
  const base = { file: head[0].file, exact: true } as const;
  return [
    ...ordered
      .toReversed()
      .map((view): Batch => [{ kind: 'dropObject', object: objectName(view), ...base }]),
    head,
    ...ordered.map((object): Batch => [{ kind: 'createObject', object, ...base }]),
    ...rest,
  ];
}

/** Refuses a batch that would leave a view broken. Where the view may yet be mended, or the batch is an undo, it warns. */
export async function guardViews(context: Context, batch: Batch): Promise<void> {
  const { dialect, catalog, warn } = context;
  if (!dialect.can.bindsLate || context.reversing) return;
  const [{ exact, allow }] = batch;
  const later = context.following.flat();
  for (const loss of lossesIn(batch)) {
    const { table, column, to } = loss;
    const fate = to !== undefined ? 'renamed' : column === undefined ? 'dropped' : 'removed';
    const what = `${tableLabel(table)}${column === undefined ? '' : `.${column}`}, which is ${fate}`;
    const cure = 'Replace it with define, or drop it with dropObject';
    const isRead = !!dialect.objects.renamedInView;
    for (const { name, sql } of isRead || fate === 'dropped' ? await catalog.views(table) : [])
      if (!sql && !exact)
        warn(
          `The view ${name} cannot be read without the right SHOW VIEW. See whether it uses ${what}.`,
        );
      else if (!isRead) warn(`The view ${name} may use ${what}. ${cure}.`);
    for (const [view] of context.isReapplying && exact
      ? []
      : await viewsReading(context, loss, later)) {
      if (comesBack(context, loss, later)) {
        if (!exact) warn(`The view ${view.name} uses ${what}. It will read what takes that name.`);
        continue;
      }
      const obstacle = to === undefined ? undefined : await obstacleTo(context, view);
      const problem = `The view ${view.name} uses ${what}.${obstacle ? ` ${obstacle}` : ''}`;
      const goesAhead =
        exact ??
        (allow?.includes('view-in-the-way') ||
          later.some(isOpaque) ||
          (await context.isNamedLater?.(view.name)));
      if (!goesAhead)
        throw new MigrationError(
          `${problem}\n${cure}. To leave it broken, add allow: ['view-in-the-way'].`,
          compact({ column }),
          { code: 'still-used' },
        );
      warn(`${problem} It cannot be read until it is replaced with define.`);
    }
  }
}
