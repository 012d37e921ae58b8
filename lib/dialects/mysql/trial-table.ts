import type { TableName } from '../../schema/table';
import type { TrialAnswer } from '../catalog';
import type { Session } from '../session';

export const TRIAL_TABLE: TableName = { name: '_lazy_trial' };

/** Makes the table, runs the statements on it, and drops it. Nothing where it cannot be made. */
export async function runTrial(
  session: Session,
  create: string,
  statements: string[],
): Promise<TrialAnswer | undefined> {
  const drop = session.dialect.dropPlainTable(TRIAL_TABLE);
  try {
    // A run that was killed may have left one.
    await session.execute([drop, create]);
  } catch {
    return undefined;
  }
  try {
    await session.execute(statements);
    return 'accepted';
  } catch (error) {
    return {
      refusal: session.explain(error).replace(/\.? Try .*/s, ''),
      isForLock: session.codeOf(error) === 'not-online',
    };
  } finally {
    await session.query(drop);
  }
}
