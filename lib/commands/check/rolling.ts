import type { Action } from '../../actions/action';
import { withDefinesSplit } from '../../actions/objects';
import { heldBy, type SecondHalf } from '../../actions/second-half';
import { inHalves, withRollingChosen } from '../../steps/rolling/halves';
import { attempt, MigrationError } from '../../support';
import type { HazardCode } from './advice';
import type { ActionContext, MigrationContext } from './context';
import type { Report } from './findings';

/** The hazards to running code that `rolling: true` takes away. */
export const CURED_ROLLING: HazardCode[] = [
  'drop-table',
  'drop-column',
  'rename-table',
  'rename-column',
  'required-column',
];

function secondHalfOf(
  { target, start }: MigrationContext,
  actions: Action[],
): SecondHalf | undefined {
  return inHalves(target.dialect, withDefinesSplit(actions, target.dialect), start).second;
}

/** Whether the run would accept `rolling: true` on an action's migration. */
export function couldBeRolling(context: ActionContext): boolean {
  const actions = context.actions.map((action) => ({ ...action, rolling: true }));
  return !!attempt(() => secondHalfOf(context, actions));
}

/** Follows the rolling migrations of a history, each of which may still be open when a later one runs. */
export class RollingMigrations {
  private readonly halves: { name: string; half: SecondHalf; allow: string[] }[] = [];
  /** How many of them a hand-written file has followed. */
  private passed = 0;

  constructor(
    private readonly report: Report,
    /** The config's setting. */
    readonly setting: boolean,
  ) {}

  checkHandWritten(name: string): void {
    const earlier = this.halves
      .slice(this.passed)
      .findLast(({ allow }) => !allow.includes('needs-finish'));
    this.passed = this.halves.length;
    if (earlier)
      this.report.warning(
        'needs-finish',
        `This hand-written file follows ${earlier.name}, which is rolling. While that is open, the file meets what it leaves to finish, and views in the place of what it renames.\nFinish it before this file is deployed, and then add allow: ['needs-finish'] to its declaration.`,
        { migration: name },
      );
  }

  check(shared: MigrationContext, contexts: ActionContext[], name: string): void {
    const declared = contexts[0]?.actions ?? [];
    const allow = contexts.flatMap(({ operation }) => operation.allow);
    const place = { file: declared[0]?.file, migration: name };
    for (const earlier of allow.includes('needs-finish') ? [] : this.halves) {
      const held = !earlier.allow.includes('needs-finish') && heldBy(earlier.half, declared);
      if (held)
        this.report.warning(
          'needs-finish',
          `${earlier.name} is rolling, and leaves ${held} to finish. This migration is refused until that has run.\nDeploy the two apart, with \`lazy-migrate finish\` between them. Then add allow: ['needs-finish'] to either.`,
          place,
        );
    }
    const actions = withRollingChosen(declared, this.setting);
    if (!actions.some(({ rolling }) => rolling)) return;
    try {
      const half = secondHalfOf(shared, actions);
      if (half) this.halves.push({ name, half, allow });
    } catch (error) {
      if (!(error instanceof MigrationError) || error.code !== 'not-rolling') return;
      // The setting also meets the migrations that were applied before it was turned on.
      const kind = declared.some(({ rolling }) => rolling) ? 'error' : 'note';
      this.report[kind]('not-rolling', error.detail, { ...error.place, migration: name });
    }
  }
}
