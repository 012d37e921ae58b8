import type { Action, CreateTable, DropTable, RestoreRows } from '../../actions/action';
import { existingTable } from '../../actions/apply';
import { ddl, dml, type Step } from '../../dialects/step';
import {
  foreignKeysOf,
  nameOf,
  sameTable,
  tableLabel,
  type Constraint,
  type Table,
} from '../../schema/table';
import { flag, plural } from '../../support/data';
import { MigrationError } from '../../support/errors';
import { copyRows, keepRows, restoreRows } from './kept-values';
import { asRemoved, withKeysResolved } from './keys';
import { storable } from './target-table';
import {
  inverse,
  irregular,
  keepingOf,
  requireTable,
  warnOfViews,
  type Context,
  type Unit,
} from './unit';

export async function createUnit(context: Context, action: CreateTable): Promise<Unit> {
  const { dialect, catalog } = context;
  const { table: declared, exact = false } = action;
  if (await catalog.table(declared)) throw existingTable(declared);
  const restore =
    action.restore && (await context.has(action.restore)) ? action.restore : undefined;
  // Rows may point at each other in any order, so their keys come after them.
  const late = restore ? foreignKeysOf(declared) : [];

  const empty: Table = { ...declared, columns: [], constraints: [], indexes: [] };
  const plain: Table = {
    ...declared,
    columns: declared.columns.map((column) => storable(context, column)),
    constraints: declared.constraints.filter((key) => !late.some((other) => other === key)),
  };
  const table = await dialect.settle(
    { before: empty, after: await withKeysResolved(context, empty, plain, exact), exact },
    catalog,
  );
  const { schema } = table;
  const newSchema = schema !== undefined && !(await catalog.hasSchema(schema));
  const steps: Step[] = [
    ...(newSchema ? [ddl(undefined, [dialect.createSchema(schema)])] : []),
    ...(await dialect.createTable(table, catalog)),
    ...(restore ? [dml([restoreRows(dialect, context.storeOf(restore), table)])] : []),
    ...dialect.finishTable(table),
  ];
  context.changed(table, table);
  const name = nameOf(table);
  // The undo reads the rest from the catalog. It needs only to know which types are not its own.
  const definition = {
    ...name,
    columns: table.columns.filter(({ type }) => type.key === 'RAW'),
    constraints: [],
    indexes: [],
  };
  const keys = late.map((key): Action =>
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
      inverse(action, { kind: 'dropTable', table: name, definition, dropSchema: flag(newSchema) }),
    ],
    next: keys.length > 0 ? [keys] : [],
  };
}

export async function dropUnit(context: Context, action: DropTable): Promise<Unit> {
  const { dialect, catalog } = context;
  const table = await requireTable(context, action.table, true);
  if (table.native?.irregular && !action.exact) throw irregular(table);
  const child = (await catalog.references(table)).find(({ from }) => !sameTable(from, table));
  if (child) {
    throw new MigrationError(
      `The foreign key ${child.key.name} of ${tableLabel(child.from)} still points at this table. Remove that foreign key in this migration or an earlier one.`,
    );
  }
  await warnOfViews(context, table, ', which is dropped', () => true);

  const discarded =
    action.exact && !context.reversing ? await context.count(`FROM ${dialect.table(table)}`) : 0;
  if (discarded > 0)
    context.warn(
      `Undoing createTable drops ${tableLabel(table)}, with the ${plural(discarded, 'row')} written to it since.`,
    );
  const keeping = keepingOf(context, action);
  const keeper = keeping === 'none' ? undefined : keepRows(context, table, keeping === 'temporary');
  const copy =
    keeper &&
    dml([...dialect.blockWrites(table), copyRows(dialect, context.storeOf(keeper.kept), table)], {
      marks: keeping === 'kept' ? ['keeps data'] : [],
    });
  const borrowed = action.definition.columns
    .filter(({ type }) => type.key === 'RAW')
    .map(({ name }) => name);
  const steps = [
    ...(keeper && copy ? [keeper.create, copy] : []),
    ...(await dialect.dropTable(table, borrowed, catalog)),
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
    undo: [
      inverse(action, {
        kind: 'createTable',
        table: { ...table, constraints },
        restore: keeper?.kept,
      }),
    ],
  };
}

export async function restoreRowsUnit(context: Context, action: RestoreRows): Promise<Unit> {
  const table = await requireTable(context, action.table);
  return {
    steps: [
      dml([restoreRows(context.dialect, context.storeOf(action.restore), table)], { task: action }),
    ],
    undo: [],
  };
}
