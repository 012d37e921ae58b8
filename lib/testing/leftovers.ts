import type { Host, Hosted } from '../dialects/host';
import { lockOf, PREFIX } from './names';

/** In seconds. A template's time of use is written at most this often, since that is a write for each test. */
export const NOTED_EVERY = 60;
const KEPT_FOR = 24 * 60 * 60 + NOTED_EVERY;

/** Only a finished template outlives the process that made it. */
const isKept = ({ age }: Hosted): boolean => age !== undefined && age < KEPT_FOR;

/** Removes the leftovers under a lock that the caller holds. */
export async function clearUnder(host: Host, lock: string, spared: string): Promise<void> {
  for (const database of await host.list(PREFIX)) {
    if (lockOf(database.name) !== lock || isKept(database) || database.name === spared) continue;
    // What cannot be removed now is no reason to fail a test, and the next run tries again.
    await host.drop(database.name).catch(() => {});
  }
}

/** Removes what killed processes have left, and templates that have not been used for a day. */
export async function clearLeftovers(host: Host, listed: Hosted[], spared: string): Promise<void> {
  const locks = listed.flatMap((database) =>
    isKept(database) ? [] : (lockOf(database.name) ?? []),
  );
  for (const lock of await host.lockFree([...new Set(locks)])) {
    await clearUnder(host, lock, spared);
    await host.unlock(lock);
  }
}
