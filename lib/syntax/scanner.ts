import { MigrationError } from '../support';
import { MAX_LENGTH } from './limits';

export interface Span {
  start: number;
  end: number;
}

export interface Token extends Span {
  text: string;
}

const BEFORE = 60;
const AFTER = 50;

/** The part of one line around a fault, and a second line of carets under it. */
function excerpt(text: string, { start, end }: Span): string {
  const from = Math.max(0, start - BEFORE);
  const before = text.slice(from, start).split(/[\r\n]/);
  const after = text.slice(start, start + AFTER).split(/[\r\n]/);
  const lead = (from > 0 && before.length === 1 ? '...' : '') + before[before.length - 1];
  const tail = start + AFTER < text.length && after.length === 1 ? '...' : '';
  const width = [...after[0].slice(0, end - start)].length;
  const line = (lead + after[0] + tail).replace(/\p{Cc}/gu, ' ');
  return `${line}\n${' '.repeat([...lead].length)}${'^'.repeat(Math.max(1, width))}`;
}

/** A position in a column string. It never moves backwards, which keeps parsing linear. */
export class Scanner {
  position = 0;

  constructor(readonly text: string) {
    if (text.length > MAX_LENGTH) {
      this.fail(
        `too long: ${text.length} characters, and the limit is ${MAX_LENGTH}. Move the long part to an sql action.`,
        { start: MAX_LENGTH, end: text.length },
      );
    }
  }

  /** Skips white space and gives the next character, which is empty at the end. */
  peek(): string {
    while (/\s/.test(this.text.charAt(this.position))) this.position++;
    return this.text.charAt(this.position);
  }

  take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.position++;
    return true;
  }

  expect(character: string, cause: string): void {
    if (!this.take(character)) this.fail(cause);
  }

  /** Takes what a sticky pattern matches after any white space. */
  match(pattern: RegExp): Token | undefined {
    this.peek();
    pattern.lastIndex = this.position;
    return pattern.test(this.text) ? this.takeUntil(pattern.lastIndex) : undefined;
  }

  /** Takes the text up to `end`, less the white space at its end. */
  takeUntil(end: number): Token {
    const start = this.position;
    const text = this.text.slice(start, end).trimEnd();
    this.position = end;
    return { text, start, end: start + text.length };
  }

  fail(cause: string, span: Span = { start: this.position, end: this.position }): never {
    throw new MigrationError(`${excerpt(this.text, span)} ${cause}`);
  }
}

/** Whether a sticky pattern matches at a position. */
export function matchesAt(pattern: RegExp, text: string, position: number): boolean {
  pattern.lastIndex = position;
  return pattern.test(text);
}
