import type { Cell } from '../dialects';
import { isPlainObject } from '../support';

// One piece of the stored keys of an insert. These JSON shapes are part of the stored format.
type Piece = { runs: [first: number, last: number][] } | { rows: unknown[][] };

const MAX_PIECE_LENGTH = 200_000;
const MAX_RUNS = 10_000;
const ROWS_AT_ONCE = 10_000;

/** Collects the keys of inserted rows into JSON pieces. Consecutive integers are stored as ranges. */
export class KeyWriter {
  private runs: [number, number][] = [];
  private rows: string[] = [];
  private length = 0;
  private readonly full: string[] = [];

  constructor(private readonly integers: boolean) {}

  add(row: Cell[], positions: number[]): void {
    const id = this.integers ? Number(row[positions[0]]) : NaN;
    if (Number.isSafeInteger(id)) {
      const last = this.runs[this.runs.length - 1];
      if (last?.[1] === id - 1) last[1] = id;
      else if (this.runs.push([id, id]) >= MAX_RUNS) this.close();
      return;
    }
    const json = JSON.stringify(
      positions
        .map((position) => row[position] ?? null)
        .map((cell) => (Buffer.isBuffer(cell) ? { bytes: cell.toString('base64') } : cell)),
    );
    this.rows.push(json);
    if ((this.length += json.length) >= MAX_PIECE_LENGTH) this.close();
  }

  /** Ends the pieces that are being filled. */
  close(): void {
    if (this.runs.length > 0) this.full.push(JSON.stringify({ runs: this.runs }));
    if (this.rows.length > 0) this.full.push(`{"rows":[${this.rows.join(',')}]}`);
    [this.runs, this.rows, this.length] = [[], [], 0];
  }

  take(): string[] {
    return this.full.splice(0);
  }
}

/** The keys in a piece, a few thousand at a time. */
export function* keysIn(json: string): Generator<Cell[][]> {
  const piece = JSON.parse(json) as Piece;
  if ('rows' in piece) {
    yield piece.rows.map((row) =>
      row.map((cell) =>
        isPlainObject(cell) && 'bytes' in cell
          ? Buffer.from(String(cell.bytes), 'base64')
          : (cell as Cell),
      ),
    );
    return;
  }
  let rows: Cell[][] = [];
  for (const [first, last] of piece.runs) {
    for (let id = first; id <= last; id++) {
      if (rows.push([id]) < ROWS_AT_ONCE) continue;
      yield rows;
      rows = [];
    }
  }
  if (rows.length > 0) yield rows;
}
