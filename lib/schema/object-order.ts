import { isWord, type Lexicon, type Token, tokenize, unquote } from '../sql';
import type { ObjectDefinition, ObjectKind } from './objects';

/** The tokens of a definition whose names must exist when it is made. A body in quotes counts only where it is checked. */
export function checkedTokens(sql: string, lexicon: Lexicon): Token[] {
  const tokens = tokenize(sql, lexicon);
  const isChecked = tokens.some(
    (token, index) => isWord(token, 'LANGUAGE') && isWord(tokens[index + 1], 'SQL'),
  );
  return tokens.flatMap((token) =>
    token.kind === 'string' && isChecked ? tokenize(unquote(token), lexicon) : token,
  );
}

const CLAUSES = ['SELECT', 'WHERE', 'BY', 'HAVING', 'SET', 'VALUES', 'WITH', 'WINDOW', 'LIMIT'];

/** The lower-case names that stand where a query reads a table. A column or an alias may have a view's name, and does not count. */
function sourcesIn(tokens: Token[]): Set<string> {
  const names = new Set<string>();
  // For each open bracket, whether it is inside a FROM clause.
  const inFrom = [false];
  let isDue = false;
  for (const [index, token] of tokens.entries()) {
    const isQualifier = token.text === '.' || tokens[index + 1]?.text === '.';
    if (token.text === '(') inFrom.push(isDue);
    else if (token.text === ')' && inFrom.length > 1) [isDue] = [false, inFrom.pop()];
    else if (token.text === ',') isDue = inFrom[inFrom.length - 1];
    else if (isWord(token, 'FROM', 'JOIN', 'STRAIGHT_JOIN', 'TABLE', ...CLAUSES))
      isDue = inFrom[inFrom.length - 1] = !isWord(token, ...CLAUSES);
    else if (isDue && !isQualifier && !isWord(token, 'ONLY', 'LATERAL')) {
      names.add(unquote(token).toLowerCase());
      isDue = false;
    }
  }
  return names;
}

/** Tests whether a definition uses an object of some kind and lower-case name. */
function usesOf(
  { sql, table }: ObjectDefinition,
  lexicon: Lexicon,
): (kind: ObjectKind, name: string) => boolean {
  const tokens = checkedTokens(sql, lexicon);
  const namesWhere = (test: (index: number) => boolean): Set<string> =>
    new Set(tokens.filter((_, index) => test(index)).map((token) => unquote(token).toLowerCase()));
  const sources = sourcesIn(tokens);
  const calls = namesWhere((index) => tokens[index + 1]?.text === '(');
  const rowTypes = namesWhere((index) => isWord(tokens[index - 1], 'RETURNS', 'SETOF'));
  const all = namesWhere(() => true);
  return (kind, name) => {
    if (kind === 'trigger' || kind === 'policy') return false;
    if (kind === 'function' || kind === 'procedure') return calls.has(name);
    if (kind !== 'view' && kind !== 'materializedView') return all.has(name);
    return sources.has(name) || rowTypes.has(name) || table?.name.toLowerCase() === name;
  };
}

/** The objects as they are written, except that one which an earlier one uses moves ahead of it. A cycle stays as written. */
export function inBuildOrder(objects: ObjectDefinition[], lexicon: Lexicon): ObjectDefinition[] {
  if (objects.length < 2) return objects;
  const names = objects.map(({ name }) => name.toLowerCase());
  const needs = objects.map((object, position) => {
    const uses = usesOf(object, lexicon);
    // What an extension brings is not known, so all that is written after it stays after it.
    return objects.flatMap(({ kind }, other) =>
      (kind === 'extension' ? other < position : other !== position && uses(kind, names[other]))
        ? other
        : [],
    );
  });
  const reaches = (from: number, to: number): boolean => {
    const found = new Set([from]);
    for (const position of found) for (const next of needs[position]) found.add(next);
    return found.has(to);
  };
  const ordered = new Set<number>();
  const visit = (position: number): void => {
    if (ordered.has(position)) return;
    needs[position].filter((other) => other < position || !reaches(other, position)).forEach(visit);
    ordered.add(position);
  };
  objects.forEach((_, position) => visit(position));
  return [...ordered].map((position) => objects[position]);
}
