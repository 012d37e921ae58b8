// How a database meets a migration that replaces older ones.
import path from 'node:path';
import type { Session } from '../dialects';
import type { MigrationFile } from '../project/types';
import type { Workspace } from '../project/workspace';
import { isInterrupted } from '../state/records';
import { MigrationError, plural, withOutcome } from '../support';
import { readOrder } from './applied-order';
import type { Migrator } from './migrator';
import { UNCHANGED } from './outcomes';

export const SQUASH_SUFFIX = '_squash';

const NOT_BUILT =
  'it only stands for the migrations that it replaces, which this database ran one by one. To undo those, check out the code from before the squash';

export const nameOfFile = (file: string): string => path.parse(file).name;

/** A file that sorts before a squash would run ahead of it on a new database, and after it on the others. */
export function whyLate(workspace: Workspace, { file }: MigrationFile): string | undefined {
  const squash = workspace.squashes.find((other) => other.file > file);
  if (!squash) return undefined;
  const cure = workspace.replacedBy(squash.name).includes(file)
    ? 'It is part of that already, so delete the file.'
    : 'Give it a name that sorts after that.';
  return `This migration sorts into the range that ${squash.name} has squashed. ${cure}`;
}

export function refuseLateMigration(workspace: Workspace, file: MigrationFile): void {
  const detail = whyLate(workspace, file);
  if (detail) throw withOutcome(new MigrationError(detail), { migration: file.name }, UNCHANGED);
}

/** Records a squash where all that it replaces is applied. Returns false where none is, so that it has to be built. */
export async function adoptSquash(
  migrator: Migrator,
  session: Session,
  squash: MigrationFile,
): Promise<boolean> {
  const workspace = await migrator.workspace();
  const records = migrator.recordsOn(session);
  const { name } = squash;
  const replaced = workspace.replacedBy(name).map(nameOfFile);
  const { names, catchUp } = await readOrder(migrator, session, squash);
  const summaries = await records.summaries();
  const busy = summaries.find(
    (other) => replaced.includes(other.name) && (other.isOpen || isInterrupted(other)),
  );
  // A database may have passed over an earlier squash, and still have all that that replaced.
  const missing = replaced.filter(
    (other) => !names.includes(other) && !other.endsWith(SQUASH_SUFFIX),
  );
  if (!busy && !replaced.some((other) => names.includes(other))) return false;
  if (busy || missing.length > 0) {
    const [cause, command] = busy?.isOpen
      ? [`${busy.name}, which it replaces, is open`, 'Run `lazy-migrate finish` first.']
      : [
          busy
            ? `${busy.name}, which it replaces, was interrupted`
            : `This database lacks ${plural(missing.length, 'migration')} that it replaces: ${missing.join(', ')}`,
          'Check out the code from before the squash, and run `lazy-migrate up` there first.',
        ];
    throw new MigrationError(
      `${cause}. ${command}`,
      {},
      { code: busy?.isOpen ? 'needs-finish' : busy ? 'interrupted' : 'not-found' },
    );
  }
  const runs = await records.notedRuns();
  const later = names.slice(names.findLastIndex((other) => replaced.includes(other)) + 1);
  const outcome = {
    undo: [[{ kind: 'irreversible' as const, reason: NOT_BUILT }]],
    kept: [],
    stores: 0,
    inserts: 0,
  };
  const { table } = migrator.options.ledger;
  await session.commitAndLeave([
    ...((await records.exist()) ? [] : records.createSql()),
    ...catchUp,
    ...records.saveSql(
      { name, state: 'applied', checksum: workspace.checksum(name), outcome },
      true,
    ),
    // Each note is the newest, so those that follow it are written again.
    ...[name, ...later].flatMap((each) => [
      records.unnoteSql(each),
      records.noteSql(each, runs.get(each)),
    ]),
    ...(table ? [table.addSql(session, squash.file)] : []),
  ]);
  return true;
}
