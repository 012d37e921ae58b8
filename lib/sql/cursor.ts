import type { Lexicon } from './lexicons';
import { bracketStep, isWord, type Token, tokenize, unquote } from './tokens';

/** Reads through a definition that a database printed or stored. */
export class Cursor {
  private position = 0;

  constructor(
    private readonly sql: string,
    private readonly tokens: Token[],
  ) {}

  static over(sql: string, lexicon: Lexicon): Cursor {
    return new Cursor(sql, tokenize(sql, lexicon));
  }

  get done(): boolean {
    return this.position >= this.tokens.length;
  }

  get size(): number {
    return this.tokens.length - this.position;
  }

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.position + ahead];
  }

  next(): Token {
    const token = this.tokens[this.position++];
    if (!token) throw new Error(`This definition in the database ends unexpectedly: ${this.sql}`);
    return token;
  }

  /** Whether the next token is any of these words. */
  at(...words: string[]): boolean {
    return isWord(this.peek(), ...words);
  }

  atGroup(): boolean {
    return this.peek()?.text === '(';
  }

  /** Moves past a run of words, if that is what comes next. */
  take(phrase: string): boolean {
    const words = phrase.split(' ');
    const matches = words.every((word, ahead) => this.peek(ahead)?.text.toUpperCase() === word);
    if (matches) this.position += words.length;
    return matches;
  }

  name(): string {
    return unquote(this.next());
  }

  /** A name and the qualifiers before it. */
  path(): string[] {
    const parts = [this.name()];
    while (this.take('.')) parts.push(this.name());
    return parts;
  }

  /** What stands between the next pair of brackets. */
  group(): Cursor {
    this.next();
    const start = this.position;
    for (let depth = 1; depth > 0;) depth += bracketStep(this.next());
    return new Cursor(this.sql, this.tokens.slice(start, this.position - 1));
  }

  skip(): void {
    if (this.atGroup()) this.group();
    else this.next();
  }

  /** The text that `read` moves past. */
  capture(read: () => unknown): string {
    const start = this.position;
    read();
    return this.position > start
      ? this.sql.slice(this.tokens[start].start, this.tokens[this.position - 1].end)
      : '';
  }

  /** The text up to any of these words outside brackets, or to the end. */
  until(...words: string[]): string {
    return this.capture(() => {
      while (!this.done && !this.at(...words)) this.skip();
    });
  }

  /** What is left, without moving. */
  text(): string {
    return new Cursor(this.sql, this.tokens.slice(this.position)).until();
  }

  /** What is left, split at the commas outside brackets. */
  items(): Cursor[] {
    const items: Cursor[] = [];
    while (!this.done) {
      const start = this.position;
      while (!this.done && this.peek()?.text !== ',') this.skip();
      items.push(new Cursor(this.sql, this.tokens.slice(start, this.position++)));
    }
    return items;
  }

  /** The first name of each item in the next brackets. */
  names(): string[] {
    return this.group()
      .items()
      .map((item) => item.name());
  }
}
