import type { Sequelize } from 'sequelize';
import {
  identifier,
  isWord,
  POSTGRES,
  quoteWith,
  splitStatements,
  type Token,
  tokenize,
  unquote,
} from '../../sql';
import { MigrationError } from '../../support';
import { tenantInstance, watchStatements } from '../instances';

// With only the tenant on the search path, a plain name cannot reach another schema. What is left to
// refuse is a qualified name in a place where it would be written to, and a change of the path.

const TARGET_WORDS = [
  'TABLE',
  'INTO',
  'UPDATE',
  'VIEW',
  'INDEX',
  'SEQUENCE',
  'TYPE',
  'DOMAIN',
  'FUNCTION',
  'PROCEDURE',
  'AGGREGATE',
  'EXISTS',
  'TRUNCATE',
  'COPY',
  'CONCURRENTLY',
  'COLUMN',
  'PARTITION',
  'OF',
];
const ALL_TARGETS = ['DROP', 'TRUNCATE', 'GRANT', 'REVOKE', 'COMMENT', 'LOCK'];

/** Whether the statement that begins at `start` changes the object that is named at `index`. */
function isTarget(tokens: Token[], start: number, index: number): boolean {
  const at = isWord(tokens[index - 1], 'ONLY') ? index - 2 : index - 1;
  if (
    isWord(tokens[start], ...ALL_TARGETS) ||
    (isWord(tokens[at], 'FROM') && isWord(tokens[at - 1], 'DELETE'))
  )
    return true;
  // `EXECUTE FUNCTION shared.f()` and `ALTER COLUMN c TYPE shared.t` only use what they name.
  const onlyUses =
    isWord(tokens[at - 1], 'EXECUTE') ||
    (isWord(tokens[at], 'TYPE') && !isWord(tokens[at - 1], 'CREATE', 'ALTER'));
  const isOwner =
    isWord(tokens[at], 'ON', 'TO') &&
    isWord(tokens[start], 'CREATE', 'ALTER') &&
    tokens.slice(start, at).some((token) => isWord(token, 'INDEX', 'TRIGGER', 'POLICY', 'RULE'));
  return isOwner || (isWord(tokens[at], ...TARGET_WORDS) && !onlyUses);
}

function escapeIn(script: string, tenant: string): string | undefined {
  return splitStatements(script, POSTGRES)
    .map((statement) => escapeOf(tokenize(statement, POSTGRES), tenant))
    .find(Boolean);
}

/** How a statement would leave the tenant's schema, in words for a message. */
function escapeOf(tokens: Token[], tenant: string): string | undefined {
  let start = 0;
  const makesRoutine =
    isWord(tokens[0], 'CREATE', 'ALTER') &&
    tokens.slice(1, 4).some((token) => isWord(token, 'FUNCTION', 'PROCEDURE'));
  for (const [index, token] of tokens.entries()) {
    const [previous, next] = [tokens[index - 1], tokens[index + 1]];
    if (previous?.text === ';' || isWord(previous, 'BEGIN')) start = index;
    const setsPath =
      identifier(token) === 'search_path' &&
      (isWord(previous, 'SET', 'LOCAL', 'SESSION', 'RESET') ||
        isWord(tokens[index - 2], 'SET_CONFIG'));
    if ((setsPath && !makesRoutine) || (isWord(token, 'ALL') && isWord(previous, 'RESET')))
      return 'changes the search path';
    if (isWord(token, 'SCHEMA') && isWord(previous, 'SET', 'CREATE', 'DROP', 'ALTER'))
      return 'works on schemas';
    if (token.kind === 'string' && isWord(tokens[0], 'DO')) {
      const inner = escapeIn(unquote(token), tenant);
      if (inner) return inner;
    }
    const qualifies =
      next?.text === '.' &&
      previous?.text !== '.' &&
      token.kind !== 'string' &&
      ![tenant, 'pg_temp'].includes(identifier(token));
    // `COMMENT ON COLUMN books.title` has a table there, not a schema.
    const isTable = isWord(previous, 'COLUMN') && tokens[index + 3]?.text !== '.';
    if (qualifies && !isTable && isTarget(tokens, start, index))
      return `would change ${identifier(token)}.${identifier(tokens[index + 2] ?? token)}`;
  }
  return undefined;
}

export function leavesTenant(tenant: string, how: string): MigrationError {
  return new MigrationError(
    `The SQL ${how}, but a run with --schemas must stay inside ${tenant}. Use names with no schema, and migrate shared tables in a run of their own.`,
  );
}

export function refuseEscape(sql: string, tenant: string): void {
  const escape = escapeIn(sql, tenant);
  if (escape) throw leavesTenant(tenant, escape);
}

/** Runs `work` with an instance whose connections start in the tenant's schema. With no tenant, with the one given. */
export async function withinTenant<T>(
  shared: Sequelize,
  tenant: string | undefined,
  work: (sequelize: Sequelize) => Promise<T>,
): Promise<T> {
  if (tenant === undefined) return work(shared);
  const path = quoteWith('"', tenant);
  const { options = '' } = (shared.config.dialectOptions ?? {}) as { options?: string };
  const sequelize = tenantInstance(shared, tenant, {
    pool: { max: 2 },
    // Given at the start, the path makes a pooler refuse the connection, which could not keep it.
    dialectOptions: { options: `${options} -c search_path=${path.replace(/[\\\s]/g, '\\$&')}` },
  });
  // After the config's own hooks, which may set another.
  sequelize.addHook('afterConnect', async (connection) => {
    await (connection as { query(sql: string): Promise<unknown> }).query(
      `SET search_path = ${path}`,
    );
  });
  watchStatements(sequelize, (sql) => refuseEscape(sql, tenant));
  try {
    return await work(sequelize);
  } finally {
    await sequelize.close();
  }
}

/** The tables outside the tenant that this transaction has locked for writing, however it got to them. */
export const FOREIGN_WRITES = `SELECT DISTINCT c.oid::regclass::text AS name FROM pg_locks l JOIN pg_class c ON c.oid = l.relation
  WHERE l.pid = pg_backend_pid() AND l.mode IN ('RowExclusiveLock', 'AccessExclusiveLock', 'ExclusiveLock', 'ShareLock')
    AND c.relkind IN ('r', 'p', 'm') AND c.relpersistence <> 't' AND c.relnamespace::regnamespace::text NOT IN (quote_ident(current_schema()), 'pg_catalog')
    AND NOT (l.mode = 'AccessExclusiveLock' AND c.xmin::text <> (txid_current() % 4294967296)::text)`;
