import type { KeyAction } from '../../schema/table';
import { OrphanError, type Session } from '../session';

// A rebuild needs foreign keys off, and they cannot be switched inside a transaction. So they are off
// for the whole migration, and this file does their work for the steps that write rows.

interface KeyRow {
  child: string;
  id: number;
  parent: string;
  source: string;
  target: string | null;
  onUpdate: KeyAction;
  onDelete: KeyAction;
  fallback: string | null;
}

async function foreignKeys(session: Session, child?: string): Promise<KeyRow[][]> {
  const rows = await session.query<KeyRow>(
    `SELECT m.name AS child, k.id, p.name AS parent, k."from" AS source, k.on_update AS onUpdate, k.on_delete AS onDelete,
       ifnull(k."to", (SELECT name FROM pragma_table_info(p.name) WHERE pk = k.seq + 1)) AS target,
       (SELECT dflt_value FROM pragma_table_info(m.name) WHERE name = k."from" COLLATE NOCASE) AS fallback
     FROM sqlite_master m, pragma_foreign_key_list(m.name) k, sqlite_master p
     WHERE m.type = 'table' AND m.sql LIKE '%REFERENCES%' AND p.type = 'table' AND p.name = k."table" COLLATE NOCASE
       ${child === undefined ? '' : `AND m.name = ${session.dialect.string(child)}`}
     ORDER BY m.name, k.id, k.seq`,
  );
  const keys = new Map<string, KeyRow[]>();
  for (const row of rows)
    keys.set(`${row.id} ${row.child}`, [...(keys.get(`${row.id} ${row.child}`) ?? []), row]);
  return [...keys.values()].filter((key) => key.every(({ target }) => target !== null));
}

function triggerBody(
  session: Session,
  key: KeyRow[],
  event: 'DELETE' | 'UPDATE',
): string | undefined {
  const quote = (name: string | null): string => session.dialect.quote(name ?? '');
  const each = (text: (row: KeyRow) => string, separator = ', '): string =>
    key.map(text).join(separator);
  const [{ child, parent, onDelete, onUpdate }] = key;
  const action = event === 'DELETE' ? onDelete : onUpdate;
  const matches = each(({ source, target }) => `OLD.${quote(target)} = ${quote(source)}`, ' AND ');
  if (action === 'RESTRICT' || action === 'NO ACTION') return undefined;
  if (action !== 'CASCADE' || event === 'UPDATE') {
    const value = (row: KeyRow): string =>
      action === 'CASCADE'
        ? `NEW.${quote(row.target)}`
        : action === 'SET DEFAULT'
          ? `(${row.fallback ?? 'NULL'})`
          : 'NULL';
    return `UPDATE ${quote(child)} SET ${each((row) => `${quote(row.source)} = ${value(row)}`)} WHERE ${matches}`;
  }
  if (child !== parent) return `DELETE FROM ${quote(child)} WHERE ${matches}`;
  // A trigger does not fire itself, so this one takes all the descendants at once.
  const targets = each(({ target }) => quote(target));
  const descendants = `WITH RECURSIVE gone (${targets}) AS (SELECT ${each(({ target }) => `OLD.${quote(target)}`)}
    UNION SELECT ${each(({ target }) => `c.${quote(target)}`)} FROM ${quote(child)} c, gone
    WHERE ${each(({ source, target }) => `c.${quote(source)} = gone.${quote(target)}`, ' AND ')}) SELECT ${targets} FROM gone`;
  return `DELETE FROM ${quote(child)} WHERE (${each(({ source }) => quote(source))}) IN (${descendants})`;
}

/** Creates temporary triggers that do what ON DELETE and ON UPDATE would, and returns their names. */
export async function emulateKeyActions(session: Session): Promise<string[]> {
  const { dialect } = session;
  const names: string[] = [];
  const statements = (await foreignKeys(session)).flatMap((key) =>
    (['DELETE', 'UPDATE'] as const).flatMap((event) => {
      const body = triggerBody(session, key, event);
      if (body === undefined) return [];
      const targets = key.map(({ target }) => dialect.quote(target ?? ''));
      const changed =
        event === 'UPDATE'
          ? `WHEN ${targets.map((name) => `OLD.${name} IS NOT NEW.${name}`).join(' OR ')}`
          : '';
      names.push(`_lazy_key_${names.length}`);
      return `CREATE TEMP TRIGGER ${names.at(-1)} AFTER ${event} ON main.${dialect.quote(key[0].parent)} ${changed} BEGIN ${body}; END`;
    }),
  );
  await session.execute(statements);
  return names;
}

/** How many rows of each table point at nothing. */
export async function countOrphans(session: Session, table?: string): Promise<Map<string, number>> {
  const tables =
    table === undefined
      ? await session.query<{ name: string }>(
          "SELECT name FROM sqlite_master WHERE type = 'table' AND sql LIKE '%REFERENCES%'",
        )
      : [{ name: table }];
  const counts = new Map<string, number>();
  for (const { name } of tables) {
    // A key onto a column that is not unique cannot be checked, and was never enforced.
    const count = await session
      .value<number>(
        `SELECT count(*) FROM pragma_foreign_key_check(${session.dialect.string(name)})`,
      )
      .catch(() => 0);
    counts.set(name, count ?? 0);
  }
  return counts;
}

/** Orphans that were there before are left alone, even in a table that has been renamed since. */
export async function refuseNewOrphans(
  session: Session,
  before: Map<string, number>,
  table?: string,
): Promise<void> {
  const after = await countOrphans(session, table);
  let inherited = [...before].reduce(
    (sum, [name, count]) => sum + (after.has(name) ? 0 : count),
    0,
  );
  for (const [name, count] of after) {
    if (before.has(name) ? count <= (before.get(name) ?? 0) : (inherited -= count) >= 0) continue;
    const { dialect } = session;
    const [last] = await session.query<{ id: string | null; parent: string; fkid: number }>(
      `SELECT CAST("rowid" AS TEXT) AS id, parent, fkid FROM pragma_foreign_key_check(${dialect.string(name)}) ORDER BY "rowid" DESC LIMIT 1`,
    );
    const key = (await foreignKeys(session, name)).find(([{ id }]) => id === last.fkid) ?? [];
    const columns = key.map(
      ({ source }) => `${dialect.asText(dialect.quote(source))} AS ${dialect.quote(source)}`,
    );
    const [values = {}] =
      last.id === null || key.length === 0
        ? []
        : await session.query(
            `SELECT ${columns.join(', ')} FROM ${dialect.quote(name)} WHERE _rowid_ = ${last.id}`,
          );
    throw new OrphanError(name, last.parent, values);
  }
}
