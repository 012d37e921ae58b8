import { callsIn, tokenize } from '../sql';

/** Every type, with its family. The types of one family hold the same kind of value. */
const FAMILIES = {
  TINYINT: 'integer',
  SMALLINT: 'integer',
  MEDIUMINT: 'integer',
  INTEGER: 'integer',
  BIGINT: 'integer',
  DECIMAL: 'decimal',
  FLOAT: 'float',
  REAL: 'float',
  DOUBLE: 'float',
  BOOLEAN: 'boolean',
  STRING: 'text',
  CHAR: 'text',
  TEXT: 'text',
  CITEXT: 'text',
  ENUM: 'enum',
  BLOB: 'binary',
  UUID: 'uuid',
  JSON: 'json',
  JSONB: 'json',
  DATE: 'datetime',
  DATEONLY: 'date',
  TIME: 'time',
  ARRAY: 'array',
  RANGE: 'range',
  TSVECTOR: 'other',
  HSTORE: 'other',
  CIDR: 'other',
  INET: 'other',
  MACADDR: 'other',
  GEOMETRY: 'other',
  GEOGRAPHY: 'other',
  RAW: 'other',
} as const;

export type PlainTypeKey = Exclude<keyof typeof FAMILIES, 'ENUM' | 'ARRAY' | 'RANGE' | 'RAW'>;

export interface PlainType {
  key: PlainTypeKey;
  /** Sizes are numbers; `tiny`, `medium` and `long` are lower case; shapes such as `POINT` upper case. */
  args?: (number | string)[];
  unsigned?: true;
  zerofill?: true;
  binary?: true;
}

export type ColumnType =
  | PlainType
  | { key: 'ENUM'; values: string[] }
  | { key: 'ARRAY'; of: ColumnType }
  | { key: 'RANGE'; of: ColumnType }
  | { key: 'RAW'; sql: string };

/**
 * A default or a backfill. The `text` of a value is the same on every database:
 *
 * - numbers: their digits; BOOLEAN: `true` or `false`
 * - DATE: `YYYY-MM-DDTHH:mm:ss`, then an optional fraction and an optional `Z` or `+hh:mm`
 * - DATEONLY: `YYYY-MM-DD`; TIME: `HH:mm:ss` and an optional fraction
 * - JSON, JSONB, ARRAY, HSTORE: JSON text; RANGE: `[1,10)`, with an empty end for no bound
 * - all others: the text itself
 */
export type ColumnValue =
  | { kind: 'null' }
  | { kind: 'value'; text: string }
  | { kind: 'now' }
  | { kind: 'uuid' }
  | { kind: 'sql'; sql: string };

/** What a catalog reports of a column that bracket text cannot express. It is kept so that nothing is lost. */
export interface NativeColumn {
  /** The type as the database spells it. */
  type?: string;
  /** Clauses to write again as they are, such as `ON UPDATE CURRENT_TIMESTAMP`. */
  clauses?: string;
  charset?: string;
  /** A sequence that goes with the column, although the column is no counter: its name and its options. */
  ownedSequence?: { name: string; options: string };
  enumType?: { name: string; schema?: string };
  /** The comment on that type. */
  enumComment?: string;
  /** The earlier name of a shared enum type, from before a change made this column share it too. */
  enumJoinedFrom?: string;
  /** The name of its NOT NULL constraint, where those have names. */
  notNullName?: string;
  /** The quoted name of the sequence that the default draws from. */
  sequence?: string;
  identity?: 'ALWAYS' | 'BY DEFAULT';
  /** The last auto-increment value handed out. */
  counter?: string;
  /** In an undo: the keys and generated columns that read it, as they were spelled while it had this type. */
  readers?: { name: string; sql: string }[];
  virtual?: true;
  /** Its type is a domain that has no default and may refuse NULL. */
  rejectsNull?: true;
}

export interface Column {
  name: string;
  type: ColumnType;
  notNull?: true;
  autoIncrement?: true;
  default?: ColumnValue;
  comment?: string;
  collate?: string;
  generated?: string;
  /** Sequelize validators by name, for the derived model only. */
  validate?: Record<string, unknown>;
  native?: NativeColumn;
}

export function familyOf(type: ColumnType): (typeof FAMILIES)[ColumnType['key']] {
  return FAMILIES[type.key];
}

export function isNumeric(type: ColumnType): boolean {
  return ['integer', 'decimal', 'float'].includes(familyOf(type));
}

/** The type inside any number of arrays. */
export function elementOf(type: ColumnType): ColumnType {
  return type.key === 'ARRAY' ? elementOf(type.of) : type;
}

/** The numeric argument at a position, such as the scale of `DECIMAL(10,2)` at 1. */
export function sizeOf(type: ColumnType, position = 0): number | undefined {
  const size = 'args' in type ? type.args?.[position] : undefined;
  return typeof size === 'number' ? size : undefined;
}

/** The most characters that a value may have, where the type limits them. */
export function lengthOf(type: ColumnType): number | undefined {
  return type.key === 'STRING' || type.key === 'CHAR' ? (sizeOf(type) ?? 255) : undefined;
}

const INTEGER_BITS: Partial<Record<ColumnType['key'], bigint>> = {
  TINYINT: 8n,
  SMALLINT: 16n,
  MEDIUMINT: 24n,
  INTEGER: 32n,
  BIGINT: 64n,
};

/** The least and greatest value of an integer type. */
export function rangeOf(type: ColumnType): [bigint, bigint] | undefined {
  const bits = INTEGER_BITS[type.key];
  if (bits === undefined) return undefined;
  const { unsigned, zerofill } = type as PlainType;
  if (unsigned || zerofill) return [0n, 2n ** bits - 1n];
  return [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n];
}

/** Whether the SQL of a RAW type has any of these upper-case phrases outside quotes and comments. */
export function rawTypeHas(type: ColumnType, ...phrases: string[]): boolean {
  if (type.key !== 'RAW') return false;
  const words = tokenize(type.sql).map(({ kind, text }) =>
    kind === 'string' || kind === 'name' ? '?' : text.toUpperCase(),
  );
  return phrases.some((phrase) => ` ${words.join(' ')} `.includes(` ${phrase} `));
}

/** Whether a column auto-increments without `[AUTO]`: by its RAW type, or by a `nextval` default. */
export function countsItself({ type, default: value }: Column): boolean {
  return (
    (type.key === 'RAW' && /^(small|big)?serial\d?\b/i.test(type.sql)) ||
    rawTypeHas(type, 'AS IDENTITY', 'AUTO_INCREMENT', 'AUTOINCREMENT') ||
    (value?.kind === 'sql' && value.sql.startsWith('nextval('))
  );
}

/** Calls that give one value for a whole statement. Any other function is taken to vary by row. */
const STABLE =
  /^(now|current_\w+|local(time|timestamp)|(transaction|statement|utc)_timestamp|cur(date|time)|cast|coalesce|concat|lower|upper|date|datetime|strftime|date_trunc|timezone|extract|to_\w+|make_\w+|jsonb?_(build_)?(array|object)|varchar|char|varying|numeric|decimal|and|or|not|in)$/i;

export function isVolatile(value: ColumnValue | undefined): boolean {
  if (value?.kind !== 'sql') return value?.kind === 'uuid';
  return callsIn(value.sql).some((name) => !STABLE.test(name));
}
