/** What a rehearsal measured of one table. Times are in milliseconds. */
export interface RehearsedTable {
  table: string;
  /** Before the migration. */
  rows: number;
  /** Those inserted, deleted, or given another value in a column that stayed. */
  rowsChanged: number;
  /** The longest waits of the probes. Absent where the table was not probed, as a new one is not. */
  readWait?: number;
  writeWait?: number;
}

export interface Rehearsal {
  /** How long applying it took. */
  milliseconds: number;
  tables: RehearsedTable[];
  /** The rows whose values were kept for the undo. */
  rowsKept: number;
  /** Whether the undo gave them back. Absent where it failed. */
  sameSchema?: boolean;
  sameValues?: boolean;
}

export interface VerifiedMigration {
  name: string;
  /** `irreversible` is one that declares so, which is no fault. `skipped` comes before `from`, or after a failure. */
  result: 'exact' | 'inexact' | 'irreversible' | 'failed' | 'skipped';
  problems: string[];
  /** No values were compared: its tables had no rows, or it keeps no data. */
  schemaOnly?: true;
  /** With `copyUrl`, where it was applied. */
  rehearsal?: Rehearsal;
}

export function skipped({ name }: { name: string }): VerifiedMigration {
  return { name, result: 'skipped', problems: [] };
}

export const hasFailed = ({ result }: VerifiedMigration): boolean =>
  result === 'failed' || result === 'inexact';
