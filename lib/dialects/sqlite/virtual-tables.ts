import type { Table, Trigger } from '../../schema/table';
import { isWord, mapTokens, SQLITE, type Token, tokenize, unquote } from '../../sql';
import type { View } from '../catalog';
import type { Dialect } from '../dialect';

// A full-text or R-tree index is a virtual table that triggers keep in step. Those writes must go on
// while the rest of what a trigger does is held back.

const fold = (token: Token | undefined): string => (token ? unquote(token).toLowerCase() : '');

/** The table that an INSERT, REPLACE, UPDATE or DELETE writes to. */
function targetOf(statement: Token[]): string | undefined {
  if (!isWord(statement[0], 'INSERT', 'REPLACE', 'UPDATE', 'DELETE')) return undefined;
  const rest = statement.slice(isWord(statement[1], 'OR') ? 3 : 1);
  return fold(rest[isWord(rest[0], 'INTO', 'FROM') ? 1 : 0]);
}

/** A trigger cut down to its writes to virtual tables, where it has any. */
export function indexUpkeep(sql: string, virtualTables: string[]): string | undefined {
  const tokens = tokenize(sql, SQLITE);
  const begin = tokens.findIndex(
    (token, index) => isWord(token, 'BEGIN') && tokens[index - 1].text !== '.',
  );
  const statements: Token[][] = [[]];
  for (const token of tokens.slice(begin + 1, -1)) {
    statements[statements.length - 1].push(token);
    if (token.text === ';') statements.push([]);
  }
  const writes = statements
    .filter((statement) => virtualTables.some((name) => name.toLowerCase() === targetOf(statement)))
    .map((statement) => sql.slice(statement[0].start, statement[statement.length - 1].end));
  return writes.length > 0
    ? `${sql.slice(0, tokens[begin].end)} ${writes.join(' ')} END`
    : undefined;
}

export function upkeepOf(table: Table): Trigger[] {
  return (table.native?.triggers ?? []).flatMap(({ name, upkeep }) =>
    upkeep ? { name, sql: upkeep } : [],
  );
}

/**
 * A rebuild fires no trigger. So while the table's name is free, the rows that change are copied to a
 * stand-in of that name, and updated there. `changes` pairs a column with its new value in `source`.
 */
export function replayUpdate(
  dialect: Dialect,
  table: Table,
  source: string,
  changes: [column: string, value: string][],
  rowid: boolean,
): string[] {
  const triggers = upkeepOf(table);
  if (triggers.length === 0 || changes.length === 0) return [];
  const name = dialect.table(table);
  const columns = dialect.list(table.columns.map((column) => column.name));
  const all = `${columns}, ${changes.map((_, index) => `_lazy_value_${index}`).join(', ')}`;
  const id = rowid ? '_rowid_, ' : '';
  const differs = changes.map(([column, value]) => `NOT (${dialect.identical(column, value)})`);
  return [
    ...triggers.map((trigger) => `DROP TRIGGER ${dialect.quote(trigger.name)}`),
    `CREATE TABLE ${name} (${all})`,
    `INSERT INTO ${name} (${id}${all}) SELECT ${id}${columns}, ${changes.map(([, value]) => value).join(', ')} FROM ${source} WHERE ${differs.join(' OR ')}`,
    ...triggers.map(({ sql }) => sql),
    `UPDATE ${name} SET ${changes.map(([column], index) => `${column} = _lazy_value_${index}`).join(', ')}`,
    `DROP TABLE ${name}`,
  ];
}

function isContent(tokens: Token[], index: number, table: string): boolean {
  return (
    isWord(tokens[index - 2], 'CONTENT') &&
    tokens[index - 1].text === '=' &&
    fold(tokens[index]) === table.toLowerCase()
  );
}

/** Whether a full-text table reads its text from this table. */
export function readsContentOf({ sql }: View, table: string): boolean {
  return tokenize(sql, SQLITE).some((_, index, tokens) => isContent(tokens, index, table));
}

/** SQLite renames a table everywhere but in a full-text table's `content`, and has no ALTER for that. */
export function renameContent(dialect: Dialect, index: View, from: string, to: string): string[] {
  const sql = mapTokens(
    index.sql,
    (token, position, tokens) => {
      if (!isContent(tokens, position, from)) return undefined;
      if (!/^[a-z_]\w*$/i.test(to)) return dialect.string(to);
      return token.kind === 'word' ? to : token.text[0] + to + token.text.slice(-1);
    },
    SQLITE,
  );
  return [
    'PRAGMA writable_schema = ON',
    `UPDATE sqlite_master SET sql = ${dialect.string(sql)} WHERE type = 'table' AND name = ${dialect.string(index.name)}`,
    'PRAGMA writable_schema = RESET',
  ];
}
