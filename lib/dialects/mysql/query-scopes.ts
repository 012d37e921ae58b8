import type { Table, TableName } from '../../schema/table';
import { bracketStep, isWord, MYSQL, type Token, tokenize, unquote } from '../../sql';
import type { Dialect } from '../dialect';

// Finds which table each name in a query stands for. In the text that the server keeps of a view, every
// column is qualified, so that tells which columns the view reads.

/** A table in a FROM clause. A derived one has only its alias. */
interface Source {
  table?: TableName;
  /** The table's name, with its database if that is given. */
  path: Token[];
  alias?: Token;
  /** It is read inside a derived table. */
  isDerived?: boolean;
}

interface Scope {
  parent?: Scope;
  sources: Source[];
  /** The names that its WITH defines, which hide tables. */
  defined: string[];
}

/** A column, with the table or alias in front of it. */
interface Mention {
  qualifier: Token;
  column: Token;
  scope: Scope;
}

/** What is inside one pair of brackets, or outside all. */
interface Level {
  scope: Scope;
  /** The scope that its SELECTs are inside of. Absent where it has none. */
  outer?: Scope;
  clause?: 'with' | 'from';
  /** A table may start at the next token. */
  expectsSource: boolean;
  /** It stands where a table can. */
  isSource: boolean;
}

const AFTER_FROM = [
  'WHERE',
  'GROUP',
  'HAVING',
  'WINDOW',
  'ORDER',
  'LIMIT',
  'FOR',
  'LOCK',
  'UNION',
  'EXCEPT',
  'INTERSECT',
];
const AFTER_TABLE = [
  'ON',
  'USING',
  'JOIN',
  'STRAIGHT_JOIN',
  'INNER',
  'CROSS',
  'LEFT',
  'RIGHT',
  'NATURAL',
  'USE',
  'FORCE',
  'IGNORE',
  'PARTITION',
  'WITH',
];

const isName = (token?: Token): token is Token => token?.kind === 'name' || token?.kind === 'word';
const scopeIn = (parent?: Scope): Scope => ({ parent, sources: [], defined: [] });

function pathAt(tokens: Token[], index: number): Token[] {
  const goesOn = tokens[index + 1]?.text === '.' && isName(tokens[index + 2]);
  return [tokens[index], ...(goesOn ? pathAt(tokens, index + 2) : [])];
}

function aliasAt(tokens: Token[], index: number): Token | undefined {
  const token = tokens[isWord(tokens[index], 'AS') ? index + 1 : index];
  return isName(token) && !isWord(token, ...AFTER_FROM, ...AFTER_TABLE) ? token : undefined;
}

function isDefined(scope: Scope | undefined, name: string): boolean {
  return !!scope && (scope.defined.includes(name) || isDefined(scope.parent, name));
}

function readQuery(sql: string): { sources: Source[]; mentions: Mention[] } {
  const tokens = tokenize(sql, MYSQL);
  const [sources, mentions]: [Source[], Mention[]] = [[], []];
  const levels: Level[] = [{ scope: scopeIn(), expectsSource: false, isSource: false }];
  for (let index = 0; index < tokens.length; index++) {
    const [token, level] = [tokens[index], levels[levels.length - 1]];
    const { scope, clause, expectsSource } = level;
    const previous = tokens[index - 1];
    level.expectsSource = false;
    if (token.text === '(') {
      const isSource = expectsSource && clause === 'from';
      levels.push({
        scope,
        clause: isSource ? 'from' : undefined,
        expectsSource: isSource,
        isSource,
      });
    } else if (bracketStep(token) < 0 && levels.length > 1) {
      levels.pop();
      const alias = level.isSource ? aliasAt(tokens, index + 1) : undefined;
      if (alias) levels[levels.length - 1].scope.sources.push({ path: [], alias });
    } else if (isWord(token, 'SELECT') || (isWord(token, 'WITH') && !level.outer)) {
      level.outer ??= scopeIn(scope);
      level.clause = isWord(token, 'WITH') ? 'with' : undefined;
      level.scope = level.clause ? level.outer : scopeIn(level.outer);
    } else if (
      isWord(token, 'FROM')
        ? level.outer
        : clause === 'from' && (token.text === ',' || isWord(token, 'JOIN', 'STRAIGHT_JOIN'))
    ) {
      Object.assign(level, { clause: 'from', expectsSource: true });
    } else if (isWord(token, ...AFTER_FROM) && !isWord(tokens[index + 1], 'JOIN', 'SYSTEM_TIME'))
      level.clause = undefined;
    else if (clause === 'with') {
      if (previous.text === ',' || isWord(previous, 'WITH', 'RECURSIVE'))
        scope.defined.push(unquote(token));
    } else if (expectsSource && (isWord(token, 'LATERAL') || tokens[index + 1]?.text === '('))
      level.expectsSource = true;
    else if (isName(token)) {
      const path = pathAt(tokens, index);
      index += 2 * (path.length - 1);
      const [last, before] = path.toReversed();
      if (expectsSource) {
        const name = unquote(last);
        const table =
          !before && isDefined(scope, name)
            ? undefined
            : { name, schema: before && unquote(before) };
        const isDerived = levels.some(({ isSource, outer }) => isSource && outer);
        scope.sources.push({ table, path, alias: aliasAt(tokens, index + 1), isDerived });
        sources.push(scope.sources[scope.sources.length - 1]);
      } else if (before) mentions.push({ qualifier: before, column: last, scope });
    }
  }
  return { sources, mentions };
}

function sourceOf(dialect: Dialect, name: string, scope: Scope | undefined): Source | undefined {
  const isCalled = ({ alias, path }: Source): boolean =>
    dialect.sameTable({ name: unquote(alias ?? path[path.length - 1]) }, { name });
  return scope && (scope.sources.find(isCalled) ?? sourceOf(dialect, name, scope.parent));
}

type Edit = [span: Token[], text: string];

function edited(sql: string, edits: Edit[]): string {
  return edits
    .toSorted(([a], [b]) => b[0].start - a[0].start)
    .reduce(
      (text, [span, replacement]) =>
        text.slice(0, span[0].start) + replacement + text.slice(span[span.length - 1].end),
      sql,
    );
}

/** The places where a query names a table, and those where it names one of that table's columns. */
function usesOf(
  dialect: Dialect,
  sql: string,
  table: TableName,
): { sources: Source[]; mentions: (Mention & { source: Source })[] } {
  const query = readQuery(sql);
  const sources = query.sources.filter(
    (each) => each.table && dialect.sameTable(each.table, table),
  );
  const mentions = query.mentions.flatMap((mention) => {
    const source = sourceOf(dialect, unquote(mention.qualifier), mention.scope);
    return source && sources.includes(source) ? { ...mention, source } : [];
  });
  return { sources, mentions };
}

/** A view's text with a table, or one of its columns, under another name. It is the same text where the view does not read that. */
export function renamedInView(
  dialect: Dialect,
  sql: string,
  table: TableName,
  column: string | undefined,
  to: string,
): string {
  const { sources, mentions } = usesOf(dialect, sql, table);
  const name = dialect.quote(to);
  if (column !== undefined) {
    const own = mentions.filter((each) => dialect.sameName(unquote(each.column), column));
    return edited(
      sql,
      own.map((each) => [[each.column], name]),
    );
  }
  // Where the new name is an alias already, the old one stays on as the table's alias.
  const isTaken = tokenize(sql, MYSQL).some(
    (token, index, tokens) =>
      tokens[index + 1]?.text === '.' && dialect.sameName(unquote(token), to),
  );
  return edited(sql, [
    ...sources.map(({ path, alias }): Edit => {
      const [old] = path.slice(-1);
      return [[old], isTaken && !alias ? `${name} ${old.text}` : name];
    }),
    ...mentions
      .filter(({ source }) => !isTaken && !source.alias)
      .map(({ qualifier }): Edit => [[qualifier], name]),
  ]);
}

/** MySQL lets no subquery of an UPDATE or a DELETE read the table that is written, except through a derived table. A LIMIT keeps that from being merged. */
export function readingCopyOf(dialect: Dialect, table: Table, sql: string): string {
  if (!/\bSELECT\b/i.test(sql)) return sql;
  const columns = dialect.list(table.columns.map(({ name }) => name));
  return edited(
    sql,
    usesOf(dialect, sql, table)
      .sources.filter(({ isDerived }) => !isDerived)
      .map(({ path, alias }, index) => [
        path,
        `(SELECT ${columns} FROM ${dialect.table(table)} AS _lazy_self_${index} LIMIT ${2n ** 64n - 1n})${alias ? '' : ` AS ${dialect.quote(table.name)}`}`,
      ]),
  );
}
