import { quoteWith } from '../../sql';
import type { Cell } from '../dialect';

/** Fewer rows gain nothing, and are easier to read in a log as VALUES. */
const FEWEST_ROWS = 100;

/** Fails before SQLite 3.51, and leaves the transaction as it is. */
export const JSON_PROBE = "SELECT value ->> 0 FROM jsonb_each('[]')";

const isPlain = (cell: Cell): boolean =>
  typeof cell === 'string' || cell === null || Number.isSafeInteger(cell);

/**
 * A query that gives these rows, from one JSON text. Node writes that, and SQLite reads it, faster than a
 * VALUES list. Nothing where JSON would not carry every cell as it is.
 */
export function selectFromJson(rows: Cell[][]): string | undefined {
  if (rows.length < FEWEST_ROWS || rows[0].length === 0) return undefined;
  if (!rows.every((row) => row.every(isPlain))) return undefined;
  const json = JSON.stringify(rows);
  // NUL and half a surrogate pair are among what is escaped so.
  if (json.includes('\\u')) return undefined;
  const cells = rows[0].map((_, index) => `value ->> ${index}`);
  return `SELECT ${cells.join(', ')} FROM jsonb_each(${quoteWith("'", json)})`;
}
