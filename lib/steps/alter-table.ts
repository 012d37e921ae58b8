import { columnChangesIn, columnChangesOf, keysRemovedBy, removesColumn } from '../actions';
import { isConcurrent, restoredBy, type TableEdit } from '../actions/action';
import { isComputed } from '../actions/kind';
import { type Check, commitsByItself, dml, inPhases, type Step, withTriggers } from '../dialects';
import { isForeignKey, type Key } from '../schema/match';
import { keysOf } from '../schema/names';
import { findColumn, rowKeysOf, type Table, tableLabel } from '../schema/table';
import { allOf } from '../sql';
import { compact } from '../support';
import { checksOf } from './alter-checks';
import { type Alteration, type Edits, newValue } from './alteration';
import { carryOver, withBelongings } from './belongings';
import { diagnosesOf } from './checks';
import {
  type Context,
  keepingOf,
  type PlannedBatch,
  requireTable,
  uninterrupted,
  userTypedColumns,
} from './context';
import { type Guess, guessesIn } from './guesses';
import { type Keeper, keepValues, KeptValues, refuseWithoutKey } from './kept-values';
import { despiteNewOrphans } from './keys';
import { lossOf, needsKeeping } from './losses';
import { giveNotice, talliesOf } from './notices';
import { indexedView } from './objects';
import { planColumnsAside, removalOfColumns } from './set-aside';
import { planStaging, stagedChanges } from './staging';
import { chooseStrategy, type StrategyName } from './strategies';
import { brokenChecks } from './strategies/traits';
import { targetOf, undoOf } from './target-table';
import { withLiveParts } from './unnamed-parts';

/** Kept data that has been purged, or that held nothing, is as if it had never been kept. */
async function withoutLostData(context: Context, edit: TableEdit): Promise<TableEdit> {
  const kept = restoredBy(edit);
  return kept && !(await context.has(kept)) ? ({ ...edit, restore: undefined } as TableEdit) : edit;
}

/** Under force, and in a reversal, a required column for which some rows have no value comes back nullable. */
async function forced(context: Context, table: Table, edit: TableEdit): Promise<TableEdit> {
  const [change] = columnChangesOf(edit);
  if (!(context.force || context.reversing) || !edit.exact || !change) return edit;
  const { before, after, backfill, restore } = change;
  if (!after?.notNull || after.autoIncrement) return edit;
  if (!before && (after.default ?? backfill ?? after.generated)) return edit;
  const { dialect } = context;
  const isEmpty = allOf(
    before && dialect.isNull(dialect.quote(after.name), before),
    restore && `NOT ${new KeptValues(context, table, restore, after).exists()}`,
  );
  if ((await context.count(`FROM ${dialect.table(table)} WHERE ${isEmpty || '1 = 1'}`, 1)) === 0)
    return edit;
  context.warn(
    `${tableLabel(table)}.${after.name} is left nullable, because some rows have no value for it.`,
  );
  return { ...edit, [before ? 'after' : 'column']: compact({ ...after, notNull: undefined }) };
}

/** A key that tells rows apart both now and afterwards. One that needs no new column is preferred. */
function matchingKey(before: Table, after: Table): string[] | undefined {
  const isNew = (name: string): boolean => !findColumn(before, name);
  const usable = (name: string): boolean => {
    const column = findColumn(after, name);
    return !!column && (!isNew(name) || (!column.autoIncrement && column.generated === undefined));
  };
  const keys = [...rowKeysOf(after), ...rowKeysOf(before)].filter((key) => key.every(usable));
  return keys.find((key) => !key.some(isNew)) ?? keys[0];
}

async function preparation({
  context,
  before,
  prepared,
  after,
  filled,
}: Alteration): Promise<Step[]> {
  if (prepared === before) return [];
  const { dialect, catalog } = context;
  const steps = await dialect.alterTable({ before, after: prepared }, catalog);
  if (!commitsByItself(dialect)) return steps;
  const reverse = (await dialect.alterTable({ before: prepared, after: before }, catalog)).flatMap(
    ({ sql }) => sql,
  );
  // Other sessions keep inserting. With the default set first, their rows are not left empty after the fill.
  const columns = prepared.columns.map((column) =>
    filled.includes(column.name)
      ? { ...column, default: findColumn(after, column.name)?.default }
      : column,
  );
  const defaults = await dialect.alterTable(
    { before: prepared, after: { ...prepared, columns } },
    catalog,
  );
  return [...steps.map((step) => ({ ...step, reverse })), ...defaults];
}

/** The edits as far as they still can be made. A run that is taken back may have stopped short of a key. */
async function possibleEdits(
  context: Context,
  before: Table,
  batch: TableEdit[],
): Promise<TableEdit[]> {
  const edits: TableEdit[] = [];
  const isMissing = (key: Key): boolean => !keysOf(before).some(({ name }) => name === key.name);
  for (const edit of batch) {
    if (context.reversing && keysRemovedBy(edit).some((key) => isForeignKey(key) && isMissing(key)))
      continue;
    const possible = await forced(
      context,
      before,
      await withoutLostData(context, withLiveParts(context.dialect, before, edit)),
    );
    edits.push(await despiteNewOrphans(context, before, possible));
  }
  return edits;
}

/** Where the last statement copies the rows, it must not trip over those that break a check already. The other checks are then tested apart. */
async function despiteBrokenChecks(
  { context, before, after, edits }: Edits,
  steps: Step[],
): Promise<[steps: Step[], tests: Check[]]> {
  const { dialect } = context;
  const mayCopy =
    steps.some(({ rebuild }) => rebuild) || (edits[0].exact && commitsByItself(dialect));
  const checks = after.constraints.filter((key) => key.type === 'check');
  const broken = [
    ...(mayCopy ? await brokenChecks(context, before) : []),
    ...checks.filter((key) => key.broken),
  ];
  if (broken.length === 0) return [steps, []];
  const lax = steps.map((step) => {
    const sql = dialect.toleratingOldRows(before, step.sql);
    return compact({
      ...step,
      sql,
      rebuild: step.rebuild && { ...step.rebuild, at: step.rebuild.at + sql.indexOf(step.sql[0]) },
    });
  });
  const tested = checks.filter((key) => !broken.some(({ name }) => name === key.name));
  return [
    lax,
    tested.flatMap((key) => diagnosesOf(dialect, after, key, (name) => dialect.quote(name), {})),
  ];
}

/** Makes a batch of edits under the table's lock. `lossy` are those whose values are kept, by `key`. */
async function planLocked(
  batch: Edits,
  strategy: StrategyName,
  lossy: TableEdit[],
  key: string[] | undefined,
  guesses: Guess[],
): Promise<PlannedBatch> {
  const { context, before, after, edits } = batch;
  const { dialect, catalog } = context;
  const staging = await planStaging(
    batch,
    strategy,
    !!key?.some((name) => !findColumn(before, name)),
  );
  const alteration: Alteration = { ...staging, ...batch };
  const { first, last, diagnoses } = checksOf(alteration);
  // Asked again under the lock, for what has been written meanwhile.
  last.unshift(...guesses.map(({ check }) => check));

  const keepers: Keeper[] = [];
  for (const edit of lossy) {
    const loss = lossOf(alteration, edit);
    const temporary = keepingOf(context, edit) === 'temporary';
    if (key)
      keepers.push(
        keepValues(
          context,
          staging.prepared,
          key.map((name) => newValue(alteration, name)),
          loss,
          temporary,
        ),
      );
    else if (!temporary) first.push(refuseWithoutKey(dialect, before, loss));
    else context.lose(`${tableLabel(before)}.${loss.old.column.name}`);
  }

  const change = {
    before: staging.prepared,
    after,
    staged: staging.staged,
    userTyped: userTypedColumns(edits),
    concurrently: isConcurrent(edits[0]),
    last: context.last && staging.prepared === before,
  };
  const [final, tests] = await despiteBrokenChecks(
    batch,
    await dialect.alterTable(change, catalog),
  );
  const testing = (checks: Check[]): Step[] => (checks.length > 0 ? [dml([], { checks })] : []);
  const diagnosed = (step: Step): Step => ({ ...step, diagnoses });
  const changing = inPhases({
    fill: [...staging.fills, ...testing(last), ...keepers.map(({ fill }) => diagnosed(fill))],
    contract: final.map(diagnosed),
  });
  const locks =
    Object.keys(staging.staged).length + keepers.length > 0 ||
    after.columns.some(
      (column) => staging.filled.includes(column.name) && column.notNull && !column.default,
    );
  const stores = [
    ...keepers.map(({ kept }) => kept),
    ...edits.flatMap((edit) => restoredBy(edit) ?? []),
  ];
  const carried = await carryOver(alteration);
  const steps = [
    ...inPhases({
      expand: [
        ...talliesOf(context, before, edits),
        ...testing(first),
        ...keepers.map(({ create }) => create),
        ...(await preparation(alteration)),
      ],
    }),
    ...(locks
      ? uninterrupted(context, [before, ...stores.map(context.storeOf)], changing)
      : changing),
  ];
  const undo = await undoOf(
    context,
    before,
    after,
    edits,
    new Map(keepers.map(({ column, kept }) => [column, kept])),
  );
  context.changed(before, after);
  return {
    steps: [...steps, ...inPhases({ contract: [...testing(tests), ...carried.steps] })],
    undo: withBelongings(undo, carried.lost),
    undoFrom: tests.length > 0 ? steps.length : undefined,
  };
}

export async function planEdits(context: Context, declared: TableEdit[]): Promise<PlannedBatch> {
  const found =
    (await indexedView(context, declared)) ?? (await requireTable(context, declared[0].table));
  // Only a change that writes or removes something can meet a trigger.
  const meetsTriggers = columnChangesIn(declared).some(
    ({ before, after, ...change }) =>
      !after ||
      isComputed(change) ||
      declared[0].online ||
      (before
        ? context.dialect.convertsWrongly(before, after)
        : after.default && !context.dialect.canAddWith(after.default)),
  );
  const before = meetsTriggers ? await withTriggers(context.catalog, found) : found;
  const edits = await possibleEdits(context, before, declared);
  if (edits.length === 0) return { steps: [], undo: [] };
  const after = await targetOf(context, before, edits);
  const batch = { context, before, after, edits };
  const guesses = await guessesIn(context, before, edits);
  await giveNotice(batch);

  const lossy: TableEdit[] = [];
  for (const edit of edits) if (await needsKeeping(context, before, after, edit)) lossy.push(edit);
  const key = lossy.length > 0 ? matchingKey(before, after) : undefined;
  const removal = edits.every(removesColumn) ? await removalOfColumns(batch) : undefined;
  if (edits[0].online && !removal) {
    const { planOnline } = require('./online/alter-table') as typeof import('./online/alter-table');
    return planOnline(batch, lossy, key, guesses);
  }
  const [filled, converted] = Object.values(stagedChanges(batch)).map((changes) =>
    changes.map(({ name }) => name),
  );
  const strategy = await chooseStrategy(context, {
    actions: edits,
    table: before,
    filled,
    converted,
    removal,
    keeps: !!key,
  });
  return strategy === 'setAside'
    ? planColumnsAside(batch)
    : planLocked(batch, strategy, lossy, key, guesses);
}
