import { objectsIn } from '../../actions/objects';
import type { DatabaseObject, Dialect } from '../../dialects';
import { attempt } from '../../support';

const text = (statements: string[]): unknown =>
  statements.length > 1 ? statements : (statements[0] ?? null);

/** The declarations for an object: `define` where that can make it, and `sql` for the rest. */
export function declareObject(
  dialect: Dialect,
  { id, up, down, implied }: DatabaseObject,
  priority?: number,
): object[] {
  if (implied) return [];
  const step = (statements: string[], back: string[] = []): object[] =>
    statements.length > 0
      ? [{ baseline: id, priority, sql: { up: text(statements), down: text(back) } }]
      : [];
  const isCreate = (sql: string): boolean =>
    !!attempt(() =>
      objectsIn({ default: [sql] }, dialect).map(({ kind }) => dialect.refuseKind(kind)),
    );
  const position = id.startsWith('table ') ? -1 : up.findIndex(isCreate);
  if (position < 0 || up.filter(isCreate).length > 1) return step(up, down);
  // A baseline's function bodies are not checked anyway.
  const before = up.slice(0, position).filter((sql) => !sql.includes('check_function_bodies'));
  return [
    ...step(before),
    { baseline: true, priority, define: up[position] },
    ...step(up.slice(position + 1)),
  ];
}
