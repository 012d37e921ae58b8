import { Lexicon } from './lexicons';

export interface Token {
  kind: 'word' | 'name' | 'string' | 'number' | 'symbol' | 'comment';
  /** As written. */
  text: string;
  start: number;
  end: number;
}

// Checksums are made of these tokens, so what the empty lexicon yields must never change.
const WORD = /[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*/y;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?/iy;
const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
// No server has the version 999999, which mariadb-dump uses to address the client.
const EXECUTABLE = /\/\*M?!(?!999999)\d*/y;

function matchAt(pattern: RegExp, sql: string, start: number): string | undefined {
  pattern.lastIndex = start;
  return pattern.exec(sql)?.[0];
}

function endOfQuoted(sql: string, start: number, backslashes: boolean): number {
  for (let i = start + 1; i < sql.length; i++) {
    if (backslashes && sql[i] === '\\') i++;
    else if (sql[i] === sql[start] && sql[++i] !== sql[start]) return i;
  }
  return sql.length;
}

function endOf(sql: string, closer: string, from: number): number {
  const found = sql.indexOf(closer, from);
  return found < 0 ? sql.length : found + closer.length;
}

function endOfBlockComment(sql: string, start: number, nested: boolean): number {
  let depth = 1;
  let i = start + 2;
  while (i < sql.length && depth > 0) {
    const pair = sql.slice(i, i + 2);
    const change = pair === '*/' ? -1 : nested && pair === '/*' ? 1 : 0;
    depth += change;
    i += change === 0 ? 1 : 2;
  }
  return i;
}

/** An executable comment holds SQL, so a string in it may hold the comment's closing mark. */
function endOfExecutable(sql: string, start: number, lexicon: Lexicon): number {
  const inner = { ...lexicon, executableComments: undefined };
  let token = tokenFrom(sql, start + 2, inner);
  while (token && !sql.startsWith('*/', token.start)) token = tokenFrom(sql, token.end, inner);
  return token ? token.start + 2 : sql.length;
}

function scan(sql: string, i: number, lexicon: Lexicon): [Token['kind'], number] {
  const [char, next] = [sql[i], sql[i + 1]];
  // In MySQL `1--1` is arithmetic: only a space after the dashes makes a comment.
  const dashes =
    char === '-' && next === '-' && !(lexicon.hashComments && /\S/.test(sql[i + 2] ?? ''));
  if (dashes || (char === '#' && lexicon.hashComments)) return ['comment', endOf(sql, '\n', i)];
  if (char === '/' && lexicon.executableComments && matchAt(EXECUTABLE, sql, i))
    return ['comment', endOfExecutable(sql, i, lexicon)];
  if (char === '/' && next === '*')
    return ['comment', endOfBlockComment(sql, i, !!lexicon.nestedComments)];
  if (char === "'" || (char === '"' && lexicon.doubleQuotedStrings)) {
    return ['string', endOfQuoted(sql, i, !!lexicon.backslashEscapes)];
  }
  if (next === "'" && /[ex]/i.test(char))
    return ['string', endOfQuoted(sql, i + 1, /e/i.test(char))];
  if (char === '"' || char === '`') return ['name', endOfQuoted(sql, i, false)];
  if (char === '[' && lexicon.bracketNames) return ['name', endOf(sql, ']', i)];
  const tag = lexicon.dollarQuotes && matchAt(DOLLAR_TAG, sql, i);
  if (tag) return ['string', endOf(sql, tag, i + tag.length)];
  const word = matchAt(WORD, sql, i);
  if (word) return ['word', i + word.length];
  const number = matchAt(NUMBER, sql, i);
  return number ? ['number', i + number.length] : ['symbol', i + 1];
}

/** The first token or comment at or after a position. One that is never closed runs to the end. */
export function tokenFrom(sql: string, position: number, lexicon: Lexicon): Token | undefined {
  let start = position;
  while (start < sql.length && /\s/.test(sql[start])) start++;
  if (start >= sql.length) return undefined;
  const [kind, end] = scan(sql, start, lexicon);
  return { kind, text: sql.slice(start, end), start, end };
}

/** Every token, comments included. */
export function scanSql(sql: string, lexicon: Lexicon = {}): Token[] {
  const tokens: Token[] = [];
  for (let token; (token = tokenFrom(sql, tokens.at(-1)?.end ?? 0, lexicon));) tokens.push(token);
  return tokens;
}

export function tokenize(sql: string, lexicon: Lexicon = {}): Token[] {
  return scanSql(sql, lexicon).filter((token) => token.kind !== 'comment');
}

export function isExecutable({ kind, text }: Token): boolean {
  return kind === 'comment' && matchAt(EXECUTABLE, text, 0) !== undefined;
}

/** The tokens that the server acts on: those of `tokenize`, and those inside executable comments. */
export function executedTokens(sql: string, lexicon: Lexicon): Token[] {
  return scanSql(sql, lexicon).flatMap((token) => {
    if (token.kind !== 'comment') return token;
    const opener = lexicon.executableComments && matchAt(EXECUTABLE, token.text, 0);
    if (!opener) return [];
    const offset = token.start + opener.length;
    const inner = tokenize(token.text.slice(opener.length).replace(/\*\/$/, ''), lexicon);
    return inner.map((one) => ({ ...one, start: one.start + offset, end: one.end + offset }));
  });
}

/** The first keyword in upper case, found without reading the rest. */
export function verbOf(sql: string, lexicon: Lexicon): string {
  let token = tokenFrom(sql, 0, lexicon);
  while (token?.kind === 'comment') token = tokenFrom(sql, token.end, lexicon);
  return token?.kind === 'word' ? token.text.toUpperCase() : '';
}

/** The text with its strings, quoted names and comments emptied, so that a pattern finds only keywords in it. */
export function keywordsOnly(sql: string, lexicon: Lexicon): string {
  const emptied = ({ kind, text }: Token): string =>
    ['string', 'name'].includes(kind) ? "''" : text;
  return executedTokens(sql, lexicon)
    .map(
      (token, index, tokens) => (token.start > tokens[index - 1]?.end ? ' ' : '') + emptied(token),
    )
    .join('');
}

/** How a token changes the depth of brackets. */
export function bracketStep({ text }: Pick<Token, 'text'>): number {
  return text === '(' ? 1 : text === ')' ? -1 : 0;
}

export function isWord(token: Token | undefined, ...words: string[]): boolean {
  return token?.kind === 'word' && words.includes(token.text.toUpperCase());
}

/** What a name, a plain string or a dollar-quoted one stands for. */
export function unquote({ kind, text }: Token): string {
  if (kind !== 'name' && kind !== 'string') return text;
  const tag = matchAt(DOLLAR_TAG, text, 0);
  if (tag) return text.slice(tag.length, -tag.length);
  const inner = text.slice(1, -1);
  return text[0] === '[' ? inner : inner.replaceAll(text[0] + text[0], text[0]);
}

export function quoteWith(quote: string, text: string): string {
  return quote + (text.includes(quote) ? text.replaceAll(quote, quote + quote) : text) + quote;
}

/** As a PostgreSQL string, between tags that the text does not hold. */
export function dollarQuoted(text: string): string {
  let tag = '$$';
  while (`${text}$`.includes(tag)) tag = `$_${tag.slice(1)}`;
  return `${tag}${text}${tag}`;
}

/** Rewrites the tokens for which `replace` returns text, and leaves all else as written. */
export function mapTokens(
  sql: string,
  replace: (token: Token, index: number, tokens: Token[]) => string | undefined,
  lexicon: Lexicon = {},
): string {
  let result = '';
  let copied = 0;
  tokenize(sql, lexicon).forEach((token, index, tokens) => {
    const replacement = replace(token, index, tokens);
    if (replacement === undefined) return;
    result += sql.slice(copied, token.start) + replacement;
    copied = token.end;
  });
  return result + sql.slice(copied);
}

/** Replaces each `:name` with its SQL. */
export function withParameters(
  sql: string,
  values: Record<string, string>,
  lexicon: Lexicon,
): string {
  const isParameter = (tokens: Token[], colon: number): boolean =>
    tokens[colon]?.text === ':' &&
    tokens[colon - 1]?.text !== ':' &&
    Object.hasOwn(values, tokens[colon + 1]?.text);
  const replace = ({ text }: Token, index: number, tokens: Token[]): string | undefined =>
    isParameter(tokens, index) ? '' : isParameter(tokens, index - 1) ? values[text] : undefined;
  return mapTokens(sql, replace, lexicon);
}

/** Operands joined by an operator. Many are grouped, since SQLite limits how deep an expression may be. */
export function balanced(operands: string[], operator: string): string {
  if (operands.length <= 50) return operands.join(` ${operator} `);
  const half = operands.length >> 1;
  return [operands.slice(0, half), operands.slice(half)]
    .map((part) => `(${balanced(part, operator)})`)
    .join(` ${operator} `);
}

/** The conditions that are given, joined by AND. */
export function allOf(...conditions: (string | false | undefined)[]): string {
  return conditions.filter(Boolean).join(' AND ');
}

/** In brackets, safe from a line comment at its end. */
export function bracketed(sql: string): string {
  return /--|#/.test(sql) && scanSql(sql, { hashComments: true }).at(-1)?.kind === 'comment'
    ? `(${sql}\n)`
    : `(${sql})`;
}

/** Without the brackets that enclose all of it. */
export function unbracketed(sql: string, lexicon: Lexicon = {}): string {
  const tokens = tokenize(sql, lexicon);
  const open: number[] = [];
  const closers = new Map<number | undefined, number>();
  tokens.forEach(({ text }, index) => {
    if (text === '(') open.push(index);
    else if (text === ')') closers.set(open.pop(), index);
  });
  let pairs = 0;
  while (closers.get(pairs) === tokens.length - 1 - pairs) pairs++;
  return sql.slice(tokens[pairs - 1]?.end, tokens[tokens.length - pairs]?.start).trim();
}

/** A name as PostgreSQL reads it: in lower case, unless it is quoted. */
export function identifier(token: Token): string {
  return token.kind === 'word' ? token.text.toLowerCase() : unquote(token);
}

/** The names of the functions that an expression calls. */
export function callsIn(sql: string, lexicon?: Lexicon): string[] {
  const tokens = tokenize(sql, lexicon);
  const isCall = ({ kind }: Token, index: number): boolean =>
    ['word', 'name'].includes(kind) && tokens[index + 1]?.text === '(';
  return tokens.filter(isCall).map(({ text }) => text);
}
