import { tableLabel, type TableName } from '../schema/table';
import { didYouMean, isPlainObject, MigrationError } from '../support';

/** Each database has a limit of its own for new names: see `refuseLongNames`. */
const LONGEST_NAME = 255;

function describeValue(value: unknown): string {
  if (Array.isArray(value)) return value.length === 0 ? 'an empty list' : 'a list';
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'object' && value !== null) return 'an object';
  return typeof value === 'string' ? `'${value.slice(0, 60)}'` : String(value);
}

export function wrongShape(what: string, expected: string, value: unknown): MigrationError {
  return new MigrationError(`${what} must be ${expected}, but is ${describeValue(value)}.`);
}

export function readObject(
  value: unknown,
  what: string,
  shape: string,
  keys?: readonly string[],
): Record<string, unknown> {
  if (!isPlainObject(value)) throw wrongShape(what, shape, value);
  const unknown = keys && Object.keys(value).find((key) => !keys.includes(key));
  if (keys && unknown !== undefined) {
    const misplaced = keys.includes('options') ? ' Its options go under `options`.' : '';
    const hint = didYouMean(unknown, keys) || ` It takes ${keys.join(', ')}.`;
    throw new MigrationError(`Unknown key '${unknown}' in ${what}.${hint}${misplaced}`);
  }
  return value;
}

export function readEntries(value: unknown, what: string, shape: string): [string, unknown][] {
  const entries = Object.entries(readObject(value, what, shape));
  if (entries.length === 0)
    throw new MigrationError(`${what} is empty. Write ${shape}, or remove it.`);
  return entries;
}

/** A list, where a single item may stand for a list of one. */
export function readList(value: unknown, what: string, shape: string): unknown[] {
  const list: unknown[] = Array.isArray(value) ? value : [value];
  if (list.length === 0)
    throw new MigrationError(`${what} is empty. Write ${shape}, or remove it.`);
  return list;
}

export function readName(value: unknown, what: string): string {
  if (typeof value !== 'string' || value === '' || value.includes('\0'))
    throw wrongShape(what, 'a name', value);
  if (value.length > LONGEST_NAME)
    throw new MigrationError(
      `${what} ${describeValue(value)} is longer than ${LONGEST_NAME} characters. Shorten it.`,
    );
  if (value.startsWith('_lazy_')) {
    throw new MigrationError(
      `${what} '${value}' starts with _lazy_, which the engine keeps for itself. Rename it.`,
    );
  }
  return value;
}

export function readBoolean(value: unknown, what: string): boolean | undefined {
  if (value === undefined || typeof value === 'boolean') return value;
  throw wrongShape(what, 'true or false', value);
}

export function readText(value: unknown, what: string): string | undefined {
  if (value === undefined || (typeof value === 'string' && value.trim() !== '')) return value;
  throw wrongShape(what, 'text', value);
}

export function readChoice<T extends string>(
  value: unknown,
  what: string,
  choices: readonly T[],
): T {
  const spelled = typeof value === 'string' ? value.replaceAll('_', ' ').toLowerCase() : undefined;
  const choice = choices.find((candidate) => candidate.toLowerCase() === spelled);
  if (choice !== undefined) return choice;
  const { detail } = wrongShape(
    what,
    `one of ${choices.map((word) => `'${word}'`).join(', ')}`,
    value,
  );
  throw new MigrationError(detail + didYouMean(spelled ?? '', choices));
}

/** Another table: `name`, `schema.name` or Sequelize's `{ tableName, schema }`. */
export function readTableName(value: unknown, what: string, beside: TableName): TableName {
  if (isPlainObject(value)) {
    const schema =
      value.schema === undefined ? undefined : readName(value.schema, `The schema of ${what}`);
    return inSchemaOf({ name: readName(value.tableName, what), schema }, beside);
  }
  const parts = typeof value === 'string' ? value.split('.') : [];
  if (parts.length === 2)
    return { schema: readName(parts[0], what), name: readName(parts[1], what) };
  return inSchemaOf({ name: readName(value, what) }, beside);
}

/** A name with no schema means the schema of the declaration that it stands in. */
export function inSchemaOf({ name, schema }: TableName, beside: TableName): TableName {
  const home = schema ?? beside.schema;
  return home === undefined ? { name } : { name, schema: home };
}

export function unknownToHistory(
  thing: string,
  table: TableName,
  longForm: string,
  hint = '',
): MigrationError {
  return new MigrationError(
    `No earlier declaration describes ${thing} of ${tableLabel(table)}.${hint}\nUse the long form: ${longForm}`,
  );
}
