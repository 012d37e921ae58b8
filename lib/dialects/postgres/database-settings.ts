// What `CREATE DATABASE ... TEMPLATE` leaves behind, since it is stored outside the database.
import { quoteWith } from '../../sql';
import type { ServerConnection } from '../shared/server-connection';

export const quoted = (name: string): string => quoteWith('"', name);
export const literal = (text: string): string =>
  `E${quoteWith("'", text.replaceAll('\\', '\\\\'))}`;

/** These are stored as a list of quoted names, and each name has to be given as a value of its own. */
const LISTS = /^(search_path|temp_tablespaces|\w+_preload_libraries)$/;

function assignment(stored: string): string {
  const name = stored.slice(0, stored.indexOf('='));
  const value = stored.slice(name.length + 1);
  const items = LISTS.test(name)
    ? [...value.matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g)].map(
        ([bare, inner]) => inner?.replaceAll('""', '"') ?? bare,
      )
    : [];
  return `SET ${quoted(name)} TO ${(items.length > 0 ? items : [value]).map(literal).join(', ')}`;
}

interface Stored {
  /** Null for a setting of every role. */
  role: string | null;
  setting: string | null;
  hasGrants: boolean;
}

async function grantsOf(server: ServerConnection, from: string, to: string): Promise<string[]> {
  const grants = await server.query<{ role: string; privilege: string; passes: boolean }>(
    `SELECT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END AS role,
       a.privilege_type AS privilege, a.is_grantable AS passes
     FROM pg_database d, aclexplode(d.datacl) a WHERE d.datname = ${literal(from)}`,
  );
  return [
    `REVOKE ALL ON DATABASE ${quoted(to)} FROM PUBLIC`,
    ...grants.map(
      ({ role, privilege, passes }) =>
        `GRANT ${privilege} ON DATABASE ${quoted(to)} TO ${role}${passes ? ' WITH GRANT OPTION' : ''}`,
    ),
  ];
}

/** Gives a database the settings of another, those of each role in it, and its grants. */
export async function copySettings(
  server: ServerConnection,
  from: string,
  to: string,
): Promise<void> {
  const stored = await server.query<Stored>(
    `SELECT pg_get_userbyid(nullif(s.setrole, 0)) AS role, setting, d.datacl IS NOT NULL AS "hasGrants"
     FROM pg_database d LEFT JOIN pg_db_role_setting s ON s.setdatabase = d.oid
       LEFT JOIN unnest(s.setconfig) setting ON true
     WHERE d.datname = ${literal(from)}`,
  );
  const statements = stored.flatMap(({ role, setting }) => {
    const scope = role === null ? '' : `ROLE ${quoted(role)} IN `;
    return setting === null ? [] : `ALTER ${scope}DATABASE ${quoted(to)} ${assignment(setting)}`;
  });
  if (stored[0].hasGrants) statements.push(...(await grantsOf(server, from, to)));
  if (statements.length > 0) await server.query(statements.join('; '));
}
