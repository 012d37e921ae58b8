import { readFileSync } from 'node:fs';
import { attempt } from '../support';

export const UTF_16 = 'This file is saved as UTF-16, and Node reads only UTF-8. Save it as that.';

/** PowerShell's `>` writes UTF-16. Source code starts with ASCII, which has zero bytes there. */
export function isUtf16(file: string): boolean {
  return !!attempt(() => readFileSync(file).subarray(0, 4).includes(0));
}
