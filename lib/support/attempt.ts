import { placed } from './errors';

/** The result of `work`, or `undefined` if it throws. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Why `work` throws, if it does. */
export function detailOf(work: () => unknown): string | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    return placed(error, {}).detail;
  }
}
