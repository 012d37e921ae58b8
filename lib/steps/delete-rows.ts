import type { DeleteRows } from '../actions/action';
import {
  dml,
  inDependencyOrder,
  inPhases,
  joinedSteps,
  NotOnline,
  type Statements,
  type Step,
} from '../dialects';
import { proving } from '../proofs';
import { foreignKeysOf, tableLabel } from '../schema/table';
import { mentions } from '../schema/uses';
import { allOf, isRepeatable } from '../sql';
import { flag } from '../support';
import { Deletion, type Reached, reachOf } from './cascades';
import { type Context, keepingOf, type PlannedBatch, tableWithTriggers } from './context';
import { amongKept } from './kept-rows';
import { hasOrphans } from './keys';
import { refuseReadingOwnWrites } from './online/ranges';
import { conditionSql, noKey } from './row-sql';
import { chooseStrategy, type StrategyName } from './strategies';
import { brokenChecks } from './strategies/traits';
import { mayBeOverruled } from './triggers';
import { planWrites, rangeFor } from './writes';

/** Copies the rows that match. Where `isExact`, the condition finds the same rows a second time. */
function copyingRoot(
  deletion: Deletion,
  root: Reached,
  where: string,
  isExact: boolean,
  range?: string,
): Statements {
  const sql = [deletion.copy(root, allOf(where, range))];
  if (!root.key) return proving({ sql }, [deletion.keeps(root, where)]);
  // Only the rows that are in the store will be deleted, so their values are what must be there.
  if (!isExact) return proving({ sql }, [deletion.keeps(root, deletion.isCopied(root), range)]);
  const repair = [deletion.copy(root, allOf(range, where, `NOT ${deletion.isCopied(root)}`))];
  return proving({ sql }, [{ ...deletion.keeps(root, where, range), repair }]);
}

function refuseInRanges(reached: Reached[], where: string, isCyclic: boolean): void {
  if (isCyclic) throw new NotOnline('the delete cascades around a cycle of foreign keys');
  refuseReadingOwnWrites(
    [where],
    reached.map(({ table }) => table),
  );
  const blanked = reached[0].blanks
    .flatMap(({ key }) => key.columns)
    .find((name) => mentions(where, name));
  if (blanked !== undefined)
    throw new NotOnline(`its where reads ${blanked}, which each batch blanks in other rows`);
  if (reached.some((each) => !each.key && each.blanks.length > 0))
    throw new NotOnline('it blanks rows of a table that has no key');
}

/** Around a cycle the copying is repeated, which takes a key to tell the rows that are copied already. */
function copyingAround({ dialect }: Context, deletion: Deletion, ordered: Reached[]): Step[] {
  const [repeated, once] = [true, false].map((hasKey) =>
    ordered.filter(({ key }) => !!key === hasKey),
  );
  const stuck = once.filter((each) =>
    ordered.some(({ cascades }) => cascades.some(({ parent }) => parent === each)),
  );
  const counts = repeated.map(
    (each) => `(SELECT count(*) FROM ${dialect.table(deletion.storeOf(each))})`,
  );
  return [
    dml(
      repeated.flatMap((each) => deletion.copyCascaded(each)),
      {
        checks: stuck.map((each) => noKey(dialect, each.table, '1 = 1')),
        repeatWhile: counts.length > 0 ? `SELECT ${counts.join(' + ')}` : undefined,
      },
    ),
    dml(once.flatMap((each) => deletion.copyCascaded(each))),
  ];
}

export async function planDeleteRows(action: DeleteRows, context: Context): Promise<PlannedBatch> {
  const { dialect } = context;
  const table = await tableWithTriggers(context, action.table);
  const exempt = context.sparedRows?.(table);
  const where = allOf(conditionSql(dialect, table, action.where), exempt && `NOT ${exempt}`);
  const from = `FROM ${dialect.table(table)} WHERE`;
  const matching = `${from} ${where}`;
  const report = { verb: 'Deleted', table: tableLabel(table) };
  const keeping = keepingOf(
    { ...context, needsBackups: context.needsBackups || !!action.online },
    action,
  );
  const reached = await reachOf(context, table);
  const [root] = reached;
  const losing = reached.filter((each) => each === root || each.cascades.length > 0);
  const choose = (each: Reached): Promise<StrategyName> =>
    chooseStrategy(context, {
      actions: [action],
      table: each.table,
      fires: { event: 'DELETE', columns: [] },
      walks: each === root,
      keeps: keeping !== 'none' && each === root,
    });
  const range = rangeFor(await choose(root));
  for (const each of losing.slice(1)) await choose(each);
  // A trigger can spare a row.
  const spared = mayBeOverruled(table, 'DELETE') ? matching : undefined;
  if (keeping === 'none')
    return {
      steps: [
        dml([`DELETE ${from} ${dialect.whileWriting(table, where)}`], {
          task: action,
          report: { ...report, before: matching, after: spared },
        }),
      ],
      undo: [],
    };

  // Parents come first, by every key between these tables, since that is the order in which rows go back.
  const parentsOf = (child: Reached): Reached[] =>
    losing.filter((other) =>
      foreignKeysOf(child.table).some(({ target }) => dialect.sameTable(target, other.table)),
    );
  const deletion = new Deletion(context, action, keeping === 'temporary');
  const ordered = inDependencyOrder(losing, ({ cascades }) => cascades.map(({ parent }) => parent));
  const isCyclic = ordered.some((each, index) =>
    each.cascades.some(({ parent }) => ordered.indexOf(parent) >= index),
  );
  if (range) refuseInRanges(reached, where, isCyclic);
  for (const each of inDependencyOrder(losing, parentsOf)) {
    const broken = await brokenChecks(
      context,
      each.table,
      isCyclic ? undefined : deletion.inRange(each, where),
    );
    const orphaned =
      each === root ? await hasOrphans(context, table, foreignKeysOf(table), where) : undefined;
    deletion.keepRowsOf(each, { orphaned, breaksChecks: flag(broken.length > 0) });
  }

  const isExact = !exempt && isRepeatable(action.where?.sql ?? '', dialect.lexicon);
  const store = deletion.storeOf(root);
  // A range has only some of the kept rows, so it goes by the tables themselves.
  const inRange = range && `${range} AND ${deletion.isCopied(root, range)}`;
  const doomed = inRange ?? (root.key ? amongKept(dialect, table, root.key, store) : where);
  const copying = joinedSteps([
    { sql: root.key ? [] : dialect.blockWrites(table) },
    copyingRoot(deletion, root, where, isExact, range),
  ]);
  const cascading = (each: Reached): Step => {
    const rows = inRange && each !== root && deletion.inRange(each, inRange);
    return rows
      ? proving(dml([deletion.copy(each, rows)]), [deletion.keeps(each, '', rows)])
      : dml(deletion.copyCascaded(each));
  };
  const forgetting = losing.flatMap((each) => deletion.forgetSpared(each));
  // In a range, the condition spares most rows a look into the store.
  const deleting = dml([`DELETE ${from} ${allOf(range && isExact && where, doomed)}`], {
    task: action,
  });
  const isKept = range ? [] : losing.flatMap((each) => deletion.keepsCascaded(each));
  const blanks = reached.flatMap((each) =>
    each.blanks.map((link) => deletion.keepBlanked(each, link, inRange)),
  );
  const planned = planWrites(context, {
    table,
    range,
    stores: deletion.creates,
    parts: [
      dml(copying.sql, {
        ...copying,
        checks: losing.flatMap((each) =>
          dialect.hiddenCascades(each.table, each === root && !range ? where : '1 = 0'),
        ),
        marks: keeping === 'kept' ? ['keeps data'] : [],
      }),
      ...(isCyclic ? copyingAround(context, deletion, ordered) : ordered.map(cascading)),
      ...blanks,
      proving(proving(deleting, isKept, 0), deletion.hasDeleted(root, doomed)),
    ],
    undo: deletion.undo,
  });
  // Only the rows that are left in the store were deleted.
  const counting = dml(forgetting, {
    report: { ...report, after: `FROM ${dialect.table(store)}` },
  });
  return { ...planned, steps: [...planned.steps, ...inPhases({ contract: [counting] })] };
}
