import { bareConnection } from '../dialects/postgres/bare-connection';
import { readPosition } from './position';
import type { Project } from './project';

/** The quick way to learn that there is nothing to do. On any doubt it says no, and the full way decides. */
export async function isUpToDate(project: Project): Promise<boolean> {
  const bare = bareConnection(await project.config(), project.paths.root);
  if (!bare) return false;
  const migrator = project.migratorOn(bare);
  const position = await migrator
    .withSession((session) => readPosition(migrator, session))
    .catch(() => undefined);
  if (!position || position.pending.length > 0 || position.interrupted) return false;
  await migrator.survey(position.summaries, undefined, 'up');
  return true;
}
