import type { Models } from '../../project/types';
import type { MigrationEntry } from './files';
import type { Report } from './findings';
import { allows, isBaseline } from './reading';

function numbered(name: string): { head: string; digits: string } | undefined {
  const [, head, digits] = /^([a-z]?)(\d+)/i.exec(name) ?? [];
  return digits === undefined ? undefined : { head, digits };
}

/** The order that a reader would expect from the numbers. */
export function inNumericOrder(entries: MigrationEntry[]): MigrationEntry[] {
  return [...entries].sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
}

/** Reports each place where a greater number runs before a smaller one. Returns whether there is any. */
export function checkNameOrder(
  entries: MigrationEntry[],
  { sources }: Models,
  report: Report,
): boolean {
  let found = false;
  entries.slice(1).forEach((later, index) => {
    const earlier = entries[index];
    const [a, b] = [numbered(earlier.name), numbered(later.name)];
    if (!a || a.head !== b?.head || BigInt(a.digits) <= BigInt(b.digits)) return;
    const declared = [earlier, later].flatMap(({ name }) => sources.get(name) ?? []);
    if (allows(declared, 'name-order') || isBaseline(declared)) return;
    found = true;
    const padded = later.name.replace(b.digits, b.digits.padStart(a.digits.length, '0'));
    const cause = `Names are sorted as text, so this runs before ${later.name}. Pad the numbers to one width, as in ${padded}.`;
    const place = { file: earlier.file, migration: earlier.name };
    // Hand-written files have nowhere to say `allow`, and cannot be renamed once applied.
    if (declared.length === 0) report.warning('name-order', cause, place);
    else {
      const cure = "If they are applied already, keep the names and add allow: ['name-order'].";
      report.error('name-order', `${cause}\n${cure}`, place);
    }
  });
  return found;
}
