import { purgeKept } from '../execute/bookkeeping';
import { readPosition } from '../execute/position';
import { findFile, Project, type DatabaseOptions } from '../execute/project';
import { onDatabases } from '../execute/tenants';
import { listMigrationFiles } from '../project/migration-files';
import { readDuration } from '../support';
import { keptData, type KeptData } from './status';

export interface PurgeOptions extends DatabaseOptions {
  /** One migration. The default is all of them. */
  name?: string;
  /** Only what has been kept this long, such as `30d`. */
  olderThan?: string;
}

export interface PurgeResult {
  purged: (KeptData & { migration: string })[];
  /** What `olderThan` left because its record has no time. Absent where there is none. */
  undated?: (KeptData & { migration: string })[];
}

export function purge(options: PurgeOptions = {}): Promise<unknown> {
  return onDatabases(new Project(options), async (migrator): Promise<PurgeResult> => {
    const age =
      options.olderThan === undefined ? undefined : readDuration(options.olderThan, 'older-than');
    const { files, applied, summaries } = await migrator.withSession(async (session) => {
      await migrator.refuseUnfinishedDev(session);
      return readPosition(migrator, session);
    });
    const known = [
      ...files,
      ...applied,
      ...listMigrationFiles(migrator.options.paths.seeders),
      ...summaries.map(({ name }) => ({ name, file: name })),
    ];
    const { purged, undated } = await purgeKept(
      migrator,
      options.name === undefined ? undefined : findFile(known, options.name).name,
      age,
    );
    const shown = (list: typeof purged): PurgeResult['purged'] =>
      list.map((kept) => ({ migration: kept.migration, ...keptData(kept) }));
    return { purged: shown(purged), ...(undated.length > 0 && { undated: shown(undated) }) };
  });
}
