import type { Step } from '../dialects';
import { type Progress, toJournal } from '../state/journal';
import type { Runtime } from './executor';
import { givingWay } from './giving-way';

class TakenOver extends Error {}

/**
 * Copies what a migration has set aside, and drops it. Each step is committed before anything else is
 * done, so that its locks are brief. Returns false where another process has taken the work over.
 */
export async function runDeferred(
  runtime: Runtime,
  progress: Progress,
  save: () => Promise<void>,
): Promise<boolean> {
  const { session } = runtime;
  const { deferred = [] } = progress;
  if (deferred.length === 0) return true;
  const { runRanges } = require('./ranges') as typeof import('./ranges');
  const run = (step: Step): Promise<void> => session.runStep(step);
  const commit = async (): Promise<void> => {
    await save();
    await session.checkpoint();
  };
  const resume = async (): Promise<void> => {
    if (!(await runtime.regainLock(toJournal(progress)))) throw new TakenOver();
  };
  const runWhole = async (step: Step): Promise<void> => {
    await resume();
    if (!step.skipIf || (await session.query(step.skipIf)).length === 0) await run(step);
  };
  try {
    await commit();
    while (deferred.length > 0) {
      const [step] = deferred;
      if (step.cursor) await runRanges(runtime, step, step.cursor, { run, commit, resume });
      else await givingWay(runtime, () => runWhole(step));
      deferred.shift();
      await commit();
    }
    await resume();
    return true;
  } catch (error) {
    if (error instanceof TakenOver) return false;
    throw error;
  }
}
