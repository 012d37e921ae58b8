import type { Table } from '../../schema/table';
import type { Cell } from '../dialect';
import { cellText } from './values';

/** The part of pg's connection that writes the protocol's messages. */
interface Wire {
  query(sql: string): void;
  sendCopyFromChunk(data: Buffer): void;
  endCopyFrom(): void;
}

/** What pg takes in place of a query. */
interface Submittable {
  /** For tools that trace queries. */
  text: string;
  submit(wire: Wire): void;
  handleCopyInResponse(): void;
  handleCommandComplete(): void;
  handleReadyForQuery(): void;
  handleError(error: unknown): void;
}

export interface CopyClient {
  query(request: Submittable): unknown;
}

const FEWEST_ROWS = 100;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

/** COPY ignores rules, and is refused under row-level security. */
export function suitsCopy({ native }: Table, columns: string[], rows: Cell[][]): boolean {
  const special = native?.rules ?? native?.rowSecurity;
  return rows.length >= FEWEST_ROWS && columns.length > 0 && !special;
}

const [TAB, NEWLINE, BACKSLASH] = [9, 10, 92];

/** COPY's text format, written byte by byte: joining strings would cost more than the server's whole work. */
export function copyData(rows: Cell[][]): Buffer {
  let data = Buffer.allocUnsafe(rows.length * 128);
  let end = 0;
  for (const row of rows) {
    for (const cell of row) {
      const text = typeof cell === 'string' ? cell : cell === null ? '\\N' : cellText(cell);
      const most = end + text.length * 3 + 1;
      if (most > data.length)
        data = Buffer.concat([data.subarray(0, end)], Math.max(most, data.length * 2));
      let index = 0;
      for (; index < text.length; index++) {
        const code = text.charCodeAt(index);
        if (code > 126 || code < 32 || (code === BACKSLASH && cell !== null)) break;
        data[end++] = code;
      }
      if (index < text.length)
        end += data.write(
          text.slice(index).replace(/[\\\t\n\r]/g, (char) => ESCAPES[char]),
          end,
        );
      data[end++] = TAB;
    }
    data[end - 1] = NEWLINE;
  }
  return data.subarray(0, end);
}

/** The data follows at once, which saves a round trip. A server that refuses the statement drops it. */
export function copy(client: CopyClient, sql: string, data: Buffer): Promise<void> {
  return new Promise((resolve, reject) =>
    client.query({
      text: sql,
      submit(wire) {
        wire.query(sql);
        wire.sendCopyFromChunk(data);
        wire.endCopyFrom();
      },
      handleCopyInResponse() {},
      handleCommandComplete() {},
      handleReadyForQuery: () => resolve(),
      handleError: reject,
    }),
  );
}
