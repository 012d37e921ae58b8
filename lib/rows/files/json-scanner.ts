import type { SeedFile } from '../../actions/action';
import { excerpt, faultAt, type RawCell } from './records';

const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
// eslint-disable-next-line no-control-regex
const NEEDS_PARSING = /[\\\x00-\x1f]/;
const MAX_DEPTH = 500;
/** A JavaScript number holds this many digits exactly. */
const EXACT_DIGITS = 15;

/** Walks JSON text. `JSON.parse` would round big numbers, hide repeated keys and give no lines. */
export class JsonScanner {
  at = 0;
  /** The column whose value is being read, for messages. */
  column: string | undefined;

  constructor(
    private readonly file: SeedFile,
    private readonly text: string,
    public line: number,
    /** Writes long numbers as strings, for text that will go through `JSON.parse`. */
    private readonly quotesLongNumbers = false,
  ) {}

  /** The next character that is not white space, or '' at the end. */
  peek(): string {
    for (; ; this.at++) {
      const next = this.text.charAt(this.at);
      if (next === '\n' || (next === '\r' && this.text[this.at + 1] !== '\n')) this.line++;
      else if (next !== ' ' && next !== '\t' && next !== '\r') return next;
    }
  }

  fault(detail: string): Error {
    return faultAt(this.file, this.line, detail, this.column);
  }

  unexpected(wanted: string, cure = 'Correct the JSON there.'): Error {
    const [rest] = this.text.slice(this.at, this.at + 30).split(/[\r\n]/);
    return this.fault(`Expected ${wanted}, but found ${rest ? excerpt(rest) : 'the end'}. ${cure}`);
  }

  /** Steps into an array or an object, and says whether it holds anything. */
  open(closer: string): boolean {
    this.at++;
    if (this.peek() !== closer) return true;
    this.at++;
    return false;
  }

  /** Steps over a comma or the closer, and says whether more follows. */
  more(closer: string): boolean {
    const next = this.peek();
    if (next !== ',' && next !== closer) throw this.unexpected(`a comma or ${closer}`);
    this.at++;
    if (next === ',' && this.peek() === closer)
      throw this.fault(`JSON allows no comma before ${closer}. Remove it.`);
    return next === ',';
  }

  /** A key and its colon. */
  key(): string {
    if (this.peek() !== '"') throw this.unexpected('a key in double quotes');
    const key = this.string();
    if (this.peek() !== ':') throw this.unexpected('a colon');
    this.at++;
    return key;
  }

  cell(): RawCell {
    if (this.peek() === '"') return this.string();
    const json = this.source();
    return json === 'null' ? null : { json };
  }

  /** A value with no space between its parts, so that the file's layout does not reach the rows. */
  source(depth = 0): string {
    const next = this.peek();
    if (next === '"') return JSON.stringify(this.string());
    if (next !== '[' && next !== '{') return this.scalar();
    if (depth >= MAX_DEPTH)
      throw this.fault(`The value is nested more than ${MAX_DEPTH} deep. Flatten it.`);
    const closer = next === '[' ? ']' : '}';
    const parts: string[] = [];
    for (let more = this.open(closer); more; more = this.more(closer)) {
      const key = next === '{' ? `${JSON.stringify(this.key())}:` : '';
      parts.push(key + this.source(depth + 1));
    }
    return next + parts.join(',') + closer;
  }

  private scalar(): string {
    SCALAR.lastIndex = this.at;
    if (!SCALAR.test(this.text)) throw this.unexpected('a JSON value');
    const token = this.text.slice(this.at, SCALAR.lastIndex);
    this.at = SCALAR.lastIndex;
    return this.quotesLongNumbers && token.length > EXACT_DIGITS ? `"${token}"` : token;
  }

  private isEscaped(quote: number): boolean {
    let before = quote - 1;
    while (this.text[before] === '\\') before--;
    return (quote - before) % 2 === 0;
  }

  private string(): string {
    let end = this.text.indexOf('"', this.at + 1);
    while (end >= 0 && this.isEscaped(end)) end = this.text.indexOf('"', end + 1);
    if (end < 0) throw this.fault('The quote that opens this text is never closed. Close it.');
    const written = this.text.slice(this.at + 1, end);
    this.at = end + 1;
    if (!NEEDS_PARSING.test(written)) return written;
    let value: string;
    try {
      value = JSON.parse(`"${written}"`) as string;
    } catch {
      throw this.fault(
        `${excerpt(written)} is not valid JSON text. Close its quote, and write a line break as \\n, a tab as \\t and a backslash as \\\\.`,
      );
    }
    if (/\p{Surrogate}/u.test(value))
      throw this.fault(`${excerpt(value)} holds half of a character. Complete or remove it.`);
    return value;
  }
}
