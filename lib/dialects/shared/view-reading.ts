import { type ObjectDefinition, objectLabel, type ObjectName } from '../../schema/objects';
import { isWord, SQLITE, tokenize, unquote } from '../../sql';
import type { Catalog, TablePart } from '../catalog';
import type { Dialect } from '../dialect';
import { dml, type Step } from '../step';

/** A step that fails if a view cannot be read. */
export function readingOf(dialect: Dialect, view: ObjectName): Step {
  return dml([`SELECT * FROM ${dialect.quote(view.name)} LIMIT 0`], {
    failure: `The ${objectLabel(view)} does not fit`,
  });
}

/** The views whose text names a view, directly or through others, where the database does not track that. */
export async function viewsOnTop(
  catalog: Catalog,
  of: TablePart | ObjectName,
  seen = new Set<string>(),
): Promise<ObjectDefinition[]> {
  if (!('kind' in of) || of.kind !== 'view') return [];
  const found: ObjectDefinition[] = [];
  for (const { name, sql } of await catalog.views(of)) {
    if (!sql || seen.add(of.name).has(name) || !selectsFrom(sql, of.name)) continue;
    const view = await catalog.object({ kind: 'view', name });
    if (view) found.unshift(view, ...(await viewsOnTop(catalog, view, seen)));
  }
  return found;
}

/** A column may have the name of a view, so only the places where a table can stand count. */
function selectsFrom(sql: string, name: string): boolean {
  let clause = '';
  return tokenize(sql, SQLITE).some((token, index, tokens) => {
    if (isWord(token, 'SELECT', 'FROM', 'JOIN', 'ON', 'WHERE', 'BY'))
      clause = token.text.toUpperCase();
    return (
      ['FROM', 'JOIN'].includes(clause) &&
      unquote(token).toLowerCase() === name.toLowerCase() &&
      tokens[index + 1]?.text !== '.'
    );
  });
}
