import { MigrationError } from '../support/errors';

/** The error for a value that its type cannot hold. `cause` goes on from the value: "is not a number." */
export function misfit(text: string, cause: string): MigrationError {
  return new MigrationError(
    `${JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}...` : text)} ${cause}`,
  );
}
