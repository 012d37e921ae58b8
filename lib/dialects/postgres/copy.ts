import type { Writable } from 'node:stream';
import type { Table } from '../../schema/table';
import type { Cell } from '../dialect';
import { cellText } from './values';

export interface CopyClient {
  query(stream: Writable): Writable;
}

const FEWEST_ROWS = 100;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };
const NEEDS_ESCAPE = /[\\\t\n\r]/;

/** COPY ignores rules, and is refused under row-level security. */
export function suitsCopy({ native }: Table, columns: string[], rows: Cell[][]): boolean {
  const special =
    native?.irregular === 'has rules' ||
    native?.extras?.some((sql) => sql.endsWith('ROW LEVEL SECURITY'));
  return rows.length >= FEWEST_ROWS && columns.length > 0 && !special;
}

function field(cell: Cell): string {
  if (cell === null) return '\\N';
  const text = typeof cell === 'string' ? cell : cellText(cell);
  return NEEDS_ESCAPE.test(text) ? text.replace(/[\\\t\n\r]/g, (char) => ESCAPES[char]) : text;
}

export function copy(client: CopyClient, sql: string, rows: Cell[][]): Promise<void> {
  let text = '';
  for (const row of rows) {
    text += field(row[0]);
    for (let index = 1; index < row.length; index++) text += `\t${field(row[index])}`;
    text += '\n';
  }
  const { from } = require('pg-copy-streams') as { from(sql: string): Writable };
  return new Promise((resolve, reject) =>
    client.query(from(sql)).on('error', reject).on('finish', resolve).end(Buffer.from(text)),
  );
}
