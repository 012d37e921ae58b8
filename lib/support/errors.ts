/** Where in the user's project something is declared. */
export interface Place {
  /** The model file, relative to the project. */
  file?: string;
  migration?: string;
  table?: string;
  column?: string;
}

export function describePlace({ file, migration, table, column }: Place): string {
  const subject = [table, column].filter((part) => part !== undefined).join('.');
  return [file, migration && `migration ${migration}`, subject].filter(Boolean).join(', ');
}

/** Why a run refused or failed. docs/errors.md explains each. */
export type ErrorCode =
  | 'already-exists'
  | 'bad-reference'
  | 'does-not-fit'
  | 'interrupted'
  | 'irreversible'
  | 'lock-timeout'
  | 'missing-right'
  | 'needs-finish'
  | 'needs-value'
  | 'no-key'
  | 'no-way-back'
  | 'not-found'
  | 'not-online'
  | 'not-rolling'
  | 'statement-failed'
  | 'still-used'
  | 'unproven'
  | 'unsupported'
  | 'violates-rule'
  | 'would-discard'
  | 'would-guess';

/** An error that the user can fix. All of it is in `message`, since sequelize-cli prints nothing else. */
export class MigrationError extends Error {
  override readonly name: string = 'MigrationError';
  /** Absent for a fault in the project's files or in the options. */
  readonly code?: ErrorCode;

  constructor(
    /** The cause and the cure, without the place. */
    readonly detail: string,
    readonly place: Place = {},
    { code, ...options }: ErrorOptions & { code?: ErrorCode } = {},
  ) {
    const where = describePlace(place);
    super(where ? `${where}:\n${detail.replace(/^/gm, '  ')}` : detail, options);
    if (code) this.code = code;
  }
}

/** The same failure in other words, or at another place. */
export function reworded(
  error: MigrationError,
  detail: string,
  place = error.place,
): MigrationError {
  return new MigrationError(detail, place, { cause: error.cause, code: error.code });
}

export function messageOf(error: unknown): string {
  const { message } = (error ?? {}) as { message?: unknown };
  return typeof message === 'string' ? message : String(error);
}

/** The error as a `MigrationError`, with the missing parts of its place filled in from `place`. */
export function placed(error: unknown, place: Place): MigrationError {
  if (!(error instanceof MigrationError)) {
    return new MigrationError(messageOf(error), place, { cause: error });
  }
  return reworded(error, error.detail, { ...place, ...error.place });
}

/** The error with a last line that says what state the database is in. */
export function withOutcome(error: unknown, place: Place, outcome: string): MigrationError {
  const closed = placed(error, place);
  closed.message += `${closed.code ? ` [${closed.code}]` : ''}\n${outcome}`;
  return closed;
}

/** Runs `work`, and adds `place` to what it throws. */
export function at<T>(place: Place, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw placed(error, place);
  }
}
