// SQLite keeps each statement as it was typed. A baseline carries those of its table, and they are sent in place of
// the engine's own for as long as the declaration says the same.
import { keysOf } from '../../schema/names';
import {
  type Constraint,
  findColumn,
  type Index,
  inOrderOf,
  primaryKeyOf,
  type Table,
} from '../../schema/table';
import { isWord, SQLITE, tokenize, unquote } from '../../sql';
import { attempt, compact, compareText, sameData } from '../../support';
import { parseIndex, parseTable } from './parse-table';

const wordsOf = (sql: string): string =>
  tokenize(sql, SQLITE)
    .map((token) => (token.kind === 'string' ? token.text : unquote(token).toLowerCase()))
    .join(' ');

/** The table without what a declaration cannot say: keys without names, their order, and a key column that takes NULL. */
function asDeclared(table: Table): Table {
  const key = primaryKeyOf(table)?.columns ?? [];
  return {
    ...table,
    columns: table.columns.map((column) =>
      compact({
        ...column,
        notNull: key.includes(column.name) || column.notNull || undefined,
        default:
          column.default?.kind === 'sql' && /^null$/i.test(column.default.sql)
            ? undefined
            : column.default,
      }),
    ),
    constraints: table.constraints
      .map((each) => ({ ...each, unnamed: undefined, native: undefined }) as Constraint)
      .sort((a, b) => compareText(a.name, b.name)),
  };
}

/** Each up to its semicolon, since SQLite stores the space and comments there as a part of an index. */
function statementsOf({ native }: Table): string[] {
  const script = native?.imported ?? '';
  const ends = tokenize(script, SQLITE).flatMap(({ text, start }) => (text === ';' ? start : []));
  return [-1, ...ends].map((end, index) => script.slice(end + 1, ends[index]).trimStart());
}

function writtenTable(table: Table): Table | undefined {
  const [sql] = statementsOf(table);
  return sql ? attempt(() => parseTable(unquote(tokenize(sql, SQLITE)[2]), sql)) : undefined;
}

/** The table with the clauses that only its statement can say, such as ON CONFLICT and WITHOUT ROWID, wherever they still fit. */
export function withImportedClauses(table: Table): Table {
  const written = writtenTable(table);
  if (!written) return table;
  const columns = inOrderOf(written, table.columns).map((column) => {
    const clauses = findColumn(written, column.name)?.native?.clauses;
    return clauses ? { ...column, native: { ...column.native, clauses } } : column;
  });
  const constraints = table.constraints.map((key) => {
    const twin = written.constraints.find(
      ({ name, type, columns: own }) =>
        name === key.name && type === key.type && sameData(own, key.columns),
    );
    return twin?.native ? { ...key, native: twin.native } : key;
  });
  const native = compact({ ...table.native, options: written.native?.options });
  return { ...table, columns, constraints, native };
}

/** The imported CREATE TABLE, if `write` makes the same of it as of the table. */
export function importedTable(table: Table, write: (table: Table) => string): string | undefined {
  const written = writtenTable(table);
  if (!written) return undefined;
  const meaning = (each: Table): string => wordsOf(write(asDeclared(each)));
  return attempt(() => {
    // A statement may leave out the columns that a key points at.
    const constraints = written.constraints.map((key) => {
      const twin = keysOf(table).find(({ name }) => name === key.name);
      return 'target' in key && twin && 'target' in twin
        ? { ...key, targetColumns: key.targetColumns ?? twin.targetColumns }
        : key;
    });
    return meaning({ ...written, constraints }) === meaning(table)
      ? statementsOf(table)[0]
      : undefined;
  });
}

/** The same for one of its indexes. */
export function importedIndex(
  table: Table,
  index: Index,
  write: (index: Index) => string,
): string | undefined {
  return statementsOf(table).find((sql) => {
    const tokens = tokenize(sql, SQLITE);
    const on = tokens.findIndex((token) => isWord(token, 'ON'));
    return attempt(() => {
      const [name, owner] = [unquote(tokens[on - 1]), unquote(tokens[on + 1])];
      const written = { ...parseIndex(name, sql, table.columns), native: undefined };
      return (
        name === index.name &&
        owner.toLowerCase() === table.name.toLowerCase() &&
        wordsOf(write(written)) === wordsOf(write(index))
      );
    });
  });
}
