import { MigrationError } from './errors';

const waiting = new Set<() => void>();

export const isAwaitingUser = (): boolean => waiting.size > 0;

/** The latest goes first, since the others may be waiting for it. */
function giveUp(): void {
  [...waiting].at(-1)?.();
}

/**
 * Awaits the user's code. Node exits with 0 once nothing is left that could settle a promise, so a
 * promise that is still pending by then is a failure.
 */
export async function settled<T>(what: string, work: () => T): Promise<Awaited<T>> {
  let fail = (): void => {};
  const never = new Promise<never>((_, reject) => {
    const message = `${what} returned a promise that never settles. Make sure that it resolves or rejects, also where it wraps a callback.`;
    fail = () => reject(new MigrationError(message, {}, { code: 'statement-failed' }));
  });
  if (waiting.add(fail).size === 1) process.on('beforeExit', giveUp);
  try {
    return await Promise.race([work(), never]);
  } finally {
    waiting.delete(fail);
    if (waiting.size === 0) process.off('beforeExit', giveUp);
  }
}
