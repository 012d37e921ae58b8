import type { TableName } from '../../schema/table';
import { dollarQuoted } from '../../sql';
import type { Dialect } from '../dialect';
import type { Session } from '../session';

const GRANTEE = "CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END";

/** Takes back whatever default privileges have granted on a new table. */
export function revokeAll(dialect: Dialect, table: TableName): string {
  const relation = `${dialect.string(dialect.table(table))}::regclass`;
  const roles = `SELECT DISTINCT ${GRANTEE} FROM pg_class, aclexplode(relacl) WHERE oid = ${relation} AND grantee <> relowner`;
  const revoke = `EXECUTE format('REVOKE ALL ON %s FROM %s', ${relation}, role)`;
  return `DO ${dollarQuoted(`DECLARE role text; BEGIN FOR role IN ${roles} LOOP ${revoke}; END LOOP; END`)}`;
}

/** A REVOKE for each of the engine's tables that others can reach. Reading `_lazy_migrations` is allowed. */
export async function excessGrants(
  session: Session,
  schema: string | undefined,
): Promise<string[]> {
  const home = schema === undefined ? 'current_schema()' : session.dialect.string(schema);
  const rows = await session.query<{ statement: string }>(
    `SELECT format('REVOKE ALL ON %I.%I FROM %s', nspname, relname, string_agg(DISTINCT ${GRANTEE}, ', ')) AS statement
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace, aclexplode(relacl)
     WHERE relname ~ '^_lazy_' AND relkind = 'r' AND nspname = ${home} AND grantee <> relowner
       AND (relname, privilege_type) <> ('_lazy_migrations', 'SELECT')
     GROUP BY nspname, relname ORDER BY relname`,
  );
  return rows.map(({ statement }) => statement);
}
