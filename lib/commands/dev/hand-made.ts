import { keysAddedBy, keysRemovedBy } from '../../actions';
import { type Action, isTableEdit } from '../../actions/action';
import { afterRename } from '../../actions/apply';
import { commitsByItself, type Session, withTriggers } from '../../dialects';
import { Executor, type Runtime } from '../../execute/executor';
import { columnsOf, type Key, kindOf } from '../../schema/match';
import { generatedName, keysOf } from '../../schema/names';
import { objectLabel } from '../../schema/objects';
import {
  findColumn,
  nameOf,
  sameTable,
  type Table,
  tableKey,
  tableLabel,
} from '../../schema/table';
import { startProgress } from '../../state/journal';
import { messageOf, MigrationError, placed } from '../../support';
import type { Lineage, TableTrace } from './lineage';
import type { Restoration } from './put-back';
import type { HandMade, Manifest } from './stash';

// An undo drops a table or a column with all that is on it. What no migration had put there is made again.

/** The tables that the undos have dropped, as they found them, and what went with the columns that they removed. */
function casualties({ undone }: Manifest): Action[] {
  return undone
    .flatMap(({ inverse = [] }) => inverse)
    .filter((batch) => batch.some(({ kind }) => kind === 'createTable' || kind === 'addColumn'))
    .flat();
}

/** Saves the triggers of the tables that are made again. Refuses to lose one that could not be made again. */
export async function noteTriggers(
  { catalog, dialect }: Session,
  manifest: Manifest,
  lineage: Lineage,
  force: boolean,
): Promise<void> {
  const noted = (manifest.triggers ??= []);
  for (const { original, rebuilt, state } of lineage.tables) {
    if (!original || !rebuilt || state !== 'there' || !(await catalog.table(original))) continue;
    const table = nameOf(original);
    for (const { name, inherited } of (await withTriggers(catalog, original)).native?.triggers ??
      []) {
      const trigger = inherited
        ? undefined
        : await catalog.object({ kind: 'trigger', name, table });
      if (!trigger || noted.some(({ sql }) => sql === trigger.sql)) continue;
      noted.push({ ...trigger, table, precedes: undefined });
      await dialect.objects.refuseLoss(trigger, catalog).catch((error: unknown) => {
        if (force) return;
        throw new MigrationError(
          `${placed(error, {}).detail.split('\n')[0]}\nIt would go as its table is made again. Make the change in a new migration, or pass --force to lose it.`,
          { table: tableLabel(table) },
          { code: 'no-way-back' },
        );
      });
    }
  }
}

/** The table as it was, under the names that it and its columns have now. */
function underNewNames({ original, name, columns }: TableTrace): Table {
  let table = original as Table;
  for (const { original: from, name: to, state } of columns)
    if (from !== undefined && from !== to && state === 'there' && !findColumn(table, to))
      table = afterRename(table, { kind: 'renameColumn', table: nameOf(table), from, to });
  return sameTable(table, name)
    ? table
    : afterRename(table, { kind: 'renameTable', table: name, from: nameOf(table) });
}

function lostKeys(manifest: Manifest, trace: TableTrace, live: Table): HandMade[] {
  const isOwn = (action: Action): boolean =>
    'table' in action && trace.names.has(tableKey(action.table));
  const undos = manifest.undone.flatMap(({ undo }) => undo.flat()).filter(isOwn);
  const drops = undos.filter((action) => action.kind === 'dropTable');
  const declared = new Set([
    ...undos.flatMap(keysRemovedBy).map(({ name }) => name),
    ...drops.flatMap(({ keyNames = [] }) => keyNames),
  ]);
  const gone = casualties(manifest).filter(isOwn).flatMap(keysAddedBy);
  const [old, renamed] = [trace.original as Table, keysOf(underNewNames(trace))];
  // Records of earlier releases do not list the keys of a table, so there a generated name counts as declared.
  const isListed = drops.every(({ keyNames }) => keyNames);
  return keysOf(old).flatMap((was, index): HandMade[] => {
    const key =
      was.name === renamed[index].name &&
      live.name === old.name &&
      columnsOf(was).join() === columnsOf(renamed[index]).join()
        ? was
        : ({ ...renamed[index], native: undefined } as Key);
    const isHandMade =
      gone.some(({ name }) => name === was.name) &&
      !declared.has(was.name) &&
      kindOf(was) !== 'primary key' &&
      (isListed || was.name !== generatedName(old.name, was));
    if (!isHandMade || keysOf(live).some(({ name }) => name === key.name)) return [];
    const label = `the ${'fields' in key ? 'index' : 'constraint'} ${key.name} of ${tableLabel(live)}`;
    return [{ label, action: { kind: 'addKey', table: nameOf(live), key, exact: true } }];
  });
}

/** Grants, policies and the like, which the catalog gives as statements. */
function lostExtras(
  manifest: Manifest,
  trace: TableTrace,
  live: Table,
  quote: (name: string) => string,
): HandMade[] {
  const old = trace.original as Table;
  const names = [...trace.names].map((key) => key.split('\0').at(-1) ?? key);
  const spelled = (sql: string, name: string): string =>
    sql.replace(/"(?:[^"]|"")*"|[\p{L}\p{N}_$]+/gu, (word) =>
      names.some((each) => word === each || word === quote(each)) ? quote(name) : word,
    );
  const gone = new Set(
    casualties(manifest)
      .flatMap((action) =>
        action.kind === 'createTable'
          ? (action.table.native?.extras ?? [])
          : isTableEdit(action)
            ? (action.belongings ?? [])
            : [],
      )
      .map((sql) => spelled(sql, '')),
  );
  const there = new Set(live.native?.extras?.map((sql) => spelled(sql, '')));
  return (
    (old.native?.extras ?? [])
      .filter((sql) => gone.has(spelled(sql, '')) && !there.has(spelled(sql, '')))
      // The counters are set apart from these, and a partition has been attached by its own declaration.
      .filter((sql) => !/setval|ATTACH PARTITION|^(CREATE|ALTER) SEQUENCE/.test(sql))
      .map((sql) => (live.name === old.name ? sql : spelled(sql, live.name)))
      .map((sql) => ({ label: `\`${sql.slice(0, 200)}\``, sql: [sql] }))
  );
}

/** What the undos took along although no migration had made it. */
export async function findHandMade({
  session,
  manifest,
  lineage,
}: Restoration): Promise<HandMade[]> {
  const { catalog, dialect } = session;
  const found: HandMade[] = [];
  const dropped = casualties(manifest).flatMap((action) =>
    action.kind === 'createTable' ? (action.table.native?.triggers ?? []) : [],
  );
  for (const trace of lineage.tables) {
    const { original, state, rebuilt, columns } = trace;
    const isHit =
      original && state === 'there' && (rebuilt ?? columns.some((each) => each.rebuilt));
    const live = isHit && (await catalog.table(trace.name, true));
    if (!live) continue;
    found.push(
      ...lostKeys(manifest, trace, live),
      ...lostExtras(manifest, trace, live, (name) => dialect.quote(name)),
    );
    for (const object of manifest.triggers ?? [])
      if (
        sameTable(object.table ?? live, original) &&
        dropped.some(({ name }) => name === object.name)
      )
        found.push({
          label: `the ${objectLabel(object)}`,
          action: { kind: 'createObject', object, exact: true },
        });
  }
  return found;
}

async function isThere({ catalog }: Session, action: HandMade['action']): Promise<boolean> {
  if (action?.kind !== 'addKey') return !!action && !!(await catalog.object(action.object));
  const table = await catalog.table(action.table);
  return !!table && keysOf(table).some(({ name }) => name === action.key.name);
}

/** Makes each again, unless a killed run has. One that no longer fits its table is warned of. */
export async function restoreHandMade(
  runtime: Runtime,
  { handMade = [] }: Manifest,
): Promise<void> {
  const { session, reporter } = runtime;
  const undoable = (sql: string): string[] =>
    commitsByItself(session.dialect) ? [] : [`${sql} _lazy_hand`];
  for (const { label, action, sql = [] } of handMade) {
    if (await isThere(session, action)) continue;
    await session.execute(undoable('SAVEPOINT'));
    try {
      await session.execute(sql);
      if (action)
        await new Executor(runtime, startProgress([[action]], { stores: 0, inserts: 0 })).run();
      if (action) reporter.info(`Kept ${label}, which no migration declares.`);
    } catch (error) {
      await session.execute(undoable('ROLLBACK TO SAVEPOINT'));
      const reason = error instanceof MigrationError ? error.detail : messageOf(error);
      reporter.warn(`dev could not make ${label} again, which no migration declares: ${reason}`);
    }
    runtime.expectations.forget();
    await session.execute(undoable('RELEASE SAVEPOINT'));
  }
}
