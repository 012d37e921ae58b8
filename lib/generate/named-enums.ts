import { splitStatements } from '../dialects/shared/statements';
import type { History } from '../plan/history';
import { elementOf, type Column } from '../schema/column';
import { findColumn, type Table } from '../schema/table';
import { isWord, quoteWith, tokenize, unquote, type Token } from '../support/sql-tokens';

// An enum type that is shared, or has a name of its own, is made by a `sql` step and used as RAW.

/** The values of each such type, by its name. */
export type NamedEnums = [name: string, values: string[]][];

const LEXICON = { dollarQuotes: true } as const;

function typeName(tokens: Token[]): string {
  const parts = tokens
    .filter(({ kind }) => kind === 'word' || kind === 'name')
    .map((token) => (token.kind === 'word' ? token.text.toLowerCase() : unquote(token)));
  return parts.join('.').replace(/^public\./, '');
}

export function namedEnumsOf(history: History): NamedEnums {
  const enums = new Map<string, string[]>();
  const statements = history.names
    .flatMap((name) => history.actionsOf(name))
    .flatMap((action) => (action.kind === 'sql' ? Object.values(action.up ?? {}).flat() : []))
    .flatMap((script) => splitStatements(script, LEXICON));
  for (const statement of statements) {
    const [verb, object, ...rest] = tokenize(statement, LEXICON);
    const end = rest.findIndex((token) => isWord(token, 'AS', 'ADD', 'RENAME'));
    if (!isWord(object, 'TYPE') || !isWord(rest[end + 1], 'ENUM', 'VALUE')) continue;
    const name = typeName(rest.slice(0, end));
    const earlier = isWord(verb, 'CREATE') ? [] : enums.get(name);
    const values = rest.filter(({ kind }) => kind === 'string').map(unquote);
    if (earlier) enums.set(name, [...earlier, ...values]);
  }
  return [...enums];
}

function additionsFor(enums: NamedEnums, declared: Column | undefined, model: Column): string[] {
  const [raw, wanted] = [declared && elementOf(declared.type), elementOf(model.type)];
  if (raw?.key !== 'RAW' || wanted.key !== 'ENUM') return [];
  const type = raw.sql.replace(/\[\]$/, '');
  const known = enums.find(([name]) => name === typeName(tokenize(type, LEXICON)))?.[1];
  return wanted.values
    .filter((value) => known && !known.includes(value))
    .map((value) => `ALTER TYPE ${type} ADD VALUE IF NOT EXISTS ${quoteWith("'", value)}`);
}

/** The statements that give those types the values that models have gained. */
export function enumAdditions(
  enums: NamedEnums,
  pairs: [declared: Table, model: Table][],
): string[] {
  const statements = pairs.flatMap(([declared, model]) =>
    model.columns.flatMap((column) =>
      additionsFor(enums, findColumn(declared, column.name), column),
    ),
  );
  return [...new Set(statements)];
}
