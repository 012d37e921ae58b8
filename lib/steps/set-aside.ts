import { columnChangesOf, keysRemovedBy, removesColumn } from '../actions';
import {
  type Action,
  type Batch,
  columnOf,
  type DropTable,
  isOnTable,
  isTableEdit,
  type Kept,
} from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { ddl, dml, inPhases, type Phases, type Step, valueIn } from '../dialects';
import { type Claim, isNotKept, keepsEach, proving } from '../proofs';
import { SET_ASIDE } from '../schema/names';
import {
  foreignKeysOf,
  nameOf,
  rowKeysOf,
  type Table,
  tableLabel,
  type TableName,
} from '../schema/table';
import { allOf } from '../sql';
import { compact, digest } from '../support';
import type { Edits } from './alteration';
import { carryOver, withBelongings } from './belongings';
import { type Context, inverse, keepingOf, type PlannedBatch, userTypedColumns } from './context';
import { copyRows, keepsAllRows } from './kept-rows';
import { copyInto, keepValues } from './kept-values';
import { whyNotLater } from './late-copies';
import { inRanges, provingInRanges, rangeKeyOf } from './online/ranges';
import type { Change } from './strategies/change';
import { UNHIDEABLE } from './strategies/set-aside';
import { undoOf } from './target-table';

// A large table's column, or the table itself, is only hidden in the migration's transaction. Its values
// are copied after the commit, when nobody can write to them and nobody waits for the copy.

const COPYING: Partial<Step> = {
  marks: ['keeps data'],
  phase: 'After the commit, the values are copied.',
};

/** The steps that copy hidden values in one statement, and then show that the copy is whole. */
function copyAtOnce(
  { dialect }: Context,
  store: TableName,
  sql: string,
  proof: Claim,
  isGone?: string,
): Phases {
  // Unlike DELETE, this works on a published table that has no key.
  const copy = [`TRUNCATE TABLE ${dialect.table(store)}`, ...dialect.online.copying(sql)];
  return {
    fill: [dml(copy, { ...COPYING, skipIf: isGone })],
    prove: [proving(dml([], { skipIf: isGone }), [{ ...proof, repair: copy }])],
  };
}

/** Ranges need the key's index, so none is tried where the migration goes on to remove a key. */
function canCopyInRanges(context: Context, table: Table): boolean {
  return (
    !!rangeKeyOf(context.dialect, table) &&
    !context.following
      .flat()
      .some(
        (each) =>
          isTableEdit(each) &&
          keysRemovedBy(each).length > 0 &&
          context.dialect.sameTable(each.table, table),
      )
  );
}

/** Whether a removal has values to keep, and so many that copying them would be felt. */
export async function isCostly(context: Context, action: Action): Promise<boolean> {
  return (
    isOnTable(action) &&
    context.dialect.can.online &&
    !context.sharesTransaction &&
    keepingOf(context, action) !== 'none' &&
    !!(await context.catalog.isLarge?.(action.table))
  );
}

/** An online change must not queue the application behind a lock that it only tries. */
function briefly(
  { dialect }: Context,
  { online }: Action,
  table: TableName,
  sql: string[],
): string[] {
  return online ? dialect.online.politely(table, sql) : sql;
}

/** Whether the plain statements would run. If not, they are left to say why, before anything is hidden. */
async function wouldRun(
  context: Context,
  action: Action,
  table: Table,
  plain: string[],
): Promise<boolean> {
  return (await context.catalog.refusalOf?.(briefly(context, action, table, plain))) === undefined;
}

/** The batch that gives something hidden its name back. */
function unhiding(action: Action, sql: string[]): Batch {
  return [inverse(action, { kind: 'sql', own: true, up: { default: sql }, down: null })];
}

async function plainRemoval({ context, before, after, edits }: Edits): Promise<string[]> {
  const steps = await context.dialect.alterTable(
    { before, after, userTyped: userTypedColumns(edits) },
    context.catalog,
  );
  return steps.flatMap(({ sql }) => sql);
}

/** What the choice of a strategy needs to know of a batch of removals. */
export async function removalOfColumns(batch: Edits): Promise<Change['removal']> {
  const { context, before, after, edits } = batch;
  const [key] = rowKeysOf(after);
  const columns = edits.map((edit) => requireColumn(before, columnOf(edit) ?? ''));
  const hasValues = columns.some(({ generated }) => generated === undefined);
  if (!key || !hasValues || !(await isCostly(context, edits[0])))
    return { columns, isCostly: false };
  const obstacle =
    whyNotLater(context, before, key, columns) ??
    ((await wouldRun(context, edits[0], before, await plainRemoval(batch)))
      ? undefined
      : UNHIDEABLE);
  return { columns, isCostly: true, obstacle };
}

export async function planColumnsAside(batch: Edits): Promise<PlannedBatch> {
  const { context, before, after, edits } = batch;
  const { dialect } = context;
  const [key] = rowKeysOf(after);
  const gone = edits.map((edit) => requireColumn(before, columnOf(edit) ?? ''));
  const hidden = gone.map(({ name }): [string, string] => [
    name,
    SET_ASIDE + digest(`${name} ${context.following.length}`).slice(0, 12),
  ]);
  const aside = dialect.online.hideColumns(before, hidden, await plainRemoval(batch));

  const keyValues = key.map((name) => valueIn(dialect, before, requireColumn(before, name)));
  const isRanged =
    canCopyInRanges(context, after) && keyValues.every((value) => dialect.canIndex(value.column));
  const range = isRanged ? ':range' : undefined;
  const subject = {
    dialect,
    table: { ...before, constraints: after.constraints, indexes: after.indexes },
    isLive: true,
  };
  const keepers = edits.map((edit, index) => {
    const { sql } = valueIn(dialect, before, { ...gone[index], name: hidden[index][1] });
    const keepsNulls = gone[index].default ?? columnChangesOf(edit)[0].backfill;
    const where = allOf(!keepsNulls && dialect.hasValue(sql, gone[index]));
    const loss = { old: { sql, column: gone[index] }, where: allOf(range, where) };
    const temporary = keepingOf(context, edit) === 'temporary';
    return { ...keepValues(context, before, keyValues, loss, temporary), where };
  });
  const undo = await undoOf(
    context,
    before,
    after,
    edits,
    new Map(keepers.map(({ kept }, index) => [gone[index].name, kept])),
  );
  const { lost } = await carryOver({ context, edits, before, after, staged: {} });
  const copy = ({
    kept,
    copy: sql,
    data,
    originals,
    values,
    where,
  }: (typeof keepers)[number]): Phases => {
    const store = context.storeOf(kept);
    const proof = keepsEach(subject, data, originals, { where, range, only: isRanged });
    if (!isRanged) return copyAtOnce(context, store, sql, proof, aside.isGone);
    // Rows are still being inserted, and keys may move to where the copy has been.
    const missed = copyInto(
      dialect,
      store,
      before,
      values,
      allOf(range, where, isNotKept(subject, data, originals, range)),
    );
    const repair = dialect.online.copying(
      dialect.online.replacing(
        missed,
        key,
        values.map(({ column }) => column.name),
      ),
    );
    return {
      fill: [inRanges(context, before, dialect.online.copying(sql), COPYING, after)],
      prove: [provingInRanges(context, after, [{ ...proof, repair }])],
    };
  };
  const copies = keepers.map(copy);
  const table = nameOf(before);
  // Rows that are inserted meanwhile have no value.
  const requiring = gone.flatMap((column, index): Batch[] => {
    const { backfill: value } = columnChangesOf(edits[index])[0];
    const own = (action: Action): Batch => [inverse(edits[index], action)];
    return [
      ...(value ? [own({ kind: 'fillColumn', table, column: column.name, value })] : []),
      ...(column.notNull
        ? [
            own({
              kind: 'changeColumn',
              table,
              before: compact({ ...column, notNull: undefined }),
              after: column,
            }),
          ]
        : []),
    ];
  });
  const takeBack = {
    store: keepers[0].kept.store,
    batches: [unhiding(edits[0], briefly(context, edits[0], before, aside.unhide)), ...requiring],
  };
  context.changed(before, after);
  return {
    steps: inPhases({ expand: [...keepers.map(({ create }) => create), ddl(before, aside.hide)] }),
    deferred: inPhases({
      fill: copies.flatMap(({ fill = [] }) => fill),
      prove: copies.flatMap(({ prove = [] }) => prove),
      contract: [ddl(before, aside.drop, { skipIf: aside.isGone, takeBack })],
    }),
    undo: withBelongings(undo, lost),
  };
}

/** What the choice of a strategy needs to know of a table that `plain` would drop. */
export async function removalOfTable(
  context: Context,
  action: DropTable,
  table: Table,
  plain: string[],
): Promise<Change['removal']> {
  if (action.dropSchema || !(await isCostly(context, action)))
    return { columns: [], isCostly: false };
  const obstacle = whyNotLater(context, table, [], table.columns);
  return {
    columns: [],
    isCostly: obstacle !== undefined || (await wouldRun(context, action, table, plain)),
    obstacle,
  };
}

/** The steps that hide a table, and those that later keep its rows in `kept` and drop it. */
export function tableAside(
  context: Context,
  action: DropTable,
  table: Table,
  { kept, create }: { kept: Kept; create: Step },
  plain: string[],
): Pick<PlannedBatch, 'steps' | 'deferred'> {
  const { dialect } = context;
  const hidden = { ...table, name: kept.store.replace('_lazy_kept_', SET_ASIDE) };
  const aside = dialect.online.hideTable(table, nameOf(hidden), plain);
  const store = context.storeOf(kept);
  const proof = {
    ...keepsAllRows({ dialect, table: hidden, isLive: true }, store),
    table: tableLabel(table),
  };
  const keys = foreignKeysOf(table).map((key) =>
    inverse(action, { kind: 'addKey', table: nameOf(table), key, ifMissing: true } as const),
  );
  const comments = foreignKeysOf(table).flatMap((key) => dialect.extrasOf(table, key));
  const takeBack = {
    store: kept.store,
    batches: [
      unhiding(action, aside.unhide),
      ...(keys.length > 0 ? [withBelongings(keys, comments)] : []),
    ],
  };
  return {
    steps: inPhases({ expand: [create, ddl(table, aside.hide)] }),
    deferred: inPhases({
      ...copyAtOnce(context, store, copyRows(dialect, store, hidden), proof, aside.isGone),
      contract: [ddl(hidden, aside.drop, { skipIf: aside.isGone, takeBack })],
    }),
  };
}

/** Removals that are set aside, or that follow an online change, form a batch of their own after the other edits. */
export async function withRemovalsApart(context: Context, queue: Batch[]): Promise<Batch[]> {
  const [head, ...rest] = queue;
  const removals = head.filter(removesColumn);
  if (
    removals.length === 0 ||
    removals.length === head.length ||
    !(head[0].online ?? (await isCostly(context, removals[0])))
  )
    return queue;
  return [head.filter((edit) => !removals.includes(edit)), removals, ...rest];
}
