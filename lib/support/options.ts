import { MigrationError } from './errors';
import { didYouMean } from './nearest';

/** A mistyped option could send a command to the wrong database, so none is ignored. */
export function refuseUnknown(
  name: string,
  options: unknown,
  known: string[],
  example = '{ sequelize }',
): void {
  if (typeof options !== 'object' || options === null || 'getQueryInterface' in options)
    throw new MigrationError(`${name} takes an object of options, such as ${example}.`);
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw new MigrationError(
      `${name} has no option '${unknown}'.${didYouMean(unknown, known) || ` It takes ${known.join(', ')}.`}`,
    );
}
