import { quoteWith } from '../../sql';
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
  /** With the binary log on, only some users may. */
  makesTriggers: boolean;
  /** The session's settings that an expression's value may depend on, each as a SQL literal. */
  settings: Record<string, string>;
  /** Its waits for rows and foreign keys, and whether it fails a write to a row that has changed since the snapshot. */
  innodb: { lockWait: number; isolatesSnapshots: boolean };
  /** Its mode refuses a date of which a part is zero. */
  refusesZeroDates?: boolean;
  /** It is a node of a Galera cluster. */
  isClustered?: boolean;
  grants: Grants;
}

/** A dialect that knows which server it writes for. */
export type ServerDialect = Dialect & { server: Server };

/** For writing SQL with no server at hand: the default settings, and no right missing. */
export const ANY_SERVER: Server = {
  database: '',
  user: '',
  ignoresTableCase: false,
  makesTriggers: true,
  settings: {},
  innodb: { lockWait: 50, isolatesSnapshots: false },
  grants: new Grants([], '', (name) => name),
};

export const NEEDS_TRUST =
  'with the binary log on that takes log_bin_trust_function_creators or the right SUPER';

const KEY_RULES = ['innodb_force_primary_key', 'sql_require_primary_key'];
const GENERATES_KEYS = 'sql_generate_invisible_primary_key';

const LOG_SETTINGS = ['binlog_format', 'log_bin', 'log_bin_trust_function_creators'];
const LOCK_SETTINGS = ['innodb_lock_wait_timeout', 'innodb_snapshot_isolation', 'wsrep_on'];
const VALUE_SETTINGS = ['time_zone', 'lc_time_names', 'div_precision_increment'];

export async function readServer(
  query: (sql: string) => Promise<Record<string, unknown>[]>,
  { database, user, ignoresTableCase }: Pick<Server, 'database' | 'user' | 'ignoresTableCase'>,
): Promise<Server> {
  const firstValues = (rows: Record<string, unknown>[]): string[] =>
    rows.map((row) => String(Object.values(row)[0]));
  // Each server has only some of these, and selecting an unknown variable is an error.
  const names = [
    ...KEY_RULES,
    GENERATES_KEYS,
    'sql_mode',
    ...LOG_SETTINGS,
    ...LOCK_SETTINGS,
    ...VALUE_SETTINGS,
  ].map((name) => `'${name}'`);
  const rows = await query(`SHOW VARIABLES WHERE Variable_name IN (${names.join(', ')})`);
  const values = new Map(rows.map((row) => Object.values(row).map(String) as [string, string]));
  const isOn = (name: string): boolean => values.get(name) === 'ON';
  // Some proxies do not answer this.
  const lines = firstValues(await query('SHOW GRANTS').catch(() => []));
  const grants = new Grants(lines, database, (name) =>
    ignoresTableCase ? name.toLowerCase() : name,
  );
  const literal = (value: string): string => (/^\d+$/.test(value) ? value : quoteWith("'", value));
  return {
    database,
    user,
    ignoresTableCase,
    keyRule: isOn(GENERATES_KEYS) ? undefined : KEY_RULES.find(isOn),
    innodb: {
      lockWait: Number(values.get('innodb_lock_wait_timeout') ?? 50),
      isolatesSnapshots: isOn('innodb_snapshot_isolation'),
    },
    refusesZeroDates: /\bNO_ZERO_(IN_)?DATE\b/.test(values.get('sql_mode') ?? ''),
    isClustered: isOn('wsrep_on'),
    logsStatements: values.get('binlog_format') === 'STATEMENT',
    makesTriggers: !isOn('log_bin') || isOn('log_bin_trust_function_creators') || grants.isSuper,
    settings: Object.fromEntries(
      VALUE_SETTINGS.filter((name) => values.has(name)).map((name) => [
        name,
        literal(values.get(name) ?? ''),
      ]),
    ),
    grants,
  };
}
