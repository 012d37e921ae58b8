import type { Action, Batch, CreateObject, Define, DropObject, TableEdit } from '../actions/action';
import { withDefinesSplit } from '../actions/objects';
import { lastingLoss, type ObjectChange } from '../dialects';
import type { Column } from '../schema/column';
import { columnsOf, isIndex } from '../schema/match';
import { maybeSameObject, type ObjectDefinition, objectLabel, objectName } from '../schema/objects';
import { emptyTable, nameOf, type Table } from '../schema/table';
import { compact, MigrationError } from '../support';
import { type Context, inverse, type PlannedBatch, withExistingRoles } from './context';

async function refuseLoss(
  { dialect, catalog, reversing }: Context,
  object: ObjectDefinition,
): Promise<void> {
  if (reversing) return;
  if (object.irregular) throw lastingLoss(object, `it ${object.irregular}.`);
  await dialect.objects.refuseLoss(object, catalog);
}

/** The undo that brings an object back. */
function restoring(action: Action, object: ObjectDefinition, { dialect, warn }: Context): Batch {
  const loss = !action.exact && dialect.objects.unseenLoss?.(object, action.kind !== 'dropObject');
  if (loss) warn(`The ${objectLabel(object)} loses ${loss}, and an undo cannot bring those back.`);
  if (object.broken)
    warn(`The ${objectLabel(object)} was broken already, so an undo cannot bring it back.`);
  return object.broken ? [] : [inverse(action, { kind: 'createObject', object })];
}

/** A refresh reads as the view's owner, who may have been shown other rows when it was last filled. */
async function warnOfFilteredRefresh(
  { catalog, warn }: Context,
  object: ObjectDefinition,
): Promise<void> {
  for (const table of object.populated ? (catalog.filteredTables?.() ?? []) : []) {
    if (!(await catalog.dependents({ table })).some((each) => maybeSameObject(each, object)))
      continue;
    return warn(
      `The ${objectLabel(object)} reads ${table.name}, whose rows are hidden by row security. When it is made again it gets only the rows that this role sees, so refresh it as you usually do.`,
    );
  }
}

/** What creating an object comes to, given the catalog as it is now. */
export async function changeOf(context: Context, action: CreateObject): Promise<ObjectChange> {
  const { object, exact, baseline } = action;
  return {
    object,
    old: await context.catalog.object(objectName(object)),
    exact: !!(exact ?? baseline),
    last: context.last,
  };
}

export async function planCreateObject(
  action: CreateObject,
  context: Context,
): Promise<PlannedBatch> {
  const { dialect, catalog } = context;
  const change = await changeOf(context, action);
  const { old } = change;
  if (old && !action.exact && (old.irregular ?? old.definer)) {
    const staysAsItIs =
      !dialect.can.bindsLate &&
      (await dialect.objects.replacesInPlace({ ...change, old }, catalog));
    if (!staysAsItIs) await refuseLoss(context, old);
  }
  const obstacle =
    old && !action.exact && (await dialect.objects.hardWayBack?.({ ...change, old }, catalog));
  if (obstacle)
    context.warn(
      `An undo could not give the ${objectLabel(old)} its old definition back as things are now: ${obstacle}`,
    );
  const extras = action.object.extras && (await withExistingRoles(context, action.object.extras));
  const object = compact({ ...action.object, extras });
  const failure = `The ${objectLabel(object)} ${action.exact ? 'no longer fits' : 'cannot be made'}`;
  const steps = await dialect.objects.create({ ...change, object }, catalog);
  context.objectChanged(object, object);
  return {
    steps: steps.map((step) => ({ failure, ...step })),
    undo: old
      ? restoring(action, old, context)
      : [inverse(action, { kind: 'dropObject', object: objectName(object) })],
  };
}

export async function planDropObject(action: DropObject, context: Context): Promise<PlannedBatch> {
  const { dialect, catalog } = context;
  const object = await catalog.object(action.object);
  if (!object && action.exact) return { steps: [], undo: [] };
  if (!object)
    throw new MigrationError(
      `There is no ${objectLabel(action.object)}. Check its name and its kind.`,
      {},
      { code: 'not-found' },
    );
  const [dependent] = action.exact && dialect.can.bindsLate ? [] : await catalog.dependents(object);
  if (dependent)
    throw new MigrationError(
      `The ${objectLabel(dependent)} still uses the ${objectLabel(object)}. Drop or replace it in this migration or an earlier one.`,
      {},
      { code: 'still-used' },
    );
  if (!action.exact || object.irregular) await refuseLoss(context, object);
  await warnOfFilteredRefresh(context, object);
  context.objectChanged(object, undefined);
  return {
    steps: dialect.objects.drop(object),
    undo: restoring(action, object, context),
  };
}

export function planDefine(action: Define, { dialect }: Context): PlannedBatch {
  return { steps: [], undo: [], next: withDefinesSplit([action], dialect).map((each) => [each]) };
}

/** The materialized view that a batch only gives or takes indexes, as a table. */
export async function indexedView(
  { catalog }: Context,
  edits: TableEdit[],
): Promise<Table | undefined> {
  const indexes = edits.flatMap((edit) => ('key' in edit && isIndex(edit.key) ? edit.key : []));
  if (indexes.length < edits.length) return undefined;
  const name = nameOf(edits[0].table);
  const live = await catalog.table(name);
  if (live && !(live.native?.isView && live.partial)) return live;
  if (!(await catalog.object({ kind: 'materializedView', ...name }))) return undefined;
  // A preview has only the statement of a view that it made, so it takes the indexes' word for the columns.
  const known = live ?? emptyTable(name);
  const named = indexes.flatMap((index) => [...columnsOf(index), ...(index.include ?? [])]);
  const columns = [...new Set([...known.columns.map((column) => column.name), ...named])].map(
    (column): Column => ({ name: column, type: { key: 'RAW', sql: '' } }),
  );
  return { ...known, columns, partial: true, native: { isView: true } };
}
