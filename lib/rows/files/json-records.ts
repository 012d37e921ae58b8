import fs from 'node:fs';
import { MigrationError } from '../../support';
import type { TargetColumn } from '../row-source';
import type { ColumnNames } from './column-names';
import { fileText } from './file-text';
import { JsonScanner } from './json-scanner';
import {
  type Input,
  MAX_RECORD,
  type RawCell,
  type RawRecord,
  type RecordSource,
  tooLong,
} from './records';

/** A .json file is read whole. */
const MAX_JSON_MEGABYTES = 64;
const ARRAY_SHAPE =
  'A .json file holds one array of rows, as in [{"id": 1}]. Name a file with a row on each line .jsonl.';
const LINES_SHAPE =
  'JSON Lines has one object on each line, as in {"id": 1}. Name a file that holds one array .json.';

/** An empty file is an error: a failed export leaves one, and the migration would apply with no rows. */
function emptyFile({ path }: Input): Error {
  return new MigrationError(`${path} is empty. Add its rows, or remove this insertData.`);
}

/** Reads objects as records. A column gets its cell index when its key first appears. */
class ObjectReader {
  readonly columns: TargetColumn[] = [];
  private readonly indexes = new Map<string, number>();

  constructor(
    private readonly input: Input,
    private readonly names: ColumnNames,
  ) {}

  private indexOf(key: string, line: number): number {
    let index = this.indexes.get(key);
    if (index === undefined) {
      const column = this.names.find(key, line);
      if (!this.columns.includes(column)) this.columns.push(column);
      this.indexes.set(key, (index = this.columns.indexOf(column)));
    }
    return index;
  }

  read(scanner: JsonScanner, shape: string): RawRecord {
    if (scanner.peek() !== '{') throw scanner.unexpected('a row', shape);
    const { line, at: start } = scanner;
    const cells: RawCell[] = this.columns.map(() => undefined);
    let lines: number[] | undefined;
    for (let more = scanner.open('}'); more; more = scanner.more('}')) {
      scanner.column = undefined;
      const key = scanner.key();
      if (this.names.skips(key)) {
        scanner.cell();
        continue;
      }
      const index = this.indexOf(key, scanner.line);
      scanner.column = this.columns[index].name;
      if (cells[index] !== undefined)
        throw scanner.fault('The row sets this column twice. Remove one.');
      if (scanner.line !== line) (lines ??= [])[index] = scanner.line;
      cells[index] = scanner.cell();
    }
    scanner.column = undefined;
    const size = scanner.at - start;
    if (size > MAX_RECORD) throw tooLong(this.input, line, 'Shorten it.');
    return { cells, line, lines, size };
  }
}

export function jsonRecords(input: Input, names: ColumnNames): RecordSource {
  if (fs.statSync(input.absolutePath).size > MAX_JSON_MEGABYTES * 1_000_000) {
    throw new MigrationError(
      `${input.path} is over the limit of ${MAX_JSON_MEGABYTES} MB for a .json file. Save it as JSON Lines (.jsonl) or CSV, which may be of any size.`,
    );
  }
  const text = [...fileText(input)].join('');
  if (text.trim() === '') throw emptyFile(input);
  const reader = new ObjectReader(input, names);
  return {
    columns: reader.columns,
    *records() {
      const scanner = new JsonScanner(input, text, 1);
      if (scanner.peek() !== '[') throw scanner.unexpected('[', ARRAY_SHAPE);
      for (let more = scanner.open(']'); more; more = scanner.more(']'))
        yield reader.read(scanner, ARRAY_SHAPE);
      if (scanner.peek() !== '') throw scanner.unexpected('nothing after the array', ARRAY_SHAPE);
    },
  };
}

function* linesOf(input: Input): Generator<[text: string, line: number]> {
  let unfinished = '';
  let line = 1;
  for (const piece of fileText(input)) {
    const texts = piece.split(/\r\n?|\n/);
    texts[0] = unfinished + texts[0];
    if (texts[0].length > MAX_RECORD) throw tooLong(input, line, LINES_SHAPE);
    unfinished = texts.pop() ?? '';
    for (const text of texts) yield [text, line++];
  }
  yield [unfinished, line];
}

export function jsonLinesRecords(input: Input, names: ColumnNames): RecordSource {
  const reader = new ObjectReader(input, names);
  return {
    columns: reader.columns,
    *records() {
      let isEmpty = true;
      for (const [text, line] of linesOf(input)) {
        // Trimming also takes the byte-order marks that joining files leaves behind.
        const scanner = new JsonScanner(input, text.trim(), line);
        if (scanner.peek() === '') continue;
        const record = reader.read(scanner, LINES_SHAPE);
        if (scanner.peek() !== '') throw scanner.unexpected('the end of the line', LINES_SHAPE);
        isEmpty = false;
        yield record;
      }
      if (isEmpty) throw emptyFile(input);
    },
  };
}
