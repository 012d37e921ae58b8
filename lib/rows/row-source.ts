import type { RowReference } from '../actions/action';
import type { Session } from '../dialects';
import type { ColumnType } from '../schema/column';
import type { Table } from '../schema/table';

/** A column that rows can be read into. */
export interface TargetColumn {
  name: string;
  /** Decides how a value is read. */
  type: ColumnType;
  /** The database computes it, so no row may set it. */
  generated?: boolean;
  /** A TINYINT(1), which counts as BOOLEAN but may also hold small numbers. */
  takesNumbers?: boolean;
}

/**
 * Text is the checked text of a `ColumnValue` (see `readValue`). A number goes to the database as it
 * is. `undefined` is a key that the row leaves out.
 */
export type SeedCell = string | number | Buffer | null | undefined | RowReference;

export interface RowBatch {
  /** The table's own spelling of the columns, in the order of each row's cells. */
  columns: string[];
  rows: SeedCell[][];
  /** Where a row of this batch was written, such as `books.csv, line 12`. */
  position(row: number): string;
}

/** Reads the rows from the start, each time that it is called. */
export type RowSource = () => AsyncIterable<RowBatch>;

/** May add key columns to the rows of an insert. */
export type RowKeyer = (session: Session, table: Table, source: RowSource) => RowSource;
