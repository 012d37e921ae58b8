import type { Session } from '../dialects';
import { type ObjectDefinition, objectLabel, objectName } from '../schema/objects';
import { tableLabel } from '../schema/table';
import { digestOfObject } from '../state/object-digests';
import type { MigrationRecord } from '../state/records';
import type { SchemaDifference } from './differences';

/** The defined objects that are gone, or that no longer read as the last migration to touch them left them. */
export async function objectDifferences(
  session: Session,
  defined: ObjectDefinition[],
  recordsInOrder: MigrationRecord[],
): Promise<SchemaDifference[]> {
  const recorded = Object.assign(
    {},
    ...recordsInOrder.map(({ outcome }) => outcome.objects),
  ) as Record<string, string | undefined>;
  const differences: SchemaDifference[] = [];
  for (const object of defined) {
    const live = await session.catalog.object(objectName(object), false);
    const [then, now] = live?.sql
      ? [recorded[objectLabel(live)], await digestOfObject(session, live)]
      : [];
    const isAsDefined = then === now || then?.split(' ')[0] !== now?.split(' ')[0];
    if (live && isAsDefined && !live.broken) continue;
    const change = live?.broken
      ? 'cannot be read, since something that it uses is gone'
      : 'has been changed since it was defined';
    differences.push({
      kind: 'object',
      problem: live ? 'changed' : 'missing',
      table: object.table ? tableLabel(object.table) : '',
      name: object.name,
      message: `the ${objectLabel(object)} ${live ? change : 'is defined, but missing from the database'}`,
    });
  }
  return differences;
}
