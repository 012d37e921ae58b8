import { keywordOf, OBJECT_KINDS, type ObjectDefinition, type ObjectKind } from '../schema/objects';
import type { TableName } from '../schema/table';
import { Cursor, identifier, isWord, type Lexicon, tokenize } from '../sql';
import { attempt, compact, MigrationError } from '../support';

const MULTIWORD_TYPE =
  /^(double precision|(character|n?char|bit) varying|national |time(stamp)? with|interval (year|month|day|hour|minute|second))/i;
const MODIFIERS = ['OR', 'REPLACE', 'RECURSIVE', 'CONSTRAINT', 'UNLOGGED', 'AGGREGATE'];

function readPath(cursor: Cursor, foldsCase: boolean): TableName {
  const parts: string[] = [];
  do parts.push(foldsCase ? identifier(cursor.next()) : cursor.name());
  while (cursor.take('.'));
  return compact({ name: parts[parts.length - 1], schema: parts.at(-2) });
}

/** The types that tell a routine from its namesakes: those of its arguments that are not OUT. */
export function argumentTypes(list: Cursor): string[] {
  return list.items().flatMap((item) => {
    const takeMode = (): string | undefined =>
      ['IN OUT', 'INOUT', 'IN', 'OUT', 'VARIADIC'].find((mode) => item.take(mode));
    let mode = takeMode();
    const second = item.peek(1);
    const isNamed =
      !!second &&
      second.kind !== 'symbol' &&
      !isWord(second, 'ARRAY', 'DEFAULT') &&
      !MULTIWORD_TYPE.test(`${item.peek()?.text} ${second.text}`.replace(/^(national) .*/i, '$1 '));
    if (isNamed) item.next();
    mode ??= takeMode();
    const type = item.capture(() => {
      while (!item.done && !item.at('DEFAULT') && item.peek()?.text !== '=') item.skip();
    });
    return mode === 'OUT' ? [] : type;
  });
}

/** Moves from the start of a CREATE statement past the words for its kind. */
function readKind(cursor: Cursor): ObjectKind | undefined {
  if (!cursor.take('CREATE')) return undefined;
  const kinds = Object.keys(OBJECT_KINDS) as ObjectKind[];
  const isKind = (): boolean => kinds.some((kind) => cursor.at(keywordOf(kind).split(' ')[0]));
  while (cursor.at(...MODIFIERS)) cursor.next();
  // MySQL's clauses, such as DEFINER = a@b, come before the kind.
  if (cursor.at('ALGORITHM', 'DEFINER', 'SQL'))
    while (!cursor.done && !isKind() && !cursor.at('EVENT')) cursor.next();
  return kinds.find((kind) => cursor.take(keywordOf(kind)));
}

/** A CREATE statement in three parts: before the words for its kind, those words, and the rest from its name on. */
export function splitCreate(
  sql: string,
  lexicon: Lexicon,
): [modifiers: string, kind: string, rest: string] {
  const cursor = Cursor.over(sql, lexicon);
  const kind = keywordOf(readKind(cursor) ?? 'rule');
  const start = cursor.peek()?.start ?? sql.length;
  cursor.take('IF NOT EXISTS');
  const modifiers = tokenize(sql.slice(0, start), lexicon).slice(1, -kind.split(' ').length);
  const written =
    modifiers.length > 0 ? sql.slice(modifiers[0].start, modifiers[modifiers.length - 1].end) : '';
  return [written.replace(/^OR\s+REPLACE\s*/i, ''), kind, sql.slice(cursor.peek()?.start)];
}

/** The object that a CREATE statement makes. */
export function readCreate(sql: string, lexicon: Lexicon): ObjectDefinition {
  const cursor = Cursor.over(sql, lexicon);
  const kind = readKind(cursor);
  cursor.take('IF NOT EXISTS');
  // PostgreSQL alone has dollar quotes, folds names to lower case, and tells routines apart by their arguments.
  const isPostgres = !!lexicon.dollarQuotes;
  const object =
    kind &&
    attempt((): ObjectDefinition => {
      const name = readPath(cursor, isPostgres);
      if (kind === 'function' || kind === 'procedure')
        return compact({
          kind,
          ...name,
          arguments: isPostgres ? argumentTypes(cursor.group()) : undefined,
          sql,
        });
      if (kind !== 'trigger' && kind !== 'policy') return { kind, ...name, sql };
      cursor.until('ON');
      cursor.next();
      return { kind, ...name, table: readPath(cursor, isPostgres), sql };
    });
  if (object) return object;
  throw new MigrationError(
    `define cannot run this statement: ${sql.slice(0, 60).replace(/\s+/g, ' ')}\nIt takes a CREATE of a ${Object.values(OBJECT_KINDS).join(', ').toLowerCase()}. Put anything else in a sql step.`,
  );
}
