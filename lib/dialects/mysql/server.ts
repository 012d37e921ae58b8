import { Dialect } from '../dialect';
import { Grants } from './grants';

/** The settings and rights that decide which statements a server takes. */
export interface Server {
  database: string;
  /** `name@host`, as the catalog prints a definer. */
  user: string;
  /** `lower_case_table_names` is 1 or 2. */
  ignoresTableCase: boolean;
  /** The setting by which it refuses a table with no primary key. */
  keyRule?: string;
  /** Its binary log holds statements, not rows. */
  logsStatements?: boolean;
  grants: Grants;
}

/** A dialect that knows which server it writes for. */
export type ServerDialect = Dialect & { server: Server };

/** For writing SQL with no server at hand: the default settings, and no right missing. */
export const ANY_SERVER: Server = {
  database: '',
  user: '',
  ignoresTableCase: false,
  grants: new Grants([], '', (name) => name),
};

const KEY_RULES = ['innodb_force_primary_key', 'sql_require_primary_key'];
const GENERATES_KEYS = 'sql_generate_invisible_primary_key';

export async function readServer(
  query: (sql: string) => Promise<Record<string, unknown>[]>,
  { database, user, ignoresTableCase }: Omit<Server, 'grants' | 'keyRule'>,
): Promise<Server> {
  const firstValues = (rows: Record<string, unknown>[]): string[] =>
    rows.map((row) => String(Object.values(row)[0]));
  // Each server has only some of these, and selecting an unknown variable is an error.
  const names = [...KEY_RULES, GENERATES_KEYS, 'binlog_format']
    .map((name) => `'${name}'`)
    .join(', ');
  const enabled = firstValues(
    await query(
      `SHOW VARIABLES WHERE Variable_name IN (${names}) AND Value IN ('ON', 'STATEMENT')`,
    ),
  );
  // Some proxies do not answer this.
  const lines = firstValues(await query('SHOW GRANTS').catch(() => []));
  return {
    database,
    user,
    ignoresTableCase,
    keyRule: enabled.includes(GENERATES_KEYS)
      ? undefined
      : enabled.find((name) => KEY_RULES.includes(name)),
    logsStatements: enabled.includes('binlog_format'),
    grants: new Grants(lines, database, (name) => (ignoresTableCase ? name.toLowerCase() : name)),
  };
}
