import { familyOf, isNumeric } from '../../schema/column';
import { MigrationError } from '../../support';
import type { TargetColumn } from '../row-source';
import type { ColumnNames } from './column-names';
import { fileText } from './file-text';
import { excerpt, faultAt, type Input } from './records';
import { Splitter } from './splitter';

const DELIMITERS = [',', ';', '\t', '|'];
/** How far down the header is looked for. */
const HEAD_LINES = 50;
const HEAD_CHARACTERS = 200_000;
const SEP_LINE = /^"?sep=([^"\r\n])"?[,;\t ]*(?:[\r\n]|$)/i;

export interface Header {
  delimiter: string;
  line: number;
  /** In characters from the start of the file. */
  offset: number;
  /** It is written `id, name`, so the space is taken to follow every delimiter in the file. */
  isSpaced: boolean;
  /** `undefined` where the header's cell is empty or skipped. */
  columns: (TargetColumn | undefined)[];
  skipped: boolean[];
}

interface Candidate extends Omit<Header, 'columns' | 'skipped' | 'isSpaced'> {
  cells: string[];
  known: number;
}

const filled = (cells: string[]): string[] => cells.filter((cell) => cell.trim() !== '');

function headOf(input: Input): string {
  let head = '';
  for (const piece of fileText(input)) if ((head += piece).length >= HEAD_CHARACTERS) break;
  return head;
}

function delimitersFor({ delimiter }: Input, head: string, usual: string): string[] {
  if (delimiter === undefined) {
    const declared = SEP_LINE.exec(head)?.[1];
    return declared ? [declared] : [...new Set([usual, ...DELIMITERS])];
  }
  if (/^[^"\r\n]$/.test(delimiter)) return [delimiter];
  throw new MigrationError(
    `insertData.delimiter is ${excerpt(delimiter)}. Give one character other than a quote or a line break, such as ';' or '\\t'.`,
  );
}

/** Splits each of the first lines with each delimiter. Lines are split separately, as a title may not be valid CSV. */
function candidatesIn(
  input: Input,
  head: string,
  delimiters: string[],
  names: ColumnNames,
): Candidate[] {
  const candidates: Candidate[] = [];
  let line = 0;
  for (const { index: offset } of head.matchAll(/[^\r\n]*(?:\r\n?|\n|$)/g)) {
    if (++line > HEAD_LINES) break;
    if (line === 1 && SEP_LINE.test(head)) continue;
    for (const delimiter of delimiters) {
      try {
        const [record] = new Splitter(input, delimiter, line).split([head.slice(offset)]);
        const cells = record?.cells.map((cell) => cell ?? '') ?? [];
        const known = new Set(filled(cells).flatMap((cell) => names.candidates(cell))).size;
        if (filled(cells).length > 0) candidates.push({ delimiter, line, offset, cells, known });
        if (known > 1 && known === cells.length) return candidates;
      } catch (error) {
        // The wrong delimiter can cause quoting errors, which only rule out this candidate.
        if (!(error instanceof MigrationError)) throw error;
      }
    }
  }
  return candidates;
}

/** Whether a line looks like data. Sorting a sheet can move rows above the header, and those are not a title. */
function isRow(cells: string[], columns: Header['columns']): boolean {
  if (cells.length !== columns.length) return false;
  if (filled(cells).length < Math.max(2, Math.ceil(columns.length / 2))) return false;
  return cells.every((cell, index) => {
    const type = columns[index]?.type;
    if (!type || cell.trim() === '') return true;
    if (isNumeric(type)) return !/\p{L}{2}/u.test(cell);
    return !familyOf(type).startsWith('date') || /\d/.test(cell);
  });
}

function isSpaced(text: string, delimiter: string): boolean {
  const [first, ...rest] = text.split(/[\r\n]/, 1)[0].split(delimiter);
  const hasOneSpace = (name: string): boolean => name === ` ${name.trim()}`;
  return delimiter !== '\t' && first === first.trim() && rest.length > 0 && rest.every(hasOneSpace);
}

function noHeader(input: Input, head: string, names: ColumnNames, first?: Candidate): Error {
  const wanted = names.columns.map(({ name }) => name).join(', ');
  if (head.trim() === '')
    return new MigrationError(`${input.path} is empty. Start it with a header of: ${wanted}.`);
  const [text] = head.slice(first?.offset).split(/[\r\n]/, 1);
  return faultAt(
    input,
    first?.line ?? 1,
    `${excerpt(text)} names no column of the table, nor does any of the first ${HEAD_LINES} lines. Add a header with names from: ${wanted}. If it has one, check its quotes, or put the right delimiter beside file, as in delimiter: ':'.`,
  );
}

/** Picks the line and the delimiter that together name the most columns. */
export function findHeader(input: Input, names: ColumnNames, usual: string): Header {
  const head = headOf(input);
  const candidates = candidatesIn(input, head, delimitersFor(input, head, usual), names);
  const most = Math.max(0, ...candidates.map(({ known }) => known));
  const best = candidates.find(({ known }) => known === most);
  if (!best || most === 0) throw noHeader(input, head, names, best);

  const { delimiter, line, offset, cells } = best;
  const columns = cells.map((cell) =>
    cell.trim() === '' || names.skips(cell) ? undefined : names.find(cell, line),
  );
  columns.forEach((column, index) => {
    const first = columns.indexOf(column);
    if (!column || first === index) return;
    const cause = `The header names this column twice, in cells ${first + 1} and ${index + 1}.`;
    throw faultAt(input, line, `${cause} Remove one.`, column.name);
  });
  const stray = candidates.find(
    (above) => above.line < line && above.delimiter === delimiter && isRow(above.cells, columns),
  );
  if (stray) {
    const cause = `This looks like a row, but the header is below it, on line ${line}.`;
    throw faultAt(input, stray.line, `${cause} Move the header above it, or remove it.`);
  }
  return {
    delimiter,
    line,
    offset,
    columns,
    skipped: cells.map((cell) => names.skips(cell)),
    isSpaced: isSpaced(head.slice(offset), delimiter),
  };
}
