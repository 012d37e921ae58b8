import { elementOf, type Column, type ColumnType, type PlainTypeKey } from '../../schema/column';
import { memoized } from '../../support';
import type { Dialect } from '../dialect';
import { commonTypeSql, plain, splitType } from '../shared/plain-types';

const RANGES: Record<string, string> = {
  INTEGER: 'int4range',
  BIGINT: 'int8range',
  DECIMAL: 'numrange',
  DATE: 'tstzrange',
  DATEONLY: 'daterange',
};

export function typeSql(dialect: Dialect, type: ColumnType, enumType = 'enum'): string {
  switch (type.key) {
    case 'RAW':
      return type.sql;
    case 'ENUM':
      return enumType;
    case 'ARRAY':
      return `${typeSql(dialect, type.of, enumType)}[]`;
    case 'RANGE':
      return RANGES[type.of.key];
    case 'TINYINT':
    case 'MEDIUMINT':
      return dialect.refuse(
        `${type.key} type`,
        `Use ${type.key === 'TINYINT' ? 'SMALLINT' : 'INTEGER'}.`,
      );
    case 'STRING':
    case 'CHAR':
      return type.binary ? 'BYTEA' : commonTypeSql(type);
    case 'BLOB':
      return 'BYTEA';
    case 'DATE':
      return 'TIMESTAMP WITH TIME ZONE';
    case 'BOOLEAN':
      return 'BOOLEAN';
    case 'FLOAT':
      return type.args?.length === 1 ? commonTypeSql(type) : 'FLOAT';
    case 'DECIMAL':
      return commonTypeSql(type);
    default: {
      const home = dialect.options.typeSchemas?.[type.key.toLowerCase()];
      const name = commonTypeSql(type.key.startsWith('GEO') ? type : { key: type.key });
      return home === undefined ? name : `${dialect.quote(home)}.${name}`;
    }
  }
}

/** A column's type in a definition or a cast. */
export function columnType(dialect: Dialect, { type, native }: Column): string {
  if (elementOf(type).key === 'ENUM' && native?.enumType)
    return typeSql(dialect, type, dialect.table(native.enumType));
  return native?.type ?? typeSql(dialect, type);
}

const ALIASES: Record<string, string> = {
  varchar: 'character varying',
  char: 'character',
  bpchar: 'character',
  int: 'integer',
  int4: 'integer',
  int2: 'smallint',
  int8: 'bigint',
  serial: 'integer',
  smallserial: 'smallint',
  bigserial: 'bigint',
  decimal: 'numeric',
  float4: 'real',
  float8: 'double precision',
  bool: 'boolean',
  varbit: 'bit varying',
  timestamp: 'timestamp without time zone',
  timestamptz: 'timestamp with time zone',
  time: 'time without time zone',
  timetz: 'time with time zone',
};

/** As `format_type` prints it, less the schema. */
export const canonical: (sql: string) => string = memoized((written) => {
  const sql = written.replace(/\s+GENERATED\s.*$/is, '');
  const array = /(\s*\[\d*\])+$/.exec(sql);
  if (array) return `${canonical(sql.slice(0, array.index))}[]`;
  const { words, args } = splitType(sql.replaceAll('"', '').replace(/^[^(]*\./, ''));
  if (words === 'float') return args && args[0] <= 24 ? 'real' : 'double precision';
  const name = Object.hasOwn(ALIASES, words) ? ALIASES[words] : words.replaceAll(', ', ',');
  const sizes =
    name === 'numeric' && args?.length === 1
      ? [args[0], 0]
      : (args ?? (name === 'character' || name === 'bit' ? [1] : []));
  if (sizes.length === 0) return name;
  return name.startsWith('time')
    ? name.replace(' ', `(${sizes[0]}) `)
    : `${name}(${sizes.join(',')})`;
});

const KEYS: Record<string, PlainTypeKey> = {
  character: 'CHAR',
  text: 'TEXT',
  citext: 'CITEXT',
  tsvector: 'TSVECTOR',
  smallint: 'SMALLINT',
  integer: 'INTEGER',
  bigint: 'BIGINT',
  real: 'REAL',
  'double precision': 'DOUBLE',
  numeric: 'DECIMAL',
  boolean: 'BOOLEAN',
  'time without time zone': 'TIME',
  date: 'DATEONLY',
  hstore: 'HSTORE',
  json: 'JSON',
  jsonb: 'JSONB',
  bytea: 'BLOB',
  uuid: 'UUID',
  cidr: 'CIDR',
  inet: 'INET',
  macaddr: 'MACADDR',
  geometry: 'GEOMETRY',
  geography: 'GEOGRAPHY',
};

/** The nearest portable type. It need not print as the same SQL: `timestamp` reads as DATE. */
export function readType(sql: string, enumValues?: string[]): ColumnType {
  if (/\[\d*\]$/.test(sql))
    return { key: 'ARRAY', of: readType(sql.replace(/(\s*\[\d*\])+$/, ''), enumValues) };
  if (enumValues) return { key: 'ENUM', values: enumValues };
  const { words, args } = splitType(canonical(sql));
  const shape = /^(geometry|geography)\((\w+)(?:,(\d+))?\)$/.exec(words);
  if (shape)
    return plain(KEYS[shape[1]], [shape[2].toUpperCase(), ...(shape[3] ? [Number(shape[3])] : [])]);
  if (words === 'character varying') return args ? plain('STRING', args) : plain('TEXT');
  if (words.startsWith('timestamp ')) return plain('DATE', args ?? [6]);
  const range = Object.keys(RANGES).find((key) => RANGES[key] === words) as
    PlainTypeKey | undefined;
  if (range) return { key: 'RANGE', of: plain(range) };
  return Object.hasOwn(KEYS, words)
    ? plain(KEYS[words], KEYS[words] === 'TIME' ? undefined : args)
    : { key: 'RAW', sql };
}
