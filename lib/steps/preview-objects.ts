import type { RenameColumn, RenameTable } from '../actions/action';
import type { TablePart } from '../dialects';
import type { ObjectDefinition, ObjectName } from '../schema/objects';
import { mentions, renameMentions } from '../schema/uses';
import { isWord, mapTokens, type Token, tokenize, unquote } from '../sql';

// No server has seen what a preview makes or renames, so what it would say of views and triggers is read from their text.

export type Rename = RenameTable | RenameColumn;

/** A table or its columns, under the names that they had before some renames. */
export function beforeRenames(part: TablePart, renames: Rename[]): TablePart {
  return renames.reduceRight(({ table, columns }, rename): TablePart => {
    if (rename.table.name !== table.name) return { table, columns };
    if (rename.kind === 'renameTable')
      return { table: { ...table, name: rename.from.name }, columns };
    return { table, columns: columns?.map((name) => (name === rename.to ? rename.from : name)) };
  }, part);
}

/** A view's own column keeps its name when the one that it shows gets another. */
function withColumnNamed(sql: string, column: string): string {
  let [depth, isPast] = [0, false];
  return mapTokens(sql, (token, index, tokens) => {
    depth += Number(token.text === '(') - Number(token.text === ')');
    isPast ||= depth === 0 && isWord(token, 'FROM');
    let previous = index - 1;
    while (tokens[previous]?.text === '.') previous -= 2;
    const isWhole =
      (tokens[previous]?.text === ',' || isWord(tokens[previous], 'SELECT', 'DISTINCT')) &&
      (tokens[index + 1]?.text === ',' || isWord(tokens[index + 1], 'FROM'));
    const isShown = depth === 0 && !isPast && isWhole && mentions(token.text, column);
    return isShown ? `${token.text} AS ${token.text}` : undefined;
  });
}

/** An object as a database that follows renames would give it afterwards. */
export function afterRenames(object: ObjectDefinition, renames: Rename[]): ObjectDefinition {
  return renames.reduce((each, rename) => {
    const { sql, table, kind } = each;
    if (rename.kind === 'renameColumn') {
      if (!mentions(sql, rename.table.name)) return each;
      const named = /view$/i.test(kind) ? withColumnNamed(sql, rename.from) : sql;
      return { ...each, sql: renameMentions(named, rename.from, rename.to) };
    }
    const [from, to] = [rename.from.name, rename.table.name];
    const moved = table?.name === from && { table: { ...table, name: to } };
    return { ...each, ...moved, sql: renameMentions(sql, from, to) };
  }, object);
}

function selectsFrom(sql: string, name: string): boolean {
  const isSource = (token: Token, index: number, tokens: Token[]): boolean =>
    unquote(token).toLowerCase() === name.toLowerCase() &&
    isWord(tokens[index - (tokens[index - 1]?.text === '.' ? 3 : 1)], 'FROM', 'JOIN');
  return tokenize(sql).some(isSource);
}

function uses({ kind, sql, table }: ObjectDefinition, of: TablePart | ObjectName): boolean {
  const isView = /view$/i.test(kind);
  if ('kind' in of) return isView && /view$/i.test(of.kind) && selectsFrom(sql, of.name);
  if (!(isView ? mentions(sql, of.table.name) : table?.name === of.table.name)) return false;
  if (!of.columns) return isView;
  return /(SELECT|,|\.)\s*\*/i.test(sql) || of.columns.some((column) => mentions(sql, column));
}

/** `known` dependents, and then those of `made` that use the same thing or one of them. `made` has the oldest first. */
export function withDependentsAmong(
  made: ObjectDefinition[],
  of: TablePart | ObjectName,
  known: ObjectDefinition[],
): ObjectDefinition[] {
  const found = new Set(known);
  for (let size = -1; size < found.size;) {
    size = found.size;
    for (const object of made)
      if ([of, ...found].some((other) => other !== object && uses(object, other)))
        found.add(object);
  }
  return [...found];
}
