import type { ObjectDefinition, ObjectName } from '../schema/objects';
import type { Reference, Table, TableName, Trigger } from '../schema/table';
import type { FoundTraits } from './traits';

export interface NamedType {
  /** Absent where the name belongs to something other than an enum. */
  values?: string[];
  /** The columns of this type. Any other dependent has an empty table name. */
  users: { table: string; column: string }[];
}

export interface EnumType extends TableName {
  values: string[];
}

export interface TypeUse {
  label: string;
  column?: TablePart;
  /** The statements that release the type, and those that move to a new type of its name. Absent where none can. */
  release?: string[];
  rejoin?: string[];
}

export interface Right {
  name: string;
  /** A condition that is false where the user lacks it. */
  held: string;
}

export interface View {
  name: string;
  /** Empty where the user may not read it. */
  sql: string;
}

/** Something that belongs to columns or a key, and that is lost with them. */
export interface Belonging {
  /** The statement that gives it back. */
  sql?: string;
  /** What it is, where no statement of this user's could give it back. */
  obstacle?: string;
  columns: string[];
  key?: string;
  /**
   * A `setting` is also lost when its column changes, and a `sequence` when its column stops counting. A
   * partition's own `key` may be adopted by a new key of its parent, and then goes with that.
   */
  scope?: 'setting' | 'sequence' | 'key';
}

/** A table, or some of its columns. */
export interface TablePart {
  table: TableName;
  columns?: string[];
}

export type TrialAnswer = 'accepted' | { refusal: string; isForLock: boolean };

/** What the planner may ask of a database. A preview answers from a schema instead. */
export interface Catalog {
  /** `whole` adds what only dropping the table would lose: grants, policies and the like. */
  table(name: TableName, whole?: boolean): Promise<Table | undefined>;
  /** Reads several tables in one query, to save round trips to a distant server. */
  tables?(names: TableName[], whole?: boolean): Promise<(Table | undefined)[]>;
  /** A statement does only what it says, since the database has no event trigger. Absent where it stores each table's text, and lets a view name a table before that is made. */
  readonly isPredictable?: boolean;
  /** One text for all the spellings of a table's name, where there are several. */
  keyOf?(name: TableName): string;
  tableNames(): Promise<TableName[]>;
  /** The foreign keys that point at a table, its own included. */
  references(name: TableName): Promise<Reference[]>;
  /** Which of these names a new key, index or sequence cannot have. */
  taken(names: string[], schema: string | undefined): Promise<string[]>;
  /** The views that mention a table, where the database does not guard them itself. */
  views(name: TableName): Promise<View[]>;
  /** A table's triggers, where reading them takes a query that `table` leaves out unless it is asked for the whole. */
  triggersOf?(name: TableName): Promise<Trigger[]>;
  /** The traits that are no part of the table's definition. */
  traitsOf?(name: TableName): Promise<FoundTraits>;
  /** The triggers of any table that mention this one, where their bodies are plain statements. */
  triggersUsing?(name: TableName): Promise<View[]>;
  /** The full-text tables that read their text from a table. */
  searchTablesOf?(name: TableName): Promise<View[]>;
  /** Throws where several objects have the name. Unless it is `whole`, what belongs to it may be left out. */
  object(name: ObjectName, whole?: boolean): Promise<ObjectDefinition | undefined>;
  /** The objects that must be off while something is dropped or replaced, in an order in which they can be made. */
  dependents(of: TablePart | ObjectName): Promise<ObjectDefinition[]>;
  belongings?(name: TableName): Promise<Belonging[]>;
  /** Whether a table is sure to have no rows until the transaction ends. */
  isEmpty?(name: TableName): boolean;
  /** From the planner's statistics. */
  estimateRows?(name: TableName): Promise<number>;
  /** Whether a table has more rows than can be copied in a moment. */
  isLarge?(name: TableName): Promise<boolean>;
  partitionsOf?(name: TableName): Promise<TableName[]>;
  /** The tables that inherit from this one directly. */
  heirsOf?(name: TableName): Promise<TableName[]>;
  /** The columns, defaults and keys that use a type or a function, which no object can be taken off for. */
  typeUses?(type: ObjectName): Promise<TypeUse[]>;
  /** Tries statements, takes them back, and returns the database's complaint if it had one. */
  refusalOf?(statements: string[]): Promise<string | undefined>;
  /** Whether the server runs these statements without a lock, on the table that `create` makes. Nothing where it cannot be asked. */
  tryOnEmptyTable?(create: string, statements: string[]): Promise<TrialAnswer | undefined>;
  /** Leaves out the statements that name a role which does not exist, and warns of each role. */
  withoutMissingRoles?(statements: string[], warn: (message: string) => void): Promise<string[]>;
  /** The stored routines whose text mentions a table. */
  routinesUsing?(name: TableName): Promise<View[]>;
  namedType(name: TableName): Promise<NamedType | undefined>;
  enumsWithComment?(comment: string): Promise<EnumType[]>;
  /** Those of the rights that the user does not have. */
  lacking?(rights: Right[]): Promise<Right[]>;
  /** The tables of which policies hide rows from the user's own SQL. */
  filteredTables?(): TableName[];
  hasSchema(schema: string): Promise<boolean>;
  /** Absent where a database has no schemas inside it. */
  schemaNames?(): Promise<string[]>;
}

/** So many rows are copied in a few milliseconds. */
export const FEW_ROWS = 1000;

export async function withTriggers(catalog: Catalog, table: Table): Promise<Table> {
  if (!catalog.triggersOf) return table;
  return { ...table, native: { ...table.native, triggers: await catalog.triggersOf(table) } };
}

/** Those of the tables that exist, in as few queries as the database allows. */
export async function readTables(
  catalog: Catalog,
  names: TableName[],
  whole = false,
): Promise<Table[]> {
  const tables = (await catalog.tables?.(names, whole)) ?? [];
  for (const name of names.slice(tables.length)) tables.push(await catalog.table(name, whole));
  return tables.filter((table) => table !== undefined);
}
