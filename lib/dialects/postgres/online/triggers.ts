import type { Column } from '../../../schema/column';
import type { Table, TableName } from '../../../schema/table';
import { mentions } from '../../../schema/uses';
import { allOf, bracketed, dollarQuoted } from '../../../sql';
import type { Dialect } from '../../dialect';
import {
  type FollowingSql,
  followingStatements,
  type KeyFollowing,
  type OnlineChange,
} from '../../online';
import { beside } from '../definitions';
import { FAMILY } from '../queries';
import { columnType } from '../types';
import { IN_BATCH, politely } from './locks';

/** Triggers fire in the order of their names, and the engine's must see what the others have done. */
export const LAST_TRIGGER = '~_lazy_';

function enabling(table: string, name: string): string {
  return `ALTER TABLE ${table} ENABLE ALWAYS TRIGGER "${LAST_TRIGGER}${name}"`;
}

/** A trigger's function. It runs with the migration's rights and settings, whoever writes. */
export function routineSql(routine: string, body: string): string[] {
  const settings = [
    ...[
      'search_path',
      'timezone',
      'datestyle',
      'intervalstyle',
      'bytea_output',
      'extra_float_digits',
    ].map((name) => `SET ${name} FROM CURRENT`),
    // An error, where a value would be computed from only the rows that a policy shows.
    'SET row_security = off',
  ];
  return [
    `CREATE FUNCTION ${routine} RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER ${settings.join(' ')} AS ${dollarQuoted(`#variable_conflict use_column\n${body}`)}`,
    `REVOKE ALL ON FUNCTION ${routine} FROM PUBLIC`,
  ];
}

/** The row that is being written. Its generated columns are computed only after the triggers, so that is done here. */
export function newRow(dialect: Dialect, before: Table, expressions: string[]): string {
  const row = `FROM (SELECT NEW.*) AS ${dialect.quote(before.name)}`;
  const isRead = ({ name, generated }: Column): boolean =>
    generated !== undefined && expressions.some((sql) => mentions(sql, name));
  if (!before.columns.some(isRead)) return row;
  const values = before.columns.map((column) =>
    isRead(column)
      ? `${bracketed(column.generated ?? '')}::${columnType(dialect, column)} AS ${dialect.quote(column.name)}`
      : dialect.quote(column.name),
  );
  return `FROM (SELECT ${values.join(', ')} ${row}) AS ${dialect.quote(before.name)}`;
}

/** A query for a text that changes with the table's triggers, rules and partitions, even if they are changed back. */
export function shapeOf(dialect: Dialect, table: TableName): string {
  const parts = [
    "'t' || oid || ' ' || xmin FROM pg_trigger WHERE tgrelid IN (SELECT oid FROM family) AND (NOT tgisinternal OR tgparentid <> 0)",
    "'r' || oid || ' ' || xmin FROM pg_rewrite WHERE ev_class IN (SELECT oid FROM family)",
    "'p' || inhrelid || ' ' || xmin FROM pg_inherits WHERE inhparent IN (SELECT oid FROM family)",
  ];
  const family = FAMILY.replace('$1', () => dialect.string(dialect.table(table)));
  return `${family} SELECT string_agg(part, ',' ORDER BY part) FROM (SELECT ${parts.join(' UNION ALL SELECT ')}) AS parts (part)`;
}

export function followKeys(dialect: Dialect, following: KeyFollowing): FollowingSql {
  const { table, key, moved } = following;
  const name = dialect.table(table);
  const routine = `${beside(dialect, table, moved.name.replace('kept', 'follow'))}()`;
  const row = (side: string): string =>
    `ROW(${key.map((column) => `${side}.${dialect.quote(column.name)}`).join(', ')})`;
  const body = followingStatements(
    dialect,
    following,
    (store, { isAt, set }) => [
      // What is kept under the new key was a deleted row's.
      `DELETE FROM ${store} WHERE ${isAt('NEW')} AND NOT (${isAt('OLD')})`,
      `UPDATE ${store} SET ${set} WHERE ${isAt('OLD')}`,
    ],
    (insert) => `${insert} ON CONFLICT DO NOTHING`,
  );
  // BEFORE, since a row that moves to another partition fires no AFTER UPDATE.
  const create = [
    ...routineSql(routine, `BEGIN ${body} RETURN NEW; END`),
    `CREATE TRIGGER "${LAST_TRIGGER}follow" BEFORE UPDATE ON ${name} FOR EACH ROW WHEN (${row('OLD')} IS DISTINCT FROM ${row('NEW')}) EXECUTE FUNCTION ${routine}`,
    enabling(name, 'follow'),
  ];
  return {
    create: politely(dialect, [table], create),
    drop: politely(dialect, [table], [`DROP FUNCTION IF EXISTS ${routine} CASCADE`]),
    hold: [`LOCK TABLE ${dialect.table(moved)} IN SHARE MODE`],
  };
}

/** The statements that make the triggers which keep the hidden columns and the stores in step, and those that drop them. */
export function syncTriggers(
  dialect: Dialect,
  change: OnlineChange,
): { create: string[]; enable: string[]; drop: string[] } {
  const { before, shadows, stores, rejects, marker } = change;
  if (shadows.length === 0) return { create: [], enable: [], drop: [] };
  const table = dialect.table(before);
  const row = newRow(
    dialect,
    before,
    shadows.map(({ value }) => value),
  );
  const stored = `FROM (SELECT NEW.*) AS ${dialect.quote(before.name)}`;
  const assignments = shadows.map(({ column, holder, value, rangeTests }) => {
    const tests = rangeTests.map(
      (outOfRange) => `IF (SELECT ${outOfRange} ${row}) THEN RAISE data_exception; END IF;`,
    );
    // The write must succeed, whatever is wrong. The migration fails at its switch.
    const refused = `INSERT INTO ${dialect.table(rejects)} (name) VALUES (${dialect.string(column.name)}); NEW.${holder.name} := NULL;`;
    const required = column.notNull
      ? `IF ${dialect.isNull(`NEW.${holder.name}`, holder)} THEN RAISE data_exception; END IF;`
      : '';
    return `BEGIN ${tests.join(' ')} NEW.${holder.name} := (SELECT ${value} ${row}); ${required} EXCEPTION WHEN OTHERS THEN ${refused} END;`;
  });
  const notes = stores.map(({ table: store, values, keyWidth }) => {
    const names = values.map(([name]) => dialect.quote(name));
    const replaced = names.slice(keyWidth).map((name) => `${name} = excluded.${name}`);
    const key = values.slice(0, keyWidth).map(([, sql]) => `${sql} IS NOT NULL`);
    return `INSERT INTO ${dialect.table(store)} (${names.join(', ')}) SELECT ${values.map(([, sql]) => sql).join(', ')} ${stored} WHERE ${allOf(...key)} ON CONFLICT (${names.slice(0, keyWidth).join(', ')}) DO UPDATE SET ${replaced.join(', ')};`;
  });
  const marking = marker ? `NEW.${marker.name} := 1; ` : '';
  const body = `BEGIN IF TG_WHEN = 'AFTER' THEN ${notes.join(' ')} RETURN NULL; END IF; ${assignments.join(' ')} ${marking}RETURN NEW; END`;
  const routine = `${beside(dialect, before, rejects.name.replace('kept', 'sync'))}()`;
  const triggers = [
    ['sync', 'BEFORE', `WHEN (current_setting('${IN_BATCH}', true) IS DISTINCT FROM 'on') `],
    ...(stores.length > 0 ? [['keep', 'AFTER', '']] : []),
  ];
  return {
    create: [
      ...routineSql(routine, body),
      ...triggers.flatMap(([name, when, condition]) => [
        `CREATE TRIGGER "${LAST_TRIGGER}${name}" ${when} INSERT OR UPDATE ON ${table} FOR EACH ROW ${condition}EXECUTE FUNCTION ${routine}`,
        enabling(table, name),
      ]),
    ],
    enable: triggers.map(([name]) => enabling(table, name)),
    drop: [
      ...['sync', 'keep'].map(
        (name) => `DROP TRIGGER IF EXISTS "${LAST_TRIGGER}${name}" ON ${table}`,
      ),
      `DROP FUNCTION IF EXISTS ${routine}`,
    ],
  };
}

/**
 * A function that is true once a write has been rejected. The check that a required hidden column is not
 * NULL lets such a write through by it. Once it is a constant, that check spares SET NOT NULL its scan.
 */
export function rejectionTest(
  dialect: Dialect,
  { before, rejects }: OnlineChange,
): Record<'call' | 'settle' | 'drop', string> & { create: string[] } {
  const call = `${beside(dialect, before, rejects.name.replace('kept', 'rejected'))}()`;
  const query = `SELECT EXISTS (SELECT 1 FROM ${dialect.table(rejects)} WHERE name IS NOT NULL)`;
  return {
    call,
    create: [
      `CREATE FUNCTION ${call} RETURNS boolean LANGUAGE sql SECURITY DEFINER SET search_path FROM CURRENT AS ${dollarQuoted(query)}`,
      `GRANT EXECUTE ON FUNCTION ${call} TO PUBLIC`,
    ],
    settle: `CREATE OR REPLACE FUNCTION ${call} RETURNS boolean LANGUAGE sql IMMUTABLE AS 'SELECT false'`,
    drop: `DROP FUNCTION IF EXISTS ${call}`,
  };
}
