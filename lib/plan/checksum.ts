import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { Operation } from '../declare/operation';
import { digest, stableJson } from '../support';
import type { Migration } from './compile';

/** Carriage returns are left out, so that a checkout on Windows is no edit. */
async function fileDigest(path: string): Promise<string> {
  const hash = createHash('sha256');
  try {
    for await (const chunk of createReadStream(path, {
      highWaterMark: 1 << 20,
    }) as AsyncIterable<Buffer>) {
      hash.update(
        chunk.includes(13)
          ? Buffer.from(chunk.toString('latin1').replaceAll('\r', ''), 'latin1')
          : chunk,
      );
    }
  } catch {
    return 'unreadable';
  }
  return hash.digest('hex');
}

async function meaningOf({
  kind,
  table,
  priority,
  position,
  meaning,
  seedPath,
}: Operation): Promise<string> {
  return stableJson([
    kind,
    table,
    priority,
    position,
    meaning,
    seedPath && (await fileDigest(seedPath)),
  ]);
}

/** Covers what a migration does, not how it is written or which file holds it. Stored, so never to change. */
export async function checksumOf({ operations }: Migration): Promise<string> {
  return digest((await Promise.all(operations.map(meaningOf))).sort().join('\n'));
}

/** The checksum that a migration has both in TypeScript and compiled. Where it holds no code, that is its usual one. */
export function portableChecksumOf({ name, operations }: Migration): Promise<string> {
  const portable = operations.map((each) => ({
    ...each,
    meaning: each.portableMeaning ?? each.meaning,
  }));
  return checksumOf({ name, operations: portable });
}
