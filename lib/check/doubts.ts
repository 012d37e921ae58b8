import type { Action } from '../actions/action';
import { tableKey, type Schema, type Table, type TableName } from '../schema/table';

interface TableDoubts {
  /** It may have more than history knows. */
  open?: boolean;
  /** Its keys, or the table itself, may be gone. */
  outdated?: boolean;
  /** Columns that may have been changed or removed. */
  stale: Set<string>;
  /** What a fault that is already reported kept out of history. */
  lost?: boolean;
  lostKeys?: boolean;
  lostColumns: Set<string>;
}

/** Code that takes names from elsewhere may touch tables that it does not mention. */
const INDIRECT =
  /(?:require\s*\(|import\s*\(|from)\s*['"`][.@~#]|readFile|showAllTables|\bCASCADE\s*(?:[;`]|$)/;

/**
 * Where replayed history may differ from the database: after the user's own SQL or code, and after a
 * fault. Nothing is reported there, so that no error is false and none follows from another.
 */
export class Doubts {
  /** There may be tables that history does not know. */
  gaps = false;
  /** A fault hid declarations, and it is not known for which tables. */
  private blind = false;
  private readonly tables = new Map<string, TableDoubts>();

  constructor(private readonly schema: Schema) {}

  private of(table: TableName): TableDoubts {
    const doubts = this.tables.get(tableKey(table)) ?? { stale: new Set(), lostColumns: new Set() };
    this.tables.set(tableKey(table), doubts);
    return doubts;
  }

  /** What history has of a table's keys, and of all or some of its columns, can no longer be relied on. */
  outdate(table: TableName, affects: (column: string) => boolean = () => true): void {
    const doubts = this.of(table);
    doubts.outdated = true;
    for (const { name } of this.schema.get(tableKey(table))?.columns ?? [])
      if (affects(name)) doubts.stale.add(name);
  }

  /** SQL or code that cannot be replayed. It may add anything, but changes only tables that its text names. */
  passOver(text?: string): void {
    this.gaps = true;
    const words = text === undefined || INDIRECT.test(text) ? undefined : text.toLowerCase();
    for (const table of this.schema.values()) {
      this.of(table).open = true;
      if (words?.includes(table.name.toLowerCase()) ?? true) this.outdate(table);
    }
  }

  loseUnknown(text?: string): void {
    this.blind = true;
    this.passOver(text);
  }

  loseTable(table: TableName): void {
    this.of(table).lost = true;
    this.outdate(table);
  }

  loseKeys(table: TableName): void {
    Object.assign(this.of(table), { lostKeys: true, outdated: true });
  }

  loseColumn(table: TableName, column: string): void {
    this.of(table).lostColumns.add(column);
    this.of(table).stale.add(column);
  }

  /** What an action declares anew is certain again, and doubts follow a rename. */
  follow(action: Action): void {
    if (!('table' in action)) return;
    const doubts = this.of(action.table);
    if (action.kind === 'createTable')
      Object.assign(doubts, { open: false, outdated: doubts.lostKeys, stale: new Set() });
    else if (action.kind === 'addColumn') doubts.stale.delete(action.column.name);
    else if (action.kind === 'renameTable') {
      Object.assign(doubts, this.of(action.from));
      this.tables.delete(tableKey(action.from));
    } else if (action.kind === 'renameColumn') {
      for (const names of [doubts.stale, doubts.lostColumns])
        if (names.delete(action.from)) names.add(action.to);
    }
  }

  mayExist(table: TableName): boolean {
    return this.gaps || !!this.of(table).lost;
  }

  /** Whether a table may have a column that history lacks or, with no column, such a key. */
  mayHave(table: Table, column?: string): boolean {
    return !!table.partial || !!this.of(table).open || this.isLost(table, column);
  }

  /** Whether a fault explains why history lacks a column or, with no column, a key. */
  isLost(table: TableName, column?: string): boolean {
    const { lost, lostKeys, lostColumns } = this.of(table);
    if (lost ?? (this.blind && !this.isWhole(table))) return true;
    return column === undefined ? !!lostKeys || lostColumns.size > 0 : lostColumns.has(column);
  }

  private isWhole(table: TableName): boolean {
    const known = this.schema.get(tableKey(table));
    return !!known && !known.partial && !this.of(table).open;
  }

  /** Whether a column or, with no column, the table and its keys may not be as history has them. */
  isStale(table: TableName, column?: string): boolean {
    return column === undefined ? !!this.of(table).outdated : this.of(table).stale.has(column);
  }
}
