import type { DialectName } from '../../dialects/dialect';

// The compiler's copy of dialects/returned-types.ts. The shapes have no names, since a user's
// declaration file could not import them.

type Bytes = typeof globalThis extends { Buffer: { isBuffer(value: unknown): value is infer B } }
  ? B
  : Uint8Array;

type GeoJson<Members> = {
  type: string;
  coordinates?: number[] | number[][] | number[][][] | number[][][][];
  geometries?: Members[];
  crs?: { type: string; properties: { name: string } };
} extends infer Shape
  ? { [Key in keyof Shape]: Shape[Key] }
  : never;

interface Common {
  RAW: unknown;
  TINYINT: number;
  SMALLINT: number;
  MEDIUMINT: number;
  INTEGER: number;
  FLOAT: number;
  REAL: number;
  DOUBLE: number;
  BOOLEAN: boolean;
  DATE: Date;
  BLOB: Bytes;
  JSON: string | number | boolean | null | unknown[] | { [key: string]: unknown };
  JSONB: Common['JSON'];
  HSTORE: { [key: string]: string | null };
  GEOMETRY: GeoJson<GeoJson<{ type: string }>>;
  GEOGRAPHY: Common['GEOMETRY'];
}

interface Own {
  postgres: { BINARY: Bytes };
  mysql: { BIGINT: number | string };
  mariadb: { BIGINT: number | string; DECIMAL: number | string };
  sqlite: {
    BIGINT: number;
    DECIMAL: number;
    TSVECTOR: number | string;
    HSTORE: string;
    GEOMETRY: string;
    GEOGRAPHY: string;
  };
}

type On<Key, Dialect extends DialectName> = Dialect extends unknown
  ? Key extends keyof Own[Dialect]
    ? Own[Dialect][Key]
    : Key extends keyof Common
      ? Common[Key]
      : string
  : never;

type Bound<Of> = ValueOf<Of, 'postgres'> | (Of extends 'DATE' | 'DATEONLY' ? number : never) | null;

/** What a model reads from a column. Only PostgreSQL has arrays and ranges. */
export type ValueOf<Type, Dialect extends DialectName> = Type extends { values: infer Values }
  ? Values
  : Type extends { key: 'ARRAY'; of: infer Of }
    ? Of extends 'TSVECTOR'
      ? string
      : Of extends 'RAW'
        ? unknown
        : ValueOf<Of, 'postgres'>[]
    : Type extends { key: 'RANGE'; of: infer Of }
      ? [{ value: Bound<Of>; inclusive: boolean }, { value: Bound<Of>; inclusive: boolean }] | []
      : On<Type, Dialect>;
