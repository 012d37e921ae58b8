import type { PlainTypeKey } from '../schema/column';

/** In the order in which they are printed. */
export const MODIFIERS = ['binary', 'unsigned', 'zerofill'] as const;

/** A whole number in a range, or one of some words. */
export type Parameter =
  { name: string; min: number; max: number } | { name: string; words: string[] };

interface TypeRule {
  parameters: Parameter[];
  modifiers: (typeof MODIFIERS)[number][];
}

const SHAPES = [
  'GEOMETRY',
  'POINT',
  'LINESTRING',
  'POLYGON',
  'MULTIPOINT',
  'MULTILINESTRING',
  'MULTIPOLYGON',
  'GEOMETRYCOLLECTION',
  'CIRCULARSTRING',
  'COMPOUNDCURVE',
  'CURVEPOLYGON',
  'MULTICURVE',
  'MULTISURFACE',
  'POLYHEDRALSURFACE',
  'TRIANGLE',
  'TIN',
].flatMap((shape) => [shape, `${shape}Z`, `${shape}M`, `${shape}ZM`]);

const BARE: TypeRule = { parameters: [], modifiers: [] };
const CHARACTERS: TypeRule = {
  parameters: [{ name: 'length', min: 1, max: 2 ** 31 - 1 }],
  modifiers: ['binary'],
};
const LARGE: TypeRule = {
  parameters: [{ name: 'size', words: ['tiny', 'medium', 'long'] }],
  modifiers: [],
};
const WHOLE: TypeRule = {
  parameters: [{ name: 'width', min: 1, max: 255 }],
  modifiers: ['unsigned', 'zerofill'],
};
const FRACTIONAL: TypeRule = {
  parameters: [
    { name: 'precision', min: 1, max: 1000 },
    { name: 'scale', min: 0, max: 1000 },
  ],
  modifiers: ['unsigned', 'zerofill'],
};
const SPATIAL: TypeRule = {
  parameters: [
    { name: 'shape', words: SHAPES },
    { name: 'SRID', min: 0, max: 2 ** 32 - 1 },
  ],
  modifiers: [],
};

export const TYPE_RULES: Record<PlainTypeKey, TypeRule> = {
  STRING: CHARACTERS,
  CHAR: CHARACTERS,
  TEXT: LARGE,
  CITEXT: BARE,
  TSVECTOR: BARE,
  INTEGER: WHOLE,
  TINYINT: WHOLE,
  SMALLINT: WHOLE,
  MEDIUMINT: WHOLE,
  BIGINT: WHOLE,
  FLOAT: FRACTIONAL,
  REAL: FRACTIONAL,
  DOUBLE: FRACTIONAL,
  DECIMAL: FRACTIONAL,
  BOOLEAN: BARE,
  TIME: BARE,
  DATE: { parameters: [{ name: 'precision', min: 0, max: 6 }], modifiers: [] },
  DATEONLY: BARE,
  HSTORE: BARE,
  JSON: BARE,
  JSONB: BARE,
  BLOB: LARGE,
  UUID: BARE,
  CIDR: BARE,
  INET: BARE,
  MACADDR: BARE,
  GEOMETRY: SPATIAL,
  GEOGRAPHY: SPATIAL,
};

export const TYPE_NAMES: string[] = [
  ...Object.keys(TYPE_RULES),
  'ENUM',
  'ARRAY',
  'RANGE',
  'RAW',
  'NUMERIC',
];

export const RANGE_SUBTYPES: string[] = ['INTEGER', 'BIGINT', 'DECIMAL', 'DATE', 'DATEONLY'];

/** Names from SQL and JavaScript that are too far from Sequelize's for a spelling match. */
export const FOREIGN_NAMES = new Map<string, string>([
  ['INT', 'INTEGER'],
  ['SERIAL', 'INTEGER'],
  ['NUMBER', 'INTEGER'],
  ['VARCHAR', 'STRING'],
  ['BOOL', 'BOOLEAN'],
  ['DATETIME', 'DATE'],
  ['TIMESTAMP', 'DATE'],
  ['TIMESTAMPTZ', 'DATE'],
  ['NOW', 'DATE'],
  ['BYTEA', 'BLOB'],
]);
