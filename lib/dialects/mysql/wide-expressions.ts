import { isIndex, type Key, mapKey, withKeys } from '../../schema/match';
import { keysOf } from '../../schema/names';
import type { Table } from '../../schema/table';
import { mapTokens, MYSQL, tokenize } from '../../sql';
import { compact } from '../../support';
import type { MysqlConnection } from './connection';
import { readString } from './types';

// In an expression, MySQL's SHOW CREATE TABLE prints a character of four bytes as `????`, and a text of another character
// set as if it were UTF-8. information_schema has the same expression with each of its bytes as a character of its own.

const GARBLED = /\?{4}|\b_(?!utf8)[a-z\d]+'.*[?\uFFFD]/;

interface StoredExpression {
  kind: 'column' | 'check' | 'index';
  name: string;
  text: string | null;
}

function storedExpressions(session: MysqlConnection, table: Table): Promise<StoredExpression[]> {
  const { dialect } = session;
  const home = table.schema === undefined ? 'database()' : dialect.string(table.schema);
  const own = `table_schema = ${home} AND table_name = ${dialect.string(table.name)}`;
  const row = (kind: string, name: string, text: string, place = '0'): string =>
    `SELECT '${kind}' AS kind, CONVERT(${name} USING utf8mb4) AS name, CONVERT(${text} USING utf8mb4) AS text, ${place} AS place FROM information_schema`;
  return session.query(
    `${row('column', 'column_name', "concat(generation_expression, if(extra LIKE '%DEFAULT_GENERATED%', column_default, ''))")}.columns WHERE ${own}
     UNION ALL ${row('index', 'index_name', 'expression', 'seq_in_index')}.statistics WHERE ${own}
     UNION ALL ${row('check', 'constraint_name', 'check_clause')}.check_constraints JOIN information_schema.table_constraints USING (constraint_schema, constraint_name) WHERE ${own} AND constraint_type = 'CHECK'
     ORDER BY place`,
  );
}

/** The texts in a stored expression, as SQL. It has one more level of backslashes. */
function textsIn({ text }: StoredExpression): string[] {
  const tokens = tokenize((text ?? '').replace(/\\(.)/gs, '$1'), MYSQL);
  return tokens.flatMap((token, index) => {
    if (token.kind !== 'string') return [];
    const isForeign = /^_(?!utf8)/.test(tokens[index - 1]?.text ?? '') && /[^ -~]/.test(token.text);
    return isForeign
      ? ` 0x${Buffer.from(readString(token), 'latin1').toString('hex')}`
      : Buffer.from(token.text, 'latin1').toString();
  });
}

/** Gives printed expressions, one after the other, the texts of the stored ones. */
function restorer(stored: StoredExpression[]): (printed: string) => string {
  const texts = stored.flatMap(textsIn);
  return (printed) =>
    mapTokens(printed, ({ kind }) => (kind === 'string' ? texts.shift() : undefined), MYSQL);
}

export async function withWideExpressions(session: MysqlConnection, table: Table): Promise<Table> {
  if (session.dialect.name === 'mariadb' || !GARBLED.test(JSON.stringify(table))) return table;
  const stored = await storedExpressions(session, table);
  const restorerOf = (kind: string, ...names: string[]): ((printed: string) => string) =>
    restorer(
      names.flatMap((name) => stored.filter((each) => each.kind === kind && each.name === name)),
    );
  const columns = table.columns.map((column) => {
    const [restore, value] = [restorerOf('column', column.name), column.default];
    return compact({
      ...column,
      generated: column.generated && restore(column.generated),
      default: value?.kind === 'sql' ? { ...value, sql: restore(value.sql) } : value,
    });
  });
  const keys = keysOf(table).map((key): Key => {
    const kind = isIndex(key) ? 'index' : key.type;
    const inParts = restorerOf(kind, key.name);
    const mapped = mapKey(key, String, (part) => ({ ...part, sql: inParts(part.sql) }));
    const native = key.native && restorerOf(kind, key.name)(key.native);
    // A partial index has its condition in a hidden column.
    const where = isIndex(key) &&
      key.where && { where: { sql: restorerOf('column', ...(key.helpers ?? []))(key.where.sql) } };
    return { ...mapped, ...where, ...(native && { native }) };
  });
  return withKeys({ ...table, columns }, keys);
}
