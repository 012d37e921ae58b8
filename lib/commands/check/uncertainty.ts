import { tableKey, type Schema, type Table, type TableName } from '../../schema/table';

interface TableState {
  /** It may have columns and keys that history does not know. */
  mayHaveMore?: boolean;
  /** Its keys, or the table itself, may have been changed or removed. */
  stale?: boolean;
  staleColumns: Set<string>;
  isView?: boolean;
  /** A reported error kept the table, its keys or these columns out of history. */
  failed?: boolean;
  failedKeys?: boolean;
  failedColumns: Set<string>;
}

/** Code that takes names from elsewhere may touch tables that it does not mention. */
const INDIRECT =
  /(?:require\s*\(|import\s*\(|from)\s*['"`][.@~#]|readFile|showAllTables|\bCASCADE\s*(?:[;`]|$)/;

/**
 * Where replayed history may differ from the database: after the user's own SQL or code, and after an
 * error. Nothing is reported there, so that no error is false and none follows from another.
 */
export class Uncertainty {
  /** The database may have tables that history does not know. */
  hasUnknownTables = false;
  /** Some declarations could not be read, and it is not known which tables they were about. */
  private hasUnreadable = false;
  private readonly tables = new Map<string, TableState>();

  constructor(private readonly schema: Schema) {}

  private of(table: TableName): TableState {
    const key = tableKey(table);
    const state = this.tables.get(key) ?? { staleColumns: new Set(), failedColumns: new Set() };
    this.tables.set(key, state);
    return state;
  }

  /** History can no longer be trusted on a table's keys, nor on the columns that `affects` picks. */
  markStale(table: TableName, affects: (column: string) => boolean = () => true): void {
    const state = this.of(table);
    state.stale = true;
    for (const { name } of this.schema.get(tableKey(table))?.columns ?? [])
      if (affects(name)) state.staleColumns.add(name);
  }

  /** Something ran that cannot be replayed. It may have added anything, and changed the tables that `affects` picks. */
  markOpaque(affects: (table: Table) => boolean = () => true): void {
    this.hasUnknownTables = true;
    for (const table of this.schema.values()) {
      this.of(table).mayHaveMore = true;
      if (affects(table)) this.markStale(table);
    }
  }

  /** The user's JavaScript is taken to change only the tables that its source mentions. */
  markUserCode(source?: string): void {
    if (source === undefined || INDIRECT.test(source)) return this.markOpaque();
    const text = source.toLowerCase();
    this.markOpaque(({ name }) => text.includes(name.toLowerCase()));
  }

  markUnreadable(source?: string): void {
    this.hasUnreadable = true;
    this.markUserCode(source);
  }

  markTableFailed(table: TableName): void {
    this.of(table).failed = true;
    this.markStale(table);
  }

  /** A materialized view takes indexes as a table does, but history does not know its columns. */
  markIndexable(view: TableName): void {
    this.of(view).isView = true;
  }

  markKeysFailed(table: TableName): void {
    Object.assign(this.of(table), { failedKeys: true, stale: true });
  }

  markColumnFailed(table: TableName, column: string): void {
    this.of(table).failedColumns.add(column);
    this.of(table).staleColumns.add(column);
  }

  /** A table that is declared anew is certain again. */
  tableCreated(table: TableName): void {
    const state = this.of(table);
    Object.assign(state, { mayHaveMore: false, stale: state.failedKeys, staleColumns: new Set() });
  }

  columnAdded(table: TableName, column: string): void {
    this.of(table).staleColumns.delete(column);
  }

  tableRenamed(from: TableName, to: TableName): void {
    Object.assign(this.of(to), this.of(from));
    this.tables.delete(tableKey(from));
  }

  columnRenamed(table: TableName, from: string, to: string): void {
    const { staleColumns, failedColumns } = this.of(table);
    for (const names of [staleColumns, failedColumns]) if (names.delete(from)) names.add(to);
  }

  mayExist(table: TableName): boolean {
    return this.hasUnknownTables || !!this.of(table).failed || !!this.of(table).isView;
  }

  /** Whether a table may have a column that history lacks or, with no column, such a key. */
  mayHave(table: Table, column?: string): boolean {
    return !!table.partial || !!this.of(table).mayHaveMore || this.hasFailed(table, column);
  }

  /** Whether a reported error explains why history lacks a column or, with no column, a key. */
  hasFailed(table: TableName, column?: string): boolean {
    const { failed, failedKeys, failedColumns, mayHaveMore } = this.of(table);
    const known = this.schema.get(tableKey(table));
    if (failed || (this.hasUnreadable && (!known || known.partial || mayHaveMore))) return true;
    if (column !== undefined) return failedColumns.has(column);
    return !!failedKeys || failedColumns.size > 0;
  }

  /** Whether a column or, with no column, the table and its keys may not be as history has them. */
  isStale(table: TableName, column?: string): boolean {
    const { stale, staleColumns } = this.of(table);
    return column === undefined ? !!stale : staleColumns.has(column);
  }
}
