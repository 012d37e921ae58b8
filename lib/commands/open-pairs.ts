import { withDefinesSplit } from '../actions/objects';
import { heldBy, type SecondHalf } from '../actions/second-half';
import type { Dialect } from '../dialects';
import { needsFinish } from '../execute/open-migrations';
import { UNCHANGED } from '../execute/outcomes';
import type { History } from '../plan/history';
import type { MigrationRecord } from '../state/records';
import { inHalves, withRollingChosen } from '../steps/rolling/halves';
import { attempt, withOutcome } from '../support';

/** Refuses a run in which one migration would need another finished, before either has started. */
export function refuseOpenPairs(
  dialect: Dialect,
  history: History,
  names: string[],
  open: MigrationRecord[],
  setting: boolean,
): void {
  const halves = new Map<string, SecondHalf | undefined>(
    open.map(({ name, outcome }) => [name, outcome.secondHalf]),
  );
  for (const name of names) {
    // A fault in a migration is reported when its turn comes.
    const schema = attempt(() => history.schemaBefore(name));
    const declared = attempt(() => withDefinesSplit(history.actionsOf(name), dialect));
    if (!schema || !declared) continue;
    for (const [other, half] of halves) {
      const held = half && heldBy(half, declared);
      if (!held) continue;
      const isPending = names.includes(other);
      const cause = `Migration ${other} ${isPending ? 'is rolling' : 'is open'}, and leaves ${held} to finish.`;
      throw withOutcome(needsFinish(other, cause, isPending), { migration: name }, UNCHANGED);
    }
    halves.set(
      name,
      attempt(() => inHalves(dialect, withRollingChosen(declared, setting), schema).second),
    );
  }
}
