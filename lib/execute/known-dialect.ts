import { type DialectName, readDialectName } from '../dialects';
import { dialectOfConfig } from '../project/connection';
import { messageOf } from '../support';
import type { Project } from './project';

/** The dialect given, or else the config's. A config that nobody asked for may be unreadable, as it often is in CI. */
export async function knownDialect(
  project: Project,
  given: string | undefined,
): Promise<DialectName | undefined> {
  if (given !== undefined) return readDialectName(given);
  const config = await project.config().catch((error: unknown) => {
    if ((project.options.env ?? project.options.config) !== undefined) throw error;
    project.reporter.warn(
      `${messageOf(error)}\nGoing on for no database in particular. --dialect names one.`,
    );
  });
  return config ? dialectOfConfig(config) : undefined;
}
