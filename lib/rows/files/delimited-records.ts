import { familyOf } from '../../schema/column';
import { plural } from '../../support';
import type { TargetColumn } from '../row-source';
import type { ColumnNames } from './column-names';
import { fileText } from './file-text';
import { findHeader, type Header } from './header';
import { excerpt, faultAt, type Input, lineOf, type RecordSource } from './records';
import { type SplitRecord, Splitter } from './splitter';

const isEmpty = (cell: string | null | undefined): boolean => !cell || cell.trim() === '';

function* textFrom(input: Input, offset: number): Generator<string> {
  let left = offset;
  for (const piece of fileText(input)) {
    if (left < piece.length) yield left > 0 ? piece.slice(left) : piece;
    left -= piece.length;
  }
}

function repeatsHeader(cells: SplitRecord['cells'], titles: (string | undefined)[]): boolean {
  // Trimming also takes the byte-order mark that joining two files leaves before the second header.
  for (let index = 0; index < titles.length; index++)
    if (titles[index] && titles[index] !== cells[index]?.trim()) return false;
  return true;
}

function wrongWidth(input: Input, header: Header, width: number, line: number): Error {
  const { columns, delimiter } = header;
  const counts = `The row has ${plural(width, 'cell')}, and the header has ${columns.length}.`;
  const cure =
    width > columns.length
      ? `Put quotes around any value that holds ${JSON.stringify(delimiter)}, or remove what is extra.`
      : 'Give every column a cell, even an empty one, or remove the line.';
  return faultAt(input, line, `${counts} ${cure}`, columns.slice(width).find(Boolean)?.name);
}

/** Leaves the cells of the named columns, and refuses to lose a value from any other. */
function dropUnnamed(input: Input, header: Header, record: SplitRecord): void {
  const isNamed = (_: unknown, index: number): boolean => header.columns[index] !== undefined;
  const stray = record.cells.findIndex(
    (cell, index) => !isNamed(cell, index) && !header.skipped[index] && !isEmpty(cell),
  );
  if (stray >= header.columns.length)
    throw wrongWidth(input, header, record.cells.length, record.line);
  if (stray >= 0) {
    throw faultAt(
      input,
      lineOf(record, stray),
      `Cell ${stray + 1} holds ${excerpt(record.cells[stray] ?? '')}, but has no name in the header. Name that column, or leave it out with skip: [''] beside file.`,
    );
  }
  record.cells = record.cells.filter(isNamed);
  record.lines = record.lines?.filter(isNamed);
}

const ESCAPES: Record<string, string> = {
  0: '\0',
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};

/** In that format an empty cell is empty text, and `\N` is NULL. */
function unescaped(cell: string | null): string | null {
  return cell === '\\N'
    ? null
    : (cell ?? '').replace(/\\([^])/g, (_, code: string) => ESCAPES[code] ?? code);
}

function refuseNullMarks(input: Input, named: TargetColumn[], record: SplitRecord): void {
  const index = record.cells.findIndex(
    (cell, at) => cell === '\\N' && familyOf(named[at].type) === 'text',
  );
  if (index < 0) return;
  const cure =
    "If psql or MySQL wrote the file, add quoting: 'backslashes' beside file. To keep the text, add quoting: 'quotes'.";
  throw faultAt(input, lineOf(record, index), `\\N may mean NULL. ${cure}`, named[index].name);
}

function* rowsOf(input: Input, header: Header): Generator<SplitRecord> {
  const { columns, delimiter, line, offset, isSpaced } = header;
  const names = columns.map((column) => column?.name);
  const named = columns.filter((column) => column !== undefined);
  const needed = columns.findLastIndex(Boolean) + 1;
  const isAllText = named.every(({ type }) => familyOf(type) === 'text');
  // `"",""` is data where every column holds text, and otherwise a blank row with every cell quoted.
  const isBlank = ({ cells, hasQuotes }: SplitRecord): boolean =>
    hasQuotes
      ? !isAllText && cells.length > 1 && cells.every((cell) => cell === '')
      : cells.every(isEmpty);

  let titles: (string | undefined)[] | undefined;
  let first: { width: number; line: number } | undefined;
  const splitter = new Splitter(input, delimiter, line, names, isSpaced);
  for (const record of splitter.split(textFrom(input, offset))) {
    const { cells } = record;
    if (!titles) {
      titles = cells.map((cell) => cell?.trim());
      continue;
    }
    if (isBlank(record)) continue;
    if (cells.length < needed) throw wrongWidth(input, header, cells.length, record.line);
    // Extra empty cells are padding if every row has them. In one row, a stray delimiter made them.
    first ??= { width: cells.length, line: record.line };
    if (cells.length !== first.width && Math.max(cells.length, first.width) > columns.length) {
      throw cells.length > first.width
        ? wrongWidth(input, header, cells.length, record.line)
        : wrongWidth(input, header, first.width, first.line);
    }
    if (named.length > 1 && repeatsHeader(cells, titles))
      throw faultAt(input, record.line, 'The line repeats the header. Remove it.');
    if (cells.length !== named.length) dropUnnamed(input, header, record);
    if (input.quoting === 'backslashes') record.cells = record.cells.map(unescaped);
    else if (!input.quoting && delimiter === '\t') refuseNullMarks(input, named, record);
    yield record;
  }
}

/** CSV or TSV. `usual` is the delimiter that the file's extension suggests. */
export function delimitedRecords(input: Input, names: ColumnNames, usual: string): RecordSource {
  const header = findHeader(input, names, usual);
  return {
    columns: header.columns.filter((column) => column !== undefined),
    delimiter: header.delimiter,
    records: () => rowsOf(input, header),
  };
}
