import { lengthOf, type Column, type ColumnType, type PlainTypeKey } from '../../schema/column';
import { memoized } from '../../support';
import type { Dialect } from '../dialect';
import { commonTypeSql, plain, splitType } from '../shared/plain-types';

const TAKES_ARGUMENTS = /INT|STRING|CHAR|FLOAT|REAL|DOUBLE|DECIMAL/;

export function typeSql(dialect: Dialect, type: ColumnType): string {
  if (type.key === 'RAW') return type.sql;
  if (type.key === 'ENUM') return 'TEXT';
  if (type.key === 'ARRAY' || type.key === 'RANGE') {
    return dialect.refuse(
      `${type.key} type`,
      `Use ${type.key === 'ARRAY' ? 'JSON' : 'two columns'}.`,
    );
  }
  if (type.key === 'CITEXT') return 'TEXT COLLATE NOCASE';
  if (type.key === 'BLOB') return `${String(type.args?.[0] ?? '').toUpperCase()}BLOB`;
  if (type.binary) return `${type.key === 'CHAR' ? 'CHAR' : 'VARCHAR'} BINARY(${lengthOf(type)})`;
  return commonTypeSql(TAKES_ARGUMENTS.test(type.key) ? type : { key: type.key });
}

/** AUTOINCREMENT works on this one spelling, which holds 64 bits. */
export function columnType(dialect: Dialect, column: Column): string {
  return column.autoIncrement ? 'INTEGER' : (column.native?.type ?? typeSql(dialect, column.type));
}

export const canonical: (sql: string) => string = memoized((sql) => {
  const { words, args } = splitType(
    sql.replace(/(^|\s+)(COLLATE|GENERATED|AS)\b.*$|\/\*.*?\*\//gis, ''),
  );
  return words.toUpperCase() + (args ? `(${args.join(',')})` : '');
});

const KEYS: Record<string, PlainTypeKey> = {
  varchar: 'STRING',
  nvarchar: 'STRING',
  'character varying': 'STRING',
  char: 'CHAR',
  nchar: 'CHAR',
  character: 'CHAR',
  text: 'TEXT',
  clob: 'TEXT',
  tinyint: 'TINYINT',
  smallint: 'SMALLINT',
  mediumint: 'MEDIUMINT',
  int: 'INTEGER',
  integer: 'INTEGER',
  bigint: 'BIGINT',
  float: 'FLOAT',
  real: 'REAL',
  double: 'DOUBLE',
  'double precision': 'DOUBLE',
  decimal: 'DECIMAL',
  numeric: 'DECIMAL',
  boolean: 'BOOLEAN',
  bool: 'BOOLEAN',
  time: 'TIME',
  datetime: 'DATE',
  timestamp: 'DATE',
  date: 'DATEONLY',
  json: 'JSON',
  jsonb: 'JSONB',
  uuid: 'UUID',
  hstore: 'HSTORE',
  cidr: 'CIDR',
  inet: 'INET',
  macaddr: 'MACADDR',
  tsvector: 'TSVECTOR',
  geometry: 'GEOMETRY',
  geography: 'GEOGRAPHY',
};

/** The nearest portable type. It need not print as the same SQL: `NVARCHAR(40)` reads as STRING(40). */
export function readType(sql: string): ColumnType {
  const { words, args } = splitType(canonical(sql));
  if (words === 'tinyint' && args?.[0] === 1) return plain('BOOLEAN');
  const blob = /^(tiny|medium|long)?blob$/.exec(words);
  if (blob) return plain('BLOB', blob[1] ? [blob[1]] : undefined);
  if (/^(var)?char binary$/.test(words) && args)
    return { key: words.startsWith('var') ? 'STRING' : 'CHAR', args, binary: true };
  if (!Object.hasOwn(KEYS, words)) return { key: 'RAW', sql };
  const key = KEYS[words];
  if ((key === 'STRING' || key === 'CHAR') && !args) return plain('TEXT');
  return plain(key, TAKES_ARGUMENTS.test(key) ? args : undefined);
}
