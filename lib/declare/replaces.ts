import type { Operation, Reader } from './operation';
import { readList, readText } from './shapes';

const readNames = (value: unknown): string[] =>
  readList(value, 'replaces', "['001-books']").map(
    (name) => readText(name ?? null, 'An item of replaces') ?? '',
  );

/** The migrations that a squash stands for. It has no action of its own. */
export const readReplaces: Reader = (value) => ({ meaning: readNames(value), lower: () => [] });

/** Their files, as the ledger lists them. A name with no extension is of a `.js` file. */
export function replacedFiles(operations: Operation[]): string[] {
  return operations
    .flatMap(({ kind, meaning }) => (kind === 'replaces' ? (meaning as string[]) : []))
    .map((name) => (/\.c?[jt]s$/.test(name) ? name : `${name}.js`));
}
