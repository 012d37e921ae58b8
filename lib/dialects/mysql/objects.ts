import {
  inheritedSettings,
  keywordOf,
  type ObjectDefinition,
  objectLabel,
  type ObjectName,
} from '../../schema/objects';
import type { TableName } from '../../schema/table';
import { keywordsOnly, MYSQL } from '../../sql';
import { compact, flag, MigrationError } from '../../support';
import { splitCreate } from '../../syntax/create-statement';
import type { Catalog } from '../catalog';
import { lastingLoss, type ObjectChange, type ObjectWriter } from '../objects';
import type { Session } from '../session';
import { readingOf } from '../shared/view-reading';
import { ddl, type Step } from '../step';
import { renamedInView } from './query-scopes';
import { NEEDS_TRUST, type ServerDialect } from './server';
import { definerClause, readTriggers, underSettings } from './triggers';

const ROUTINES =
  'SELECT routine_name AS name, definer AS definer FROM information_schema.routines WHERE routine_schema = database()';
const LISTS: Record<string, string> = {
  view: 'SELECT table_name AS name, definer AS definer FROM information_schema.views WHERE table_schema = database() AND table_name',
  trigger:
    'SELECT trigger_name AS name, event_object_table AS owner FROM information_schema.triggers WHERE trigger_schema = database() AND trigger_name',
  function: `${ROUTINES} AND routine_type = 'FUNCTION' AND routine_name`,
  procedure: `${ROUTINES} AND routine_type = 'PROCEDURE' AND routine_name`,
};
const DEFINER =
  /\s*DEFINER\s*=\s*(CURRENT_USER(\(\))?|(`[^`]*`|"[^"]*"|'[^']*'|[^\s@]+)(@(`[^`]*`|"[^"]*"|'[^']*'|\S+))?)/i;
const INVALID_VIEW = 1356;
const UNREADABLE = 'has a definition that this user may not read';

function eventOf({ sql }: { sql: string }): string | undefined {
  return /\s(BEFORE|AFTER)\s+(\w+)/i.exec(keywordsOnly(sql, MYSQL))?.slice(1).join().toUpperCase();
}

async function readTrigger(
  session: Session,
  name: string,
  owner: string,
): Promise<ObjectDefinition> {
  const table = { name: owner };
  const triggers = await readTriggers(session, table);
  const position = triggers.findIndex((trigger) => trigger.name === name);
  const { sql, written, definer, settings, hidden } = triggers[position];
  const precedes = triggers
    .slice(position + 1)
    .find((other) => eventOf(other) === eventOf({ sql }))?.name;
  return compact({
    kind: 'trigger',
    name,
    table,
    sql: written ? `CREATE ${written}` : sql,
    definer,
    settings,
    precedes,
    irregular: hidden && UNREADABLE,
  });
}

export async function readMysqlObject(
  session: Session,
  { kind, name: wanted }: ObjectName,
): Promise<ObjectDefinition | undefined> {
  const { dialect } = session;
  const rows = await session.query<{ name: string; owner: string; definer: string }>(
    `${LISTS[kind]} = ${dialect.string(wanted)}`,
  );
  const row = rows.find((each) => kind !== 'view' || dialect.sameTable(each, { name: wanted }));
  if (!row) return undefined;
  const { name, owner, definer } = row;
  if (kind === 'trigger') return readTrigger(session, name, owner);
  const [shown = {}] = await session
    .query<Record<string, string | null>>(`SHOW CREATE ${keywordOf(kind)} ${dialect.quote(name)}`)
    .catch(() => []);
  const written = Object.entries(shown).find(([column]) => column.startsWith('Create '))?.[1];
  if (!written) return { kind, name, sql: '', irregular: UNREADABLE };
  const { sql_mode, collation_connection, character_set_client } = shown;
  const sql = written.replace(DEFINER, '');
  // Read in another character set, the statement would no longer say the same.
  const settings = {
    sql_mode,
    collation_connection,
    ...(/^\p{ASCII}*$/u.test(sql) && { character_set_client }),
  };
  const isInvalid = (error: { errno?: number }): boolean => error.errno === INVALID_VIEW;
  const broken =
    kind === 'view' &&
    (await session
      .query(`SELECT * FROM ${dialect.quote(name)} LIMIT 0`)
      .then(() => false, isInvalid));
  const options = [splitCreate(sql, MYSQL)[0]];
  return compact({
    kind,
    name,
    sql,
    definer,
    options,
    broken: flag(broken),
    settings: compact(settings) as Record<string, string>,
  });
}

export class MysqlObjects implements ObjectWriter {
  constructor(private readonly dialect: ServerDialect) {}

  async replacesInPlace(): Promise<boolean> {
    return true;
  }

  renamedInView(sql: string, table: TableName, column: string | undefined, to: string): string {
    return renamedInView(this.dialect, sql, table, column, to);
  }

  /** What follows CREATE: the statement's own clauses, and those of the old object that it leaves out. */
  private clauses({ object, old, exact }: ObjectChange): string {
    const [own, kind, rest] = splitCreate(object.sql, MYSQL);
    const kept = exact ? object : (old ?? object);
    const modifiers = [own, ...(kept.options ?? [])].join(' ');
    const clause = (pattern: RegExp): string => pattern.exec(modifiers)?.[0].trim() ?? '';
    const definer = clause(DEFINER) || definerClause(this.dialect, kept.definer).trim();
    const head = [
      clause(/ALGORITHM\s*=\s*\w+/i),
      definer,
      clause(/SQL\s+SECURITY\s+\w+/i),
      clause(/\bAGGREGATE\b/i),
      kind,
    ];
    const isAlike = eventOf(object) === eventOf(kept) && object.table?.name === kept.table?.name;
    // MariaDB stores the statement without this clause, and without the space before it unless it ignores spaces.
    const gap = object.settings?.sql_mode?.includes('IGNORE_SPACE') ? '' : ' ';
    const place =
      isAlike && kept.precedes !== undefined
        ? `PRECEDES ${this.dialect.quote(kept.precedes)}${gap}`
        : '';
    return [
      ...head.filter(Boolean),
      rest.replace(/FOR\s+EACH\s+ROW\s(?!\s*(FOLLOWS|PRECEDES)\b)/i, (words) => words + place),
    ].join(' ');
  }

  private createSql(change: ObjectChange, replaces: boolean): string[] {
    const sql = `CREATE ${replaces ? 'OR REPLACE ' : ''}${this.clauses(change)}`;
    const { object, old } = change;
    return underSettings(
      this.dialect,
      object.settings ?? (old && inheritedSettings(object, old)),
      sql,
    );
  }

  /** Such an object can be dropped, but not made. */
  private isUntrusted({ kind }: ObjectName): boolean {
    return !this.dialect.server.makesTriggers && (kind === 'trigger' || kind === 'function');
  }

  private dropSql({ kind, name }: ObjectName): string {
    return `DROP ${keywordOf(kind)} IF EXISTS ${this.dialect.quote(name)}`;
  }

  async create(change: ObjectChange, catalog: Catalog): Promise<Step[]> {
    const { object, old, exact } = change;
    if (this.isUntrusted(object))
      throw new MigrationError(
        `The ${objectLabel(object)} cannot be made: ${NEEDS_TRUST}. Have an administrator turn that setting on.`,
        {},
        { code: 'missing-right' },
      );
    // MySQL has OR REPLACE for views alone. MariaDB's would write itself into a trigger's stored text.
    const replaces =
      !!old && (object.kind === 'view' || (this.dialect.name === 'mariadb' && !old.table));
    const reverse = replaces
      ? this.createSql({ object: old, exact: true, last: false }, true)
      : [this.dropSql(object)];
    const views = old && !exact ? await catalog.dependents(old) : [];
    return [
      ...(old && !replaces ? this.drop(old) : []),
      ddl(undefined, this.createSql(change, replaces), {
        reverse,
        asUser: flag(!(exact && object.settings)),
      }),
      ...views.map((view) => readingOf(this.dialect, view)),
    ];
  }

  drop(object: ObjectDefinition): Step[] {
    return [
      ddl(undefined, [this.dropSql(object)], {
        reverse: this.createSql({ object, exact: true, last: false }, false),
      }),
    ];
  }

  // Only an administrator may read who else has rights on a routine.
  unseenLoss({ kind }: ObjectDefinition, isReplaced: boolean): string | undefined {
    const isDropped = !isReplaced || this.dialect.name !== 'mariadb';
    return isDropped && (kind === 'function' || kind === 'procedure')
      ? 'any rights that were granted on it alone'
      : undefined;
  }

  async refuseLoss(object: ObjectDefinition): Promise<void> {
    const { user, grants } = this.dialect.server;
    if (object.definer !== undefined && object.definer !== user && !grants.setsDefiners)
      throw lastingLoss(
        object,
        `it runs as ${object.definer}, and ${user} may not name another user as definer.`,
      );
    if (this.isUntrusted(object)) throw lastingLoss(object, `${NEEDS_TRUST}.`);
    const right =
      object.kind === 'view' ? 'CREATE VIEW' : object.table ? 'TRIGGER' : 'CREATE ROUTINE';
    if (!grants.has(right, object.kind === 'view' ? object : object.table))
      throw lastingLoss(object, `${user} lacks the right ${right}.`);
  }
}
