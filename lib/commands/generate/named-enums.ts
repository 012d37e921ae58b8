import type { Action } from '../../actions/action';
import type { History } from '../../plan/history';
import { type Column, elementOf } from '../../schema/column';
import { findColumn, type Schema, type Table, tableKey } from '../../schema/table';
import {
  identifier,
  isWord,
  quoteWith,
  splitStatements,
  type Token,
  tokenize,
  unquote,
} from '../../sql';

// An enum type that is shared, or has a name of its own, is made by `define` or a `sql` step and used as RAW.

/** The values of each such type, by its name. */
export type NamedEnums = [name: string, values: string[]][];

const LEXICON = { dollarQuotes: true } as const;

function typeName(tokens: Token[]): string {
  const parts = tokens.filter(({ kind }) => kind === 'word' || kind === 'name').map(identifier);
  return parts.join('.').replace(/^public\./, '');
}

/** The SQL that an action runs as the user wrote it, for all dialects. */
export function scriptsOf(action: Action): string[] {
  if (action.kind === 'define') return Object.values(action.text).flat();
  return action.kind === 'sql' ? Object.values(action.up ?? {}).flat() : [];
}

export function namedEnumsOf(history: History): NamedEnums {
  const enums = new Map<string, string[]>();
  const statements = history.names
    .flatMap((name) => history.actionsOf(name))
    .flatMap(scriptsOf)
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
export function enumAdditions(enums: NamedEnums, history: Schema, models: Table[]): string[] {
  const statements = models.flatMap((model) => {
    const declared = history.get(tableKey(model));
    return model.columns.flatMap((column) =>
      additionsFor(enums, declared && findColumn(declared, column.name), column),
    );
  });
  return [...new Set(statements)];
}
