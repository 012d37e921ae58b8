import type { UpdateRows } from '../actions/action';
import { columnsSetBy } from '../actions/change-rows';
import { requireColumn } from '../actions/edit-table';
import { type Check, dml, type Mark, NotOnline } from '../dialects';
import { findTarget } from '../rows/inline-rows';
import { targetColumn } from '../rows/references';
import { nameOf, rowKeysOf, type Table, tableLabel, uniqueKeysOf } from '../schema/table';
import { allOf } from '../sql';
import { fitsAsComputed, fitsUncast } from './checks';
import { type Context, inverse, keepingOf, type PlannedBatch } from './context';
import { KeptCells } from './kept-cells';
import { keyTellsRowsApart, valueIn } from './kept-values';
import { inRanges, refuseReadingOwnWrites, withoutLocks } from './online/ranges';
import { conditionSql, expressionSql, literalSql, noKey } from './row-sql';
import { tableWithTriggers, triggersOn, warnOfTriggerWrites } from './triggers';

/** A key that blanks its rows when their parent changes would lose values that nothing keeps. */
async function blankedByUpdate(
  { catalog, dialect }: Context,
  table: Table,
  columns: string[],
  where: string,
): Promise<Check[]> {
  if (
    !uniqueKeysOf(table)
      .flat()
      .some((name) => columns.includes(name))
  )
    return [];
  return (await catalog.references(table))
    .filter(
      ({ key }) =>
        key.onUpdate.startsWith('SET') && key.targetColumns?.some((name) => columns.includes(name)),
    )
    .map(({ from, key }) => ({
      query: `SELECT 1 FROM ${dialect.table(from)} WHERE (${dialect.list(key.columns)}) IN (SELECT ${dialect.list(key.targetColumns ?? [])} FROM ${dialect.table(table)} WHERE ${where}) LIMIT 1`,
      hideRows: true,
      cause: `The foreign key ${key.name} would blank rows of ${tableLabel(from)}, which an undo could not point back.`,
      cure: 'Make it ON UPDATE CASCADE first, or add keepData: false.',
    }));
}

/** A unique key is tested row by row, so values that shift along it fit in one order only, and the undo has another. */
function shiftChecks(
  table: Table,
  columns: string[],
  collisions: (key: string[]) => string,
): Check[] {
  const immediate = {
    ...table,
    constraints: table.constraints.filter(({ deferrable }) => !deferrable),
  };
  return uniqueKeysOf(immediate)
    .filter((key) => key.some((name) => columns.includes(name)))
    .map((key) => ({
      query: collisions(key),
      hideRows: true,
      cause: `(${key.join(', ')}) is unique in ${tableLabel(table)}, and a row would get a value that another row holds.`,
      cure: 'If that row changes too, move the values out of the way with one updateData, and into place with a second.',
    }));
}

/** Finds a row that would get another's values of a unique key, before any new value is stored. */
function collisionsAhead(
  { dialect }: Context,
  table: Table,
  unique: string[],
  values: Map<string, string>,
  where: string,
): string {
  const own = (name: string): string => valueIn(dialect, table, requireColumn(table, name)).sql;
  const parts = unique.flatMap((name, index) => [
    `${own(name)} AS old_${index}`,
    `${values.get(name) ?? own(name)} AS new_${index}`,
  ]);
  const holds = (side: string): string =>
    allOf(...unique.map((name, index) => `${own(name)} = moved.${side}_${index}`));
  return `SELECT 1 FROM (SELECT ${parts.join(', ')} FROM ${dialect.table(table)} WHERE ${where}) AS moved, ${dialect.table(table)} WHERE ${holds('new')} AND CASE WHEN ${holds('old')} THEN 0 ELSE 1 END = 1 LIMIT 1`;
}

/** Each column's new value as SQL, expressions first, and the checks that those values need. */
async function newValues(
  context: Context,
  table: Table,
  { set, setSql }: UpdateRows,
  where: string,
): Promise<[Map<string, string>, Check[]]> {
  const { dialect } = context;
  const [values, checks]: [Map<string, string>, Check[]] = [new Map(), []];
  for (const name of Object.keys({ ...setSql, ...set })) {
    const column = requireColumn(table, name);
    findTarget(name, [targetColumn(dialect, column)]);
    if (Object.hasOwn(set, name)) {
      values.set(name, await literalSql(context, table, name, set[name], checks));
      continue;
    }
    const sql = expressionSql(dialect, table, setSql[name]);
    values.set(name, dialect.assignable(sql, column));
    const misfits = [
      ...fitsAsComputed(dialect, table, dialect.assignable(sql, column), column, where),
      ...fitsUncast(dialect, table, { kind: 'sql', sql }, column, where),
    ];
    checks.push(
      ...misfits.map((check) => ({ ...check, cure: 'Correct the setSql that gives them.' })),
    );
  }
  return [values, checks];
}

export async function planUpdateRows(action: UpdateRows, context: Context): Promise<PlannedBatch> {
  const { dialect } = context;
  const table = await tableWithTriggers(context, action.table);
  const { online } = action;
  const condition = conditionSql(dialect, table, action.where);
  const where = allOf(online && ':range', condition);
  const columns = columnsSetBy(action);
  const [values, checks] = await newValues(context, table, action, where);
  warnOfTriggerWrites(context, table, 'UPDATE');
  const report = { verb: 'Updated', table: tableLabel(table) };
  // Batches commit one by one, so taking a failure back needs the old values.
  const keeping = keepingOf({ ...context, needsBackups: context.needsBackups || !!online }, action);
  const keys = rowKeysOf(table);
  const key = keys.find((names) => !names.some((name) => columns.includes(name))) ?? keys[0];
  if (keeping === 'kept')
    checks.push(
      ...(key
        ? await blankedByUpdate(context, table, columns, where)
        : [noKey(dialect, table, where)]),
    );
  if (online && key !== keys[0]) throw new NotOnline('it changes the key that its batches go by');
  if (online && (!key || key.some((name) => columns.includes(name))))
    throw new NotOnline('it needs a key that it does not change, for its batches to go by');
  // MySQL lets each expression see the values that those before it have set, so there the store is needed.
  const readsInTurn = !dialect.can.transactionalDdl && Object.keys(action.setSql).length > 1;
  if (!key || (keeping === 'none' && !readsInTurn)) {
    if (keeping === 'temporary') context.lose(`the old values of ${tableLabel(table)}`);
    const sql = [dialect.updateFrom(table, [...values], where)];
    return {
      steps: [
        dml(sql, {
          checks,
          task: action,
          report: { ...report, before: `FROM ${dialect.table(table)} WHERE ${where}` },
        }),
      ],
      undo: [],
    };
  }
  if (table.native?.hasHeirs)
    checks.push(
      keyTellsRowsApart(
        dialect,
        table,
        key.map((name) => valueIn(dialect, table, requireColumn(table, name))),
      ),
    );
  const restore = context.keep(
    columns.map((name) => `${tableLabel(table)}.${name}`).join(', '),
    key,
    keeping !== 'kept',
  );
  const cells = new KeptCells(context, table, restore, columns);
  const range = online ? ':range' : undefined;
  const fill = cells.fill(where, (name) => values.get(name) ?? 'NULL');
  const apply = [
    cells.apply(range),
    ...(triggersOn(table, 'UPDATE').length > 0 ? cells.noteResult(range) : []),
  ];
  const marks: Mark[] = keeping === 'kept' ? ['keeps data'] : [];
  const undo = [inverse(action, { kind: 'revertCells', table: nameOf(table), columns, restore })];
  const counted = { ...report, after: `FROM ${cells.name}` };
  if (online) refuseReadingOwnWrites([condition, ...values.values()], [table]);
  const ahead = (unique: string[]): string =>
    collisionsAhead(context, table, unique, values, condition);
  if (online)
    return {
      steps: [
        { ...cells.create(), checks: shiftChecks(table, columns, ahead) },
        inRanges(context, table, [fill, ...apply], {
          checks: withoutLocks(checks),
          marks,
          report: counted,
        }),
      ],
      undo,
      undoFrom: 1,
    };
  return {
    steps: [
      cells.create(),
      dml([fill], { checks, marks }),
      dml(apply, {
        checks: shiftChecks(table, columns, (unique) => cells.collisions(unique)),
        task: action,
        report: counted,
      }),
    ],
    undo,
  };
}
