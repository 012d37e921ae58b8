import type { Action, Sql } from '../actions/action';
import { sameData } from '../support/data';

/**
 * The recorded inverse of a `sql` step, with the `down` that its declaration has now. The step is
 * known by its `up`, so a correction never takes back anything other than what ran.
 */
export function withCorrectedDown(recorded: Action, declared: Action[]): Action {
  if (recorded.kind !== 'sql' || !recorded.up) return recorded;
  const steps = declared.filter(
    (action): action is Sql => action.kind === 'sql' && sameData(action.up, recorded.down),
  );
  const unchanged = steps.length === 0 || steps.some(({ down }) => sameData(down, recorded.up));
  return unchanged ? recorded : { ...recorded, up: steps[0].down };
}
