// The closing lines of an error, which say what state the database is in.

export const UNCHANGED = 'Nothing was changed.';
export const PARTLY = 'The migration is still partly applied.';
export const DEV_UNFINISHED =
  '`lazy-migrate dev` was stopped half way, or is still running, and rows wait in its _lazy_dev_ tables. Run `lazy-migrate dev`, which puts them back.';

/** The same failure, where something else has changed the database although the migration did not. */
export function despite(
  error: unknown,
  outcome: string,
  instead = 'This migration itself changed nothing.',
): unknown {
  if (!(error instanceof Error)) return error;
  error.message = `${error.message.replace(UNCHANGED, instead)}\n${outcome}`;
  return error;
}
