import { columnsAddedBy, keysAddedBy, tableAddedBy } from '../actions';
import type { Action } from '../actions/action';
import { MAX_NAME_BYTES } from '../schema/names';
import { MigrationError } from '../support';
import type { Dialect } from './dialect';

/** PostgreSQL would cut a long name short without a word, so that two could become one. */
export function refuseLongNames(dialect: Dialect | undefined, action: Action): void {
  const names = [
    tableAddedBy(action)?.name,
    'to' in action ? action.to : undefined,
    ...[...columnsAddedBy(action), ...keysAddedBy(action)].map(({ name }) => name),
  ];
  const { length, unit } = dialect?.longestName ?? { length: MAX_NAME_BYTES, unit: 'bytes' };
  const long = names.find(
    (name = '') => (unit === 'bytes' ? Buffer.byteLength(name) : [...name].length) > length,
  );
  if (long !== undefined)
    throw new MigrationError(
      `The name '${long.slice(0, 60)}' is longer than ${length} ${unit}. Shorten it.`,
      columnsAddedBy(action).some(({ name }) => name === long) ? { column: long } : {},
    );
}
