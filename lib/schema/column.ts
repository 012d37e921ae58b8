export type PlainTypeKey =
  | 'STRING'
  | 'CHAR'
  | 'TEXT'
  | 'CITEXT'
  | 'TSVECTOR'
  | 'TINYINT'
  | 'SMALLINT'
  | 'MEDIUMINT'
  | 'INTEGER'
  | 'BIGINT'
  | 'FLOAT'
  | 'REAL'
  | 'DOUBLE'
  | 'DECIMAL'
  | 'BOOLEAN'
  | 'TIME'
  | 'DATE'
  | 'DATEONLY'
  | 'HSTORE'
  | 'JSON'
  | 'JSONB'
  | 'BLOB'
  | 'UUID'
  | 'CIDR'
  | 'INET'
  | 'MACADDR'
  | 'GEOMETRY'
  | 'GEOGRAPHY';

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

/** What a catalog says of a column beyond the syntax. It is carried along so that nothing is lost. */
export interface NativeColumn {
  /** The type as the database spells it. */
  type?: string;
  /** Clauses to write again as they are, such as `ON UPDATE CURRENT_TIMESTAMP`. */
  clauses?: string;
  charset?: string;
  enumType?: { name: string; schema?: string };
  /** The quoted name of the sequence that the default draws from. */
  sequence?: string;
  identity?: 'ALWAYS' | 'BY DEFAULT';
  /** The last auto-increment value handed out. */
  counter?: string;
  virtual?: true;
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

export type TypeFamily =
  | 'integer'
  | 'decimal'
  | 'float'
  | 'boolean'
  | 'text'
  | 'enum'
  | 'binary'
  | 'uuid'
  | 'json'
  | 'datetime'
  | 'date'
  | 'time'
  | 'array'
  | 'range'
  | 'other';

const FAMILIES: Partial<Record<ColumnType['key'], TypeFamily>> = {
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
};

export function familyOf(type: ColumnType): TypeFamily {
  return FAMILIES[type.key] ?? 'other';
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

/** A RAW type, or a default that draws on a sequence, can say what `[AUTO]` does. */
export function countsItself({ type, default: value }: Column): boolean {
  return (
    (type.key === 'RAW' &&
      /^(small|big)?serial\d?\b|\bAS IDENTITY\b|\bAUTO_?INCREMENT\b/i.test(type.sql)) ||
    (value?.kind === 'sql' && value.sql.startsWith('nextval('))
  );
}
