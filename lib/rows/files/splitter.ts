import type { SeedFile } from '../../actions/action';
import { countLineBreaks, faultAt, MAX_RECORD, type RawRecord, tooLong } from './records';

const [LF, CR, SPACE, QUOTE] = [10, 13, 32, 34];
const QUOTING = 'Put the whole cell in quotes, and write each quote inside it twice.';

/** `null` is an empty cell with no quotes. */
export interface SplitRecord extends RawRecord<string | null> {
  hasQuotes: boolean;
}

/**
 * Splits delimited text into records. csv-parse tells `""` from an empty cell only through a
 * callback for each cell, which makes it many times slower than the database that takes the rows.
 */
export class Splitter {
  private text = '';
  private start = 0;
  private isWhole = false;
  /** The next of each at or after the cell being read, so that no stretch is searched twice. */
  private nextDelimiter = -1;
  private nextLf = -1;
  private nextCr = -1;

  constructor(
    private readonly file: SeedFile,
    private readonly delimiter: string,
    private line: number,
    /** The header's names, for messages. */
    private readonly names: (string | undefined)[] = [],
    /** One space after a delimiter is part of the delimiter. */
    private readonly isSpaced = false,
  ) {}

  *split(pieces: Iterable<string>): Generator<SplitRecord> {
    let waiting = '';
    for (const piece of pieces) {
      waiting += piece;
      // An unfinished record is read again from its start, so wait until there is twice as much.
      const unfinished = this.text.length - this.start;
      if (waiting.length < unfinished && unfinished + waiting.length <= MAX_RECORD) continue;
      this.append(waiting);
      waiting = '';
      for (let record = this.next(); record; record = this.next()) yield record;
      this.checkSize(this.text.length - this.start);
    }
    this.append(waiting);
    this.isWhole = true;
    for (let record = this.next(); record; record = this.next()) yield record;
  }

  private append(piece: string): void {
    // Unlike +, join makes a flat string, which is quicker to search.
    this.text = [this.text.slice(this.start), piece].join('');
    this.start = 0;
    this.nextDelimiter = this.nextLf = this.nextCr = -1;
  }

  private checkSize(size: number): void {
    if (size > MAX_RECORD)
      throw tooLong(this.file, this.line, 'Look there for a quote that is never closed.');
  }

  private find(search: string, from: number): number {
    const at = this.text.indexOf(search, from);
    return at < 0 ? this.text.length : at;
  }

  /** The delimiter, line break or end of text that comes first. */
  private cellEnd(from: number): number {
    if (this.nextDelimiter < from) this.nextDelimiter = this.find(this.delimiter, from);
    if (this.nextLf < from) this.nextLf = this.find('\n', from);
    if (this.nextCr < from) this.nextCr = this.find('\r', from);
    return Math.min(this.nextDelimiter, this.nextLf, this.nextCr);
  }

  private skipSpaces(from: number): number {
    if (this.delimiter === ' ') return from;
    let at = from;
    while (at < this.text.length && this.text.charCodeAt(at) === SPACE) at++;
    return at;
  }

  private closingQuote(opening: number): number {
    let at = this.find('"', opening + 1);
    while (this.text[at + 1] === '"') at = this.find('"', at + 2);
    return at;
  }

  /** Returns nothing where the text so far ends before the record does. */
  private next(): SplitRecord | undefined {
    const { text, start } = this;
    if (start >= text.length) return undefined;
    // Growing an array would reserve more than twice the room, for as long as the batch lives.
    const cells = new Array<string | null>(this.names.length);
    let count = 0;
    let lines: number[] | undefined;
    let { line } = this;
    let hasQuotes = false;
    let end: number;
    for (let at = start; ; at = end + 1) {
      lines?.push(line);
      if (this.isSpaced && count > 0 && text[at] === ' ') at++;
      end = this.cellEnd(at);
      let cell = end > at ? text.slice(at, end) : null;
      const opening = this.skipSpaces(at);
      if (
        opening < end &&
        text.charCodeAt(opening) === QUOTE &&
        (this.file.quoting ?? 'quotes') === 'quotes'
      ) {
        const closing = this.closingQuote(opening);
        const after = this.skipSpaces(closing + 1);
        if (after >= text.length && !this.isWhole) return undefined;
        if (closing < text.length && this.cellEnd(after) === after) {
          cell = text.slice(opening + 1, closing).replaceAll('""', '"');
          const breaks = countLineBreaks(cell);
          if (breaks > 0) this.refuseSwallowedRows(opening, after, line, count);
          if (breaks > 0) lines ??= new Array<number>(count + 1).fill(line);
          line += breaks;
          hasQuotes = true;
          end = after;
        } else if (closing >= end || (this.delimiter !== '\t' && opening === at)) {
          // Most programs that write tabs never quote, so there `"Hi" she said` is plain text.
          throw this.badQuote(opening, closing, line, count);
        }
      }
      cells[count++] = cell;
      if (end >= text.length) {
        if (this.isWhole) break;
        return undefined;
      }
      const code = text.charCodeAt(end);
      if (code === CR && text[end + 1] === '\n') end++;
      if (code === LF || code === CR) break;
    }
    if (count < cells.length) cells.length = count;
    const record = { cells, line: this.line, lines, size: end - start, hasQuotes };
    this.checkSize(record.size);
    this.start = end + 1;
    this.line = line + 1;
    return record;
  }

  /** Where tabs are written without quoting, two stray quotes would make one cell of the rows between them. */
  private refuseSwallowedRows(opening: number, end: number, line: number, cell: number): void {
    const { text, names } = this;
    if (this.delimiter !== '\t' || this.file.quoting || names.length < 2) return;
    const tabs = text
      .slice(opening, end)
      .split(/\r\n?|\n/)
      .map((part) => part.split('\t').length - 1);
    const last = names.length - 1;
    if (
      tabs[0] !== last - cell ||
      tabs.at(-1) !== cell ||
      tabs.slice(1, -1).some((count) => count !== last)
    )
      return;
    const cure =
      "If they are rows, add quoting: 'none' beside file. If they are one cell, add quoting: 'quotes'.";
    throw faultAt(
      this.file,
      line,
      `The quote that opens this cell takes in lines that look like rows. ${cure}`,
      names[cell],
    );
  }

  private badQuote(opening: number, closing: number, line: number, cell: number): Error {
    const breaks = countLineBreaks(this.text.slice(opening, closing));
    const cause =
      closing >= this.text.length
        ? 'The quote that opens this cell is never closed.'
        : breaks > 0
          ? `The quote that opens this cell is not closed: the next one, on line ${line + breaks}, does not end a cell.`
          : 'There is text after the quote that closes this cell.';
    const unquoted =
      this.delimiter === '\t'
        ? " Or, if the file quotes nothing, add quoting: 'none' beside file."
        : '';
    return faultAt(this.file, line, `${cause} ${QUOTING}${unquoted}`, this.names[cell]);
  }
}
