import { listMigrationFiles } from '../project/migration-files';
import { purgeKept } from '../run/bookkeeping';
import { readPosition } from './position';
import { findFile, Project, type DatabaseOptions } from './project';
import { keptData, type KeptData } from './status';
import { onDatabases } from './tenants';

export interface PurgeOptions extends DatabaseOptions {
  /** One migration. The default is all of them. */
  name?: string;
}

export interface PurgeResult {
  purged: (KeptData & { migration: string })[];
}

export function purge(options: PurgeOptions = {}): Promise<unknown> {
  return onDatabases(new Project(options), async (migrator): Promise<PurgeResult> => {
    const { files, applied } = await migrator.withSession((session) =>
      readPosition(migrator, session),
    );
    const known = [...files, ...applied, ...listMigrationFiles(migrator.options.paths.seeders)];
    const purged = await purgeKept(
      migrator,
      options.name === undefined ? undefined : findFile(known, options.name).name,
    );
    return { purged: purged.map((kept) => ({ migration: kept.migration, ...keptData(kept) })) };
  });
}
