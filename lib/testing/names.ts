// A name ends in a checksum of itself. That marks a database as ours from the moment that it exists,
// where a comment would take a second statement, and a kill could come between the two.
import { createHash, randomBytes } from 'node:crypto';

export const PREFIX = 'lazy_';
const NAME = /^(lazy_(?:testing|template)_([\da-f]{15})_[\da-f]{8})_([\da-f]{8})$/;

const checksumOf = (text: string): string =>
  createHash('sha256').update(`lazy-migrate ${text}`).digest('hex').slice(0, 8);

/** A lock's id, from at least as many hexadecimal digits. */
export const lockId = (digits = randomBytes(8).toString('hex')): string => digits.slice(0, 15);

/** A name for a new database, which whoever holds the lock is using. */
export function newName(kind: 'testing' | 'template', lock: string): string {
  const stem = `${PREFIX}${kind}_${lock}_${randomBytes(4).toString('hex')}`;
  return `${stem}_${checksumOf(stem)}`;
}

/** The lock of a database that `newName` has named, and nothing for any other. */
export function lockOf(name: string): string | undefined {
  const [, stem, lock, checksum] = NAME.exec(name) ?? [];
  return stem && checksum === checksumOf(stem) ? lock : undefined;
}
