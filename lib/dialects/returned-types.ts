import type { Column, ColumnType } from '../schema/column';
import { attempt } from '../support';
import { dialectFor } from '.';
import type { DialectName } from './dialect';

/** One shape of JavaScript value that a Sequelize model reads from a column. */
export type Returned = Simple | { oneOf: string[] } | { list: Returned[] } | { range: Returned[] };

export type Simple =
  | 'string'
  | 'number'
  | 'boolean'
  | 'date'
  | 'bytes'
  | 'json'
  | 'hstore'
  | 'geometry'
  | 'interval'
  | 'point'
  | 'unknown';

type ByKey = Partial<Record<ColumnType['key'], Returned[]>>;

const ALL: DialectName[] = ['postgres', 'mysql', 'mariadb', 'sqlite'];
const EITHER: Returned[] = ['number', 'string'];

/** A type that is not listed is read as a string. */
const COMMON: ByKey = {
  TINYINT: ['number'],
  SMALLINT: ['number'],
  MEDIUMINT: ['number'],
  INTEGER: ['number'],
  FLOAT: ['number'],
  REAL: ['number'],
  DOUBLE: ['number'],
  BOOLEAN: ['boolean'],
  DATE: ['date'],
  BLOB: ['bytes'],
  JSON: ['json'],
  JSONB: ['json'],
  HSTORE: ['hstore'],
  GEOMETRY: ['geometry'],
  GEOGRAPHY: ['geometry'],
};

const OWN: Record<DialectName, ByKey> = {
  postgres: {},
  // These two drivers turn to a string only where a number would lose digits.
  mysql: { BIGINT: EITHER },
  mariadb: { BIGINT: EITHER, DECIMAL: EITHER },
  sqlite: {
    BIGINT: ['number'],
    DECIMAL: ['number'],
    TSVECTOR: EITHER,
    HSTORE: ['string'],
    GEOMETRY: ['string'],
    GEOGRAPHY: ['string'],
  },
};

const MYSQL_TYPES: [RegExp, Returned[]][] = [
  [/^year\b/, ['number']],
  [/^(serial|int8)\b/, EITHER],
  [/^(bit|(var)?binary)\b/, ['bytes']],
];

/** The database's own types, by their lower-case SQL. The first match counts. */
const NATIVE: Record<DialectName, [RegExp, Returned[]][]> = {
  postgres: [
    [/^interval\b/, ['interval']],
    [/^point\b/, ['point']],
    [/^oid\b/, ['number']],
    [/^tsrange\b/, [{ range: ['date', 'number'] }]],
    [/^(money|xml|bit|varbit|timetz|time|tsquery|macaddr8|name)\b/, ['string']],
  ],
  mysql: [...MYSQL_TYPES, [/^set\b/, ['string']]],
  mariadb: [[/^bit(\(1\))?$/, ['boolean']], ...MYSQL_TYPES, [/^set\b/, [{ list: ['string'] }]]],
  sqlite: [
    // Sequelize makes a Date of DATETIME only. The rest are SQLite's rules of affinity.
    [/^timestamp\b/, ['string']],
    [/int/, ['number']],
    [/char|clob|text/, ['string']],
    [/blob/, ['bytes']],
    [/real|floa|doub/, ['number']],
  ],
};

/** The driver leaves an array as text unless it knows the array's own type. */
function listOf(name: DialectName, of: ColumnType): Returned[] {
  const isUnparsed =
    of.key === 'TSVECTOR' ||
    (of.key === 'RAW' && /^(xml|bit|varbit|tsquery|macaddr8|name)\b/i.test(of.sql));
  const elements = returnedFor(name, of);
  if (elements.includes('unknown')) return elements;
  return isUnparsed ? ['string'] : [{ list: elements }];
}

function returnedForRaw(name: DialectName, sql: string): Returned[] {
  const stored = dialectFor(name).storedType({ name: '', type: { key: 'RAW', sql } });
  if (stored.key === 'ARRAY') return returnedFor(name, stored);
  const native = NATIVE[name].find(([pattern]) => pattern.test(sql.toLowerCase()));
  if (native) return native[1];
  if (stored.key === 'RAW') return ['unknown'];
  // Without booleans in the database, only a BOOLEAN attribute turns 1 into true.
  return stored.key === 'BOOLEAN' && name !== 'postgres' ? ['number'] : returnedFor(name, stored);
}

function returnedFor(name: DialectName, type: ColumnType): Returned[] {
  switch (type.key) {
    case 'RAW':
      return returnedForRaw(name, type.sql);
    case 'ENUM':
      return [{ oneOf: type.values }];
    case 'ARRAY':
      return listOf(name, type.of);
    case 'RANGE': {
      // A range of dates may end at Infinity.
      const endless: Returned[] = type.of.key.startsWith('DATE') ? ['number'] : [];
      return [{ range: [...returnedFor(name, type.of), ...endless] }];
    }
    default:
      if (type.binary && name === 'postgres') return ['bytes'];
      return OWN[name][type.key] ?? COMMON[type.key] ?? ['string'];
  }
}

function canStore(name: DialectName, column: Column): boolean {
  return attempt(() => dialectFor(name).canonicalType(column)) !== undefined;
}

/** What a model reads from a column: on one dialect, or else on any that has the column's type. */
export function returnedBy(column: Column, dialect?: DialectName): Returned[] {
  const names =
    dialect && canStore(dialect, column) ? [dialect] : ALL.filter((name) => canStore(name, column));
  return names.length > 0 ? names.flatMap((name) => returnedFor(name, column.type)) : ['unknown'];
}
