import { randomBytes } from 'node:crypto';
import path from 'node:path';
import type { Session } from '../dialects';
import { isStub, listMigrationFiles } from '../project/migration-files';
import type { MigrationFile } from '../project/types';
import type { Summary } from '../state/records';
import { compareText } from '../support';
import { isLockTaken, underLock } from './lock';
import type { Migrator } from './migrator';

// The ledger says which migrations are applied, but not in what order, and other programs write to it too.

export interface AppliedOrder {
  /** The applied migrations, oldest first. Those that no run has noted yet come last, by name. */
  names: string[];
  /** The statements that bring the notes in line with the ledger. The engine's tables must exist. */
  catchUp: string[];
}

export function orderOf(listed: string[], noted: string[]): string[] {
  const applied = new Set(listed);
  return [...new Set([...noted.filter((name) => applied.has(name)), ...listed])];
}

/** A runner whose list cannot be read goes by name, so it has run the hand-written files before `next`. */
function presumedApplied(
  { options }: Migrator,
  summaries: Summary[],
  noted: string[],
  next: MigrationFile | undefined,
): string[] {
  const states = new Map(summaries.map(({ name, state }) => [name, state]));
  const known = new Set([...noted, ...states.keys()]);
  const handWritten = listMigrationFiles(options.paths.migrations)
    .filter((other) => next && other.file < next.file && !known.has(other.name) && !isStub(other))
    .map(({ name }) => name);
  return [...known, ...handWritten]
    .filter((name) => states.get(name) !== 'applying' && states.get(name) !== 'undone')
    .sort((a, b) => compareText(`${a}.`, `${b}.`));
}

async function readWholeOrder(
  migrator: Migrator,
  session: Session,
  next?: MigrationFile,
): Promise<AppliedOrder> {
  const { ledger, track, run } = migrator.options;
  // Seeders are undone by name alone, and may run any number of times.
  if (track === 'seeder') return { names: [], catchUp: [] };
  const records = migrator.recordsOn(session);
  const [summaries, noted] = [await records.summaries(), await records.notedOrder()];
  const listed =
    (ledger.table ?? ledger.outside)
      ? (await migrator.applied(session)).map((file) => path.parse(file).name)
      : presumedApplied(migrator, summaries, noted, next);
  const names = orderOf(listed, noted);
  // A record can be ahead of the ledger, for a moment or after a kill.
  const current = new Set([
    ...names,
    ...summaries.filter(({ state }) => state !== 'undone').map(({ name }) => name),
  ]);
  const seen = new Set(noted);
  return {
    names,
    catchUp: [
      ...noted.filter((name) => !current.has(name)).map((name) => records.unnoteSql(name)),
      ...names
        .filter((name) => !seen.has(name))
        .map((name) => records.noteSql(name, run?.hasRun(name) ? run.id : undefined)),
    ],
  };
}

/** The order as each run found it before its latest undo. */
const beforeUndo = new WeakMap<Migrator, string[]>();

/** Within a run of undos, one query shows that the ledger has lost its newest entry and nothing else. */
async function orderAfterUndo(migrator: Migrator, session: Session): Promise<string[] | undefined> {
  const { table } = migrator.options.ledger;
  const names = beforeUndo.get(migrator);
  if (!table || !names?.length) return undefined;
  const { dialect } = session;
  const stem = `${names.at(-1)}.`;
  const isNewest = `substr(name, 1, ${[...stem].length}) = ${dialect.literal(stem)}`;
  const [{ size, newest }] = await session.query(
    `SELECT count(*) AS size, count(CASE WHEN ${isNewest} THEN 1 END) AS newest FROM ${dialect.table(table.name)}`,
  );
  return Number(size) === names.length - 1 && Number(newest) === 0 ? names.slice(0, -1) : undefined;
}

/** `next` is the migration that is about to be applied. Without it, one is about to be undone. */
export async function readOrder(
  migrator: Migrator,
  session: Session,
  next?: MigrationFile,
): Promise<AppliedOrder> {
  const known = next ? undefined : await orderAfterUndo(migrator, session);
  const order = known
    ? { names: known, catchUp: [] }
    : await readWholeOrder(migrator, session, next);
  beforeUndo.set(migrator, next ? [] : order.names);
  return order;
}

/**
 * Notes the ledger's unseen entries, where no declared migration runs to do so. Unseen entries count
 * as the newest anyway, so a failure is only a warning. Unless it `waits`, it leaves the work to
 * whoever has the lock.
 */
export async function noteOrder(migrator: Migrator, { waits = false } = {}): Promise<void> {
  const { reporter } = migrator.options;
  await migrator.withSession(async (session) => {
    if ((await readWholeOrder(migrator, session)).catchUp.length === 0) return;
    const records = migrator.recordsOn(session);
    const note = async (): Promise<void> => {
      const { names, catchUp } = await readWholeOrder(migrator, session);
      if (catchUp.length === 0) return;
      await session.execute([...((await records.exist()) ? [] : records.createSql()), ...catchUp]);
      await session.commitAndLeave(names.length > 0 ? [] : await records.dropIfUnusedSql());
    };
    try {
      await (waits
        ? migrator.locked(session, note)
        : underLock(session, migrator.lockName, reporter, note, false, 0));
    } catch (error) {
      if (!isLockTaken(error))
        reporter.warn(
          `The order in which the migrations were applied could not be noted, so an undo takes the newest by name: ${session.explain(error)}`,
        );
      else if (waits) throw error;
    }
  });
}

export const newRunId = (): string => randomBytes(6).toString('hex');
