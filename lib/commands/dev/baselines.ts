import type { Migrator } from '../../execute/migrator';
import { describeDifference } from '../../inspect/differences';
import { differencesFrom, readSchema } from '../../inspect/live-schema';
import { History } from '../../plan/history';
import { placeSchema } from '../../steps/placement';

/** A baseline makes only what is missing, so tables that were there before it do not follow its edits. */
export async function warnOfBaselines(migrator: Migrator, applied: string[]): Promise<void> {
  const { history, models } = await migrator.workspace();
  const baselines = applied.filter((name) =>
    history.actionsOf(name).some(({ baseline }) => baseline),
  );
  if (baselines.length === 0) return;
  const names = history.names.slice(0, history.names.indexOf(applied.at(-1) ?? '') + 1);
  const differences = await migrator.withSession(async (session) => {
    const declared = await placeSchema(new History(names, models.sources).finalSchema(), session);
    const all = await differencesFrom(session, declared, await readSchema(session, []));
    return all.filter(({ kind, expected }) => kind !== 'table' || expected);
  });
  if (differences.length === 0) return;
  migrator.options.reporter.warn(
    [
      `${baselines.join(', ')} is a baseline, which makes only what is missing, so the database does not follow all of it:`,
      ...differences.map((each) => `  ${describeDifference(each, 'declared').message}`),
      'Put the baseline back as it was, and make the change in a new migration.',
    ].join('\n'),
  );
}
