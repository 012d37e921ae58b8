import type { Session } from '../dialects';
import { type ObjectDefinition, objectLabel, type ObjectName, objectName } from '../schema/objects';
import { digest, MigrationError } from '../support';

/** Its definition and the server's major version, since another version prints a definition differently. */
export async function digestOfObject(session: Session, { sql }: ObjectDefinition): Promise<string> {
  return `${await session.majorVersion()} ${digest(sql).slice(0, 16)}`;
}

/** The digests of those objects that exist, by label. Nothing where there are none. */
export async function digestsOf(
  session: Session,
  names: ObjectName[],
): Promise<Record<string, string> | undefined> {
  const digests: Record<string, string> = {};
  for (const name of names) {
    const live = await session.catalog.object(objectName(name), false).catch((error: unknown) => {
      if (!(error instanceof MigrationError)) throw error;
    });
    if (live) digests[objectLabel(live)] = await digestOfObject(session, live);
  }
  return Object.keys(digests).length > 0 ? digests : undefined;
}
