import { columnChangesIn } from '../actions';
import type { Action, Batch, Kept, RenameColumn, RenameTable } from '../actions/action';
import { missingTable } from '../actions/apply';
import { type Catalog, type Dialect, type Step, withTriggers } from '../dialects';
import type { ObjectDefinition, ObjectName } from '../schema/objects';
import { type Table, tableLabel, type TableName } from '../schema/table';
import { compact, flag, MigrationError } from '../support';

/** A batch, worked out against the catalog. Stored as JSON. */
export interface PlannedBatch {
  steps: Step[];
  /** What takes it back, once all of its steps have run. */
  undo: Batch;
  /** Batches to run straight after it. */
  next?: Batch[];
  /** Steps that follow the migration's commit: they copy what it has set aside, and drop that. */
  deferred?: Step[];
  /** Once so many steps are done, `undo` takes the batch back, however far it has come. */
  undoFrom?: number;
}

/** What a warning is about, for a command that passes on only some. */
export type Topic = { code: 'strategy' } | { code: 'unconverted'; column: string };

/** What working out a batch may ask and record. A run and a preview each supply one. */
export interface Context {
  dialect: Dialect;
  catalog: Catalog;
  keepData: boolean;
  force: boolean;
  /** It undoes a migration that was applied. */
  isUndo?: boolean;
  /** It takes back a run that failed. */
  reversing?: boolean;
  /** It runs for `dev`, which puts the rows back afterwards. */
  isReapplying?: boolean;
  /** A later failure could not be rolled back, so what this batch destroys is needed until the end. */
  needsBackups: boolean;
  /** It is the migration's last batch. */
  last: boolean;
  /** Other migrations follow in its transaction, so its own end frees no lock. */
  sharesTransaction?: boolean;
  /** The batches that come after it. */
  following: Batch[];
  /** Counts rows, given `FROM ... WHERE ...`. A preview knows of none. */
  count(source: string, limit?: number): Promise<number>;
  /** The same, or nothing where the query fails. */
  tryCount(source: string, limit?: number): Promise<number | undefined>;
  /** Registers a new table for kept data. */
  keep(label: string, key: string[], temporary: boolean): Kept;
  /** Notes values that reversing a failed run could not bring back. */
  lose(label: string): void;
  storeOf(kept: Kept): TableName;
  /** Whether the kept data is still there. */
  has(kept: Kept): Promise<boolean>;
  nextInsert(): number;
  /** A condition for the rows that a delete must leave. */
  sparedRows?(table: Table): string | undefined;
  /** Whether a later migration names an object, and so may replace or drop it. */
  isNamedLater?(name: string): Promise<boolean>;
  warn(message: string, topic?: Topic): void;
  /** Says something that is no cause for worry. */
  tell?(message: string): void;
  /** Says what a table is to become. A new one is given as `found` too. */
  changed(found: Table, table: Table | undefined): void;
  objectChanged(name: ObjectName, object: ObjectDefinition | undefined): void;
  renamed(table: Table, action: RenameTable | RenameColumn): Promise<void>;
}

export function newKept(
  id: string,
  progress: { stores: number; kept: Kept[] },
  label: string,
  key: string[],
  temporary: boolean,
): Kept {
  const kept = compact({
    store: `_lazy_kept_${id.slice(0, 12)}_${progress.stores++}`,
    label,
    key,
    temporary: flag(temporary),
  });
  progress.kept.push(kept);
  return kept;
}

export async function requireTable(
  context: Context,
  name: TableName,
  whole = false,
): Promise<Table> {
  const table = await context.catalog.table(name, whole);
  if (table && !table.native?.isView) return table;
  const known = (await context.catalog.tableNames()).filter(({ schema }) => schema === name.schema);
  throw missingTable(
    name,
    known.map((other) => other.name),
  );
}

/** A table with its triggers, which some databases list only on request. */
export async function tableWithTriggers(context: Context, name: TableName): Promise<Table> {
  return withTriggers(context.catalog, await requireTable(context, name));
}

/** An inverse as it is recorded: exact, and keeping nothing of what it destroys. */
export function inverse<T extends Action>(of: Action, action: T): T {
  return compact({
    ...action,
    file: of.file,
    online: flag(of.online),
    allow: of.allow,
    exact: true,
    keepData: false,
  });
}

export type Keeping = 'kept' | 'temporary' | 'none';

export function keepingOf(context: Context, action: Action): Keeping {
  return (action.keepData ?? context.keepData)
    ? 'kept'
    : context.needsBackups
      ? 'temporary'
      : 'none';
}

/** Runs steps with the tables locked, since a write between them would be lost or would fail the last one. */
export function uninterrupted(context: Context, tables: TableName[], steps: Step[]): Step[] {
  const { dialect } = context;
  if (!dialect.canLockTables)
    context.warn(
      `Without the right LOCK TABLES, ${tableLabel(tables[0])} stays open to writes while its values are copied. What is written meanwhile may be missing from the copy.`,
    );
  return dialect.uninterrupted(tables, steps);
}

/** The columns that were declared with a RAW type. Such a type is the user's, and outlives the column. */
export function userTypedColumns(batch: Batch): string[] {
  return columnChangesIn(batch).flatMap(({ name, before }) =>
    before?.type.key === 'RAW' ? name : [],
  );
}

export function irregular(table: Table): MigrationError {
  return new MigrationError(
    `The table ${table.native?.irregular}, so an undo could not make it again. Drop it in a sql step.`,
    {},
    { code: 'no-way-back' },
  );
}

export async function withExistingRoles(
  { catalog, warn }: Context,
  statements: string[],
): Promise<string[]> {
  return (await catalog.withoutMissingRoles?.(statements, warn)) ?? statements;
}
