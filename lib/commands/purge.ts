import { listMigrationFiles } from '../project/migration-files';
import { purgeKept } from '../run/bookkeeping';
import { readPosition } from './position';
import { findFile, Project, type DatabaseOptions } from './project';
import { keptData, type KeptData } from './status';

export interface PurgeOptions extends DatabaseOptions {
  /** One migration. The default is all of them. */
  name?: string;
}

export interface PurgeResult {
  purged: (KeptData & { migration: string })[];
}

/** Deletes kept data for good. An undo then brings back the columns and tables, but empty. */
export function purge(options: PurgeOptions = {}): Promise<PurgeResult> {
  const project = new Project(options);
  return project.withDatabase(async (sequelize) => {
    const migrator = project.migratorOn(sequelize);
    const { files, applied } = await migrator.withSession((session) =>
      readPosition(migrator, session),
    );
    const known = [...files, ...applied, ...listMigrationFiles(project.paths.seeders)];
    const purged = await purgeKept(
      migrator,
      options.name === undefined ? undefined : findFile(known, options.name).name,
    );
    return { purged: purged.map((kept) => ({ migration: kept.migration, ...keptData(kept) })) };
  });
}
