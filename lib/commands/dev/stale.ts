import type { Session } from '../../dialects';
import type { Migrator } from '../../execute/migrator';
import { type OrderedPosition, readOrderedPosition } from '../../execute/position';
import type { MigrationFile } from '../../project/types';
import type { MigrationRecord } from '../../state/records';
import { refuseIrreversible } from '../../steps/preflight';
import { MigrationError, placed } from '../../support';

export interface Standing {
  /** The names that stay applied. */
  staying: string[];
  /** What was edited, renamed or removed since it was applied, and all after it, in the order of their undos. */
  stale: [MigrationFile, MigrationRecord][];
  /** Nothing was edited. They are undone only so that a new migration can run before them. */
  isForOrder?: boolean;
}

export function cannotCross(
  name: string,
  cause: string,
  edited?: string,
  canUndo = false,
): MigrationError {
  const cure = edited
    ? `Put ${edited} back as it was applied, and make the change in a new migration.${canUndo ? ' Or undo by hand, with `lazy-migrate down`.' : ''}`
    : 'Give it a name that sorts last.';
  return new MigrationError(
    `${cause}\n${cure}`,
    {
      migration: name,
    },
    { code: 'irreversible' },
  );
}

/** Refuses where one of the migrations to undo has no way back that the engine knows. */
async function standingFrom(
  migrator: Migrator,
  session: Session,
  { inOrder, summaries }: OrderedPosition,
  first: number,
): Promise<Standing> {
  const recorded = new Set(summaries.map(({ name }) => name));
  const staying = inOrder.slice(0, first < 0 ? undefined : first).map(({ name }) => name);
  const stale: Standing['stale'] = [];
  for (const file of inOrder.slice(staying.length).reverse()) {
    const { name } = file;
    const { records, functionFor } = migrator.runtime(session, name);
    const record = recorded.has(name) ? await records.find(name) : undefined;
    const cause = `Following ${inOrder[first].name} would undo this migration`;
    if (!record)
      throw cannotCross(name, `${cause}, which is hand-written.`, inOrder[first].name, true);
    await refuseIrreversible(record.outcome.undo, functionFor).catch((error: unknown) => {
      throw cannotCross(name, `${cause}. ${placed(error, {}).detail}`, inOrder[first].name);
    });
    stale.push([file, record]);
  }
  return { staying, stale };
}

export async function readStanding(migrator: Migrator, session: Session): Promise<Standing> {
  const workspace = await migrator.workspace();
  const position = await readOrderedPosition(migrator, session);
  const { inOrder, summaries, pending } = position;
  const edited = await migrator.editedOf(session, summaries);
  const recorded = new Set(summaries.map(({ name }) => name));
  const first = inOrder.findIndex(
    ({ name }) => recorded.has(name) && (edited.includes(name) || !workspace.declares(name)),
  );
  const standing = await standingFrom(migrator, session, position, first);
  // A new migration runs in its place, as on a fresh database. Where that cannot be, it runs last, as under `up`.
  const overtaken = inOrder.findIndex(({ file }) => pending.length > 0 && file > pending[0].file);
  const inserted = pending.filter(({ file }) => inOrder.some((other) => other.file > file));
  if (overtaken < 0 || overtaken >= standing.staying.length) return standing;
  if (!inserted.every(({ name }) => workspace.declares(name))) return standing;
  const isForOrder = standing.stale.length === 0;
  return standingFrom(migrator, session, position, overtaken).then(
    (wider) => ({ ...wider, isForOrder }),
    (error: unknown) => {
      if (error instanceof MigrationError && error.code === 'irreversible') return standing;
      throw error;
    },
  );
}
