import { isWord, mapTokens, quoteWith, tokenize, unquote, type Token } from '../support/sql-tokens';
import type { Constraint, Index, Table } from './table';

function namesColumn(tokens: Token[], index: number, column: string): boolean {
  const token = tokens[index];
  if (token.kind !== 'name' && token.kind !== 'word') return false;
  // Functions, types, collations and typed literals can share a column's name.
  const [previous, next] = [tokens[index - 1], tokens[index + 1]];
  if (next?.text === '(' || previous?.text === ':' || isWord(previous, 'AS', 'COLLATE'))
    return false;
  if (token.kind === 'name') return unquote(token) === column;
  return next?.kind !== 'string' && token.text.toLowerCase() === column.toLowerCase();
}

/** SQLite also quotes a name in square brackets, which `mentions` does not read. */
export function withStandardQuotes(sql: string): string {
  return sql.replace(/\[([^\]]*)\]/g, '"$1"');
}

export function mentions(sql: string | undefined, column: string): boolean {
  return tokenize(sql ?? '').some((_, index, tokens) => namesColumn(tokens, index, column));
}

export function renameMentions(sql: string, from: string, to: string): string {
  return mapTokens(sql, (token, index, tokens) => {
    if (!namesColumn(tokens, index, from)) return undefined;
    if (token.kind === 'name') return quoteWith(token.text[0], to);
    return /^[a-z_][a-z\d_]*$/.test(to) ? to : quoteWith('"', to);
  });
}

export function usesColumn(key: Constraint | Index, column: string): boolean {
  if (!('fields' in key)) {
    return (
      key.columns.includes(column) || (key.type === 'check' && mentions(key.expression.sql, column))
    );
  }
  return (
    key.fields.some(
      (field) => field.column === column || mentions(field.expression?.sql, column),
    ) ||
    !!key.include?.includes(column) ||
    mentions(key.where?.sql, column)
  );
}

export function describeKey(key: Constraint | Index): string {
  if ('fields' in key) return `index ${key.name}`;
  if (key.type === 'primary key' || key.type === 'foreign key') return `${key.type} ${key.name}`;
  return `${key.type === 'other' ? '' : `${key.type} `}constraint ${key.name}`;
}

/** What in a table still depends on a column, each described for a message. */
export function usersOf(table: Table, column: string): string[] {
  return [
    ...[...table.constraints, ...table.indexes]
      .filter((key) => usesColumn(key, column))
      .map(describeKey),
    ...table.columns
      .filter(({ name, generated }) => name !== column && mentions(generated, column))
      .map(({ name }) => `generated column ${name}`),
  ];
}

export function withoutCasts(sql: string): string {
  return sql.replace(
    /::(character varying|double precision|timestamp with(out)? time zone|"[^"]+"|\w+)(\[\])?/g,
    '',
  );
}

/** An expression without its spacing, case, quotes, brackets and casts: a cheap first comparison. */
export function skeletonOf(sql: string): string {
  return tokenize(withoutCasts(sql))
    .filter(({ text }) => text !== '(' && text !== ')')
    .map((token) => (token.kind === 'string' ? token.text : unquote(token).toLowerCase()))
    .join(' ');
}
