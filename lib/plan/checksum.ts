import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import type { Operation } from '../declare/operation';
import { digest, stableJson } from '../support';
import type { Migration } from './compile';

/** Carriage returns are left out, so that a checkout on Windows is no edit. */
function fileDigest(path: string): string {
  const [hash, buffer] = [createHash('sha256'), Buffer.allocUnsafe(1 << 18)];
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    for (let size; (size = readSync(descriptor, buffer)) > 0;) {
      const chunk = buffer.subarray(0, size);
      hash.update(
        chunk.includes(13)
          ? Buffer.from(chunk.toString('latin1').replaceAll('\r', ''), 'latin1')
          : chunk,
      );
    }
  } catch {
    return 'unreadable';
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  return hash.digest('hex');
}

function meaningOf({ kind, table, priority, position, meaning, seedPath }: Operation): string {
  return stableJson([kind, table, priority, position, meaning, seedPath && fileDigest(seedPath)]);
}

/** Covers what a migration does, not how it is written or which file holds it. Stored, so never to change. */
export function checksumOf({ operations }: Migration): string {
  return digest(operations.map(meaningOf).sort().join('\n'));
}

/** The checksum that a migration has both in TypeScript and compiled. Where it holds no code, that is its usual one. */
export function portableChecksumOf({ name, operations }: Migration): string {
  const portable = operations.map((each) => ({
    ...each,
    meaning: each.portableMeaning ?? each.meaning,
  }));
  return checksumOf({ name, operations: portable });
}
