// While a migration is open, views serve the names that old code uses. Other migrations have to work around them.
import { columnChangesOf } from '../../actions';
import { type Action, type Batch, isOnTable } from '../../actions/action';
import type { OldNames } from '../../actions/second-half';
import {
  type Catalog,
  coveredName,
  sameColumns,
  type Session,
  type ViewColumns,
} from '../../dialects';
import { nameOf, sameTable, type TableName } from '../../schema/table';
import { isPlainObject } from '../../support';
import type { Database } from '../baseline';

const pairsOn = (table: TableName, all: OldNames[]): ViewColumns =>
  all.flatMap((names) => (sameTable(names.table, table) ? names.columns : []));

/** The tables that have a view in their place, each once. */
export function coveredTables(all: OldNames[]): TableName[] {
  const tables = all.flatMap(({ table, columns }) => (columns.length > 0 ? table : []));
  return tables.filter(
    (table, index) => tables.findIndex((other) => sameTable(other, table)) === index,
  );
}

/** The statements that put a view in a table's place, with all the names that its columns have. */
export async function coverSql(
  { dialect, catalog }: Database,
  name: TableName,
  all: OldNames[],
): Promise<string[]> {
  const table = await catalog.table(name);
  const columns = table && [...sameColumns(table), ...pairsOn(name, all)];
  return (columns && dialect.rolling?.cover?.put(name, columns)) ?? [];
}

/** Whether actions name a table, or run code that may. */
export function mayUse(actions: Action[], { name }: TableName): boolean {
  const text = JSON.stringify(actions, (key, value: unknown) => (key === 'file' ? '' : value));
  const word = JSON.stringify(name)
    .slice(1, -1)
    .replace(/[^\p{L}\p{N}_]/gu, (char) => `\\u{${char.codePointAt(0)?.toString(16)}}`);
  return (
    actions.some(({ kind }) => kind === 'run') ||
    new RegExp(`(?:^|[^\\p{L}\\p{N}_]|\\\\[nrt])${word}(?![\\p{L}\\p{N}_])`, 'iu').test(text)
  );
}

/** The batches, with each view under a table's old name made to lose the columns that they remove, and to gain those that they bring back.
 * The views of `returning` are made anew. */
export async function withViewsInStep(
  { dialect, catalog }: Database,
  batches: Batch[],
  all: OldNames[],
  returning: OldNames[] = [],
): Promise<Batch[]> {
  const [before, after]: Batch[][] = [[], []];
  for (const names of [...all, ...returning]) {
    const { table, former } = names;
    const isNew = returning.includes(names);
    const changes = batches
      .flat()
      .filter((action) => isOnTable(action) && sameTable(action.table, table))
      .flatMap(columnChangesOf);
    const live = former && (isNew || changes.length > 0) && (await catalog.table(table));
    if (!live || !dialect.rolling) continue;
    const pairs = new Map(pairsOn(table, [...all, ...returning]));
    const shown: ViewColumns = former.columns.map((name) => [name, pairs.get(name) ?? name]);
    const among = (columns: string[]): ViewColumns =>
      shown.filter(([, name]) => columns.includes(name));
    const [lost, back] = (['after', 'before'] as const).map((side) =>
      changes.flatMap((change) => (change[side] ? [] : change.name)),
    );
    const staying = live.columns.map(({ name }) => name).filter((name) => !lost.includes(name));
    const { rolling } = dialect;
    const making = (columns: string[]): Batch => [
      {
        kind: 'createObject',
        object: rolling.view(nameOf(former), table, among(columns)),
        exact: true,
      },
    ];
    if (lost.length > 0 && !isNew) before.push(making(staying));
    if (isNew || among(back).length > 0) after.push(making([...staying, ...back]));
  }
  return [...before, ...batches, ...after];
}

/** Whether an action is about a view that has a table's old name. */
export const isAboutOldName = (action: Action, all: OldNames[]): boolean =>
  'object' in action &&
  all.some(
    ({ former }) => former && action.object.kind === 'view' && action.object.name === former.name,
  );

function mapDeep<T>(value: T, change: (part: unknown) => unknown): T {
  const part = change(value);
  if (Array.isArray(part)) return part.map((item: unknown) => mapDeep(item, change)) as T;
  if (!isPlainObject(part)) return part as T;
  return Object.fromEntries(
    Object.entries(part).map(([key, item]) => [key, mapDeep(item, change)]),
  ) as T;
}

/** A function that gives these tables their own names back, in anything that was read from the catalog. */
export async function ownNamesOf(
  session: Session,
  tables: TableName[],
): Promise<<T>(value: T) => T> {
  const names: [covered: string, own: string, spelled: string][] = [];
  for (const table of tables) {
    const query = session.dialect.rolling?.cover?.spellingSql(table.name) ?? '';
    names.push([coveredName(table).name, table.name, (await session.value(query)) ?? '']);
  }
  const restore = (text: string): string =>
    names.reduce(
      (each, [covered, own, spelled]) =>
        each === covered
          ? own
          : each.replace(new RegExp(`"${covered}"|${covered}`, 'g'), () => spelled),
      text,
    );
  return (value) =>
    names.length === 0
      ? value
      : mapDeep(value, (part) => (typeof part === 'string' ? restore(part) : part));
}

/** The session with a catalog that shows covered tables in the place of their views. It is only for reading. */
export async function seeingThrough(session: Session, all: OldNames[]): Promise<Session> {
  const tables = coveredTables(all);
  if (tables.length === 0) return session;
  const withOwnNames = await ownNamesOf(session, tables);
  const isCovered = (part: unknown): part is TableName =>
    isPlainObject(part) && tables.some((table) => sameTable(table, part as unknown as TableName));
  const toCovered = (part: unknown): unknown =>
    isCovered(part) && !('kind' in part) ? { ...part, name: coveredName(part).name } : part;
  const fromCovered = (found: unknown): unknown =>
    withOwnNames(
      Array.isArray(found) ? found.filter((each) => !(isCovered(each) && 'kind' in each)) : found,
    );
  const catalog = new Proxy(session.catalog, {
    get(real, key: keyof Catalog): unknown {
      const member: unknown = real[key];
      if (typeof member !== 'function') return member;
      return (...parameters: unknown[]): unknown => {
        const result: unknown = member.apply(real, mapDeep(parameters, toCovered));
        return result instanceof Promise ? result.then(fromCovered) : result;
      };
    },
  });
  return Object.assign(Object.create(session) as Session, { catalog });
}
