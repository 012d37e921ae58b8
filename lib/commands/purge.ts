import { purgeKept } from '../execute/bookkeeping';
import { readPosition } from '../execute/position';
import { findFile, Project, type DatabaseOptions } from '../execute/project';
import { onDatabases } from '../execute/tenants';
import { listMigrationFiles } from '../project/migration-files';
import { keptData, type KeptData } from './status';

export interface PurgeOptions extends DatabaseOptions {
  /** One migration. The default is all of them. */
  name?: string;
}

export interface PurgeResult {
  purged: (KeptData & { migration: string })[];
}

export function purge(options: PurgeOptions = {}): Promise<unknown> {
  return onDatabases(new Project(options), async (migrator): Promise<PurgeResult> => {
    const { files, applied } = await migrator.withSession(async (session) => {
      await migrator.refuseUnfinishedDev(session);
      return readPosition(migrator, session);
    });
    const known = [...files, ...applied, ...listMigrationFiles(migrator.options.paths.seeders)];
    const purged = await purgeKept(
      migrator,
      options.name === undefined ? undefined : findFile(known, options.name).name,
    );
    return { purged: purged.map((kept) => ({ migration: kept.migration, ...keptData(kept) })) };
  });
}
