import type { Reference, Table, TableName } from '../schema/table';

export interface NamedType {
  /** Absent where the name belongs to something other than an enum. */
  values?: string[];
  /** The columns of this type. Any other dependent has an empty table name. */
  users: { table: string; column: string }[];
}

export interface View {
  name: string;
  sql: string;
}

/** What the planner may ask of a database. A preview answers from a schema instead. */
export interface Catalog {
  /** `whole` adds what only dropping the table would lose: grants, policies and the like. */
  table(name: TableName, whole?: boolean): Promise<Table | undefined>;
  tableNames(): Promise<TableName[]>;
  /** The foreign keys that point at a table, its own included. */
  references(name: TableName): Promise<Reference[]>;
  /** Which of these names a new key, index or sequence cannot have. */
  taken(names: string[], schema: string | undefined): Promise<string[]>;
  /** The views that mention a table, where the database does not guard them itself. */
  views(name: TableName): Promise<View[]>;
  /** The triggers of any table that mention this one, where their bodies are plain statements. */
  triggersUsing?(name: TableName): Promise<View[]>;
  namedType(name: TableName): Promise<NamedType | undefined>;
  hasSchema(schema: string): Promise<boolean>;
}
