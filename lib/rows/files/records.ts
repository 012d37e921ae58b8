import type { SeedFile } from '../../actions/action';
import { compact, MigrationError } from '../../support';
import type { TargetColumn } from '../row-source';

/** In characters. An unclosed quote would otherwise pull the rest of a file into memory. */
export const MAX_RECORD = 16_000_000;

export interface Input extends SeedFile {
  absolutePath: string;
}

/** A value as the file has it. JSON other than a string or null is kept as text, so that no digits are lost. */
export type RawCell = string | { json: string } | null | undefined;

export interface RawRecord<Cell = RawCell> {
  cells: Cell[];
  line: number;
  /** The line of each cell, where the record has several. */
  lines?: number[];
  /** In characters. */
  size: number;
}

/** A file of any format, with its names matched to columns and its values still unread. */
export interface RecordSource {
  /** In the order of the cells. In JSON it grows as keys appear. */
  columns: TargetColumn[];
  /** Absent for JSON. */
  delimiter?: string;
  /** Starts at the top each time. */
  records(): Generator<RawRecord>;
}

export function lineOf({ line, lines }: RawRecord, cell: number): number {
  return lines?.[cell] ?? line;
}

export function positionIn(file: SeedFile, line: number): string {
  return `${file.path}, line ${line}`;
}

export function faultAt(
  file: SeedFile,
  line: number,
  detail: string,
  column?: string,
): MigrationError {
  const where = positionIn(file, line) + (column === undefined ? '' : `, column ${column}`);
  return new MigrationError(`In ${where}: ${detail}`, compact({ column }));
}

export function tooLong(file: SeedFile, line: number, cure: string): MigrationError {
  const limit = MAX_RECORD.toLocaleString('en-US');
  return faultAt(file, line, `The row is longer than the limit of ${limit} characters. ${cure}`);
}

/** Part of a file, quoted for a message. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}

/** LF, CRLF and a lone CR each count once. */
export function countLineBreaks(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  for (let at = text.indexOf('\r'); at >= 0; at = text.indexOf('\r', at + 1)) {
    if (text[at + 1] !== '\n') count++;
  }
  return count;
}
