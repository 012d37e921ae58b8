// `insertData` with `select`. Where its migration removes what the query reads, no write in between may be missed.
import { removesColumn, tableDroppedBy } from '../actions';
import {
  type Action,
  type Batch,
  columnOf,
  type DeleteData,
  type InsertSelected,
  isOnTable,
  type Source,
} from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import {
  asStored,
  type Check,
  commitsByItself,
  ddl,
  type Dialect,
  dml,
  NotOnline,
  type Step,
  valueIn,
} from '../dialects';
import { identityOf } from '../rows/identity';
import { HAD, PLACE } from '../rows/selected';
import type { Column } from '../schema/column';
import { nameOf, sameTable, type Table, tableLabel, type TableName } from '../schema/table';
import { mentions } from '../schema/uses';
import { compact, flag } from '../support';
import { type Context, inverse, type PlannedBatch, requireTable } from './context';

const STATE: Column = { name: 'state', type: { key: 'TEXT' } };

const hasStar = (select: string): boolean => /(SELECT|,|\.)\s*\*/i.test(select);

/** Whether an action removes something that a query may read. */
function removesWhatIsRead(action: Action, select: string): boolean {
  if (!isOnTable(action) || !mentions(select, action.table.name)) return false;
  return (
    !!tableDroppedBy(action) ||
    (removesColumn(action) && (hasStar(select) || mentions(select, columnOf(action) ?? '')))
  );
}

/** The queue with its first query, and the removals of what that reads, told of each other. */
export async function withSourcesHeld(context: Context, queue: Batch[]): Promise<Batch[]> {
  const [[query], ...rest] = queue;
  if (query.kind !== 'insertSelected' || query.sources) return queue;
  const removals = rest
    .flat()
    .filter(isOnTable)
    .filter((action) => removesWhatIsRead(action, query.select));
  if (removals.length > 0 && [query, ...removals].some(({ online }) => online))
    throw new NotOnline(
      `writers to ${tableLabel(removals[0].table)} have to wait from the query until the removal`,
    );
  const sources: Source[] = [];
  for (const { table: name } of removals) {
    if (sources.some(({ table }) => sameTable(table, name))) continue;
    const { columns } = await requireTable(context, name);
    const read = columns
      .map((column) => column.name)
      .filter((each) => hasStar(query.select) || mentions(query.select, each));
    const note = commitsByItself(context.dialect)
      ? context.storeOf(context.keep(tableLabel(name), [], true))
      : undefined;
    sources.push(compact({ table: nameOf(name), columns: read, note }));
  }
  const told = (action: Action): Action => {
    const wasRead =
      isOnTable(action) &&
      removals.includes(action) &&
      sources.find(({ table, note }) => note && sameTable(table, action.table));
    return wasRead ? ({ ...action, wasRead } as Action) : action;
  };
  return [[{ ...query, sources }], ...rest.map((batch) => batch.map(told))];
}

function stateSql(dialect: Dialect, { table, columns }: Source): string {
  const sum = dialect.checksum(['1', ...columns.map((name) => dialect.quote(name))]);
  return `SELECT concat(count(*), ' ', coalesce(${sum}, 0)) FROM ${dialect.table(table)}`;
}

/** The steps of a removal, which under its lock first shows that the source is as the query found it. */
export function unlessWritten({ dialect }: Context, source: Source, steps: Step[]): Step[] {
  const guard: Check = {
    query: `SELECT 1 FROM ${dialect.table(source.note ?? source.table)} WHERE ${STATE.name} <> (${stateSql(dialect, source)})`,
    hideRows: true,
    code: 'unproven',
    cause: `${tableLabel(source.table)} was written to after insertData had read it, and the removal would lose that.`,
    cure: 'Pause what writes to it, and run the migration again.',
  };
  const index = steps.findLastIndex(({ kind }) => kind === 'ddl');
  const last = steps[index];
  const guarded = last.guards
    ? [{ ...last, guards: [...last.guards, guard] }]
    : dialect.uninterrupted([source.table], [dml([], { checks: [guard] }), last]);
  return steps.toSpliced(index, 1, ...guarded);
}

export async function planInsertSelected(
  action: InsertSelected,
  context: Context,
): Promise<PlannedBatch> {
  const { dialect } = context;
  const table = await requireTable(context, action.table);
  const { columns, keyless } = identityOf(table);
  const keys = columns.map(
    (name) => asStored(dialect, valueIn(dialect, table, requireColumn(table, name))).column,
  );
  const [had, made] = [0, 1].map(() => context.storeOf(context.keep(tableLabel(table), [], true)));
  const creating = (store: TableName, layout: Column[], key: string[], like?: Table): Step =>
    ddl(store, [dialect.plainTable(store, layout, key, { like })], {
      reverse: [dialect.dropPlainTable(store)],
    });
  const { sources = [] } = action;
  const holding = sources.flatMap((source) =>
    source.note
      ? [`INSERT INTO ${dialect.table(source.note)} (${STATE.name}) ${stateSql(dialect, source)}`]
      : dialect.blockWrites(source.table),
  );
  const undo = inverse<DeleteData>(action, {
    kind: 'deleteData',
    table: nameOf(table),
    insert: context.nextInsert(),
    columns,
    keyless: flag(keyless),
  });
  return {
    steps: [
      ...sources.flatMap(({ note }) => (note ? creating(note, [STATE], []) : [])),
      creating(had, HAD, [HAD[0].name]),
      creating(
        made,
        [PLACE, ...keys.map((column) => ({ ...column, notNull: undefined }))],
        [PLACE.name],
        table,
      ),
      dml([...holding, ...dialect.blockWrites(table)], {
        task: { ...action, stores: [had, made] },
        marks: ['blocks writes'],
      }),
    ],
    undo: [undo],
  };
}
