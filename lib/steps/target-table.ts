import { columnChangesIn, columnChangesOf, editTable, keysAddedBy } from '../actions';
import { type Action, columnOf, type Kept, placeOf, type TableEdit } from '../actions/action';
import { refuseUsedColumn } from '../actions/edit-table';
import type { Column } from '../schema/column';
import { diffTables, type TableDiff } from '../schema/diff';
import { keyInTheWay } from '../schema/foreign-keys';
import { hasExpression, isIndex, type Key, kindOf } from '../schema/match';
import { keysOf } from '../schema/names';
import {
  type Constraint,
  findColumn,
  foreignKeysOf,
  nameOf,
  sameTable,
  type Table,
  uniqueKeysOf,
} from '../schema/table';
import { mentions, usesColumn } from '../schema/uses';
import { at, compact, flag, MigrationError, sameData, sameSet } from '../support';
import { type Context, inverse } from './context';
import { asRemoved, withKeysResolved } from './keys';
import { refuseTriggerUse } from './triggers';

/** Drops what is no part of the database, and refuses a type that it does not have. */
export function storable({ dialect }: Context, column: Column): Column {
  at({ column: column.name }, () => dialect.canonicalType(column));
  return dialect.storable(
    column.validate === undefined ? column : compact({ ...column, validate: undefined }),
  );
}

async function refuseDependents(
  context: Context,
  before: Table,
  after: Table,
  { columns }: TableDiff,
): Promise<void> {
  for (const { name } of columns.removed) {
    refuseUsedColumn(after, name);
    await refuseTriggerUse(context, before, name);
  }
  const lostKeys = uniqueKeysOf(before).filter(
    (key) => !uniqueKeysOf(after).some((other) => sameSet(key, other)),
  );
  if (columns.removed.length + lostKeys.length === 0) return;
  const outside = (await context.catalog.references(before)).filter(
    ({ from }) => !sameTable(from, before),
  );
  const own = foreignKeysOf(after).filter(({ target }) => sameTable(target, before));
  for (const { from, key } of [
    ...outside,
    ...own.map((ownKey) => ({ from: before, key: ownKey })),
  ]) {
    const targets = key.targetColumns ?? [];
    const column = targets.find((name) => !findColumn(after, name));
    if (column === undefined && !lostKeys.some((lost) => sameSet(lost, targets))) continue;
    const problem = `still points at ${targets.join(', ')}`;
    throw new MigrationError(keyInTheWay({ from, key }, problem), compact({ column }), {
      code: 'still-used',
    });
  }
}

/** The table as a batch of edits leaves it. */
export async function targetOf(
  context: Context,
  before: Table,
  edits: TableEdit[],
): Promise<Table> {
  const exact = edits.every((edit) => edit.exact);
  const addsKey = edits.flatMap(keysAddedBy).some((key) => kindOf(key) === 'primary key');
  const edited = edits.reduce(
    (table, edit) => at(placeOf(edit), () => editTable(table, edit)),
    addsKey && !exact ? context.dialect.withoutGeneratedKey(before) : before,
  );
  // An unvalidated NOT NULL goes with its column, or with a change that says otherwise.
  const relaxed = columnChangesIn(edits).filter(
    ({ before: old, after }) => old && (!after || old.notNull !== after.notNull),
  );
  const goes = (key: Constraint): boolean =>
    key.type === 'check' &&
    !!key.notNull &&
    before.constraints.includes(key) &&
    relaxed.some(({ name }) => usesColumn(key, name));
  // `dev` takes off what was made by hand on a column that it removes for a moment, and makes it again.
  const away = exact && context.isReapplying ? relaxed.filter(({ after }) => !after) : [];
  const stays = (key: Key): boolean => !away.some(({ name }) => usesColumn(key, name));
  const definition = edits.find(({ tableSql }) => tableSql)?.tableSql;
  const plain = {
    ...withImportedText(edited, edits[0]),
    ...(definition && { native: { ...edited.native, definition } }),
    columns: edited.columns.map((column) => storable(context, column)),
    constraints: edited.constraints.filter((key) => !goes(key) && stays(key)),
    indexes: edited.indexes.filter(stays),
  };
  if (plain.columns.length === 0)
    throw new MigrationError('That would leave the table with no columns. Use dropTable.');
  const after = await context.dialect.completeTable(
    { before, after: await withKeysResolved(context, before, plain, exact), exact },
    context.catalog,
  );
  await refuseDependents(context, before, after, diffTables(before, after));
  return after;
}

/** An import from SQLite or MySQL gives a table's own statements as its `baseline`. */
export function withImportedText(table: Table, { baseline }: Action): Table {
  return typeof baseline === 'string' && baseline.startsWith('CREATE ')
    ? { ...table, native: { ...table.native, imported: baseline } }
    : table;
}

/** Where expressions are stored parsed, a new type leaves its casts in them, and the old type would not take those out. */
function withReaders({ dialect }: Context, table: Table, column: Column, now: Column): Column {
  if (dialect.can.bindsLate || sameData(column.type, now.type)) return column;
  const readers = [
    ...keysOf(table)
      .filter((key) => hasExpression(key) && usesColumn(key, column.name))
      .flatMap(({ name, native }) => (native === undefined ? [] : { name, sql: native })),
    ...table.columns.flatMap(({ name, generated = '' }) =>
      mentions(generated, column.name) ? { name, sql: generated } : [],
    ),
  ];
  return readers.length > 0 ? { ...column, native: { ...column.native, readers } } : column;
}

/** The edits that turn `after` back into exactly `before`. */
export async function undoOf(
  context: Context,
  before: Table,
  after: Table,
  edits: TableEdit[],
  kept: Map<string, Kept>,
): Promise<TableEdit[]> {
  const { columns, constraints, indexes } = diffTables(before, after);
  const table = nameOf(before);
  const editOf = (name: string): TableEdit | undefined =>
    edits.find((edit) => columnOf(edit) === name);
  const concurrently = 'concurrently' in edits[0] ? edits[0].concurrently : undefined;
  const undo: TableEdit[] = [];
  const push = (action: TableEdit, edit = edits[0]): number => undo.push(inverse(edit, action));

  for (const key of [...constraints.added, ...indexes.added])
    push({ kind: 'removeKey', table, key: { ...key, tagged: undefined }, concurrently });
  for (const column of columns.added)
    push({ kind: 'removeColumn', table, column }, editOf(column.name));
  for (const [position, column] of before.columns.entries()) {
    const [edit, now, restore] = [
      editOf(column.name),
      findColumn(after, column.name),
      kept.get(column.name),
    ];
    const [change] = edit ? columnChangesOf(edit) : [];
    if (!now)
      push(
        { kind: 'addColumn', table, column, position, restore, backfill: change?.backfill },
        edit,
      );
    else if (restore ?? (!sameData(column, now) || change?.using !== undefined)) {
      const computed = flag(change?.using !== undefined && change.back?.using === undefined);
      push(
        {
          kind: 'changeColumn',
          table,
          before: now,
          after: withReaders(context, before, column, now),
          restore,
          computed,
          computedBy: computed && change?.using,
          ...change?.back,
        },
        edit,
      );
    }
  }
  const position = (key: Key): number =>
    isIndex(key) ? before.indexes.indexOf(key) : before.constraints.indexOf(key);
  for (const key of [
    ...constraints.removed,
    ...indexes.removed.filter(({ invalid }) => !invalid),
  ]) {
    push({
      kind: 'addKey',
      table,
      key: await asRemoved(context, before, key),
      position: position(key),
      concurrently,
    });
  }
  const addsKeys = constraints.added.length + indexes.added.length > 0;
  for (const key of addsKeys ? context.dialect.keys.replaceableIndexes(before) : [])
    if (after.indexes.includes(key)) push({ kind: 'addKey', table, key, ifMissing: true });
  const tableSql = before.native?.definition;
  const isRedefined = !sameData(
    [before.columns, before.constraints],
    [after.columns, after.constraints],
  );
  if (tableSql && isRedefined && undo.length > 0) undo[0] = { ...undo[0], tableSql };
  return undo;
}
