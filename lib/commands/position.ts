import path from 'node:path';
import type { Session } from '../dialects/session';
import { listMigrationFiles } from '../project/migration-files';
import type { MigrationFile } from '../project/types';
import type { Migrator } from '../run/migrator';
import type { Summary } from '../run/records';

/** Where a database stands against the migrations folder. */
export interface Position {
  files: MigrationFile[];
  /** In order. One whose file is gone has a path that does not exist. */
  applied: MigrationFile[];
  pending: MigrationFile[];
  summaries: Summary[];
  interrupted?: Summary;
}

export async function readPosition(
  migrator: Migrator,
  session: Session,
  files = listMigrationFiles(migrator.options.paths.migrations),
): Promise<Position> {
  const { ledger, paths } = migrator.options;
  const summaries = await migrator.recordsOn(session).summaries();
  const recorded = new Set(
    summaries
      .filter(({ state }) => state === 'applied' || state === 'undoing')
      .map(({ name }) => name),
  );
  const listed =
    (ledger.table ?? ledger.outside)
      ? await migrator.applied(session)
      : files.filter(({ name }) => recorded.has(name)).map(({ file }) => file);
  const known = new Map(files.map((file) => [file.file, file]));
  const applied = listed.map(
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
    summaries,
    interrupted: summaries.find(({ state }) => state === 'applying' || state === 'undoing'),
  };
}
