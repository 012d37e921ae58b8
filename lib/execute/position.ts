import path from 'node:path';
import type { Session } from '../dialects';
import { listMigrationFiles } from '../project/migration-files';
import type { MigrationFile } from '../project/types';
import { countsAsApplied, isInterrupted, type Summary } from '../state/records';
import { MigrationError } from '../support';
import { orderOf } from './applied-order';
import type { Migrator } from './migrator';

/** Where a database stands against the migrations folder. */
export interface Position {
  files: MigrationFile[];
  /** By name. One whose file is gone has a path that does not exist. */
  applied: MigrationFile[];
  pending: MigrationFile[];
  /** The ledger is empty. `applied` also is where a pending squash replaces all that the ledger has. */
  isNew: boolean;
  summaries: Summary[];
  interrupted?: Summary;
  /** Says that the records are in a newer format, of which only the summaries can be read. */
  newerFormat?: string;
}

export async function readPosition(
  migrator: Migrator,
  session: Session,
  files = listMigrationFiles(migrator.options.paths.migrations),
): Promise<Position> {
  const { ledger, paths } = migrator.options;
  let newerFormat: string | undefined;
  const summaries = await migrator
    .recordsOn(session)
    .summaries((message) => (newerFormat = message));
  const recorded = new Set(summaries.filter(countsAsApplied).map(({ name }) => name));
  const listed =
    (ledger.table ?? ledger.outside)
      ? await migrator.applied(session)
      : files.filter(({ name }) => recorded.has(name)).map(({ file }) => file);
  const known = new Map(files.map((file) => [file.file, file]));
  // Only a ledger row with no file can be one that a squash has replaced. An undo needs no models, so they may be broken.
  const workspace = listed.every((file) => known.has(file))
    ? undefined
    : await migrator.workspace().catch(() => undefined);
  const replaced = new Set(workspace?.squashes.flatMap(({ name }) => workspace.replacedBy(name)));
  const applied = listed
    .filter((file) => known.has(file) || !replaced.has(file))
    .map(
      (file) =>
        known.get(file) ?? {
          name: path.parse(file).name,
          file,
          path: path.join(paths.migrations, file),
        },
    );
  const done = new Set(listed);
  return {
    files,
    applied,
    pending: files.filter(({ file }) => !done.has(file)),
    isNew: listed.length === 0,
    summaries,
    interrupted: summaries.find(isInterrupted),
    newerFormat,
  };
}

export interface OrderedPosition extends Position {
  /** The applied migrations in the order in which they were applied. */
  inOrder: MigrationFile[];
}

/** Only an undo needs the order, so a role that only runs `status` needs no right to read it. */
export async function readOrderedPosition(
  migrator: Migrator,
  session?: Session,
): Promise<OrderedPosition> {
  if (!session) return migrator.withSession((own) => readOrderedPosition(migrator, own));
  const position = await readPosition(migrator, session);
  if (position.newerFormat) throw new MigrationError(position.newerFormat);
  const names = position.applied.map(({ name }) => name);
  const order = orderOf(names, await migrator.recordsOn(session).notedOrder());
  const ranks = new Map(order.map((name, rank) => [name, rank]));
  const rankOf = ({ name }: MigrationFile): number => ranks.get(name) ?? 0;
  return { ...position, inOrder: position.applied.toSorted((a, b) => rankOf(a) - rankOf(b)) };
}

/** The migration that was interrupted. Where its file is gone, it has no path. */
export function interruptedOf({
  files,
  applied,
  interrupted,
}: Position): MigrationFile | undefined {
  if (!interrupted) return undefined;
  const { name } = interrupted;
  return (
    [...applied, ...files].find((file) => file.name === name) ?? { name, file: name, path: '' }
  );
}

/** The migration that `down` and `redo` take: one that was interrupted, or else the one applied last. */
export function latestOf(position: OrderedPosition): MigrationFile | undefined {
  return interruptedOf(position) ?? position.inOrder.at(-1);
}

/** The applied migrations that sort from `first` on, in the order in which they are undone. */
export function backTo({ inOrder }: OrderedPosition, first: MigrationFile): MigrationFile[] {
  return inOrder.filter(({ file }) => file >= first.file).reverse();
}
