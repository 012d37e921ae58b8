import { isWord, type Lexicon, mapTokens, quoteWith, type Token, tokenize, unquote } from '../sql';
import { keysOf } from './names';
import type { Constraint, Index, IndexField, Table, TableName } from './table';

function namesColumn(tokens: Token[], index: number, column: string): boolean {
  const token = tokens[index];
  if (token.kind !== 'name' && token.kind !== 'word') return false;
  // Functions, types, collations and typed literals can share a column's name.
  const [previous, next] = [tokens[index - 1], tokens[index + 1]];
  // MySQL writes the prefix of an indexed column like a call.
  const isPrefix =
    token.text[0] === '`' &&
    /^\(\d+\)$/.test(
      tokens
        .slice(index + 1, index + 4)
        .map(({ text }) => text)
        .join(''),
    );
  if (
    (next?.text === '(' && !isPrefix) ||
    previous?.text === ':' ||
    isWord(previous, 'AS', 'COLLATE')
  )
    return false;
  if (token.kind === 'name') return unquote(token) === column;
  return next?.kind !== 'string' && token.text.toLowerCase() === column.toLowerCase();
}

/** SQLite also quotes a name in square brackets, which `mentions` does not read. */
export function withStandardQuotes(sql: string): string {
  const requote = (token: Token): string | undefined =>
    token.text.startsWith('[') ? quoteWith('"', unquote(token)) : undefined;
  return mapTokens(sql, requote, { bracketNames: true });
}

export function mentions(sql: string | undefined, column: string): boolean {
  return tokenize(sql ?? '').some((_, index, tokens) => namesColumn(tokens, index, column));
}

/** Whether an expression has a subquery that names the table, other than to qualify a column. */
export function queriesTable(sql: string | undefined, { name }: TableName): boolean {
  const tokens = tokenize(sql ?? '');
  const start = tokens.findIndex((token) => isWord(token, 'SELECT'));
  return (
    start >= 0 &&
    tokens.some(
      (_, index) =>
        index > start && tokens[index + 1]?.text !== '.' && namesColumn(tokens, index, name),
    )
  );
}

export function renameMentions(sql: string, from: string, to: string, lexicon?: Lexicon): string {
  return mapTokens(
    sql,
    (token, index, tokens) => {
      if (!namesColumn(tokens, index, from)) return undefined;
      if (token.kind === 'name') return quoteWith(token.text[0], to);
      // In MySQL's own text every name is quoted, so a bare word is a keyword.
      if (lexicon?.backslashEscapes) return undefined;
      return /^[a-z_][a-z\d_]*$/.test(to) ? to : quoteWith('"', to);
    },
    lexicon,
  );
}

/** An expression with another in place of a column. The table that qualifies the column goes too. */
export function replaceMentions(sql: string, column: string, replacement: string): string {
  const isQualifier = (tokens: Token[], index: number): boolean => {
    const dot = tokens[index].text === '.' ? index : index + 1;
    return (
      tokens[dot]?.text === '.' &&
      !!tokens[dot + 1] &&
      (namesColumn(tokens, dot + 1, column) || isQualifier(tokens, dot + 1))
    );
  };
  return mapTokens(sql, (_, index, tokens) =>
    isQualifier(tokens, index) ? '' : namesColumn(tokens, index, column) ? replacement : undefined,
  );
}

export function usesColumn(key: Constraint | Index, column: string): boolean {
  const uses = (part: IndexField): boolean =>
    part.column === column || mentions(part.expression?.sql, column);
  if (!('fields' in key))
    return key.columns.includes(column) || (key.type === 'check' && uses(key));
  return (
    key.fields.some(uses) || !!key.include?.includes(column) || mentions(key.where?.sql, column)
  );
}

export function describeKey(key: Constraint | Index): string {
  if ('fields' in key) return `index ${key.name}`;
  if (key.type === 'primary key' || key.type === 'foreign key') return `${key.type} ${key.name}`;
  return `${key.type === 'other' ? '' : `${key.type} `}constraint ${key.name}`;
}

/** What in a table still depends on a column, each described for a message. */
export function usersOf(table: Table, column: string): string[] {
  const keys = keysOf(table).filter((key) => usesColumn(key, column));
  const computed = table.columns.filter(
    ({ name, generated }) => name !== column && mentions(generated, column),
  );
  return [...keys.map(describeKey), ...computed.map(({ name }) => `generated column ${name}`)];
}

const MULTIWORD_TYPES = [
  'character varying',
  'double precision',
  'timestamp with time zone',
  'timestamp without time zone',
].map((name) => name.split(' '));

/** Removes the `::type` casts that PostgreSQL adds when it prints an expression. */
export function withoutCasts(sql: string): string {
  let castEnd = 0;
  return mapTokens(sql, (_, index, tokens) => {
    const isAt = (start: number, texts: string[]): boolean =>
      texts.every((text, offset) => tokens[start + offset]?.text === text);
    if (isAt(index, [':', ':'])) {
      castEnd = index + 2 + (MULTIWORD_TYPES.find((name) => isAt(index + 2, name))?.length ?? 1);
      if (isAt(castEnd, ['[', ']'])) castEnd += 2;
    }
    return index < castEnd ? '' : undefined;
  });
}

/** An expression without its spacing, case, quotes, brackets and casts: a cheap first comparison. */
export function skeletonOf(sql: string): string {
  return tokenize(withoutCasts(sql))
    .filter(({ text }) => text !== '(' && text !== ')')
    .map((token) => (token.kind === 'string' ? token.text : unquote(token).toLowerCase()))
    .join(' ');
}
