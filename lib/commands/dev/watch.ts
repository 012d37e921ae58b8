import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { filesUnder } from '../../project/model-files';
import { attempt } from '../../support';

const POLL = 100;

/** Polling sees every way of saving, a folder that a branch switch replaces, and a mount in a container. */
function stateOf(folder: string): string {
  return (attempt(() => filesUnder(folder)) ?? [])
    .filter((file) => !/\.(sqlite|db)[^/]*$/.test(file))
    .map((file) => {
      const stats = attempt(() => statSync(join(folder, file)));
      return `${file} ${stats?.size} ${stats?.mtimeMs}`;
    })
    .sort()
    .join('\n');
}

/** Calls `work` now, and again whenever the files have changed and come to rest. It may itself write to `output`. */
export async function onEachSave(
  input: string,
  output: string,
  work: () => Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  const read = (): string => stateOf(input) + stateOf(output);
  while (!signal?.aborted) {
    const before = stateOf(input);
    await work();
    const done = before + stateOf(output);
    for (let earlier = done, now = done; !signal?.aborted && (now === done || now !== earlier);) {
      await sleep(now === done ? POLL : POLL / 4);
      [earlier, now] = [now, read()];
    }
  }
}
