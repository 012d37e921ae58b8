import { runInThisContext } from 'node:vm';

let sharing = 0;
let original: NodeJS.ProcessEnv;

/**
 * jest gives a test a copy of `process.env`, but .sequelizerc and a TypeScript config run outside its
 * sandbox. During `work` both sides have the test's copy, so that each sees what the other has set.
 */
export async function withSharedVariables<T>(work: () => Promise<T>): Promise<T> {
  const outer = runInThisContext('process') as NodeJS.Process;
  if (sharing++ === 0) [original, outer.env] = [outer.env, process.env];
  try {
    return await work();
  } finally {
    if (--sharing === 0) outer.env = original;
  }
}
