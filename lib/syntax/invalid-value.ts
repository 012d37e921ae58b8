import { MigrationError } from '../support';

/** The error for a value that its type cannot hold. `cause` continues the sentence: "is not a number." */
export function invalidValue(text: string, cause: string): MigrationError {
  return new MigrationError(
    `${JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}...` : text)} ${cause}`,
  );
}
