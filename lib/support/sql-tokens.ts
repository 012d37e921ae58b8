export interface Token {
  kind: 'word' | 'name' | 'string' | 'number' | 'symbol' | 'comment';
  /** As written. */
  text: string;
  start: number;
  end: number;
}

/** How one database reads quotes and comments. */
export interface Lexicon {
  backslashEscapes?: true;
  hashComments?: true;
  dollarQuotes?: true;
  nestedComments?: true;
  bracketNames?: true;
  doubleQuotedStrings?: true;
}

const WORD = /[\p{L}\p{M}_\u0080-\u{10ffff}][\p{L}\p{M}\p{N}_$\u0080-\u{10ffff}]*/uy;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?/iy;
const DOLLAR_TAG = /\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$/uy;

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

function scan(sql: string, i: number, lexicon: Lexicon): [Token['kind'], number] {
  const [char, next] = [sql[i], sql[i + 1]];
  // In MySQL `1--1` is arithmetic: only a space after the dashes makes a comment.
  const dashes =
    char === '-' && next === '-' && !(lexicon.hashComments && /\S/.test(sql[i + 2] ?? ''));
  if (dashes || (char === '#' && lexicon.hashComments)) return ['comment', endOf(sql, '\n', i)];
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

/** Every token, comments included. */
export function scanSql(sql: string, lexicon: Lexicon = {}): Token[] {
  const tokens: Token[] = [];
  for (let start = 0; start < sql.length;) {
    if (/\s/.test(sql[start])) {
      start++;
      continue;
    }
    const [kind, end] = scan(sql, start, lexicon);
    tokens.push({ kind, text: sql.slice(start, end), start, end });
    start = end;
  }
  return tokens;
}

export function tokenize(sql: string, lexicon: Lexicon = {}): Token[] {
  return scanSql(sql, lexicon).filter((token) => token.kind !== 'comment');
}

export function isWord(token: Token | undefined, ...words: string[]): boolean {
  return token?.kind === 'word' && words.includes(token.text.toUpperCase());
}

/** What a name or a plain string stands for. */
export function unquote({ kind, text }: Token): string {
  if (kind !== 'name' && kind !== 'string') return text;
  const inner = text.slice(1, -1);
  return text[0] === '[' ? inner : inner.replaceAll(text[0] + text[0], text[0]);
}

export function quoteWith(quote: string, text: string): string {
  return quote + text.replaceAll(quote, quote + quote) + quote;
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

/** In brackets, safe from a line comment at its end. */
export function bracketed(sql: string): string {
  return /--|#/.test(sql) && scanSql(sql, { hashComments: true }).at(-1)?.kind === 'comment'
    ? `(${sql}\n)`
    : `(${sql})`;
}

/** Without the brackets that enclose all of it. */
export function unbracketed(sql: string, lexicon: Lexicon = {}): string {
  const tokens = tokenize(sql, lexicon);
  if (tokens[0]?.text !== '(') return sql.trim();
  let depth = 0;
  const close = tokens.findIndex(
    ({ text }) => (depth += text === '(' ? 1 : text === ')' ? -1 : 0) === 0,
  );
  if (close !== tokens.length - 1) return sql.trim();
  return unbracketed(sql.slice(tokens[0].end, tokens[close].start), lexicon);
}
