import type { Column, ColumnValue } from '../schema/column';
import type { Key } from '../schema/match';
import type { ObjectDefinition, ObjectName } from '../schema/objects';
import { type Expression, type Table, tableLabel, type TableName } from '../schema/table';
import { compact, type Place } from '../support';

// Actions are stored as JSON in users' databases. A field may be added; none may change its meaning.

/** Old values or rows, in a table of the engine's own. */
export interface Kept {
  store: string;
  /** Where they came from, for people: `books.price`. */
  label: string;
  /** The columns that match a kept value to its row. Empty where whole rows are kept. */
  key: string[];
  count?: number;
  /** When it was kept, in milliseconds by the database's clock. Absent in the records of earlier releases. */
  at?: number;
  /** Needed only to reverse a run that fails. */
  temporary?: true;
  /** The rows are kept with their hidden row ids. */
  rowIds?: true;
}

/** The codes of `allow` that a run reads. The rest are for `check`. */
export const RUN_CODES = [
  'published-table',
  'positional-trigger',
  'trigger-writes',
  'view-in-the-way',
] as const;

export type RunCode = (typeof RUN_CODES)[number];

interface Base {
  /** The model file that declared it. */
  file?: string;
  priority?: number;
  keepData?: boolean;
  /** It runs while the application keeps reading and writing. */
  online?: boolean;
  /** It leaves the code from before its migration working, until that migration is finished. */
  rolling?: boolean;
  /** The refusals that its declaration goes ahead despite. */
  allow?: RunCode[];
  /** It describes what may be there already. For a `sql` step, the name of the object that it makes. */
  baseline?: true | string;
  /** The engine made it from the catalog, as with every recorded undo, so it runs exactly as it stands. */
  exact?: true;
}

interface OnTable extends Base {
  table: TableName;
  /** On an undo's edit: the table's earlier `native.definition`, to be given back word for word. */
  tableSql?: string;
  /** On an undo's edit: statements that give its columns and keys back their grants, comments and settings. */
  belongings?: string[];
  /** On the undo of an online change: the views and triggers that were in its way, as they read before it. */
  objects?: ObjectDefinition[];
  /** On a removal: an earlier query of its migration has read this, so nobody may have written to it since. */
  wasRead?: Source;
}

export interface CreateTable extends Base {
  kind: 'createTable';
  table: Table;
  restore?: Kept;
}

export interface DropTable extends OnTable {
  kind: 'dropTable';
  definition: Table;
  /** The schema was made for this table, and goes with it unless something else is in it. */
  dropSchema?: true;
  /** On the undo of a `createTable`: the keys that it made. `dev` tells by them which were added by hand. */
  keyNames?: string[];
}

export interface AddColumn extends OnTable {
  kind: 'addColumn';
  column: Column;
  position?: number;
  backfill?: ColumnValue;
  restore?: Kept;
}

export interface RemoveColumn extends OnTable {
  kind: 'removeColumn';
  column: Column;
  /** What an undo gives the rows that have no kept value. */
  backfill?: ColumnValue;
}

export interface Conversion {
  using?: string;
  backfill?: ColumnValue;
}

export interface ChangeColumn extends OnTable, Conversion {
  kind: 'changeColumn';
  before: Column;
  after: Column;
  /** How an undo converts the values that were not kept. */
  back?: Conversion;
  /** It undoes a `[USING]` change, and has been told no way to convert back. */
  computed?: true;
  /** With `computed`: that `[USING]`. Absent in the records of earlier releases. */
  computedBy?: string;
  /** Set by `alterColumn`: whether its default only repeats history, so that the one which the column has goes first. */
  keepsDefault?: boolean;
  restore?: Kept;
}

/** Fills NULLs in place, with `value` or with what an earlier fill wrote. */
export interface FillColumn extends OnTable {
  kind: 'fillColumn';
  column: string;
  value?: ColumnValue;
  restore?: Kept;
}

export interface UnfillColumn extends OnTable {
  kind: 'unfillColumn';
  column: string;
  restore?: Kept;
  /** In a table with no key: the filled rows, which are found by these columns. An earlier release leaves such rows filled. */
  signed?: { kept: Kept; columns: string[]; value: ColumnValue };
}

export interface AddKey extends OnTable {
  kind: 'addKey';
  key: Key;
  position?: number;
  concurrently?: true;
  /** The database may have dropped this index by itself, or may not. */
  ifMissing?: true;
  /** The same for these actions of a foreign key that takes the place of another. */
  keepsActions?: ('onUpdate' | 'onDelete')[];
}

export interface RemoveKey extends OnTable {
  kind: 'removeKey';
  key: Key;
  concurrently?: true;
  /** Keys that history declares apart from this one, which must not be taken for it. */
  others?: string[];
  /** When columns are taken out of a composite key: the other columns that may stay in it, or `true` for any. */
  mayStay?: string[] | true;
}

export interface RenameTable extends OnTable {
  kind: 'renameTable';
  from: TableName;
  /** A view takes the old name in the same instant. */
  leavesView?: true;
  /** The view that has the new name, if there is one, goes in the same instant. */
  replacesView?: true;
}

export interface RenameColumn extends OnTable {
  kind: 'renameColumn';
  from: string;
  to: string;
}

export interface RenameEnumValues extends OnTable {
  kind: 'renameEnumValues';
  column: string;
  names: [from: string, to: string][];
  /** The column as history has it, for a database that stores it as plain text. */
  declared?: Column;
}

export interface RenameKeys extends OnTable {
  kind: 'renameKeys';
  names: [from: string, to: string][];
}

/** A value of an inline row, tagged where JSON alone would lose its type. */
export type SeedValue =
  | string
  | number
  | boolean
  | null
  | { date: string }
  | { bytes: string }
  | { digits: string }
  | { json: string }
  | RowReference;

export interface RowReference {
  ref: TableName;
  where: Record<string, SeedValue>;
}

export interface SeedFile {
  /** Relative to the project. */
  path: string;
  encoding?: string;
  delimiter?: string;
  dateOrder?: 'DMY' | 'MDY' | 'YMD';
  decimal?: '.' | ',';
  /** How a cell holds a delimiter or a line break. `backslashes` is the text format of psql and MySQL. */
  quoting?: 'quotes' | 'backslashes' | 'none';
  /** Columns of the file to leave out. `''` is one with no name. */
  skip?: readonly string[];
}

export interface InsertData extends OnTable {
  kind: 'insertData';
  rows?: Record<string, SeedValue>[];
  source?: SeedFile;
  /** The unique key by which a row that is there already is updated instead. */
  by?: string[];
  /** The positions of those among `rows` that were there already. */
  skipped?: number[];
}

/** A table that a query reads, and that its migration goes on to remove or to take these columns from. */
export interface Source {
  table: TableName;
  columns: string[];
  /** Where no lock lasts until then: the table that notes how these columns were when they were read. */
  note?: TableName;
}

/** The declaration `insertData` with `select`. */
export interface InsertSelected extends OnTable {
  kind: 'insertSelected';
  select: string;
  sources?: Source[];
  /** On a step's task: the tables for the keys of the rows that were there, and of those that are new. */
  stores?: [had: TableName, made: TableName];
}

export interface DeleteData extends OnTable {
  kind: 'deleteData';
  /** Which of the migration's recorded inserts this is. Absent where none was recorded. */
  insert?: number;
  columns: string[];
  /** The table has no key, so `columns` may hold the same values in several rows. */
  keyless?: true;
  /** On a step's task: the ordinary table for the keys, where the user may make no temporary one. */
  keyTable?: TableName;
}

export interface RestoreRows extends OnTable {
  kind: 'restoreRows';
  restore: Kept;
}

/** By Sequelize's dialect name, or `default`. */
export type SqlText = Record<string, string[]>;

/** An action of the user's own making. */
interface Custom extends Base {
  /** Why it cannot be undone. */
  irreversible?: string;
}

export interface Sql extends Custom {
  kind: 'sql';
  /** `null` is nothing to do. */
  up: SqlText | null;
  down: SqlText | null;
  /** It takes back statements that may have destroyed values, which a reversal has to say. */
  followsLoss?: true;
  /** The statements are the engine's DDL, and run under its settings. */
  own?: true;
}

export interface Run extends Custom {
  kind: 'run';
  /** Its position among the `run` steps that its file declares for the migration. */
  slot: number;
  direction: 'up' | 'down';
  /** The function for the other direction is `null`. */
  oneWay?: true;
  /** It takes back a call that changed only rows. `dev` then leaves it out, since it has copies of those. */
  rowsOnly?: true;
}

/** Stands in an undo for a step that has no way back. */
export interface Irreversible extends Base {
  kind: 'irreversible';
  reason: string;
}

/** CREATE statements as declared. Once the database is known, each becomes a `createObject`. */
export interface Define extends Base {
  kind: 'define';
  text: SqlText;
}

/** Makes an object, or replaces the one of that name. */
export interface CreateObject extends Base {
  kind: 'createObject';
  object: ObjectDefinition;
}

export interface DropObject extends Base {
  kind: 'dropObject';
  object: ObjectName;
}

/** A `$ref` that a `where` compares a column with. The condition has it as the name `_lazy_ref_<position>`. */
export type WhereReference = [column: string, reference: SeedValue];

/** The declaration `updateData`. */
export interface UpdateRows extends OnTable {
  kind: 'updateRows';
  set: Record<string, SeedValue>;
  setSql: Record<string, string>;
  /** Absent for every row. */
  where?: Expression;
  refs?: WhereReference[];
}

/** The declaration `deleteData`. The kind of that name is the undo of an insert. */
export interface DeleteRows extends OnTable {
  kind: 'deleteRows';
  where?: Expression;
  refs?: WhereReference[];
}

/** Gives cells their kept values back, where they still hold what the migration wrote. */
export interface RevertCells extends OnTable {
  kind: 'revertCells';
  columns: string[];
  restore: Kept;
  /** Some of the old values break a check. */
  breaksChecks?: true;
  /** Some of the old values point at no row. */
  orphaned?: true;
  /** It writes the new values again, to take back an undo that failed. */
  forward?: true;
  /** With `forward`: the last key that the undo had reached, each part as a SQL literal. */
  through?: string[];
}

/** Puts deleted rows back. A batch holds one for each table that a delete reached, parents first. */
export interface ReinsertRows extends OnTable {
  kind: 'reinsertRows';
  columns: string[];
  restore: Kept;
  /** Some of them break a check. */
  breaksChecks?: true;
  /** Some of them point at no row. */
  orphaned?: true;
  /** It deletes them again, to take back an undo that failed. */
  forward?: true;
  /** With `forward`: the last key that the undo had reached, each part as a SQL literal. */
  through?: string[];
}

export type TableEdit = AddColumn | RemoveColumn | ChangeColumn | AddKey | RemoveKey;

export type Action =
  | TableEdit
  | CreateTable
  | DropTable
  | FillColumn
  | UnfillColumn
  | RenameTable
  | RenameColumn
  | RenameEnumValues
  | RenameKeys
  | InsertSelected
  | InsertData
  | DeleteData
  | RestoreRows
  | UpdateRows
  | DeleteRows
  | RevertCells
  | ReinsertRows
  | Define
  | CreateObject
  | DropObject
  | Sql
  | Run
  | Irreversible;

/** Actions that run as one: several edits of a table, or any single action. */
export type Batch = Action[];

export function isTableEdit(action: Action): action is TableEdit {
  return ['addColumn', 'removeColumn', 'changeColumn', 'addKey', 'removeKey'].includes(action.kind);
}

export function columnOf(action: Action): string | undefined {
  if (action.kind === 'changeColumn') return action.after.name;
  if (action.kind === 'renameColumn') return action.from;
  if (!('column' in action)) return undefined;
  return typeof action.column === 'string' ? action.column : action.column.name;
}

export function placeOf(action: Action): Place {
  return compact({
    file: action.file,
    table: 'table' in action ? tableLabel(action.table) : undefined,
    column: columnOf(action),
  });
}

/** The user's own SQL or code. */
export function isCustom(action: Action): action is Sql | Run | Irreversible {
  return ['sql', 'run', 'irreversible'].includes(action.kind);
}

export type TableAction = Extract<Action, { table: TableName }>;

export function isOnTable(action: Action): action is TableAction {
  return 'table' in action;
}

export function isConcurrent(action: Action): action is AddKey | RemoveKey {
  return 'concurrently' in action && action.concurrently === true;
}

/** The kept data that an action brings back. */
export function restoredBy(action: Action): Kept | undefined {
  if ('signed' in action) return action.signed?.kept;
  return 'restore' in action ? action.restore : undefined;
}
