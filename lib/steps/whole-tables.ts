import type { CreateTable, DropTable, Kept, TableEdit } from '../actions/action';
import { existingTable } from '../actions/apply';
import { ddl, inPhases, type Step } from '../dialects';
import { hasEachRow } from '../proofs';
import { ownWriteStep } from '../rows/writer';
import { keyInTheWay } from '../schema/foreign-keys';
import { isForeignKey } from '../schema/match';
import { keysOf } from '../schema/names';
import {
  type Constraint,
  emptyTable,
  isUnvalidated,
  nameOf,
  sameTable,
  type Table,
  tableLabel,
} from '../schema/table';
import { flag, MigrationError, plural } from '../support';
import { withBelongings } from './belongings';
import {
  type Context,
  inverse,
  irregular,
  keepingOf,
  type PlannedBatch,
  requireTable,
  uninterrupted,
  userTypedColumns,
  withExistingRoles,
} from './context';
import { copyRows, keepRows, keepsAllRows, keptRows, restoreRowsSql } from './kept-rows';
import { copyStep } from './kept-values';
import { asRemoved, withKeysResolved } from './keys';
import { removalOfTable, tableAside } from './set-aside';
import { chooseStrategy } from './strategies';
import { storable, withImportedText } from './target-table';
import { warnOfUsers } from './triggers';

/** Puts a dropped table's rows back. Its triggers are yet to be made. */
function refilling({ dialect, storeOf }: Context, whole: Table, restore: Kept): Step {
  const table = {
    ...whole,
    native: { ...whole.native, triggers: [], childTriggers: [], rules: [] },
  };
  const store = storeOf(restore);
  const claim = hasEachRow({ dialect, table }, keptRows(dialect, store, table), { only: true });
  const isLax = table.constraints.some((key) => key.type === 'check' && key.broken);
  return ownWriteStep(dialect, table, [restoreRowsSql(dialect, store, table, restore)], [claim], {
    restores: table.columns,
    isLax,
  });
}

export async function planCreateTable(
  action: CreateTable,
  context: Context,
): Promise<PlannedBatch> {
  const { dialect, catalog } = context;
  const { table: declared, exact = false } = action;
  if (await catalog.table(declared)) throw existingTable(declared);
  const restore =
    action.restore && (await context.has(action.restore)) ? action.restore : undefined;
  // Rows may point at each other in any order, so their keys come after them.
  // A partition's come first, or it would be given its parent's as it is attached.
  // CREATE TABLE would also mark an unvalidated constraint as valid.
  const late = declared.constraints.filter(
    (key) =>
      (isUnvalidated(key) && (isForeignKey(key) || !declared.native?.isPartition)) ||
      (restore &&
        isForeignKey(key) &&
        (!declared.native?.isPartition || sameTable(key.target, declared))),
  );

  const empty = emptyTable(declared);
  const plain: Table = {
    ...withImportedText(declared, action),
    columns: declared.columns.map((column) => storable(context, column)),
    constraints: declared.constraints.filter((key) => !late.some((other) => other === key)),
  };
  const table = await dialect.completeTable(
    { before: empty, after: await withKeysResolved(context, empty, plain, exact), exact },
    catalog,
  );
  const lateExtras = late.flatMap((key) => dialect.extrasOf(table, key));
  const extras =
    table.native?.extras &&
    (await withExistingRoles(
      context,
      table.native.extras.filter((sql) => !lateExtras.includes(sql)),
    ));
  const { schema } = table;
  const newSchema = schema !== undefined && !(await catalog.hasSchema(schema));
  const steps: Step[] = [
    ...(newSchema ? [ddl(undefined, [dialect.createSchema(schema)])] : []),
    ...(await dialect.createTable(table, catalog)),
    ...(restore ? [refilling(context, table, restore)] : []),
    ...dialect.finishTable(extras ? { ...table, native: { ...table.native, extras } } : table),
  ];
  context.changed(table, table);
  const name = nameOf(table);
  // The undo reads the rest from the catalog. It needs only to know which types are not its own.
  const definition = {
    ...emptyTable(name),
    columns: table.columns.filter(({ type }) => type.key === 'RAW'),
  };
  const keys = late.map((key): TableEdit =>
    inverse(action, {
      kind: 'addKey',
      table: name,
      key,
      position: declared.constraints.indexOf(key),
    }),
  );
  return {
    steps,
    undo: [
      inverse(action, {
        kind: 'dropTable',
        table: name,
        definition,
        dropSchema: flag(newSchema),
        keyNames: keysOf(table).map((key) => key.name),
      }),
    ],
    next: keys.length > 0 ? [withBelongings(keys, lateExtras)] : [],
  };
}

export async function planDropTable(action: DropTable, context: Context): Promise<PlannedBatch> {
  const { dialect, catalog } = context;
  const table = await requireTable(context, action.table, true);
  if (table.native?.irregular && !action.exact) throw irregular(table);
  const child = (await catalog.references(table)).find(({ from }) => !sameTable(from, table));
  if (child)
    throw new MigrationError(
      keyInTheWay(child, 'still points at this table'),
      {},
      { code: 'still-used' },
    );
  if (!action.exact) await warnOfUsers(context, table);

  const discarded =
    action.exact && !context.reversing ? await context.count(`FROM ${dialect.table(table)}`) : 0;
  if (discarded > 0)
    context.warn(
      `Undoing createTable drops ${tableLabel(table)}, with the ${plural(discarded, 'row')} written to it since.`,
    );
  const keeping = keepingOf(context, action);
  const keeper =
    keeping === 'none' ? undefined : keepRows(context, table, keeping === 'temporary', true);
  const drop = await dialect.dropTable(table, userTypedColumns([action]), catalog);
  const afterCopy = ({ kept, create }: NonNullable<typeof keeper>): Step[] => {
    const store = context.storeOf(kept);
    const copy = copyStep(
      dialect,
      kept,
      store,
      table,
      copyRows(dialect, store, table, undefined, kept),
      keepsAllRows({ dialect, table }, store),
    );
    return [
      ...inPhases({ expand: [create] }),
      ...uninterrupted(context, [table, store], inPhases({ fill: [copy], contract: drop })),
    ];
  };
  const plain = drop.flatMap(({ sql }) => sql);
  const removal = await removalOfTable(context, action, table, plain);
  const strategy = await chooseStrategy(context, {
    actions: [action],
    table,
    removal,
    keeps: !!keeper,
  });
  const aside =
    keeper && strategy === 'setAside'
      ? tableAside(context, action, table, keeper, plain)
      : undefined;
  const steps = [
    ...(aside?.steps ?? (keeper ? afterCopy(keeper) : drop)),
    ...(action.dropSchema && table.schema !== undefined
      ? [ddl(undefined, dialect.dropEmptySchema(table.schema))]
      : []),
  ];
  const constraints: Constraint[] = [];
  for (const key of table.constraints)
    constraints.push(keeper ? await asRemoved(context, table, key) : key);
  context.changed(table, undefined);
  return {
    steps,
    deferred: aside?.deferred,
    undo: [
      inverse(action, {
        kind: 'createTable',
        table: { ...table, constraints },
        restore: keeper?.kept,
      }),
    ],
  };
}
