import type { Action, Batch, Kept, RenameColumn, RenameTable } from '../../actions/action';
import { missingTable } from '../../actions/apply';
import type { Catalog } from '../../dialects/catalog';
import type { Dialect } from '../../dialects/dialect';
import type { Step } from '../../dialects/step';
import { tableLabel, type Table, type TableName } from '../../schema/table';
import { compact } from '../../support/data';
import { MigrationError } from '../../support/errors';

/** A batch, worked out against the catalog. Stored as JSON. */
export interface Unit {
  steps: Step[];
  /** What takes it back, once all of its steps have run. */
  undo: Batch;
  /** Batches to run straight after it. */
  next?: Batch[];
}

/** What working out a batch may ask and record. A run and a preview each supply one. */
export interface Context {
  dialect: Dialect;
  catalog: Catalog;
  keepData: boolean;
  force: boolean;
  /** It takes back a run that failed. */
  reversing?: boolean;
  /** A later failure could not be rolled back, so what this batch destroys is needed until the end. */
  guardsLosses: boolean;
  /** It is the migration's last batch. */
  last: boolean;
  /** Counts rows, given `FROM ... WHERE ...`. A preview knows of none. */
  count(source: string, limit?: number): Promise<number>;
  /** Registers a new table for kept data. */
  keep(label: string, key: string[], temporary: boolean): Kept;
  /** Notes values that reversing a failed run could not bring back. */
  lose(label: string): void;
  storeOf(kept: Kept): TableName;
  /** Whether the kept data is still there. */
  has(kept: Kept): Promise<boolean>;
  nextInsert(): number;
  warn(message: string): void;
  /** Tells a preview what a table has become. */
  changed(name: TableName, table: Table | undefined): void;
  renamed(table: Table, action: RenameTable | RenameColumn): Promise<void>;
}

export function refuseSchema({ dialect }: Context, { schema }: TableName): void {
  if (schema !== undefined && !dialect.can.schemas)
    dialect.refuse('schemas of this kind', `Remove the schema '${schema}'.`);
}

export async function requireTable(
  context: Context,
  name: TableName,
  whole = false,
): Promise<Table> {
  const table = await context.catalog.table(name, whole);
  if (table) return table;
  const known = (await context.catalog.tableNames()).filter(({ schema }) => schema === name.schema);
  throw missingTable(
    name,
    known.map((other) => other.name),
  );
}

/** An inverse as it is recorded: exact, and keeping nothing of what it destroys. */
export function inverse<T extends Action>(of: Action, action: T): T {
  return compact({ ...action, file: of.file, exact: true, keepData: false });
}

export type Keeping = 'kept' | 'temporary' | 'none';

export function keepingOf(context: Context, action: Action): Keeping {
  return (action.keepData ?? context.keepData)
    ? 'kept'
    : context.guardsLosses
      ? 'temporary'
      : 'none';
}

/** PostgreSQL guards its views. Elsewhere one breaks without a word, so this has the word. */
export async function warnOfViews(
  context: Context,
  table: TableName,
  change: string,
  uses: (sql: string) => boolean,
): Promise<void> {
  for (const view of await context.catalog.views(table)) {
    if (uses(view.sql))
      context.warn(
        `The view ${view.name} may use ${tableLabel(table)}${change}. Replace the view in a sql step.`,
      );
  }
}

export function irregular(table: Table): MigrationError {
  return new MigrationError(
    `The table ${table.native?.irregular}, so an undo could not make it again. Drop it in a sql step.`,
  );
}
