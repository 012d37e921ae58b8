import { elementOf, familyOf, isNumeric, type Column, type ColumnType } from '../../schema/column';
import { textOf } from '../../syntax/attribute';
import { readValue, splitJsonArray } from '../../syntax/values';
import type { Cell, Dialect } from '../dialect';
import { commonMisfit, type ValueTests } from '../shared/misfit';
import { wallTime } from '../shared/time';
import { canonical, columnType } from './types';

function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/** A cell as the text that COPY and array literals take. */
export function cellText(cell: Exclude<Cell, null>): string {
  if (typeof cell !== 'object') return String(cell);
  return Buffer.isBuffer(cell) ? `\\x${cell.toString('hex')}` : cell.geoJson;
}

function element(json: string, type: ColumnType, timezone: string): string {
  if (json === 'null') return 'NULL';
  // The catalog does not record how deep an array is, so the value decides.
  if (
    json.startsWith('[') &&
    (type.key === 'ARRAY' || (familyOf(type) !== 'json' && type.key !== 'RANGE'))
  ) {
    return array(json, type.key === 'ARRAY' ? type.of : type, timezone);
  }
  const keepsJson = familyOf(type) === 'json' || !/^["[]/.test(json);
  const text = keepsJson ? json : textOf(JSON.parse(json), type);
  return quoted(cellText(encode(readValue(text, type), type, timezone)));
}

function array(json: string, of: ColumnType, timezone: string): string {
  return `{${splitJsonArray(json)
    .map((item) => element(item, of, timezone))
    .join(',')}}`;
}

export function encode(text: string, type: ColumnType, timezone: string): Exclude<Cell, null> {
  switch (type.key) {
    case 'DATE': {
      if (text.length === 19 && timezone[0] === '+') return text + timezone;
      const { seconds, fraction, zone } = wallTime(text, timezone);
      return `${seconds.replace(' ', 'T')}${fraction && `.${fraction}`}${/^[+-]/.test(zone) ? '' : ' '}${zone}`;
    }
    case 'ARRAY':
      return array(text, type.of, timezone);
    case 'RANGE':
      return type.of.key === 'DATE'
        ? text.replace(/\d[^,\])]*/g, (bound) => quoted(cellText(encode(bound, type.of, timezone))))
        : text;
    case 'HSTORE':
      return Object.entries(JSON.parse(text) as Record<string, unknown>)
        .map(([key, value]) => `${quoted(key)}=>${value === null ? 'NULL' : quoted(String(value))}`)
        .join(',');
    case 'GEOMETRY':
    case 'GEOGRAPHY':
      return text.startsWith('{') ? { geoJson: text } : text;
    case 'BLOB':
      return Buffer.from(text);
    case 'STRING':
    case 'CHAR':
      return type.binary ? Buffer.from(text) : text;
    default:
      return text;
  }
}

export function convert(dialect: Dialect, sql: string, from: Column, to: Column): string {
  const [source, target] = [dialect.storedType(from), dialect.storedType(to)];
  const type = columnType(dialect, to);
  if (elementOf(target).key !== 'ENUM' && dialect.canonicalType(from) === dialect.canonicalType(to))
    return sql;
  const [was, becomes] = [familyOf(elementOf(source)), familyOf(elementOf(target))];
  const text = source.key === 'ARRAY' && target.key === 'ARRAY' ? 'text[]' : 'text';
  if (source.key === 'BLOB')
    return `convert_from(${sql}, 'UTF8')${becomes === 'text' ? '' : `::${type}`}`;
  if (target.key === 'BLOB') return `convert_to(${sql}::text, 'UTF8')`;
  // A cast to varchar(n) would cut the value short. Assigning text to it fails instead.
  if (becomes === 'text')
    return was === 'text' && source.key !== 'ARRAY' && target.key !== 'ARRAY'
      ? sql
      : `${sql}::text${target.key === 'ARRAY' ? '[]' : ''}`;
  if (source.key === 'BOOLEAN' && isNumeric(target)) return `${sql}::integer::${type}`;
  if (isNumeric(source) && target.key === 'BOOLEAN') return `${sql}::numeric::integer::boolean`;
  const numbers = isNumeric(elementOf(source)) && isNumeric(elementOf(target));
  // A cast from a float keeps only 6 or 15 digits. Its text has them all.
  if (was === 'float' && becomes === 'decimal') return `${sql}::${text}::${type}`;
  const times =
    ['datetime', 'date'].includes(was) && ['datetime', 'date', 'time'].includes(becomes);
  return numbers || times ? `${sql}::${type}` : `${sql}::${text}::${type}`;
}

const TESTS: ValueTests = {
  length: (text) => `char_length(${text})`,
  exact: (text) => text,
  isInteger: (text) => `${text} ~ '^\\s*[-+]?[0-9]+\\s*$'`,
  isNumber: (text) =>
    `${text} ~* '^\\s*[-+]?(([0-9]+[.]?[0-9]*|[.][0-9]+)(e[-+]?[0-9]+)?|nan|inf(inity)?)\\s*$'`,
  number: (sql) => `${sql}::numeric`,
};

export function misfit(
  dialect: Dialect,
  sql: string,
  from: Column,
  to: Column,
): string | undefined {
  const [source, target] = [dialect.storedType(from), dialect.storedType(to)];
  if (source.key === 'BLOB') return undefined;
  // PostgreSQL would guess which of 03/04/2020 is the month.
  if (familyOf(source) === 'text' && familyOf(target).startsWith('date'))
    return `${sql} ~ '^ *[0-9]{1,2}[-/.][0-9]'`;
  if (source.key !== 'ARRAY' || target.key !== 'ARRAY')
    return commonMisfit(dialect, TESTS, sql, source, target);
  const condition = commonMisfit(dialect, TESTS, 'item', elementOf(source), elementOf(target));
  return (
    condition &&
    `EXISTS (SELECT 1 FROM unnest(${sql}) AS item WHERE item IS NOT NULL AND ${condition})`
  );
}

/** Any type that a later migration could drop is kept as text, which loses nothing here. */
export function storageColumn(dialect: Dialect, column: Column): Column {
  const { name } = column;
  const type = dialect.storedType(column);
  const builtIn = !['ENUM', 'RAW', 'CITEXT', 'HSTORE', 'GEOMETRY', 'GEOGRAPHY'].includes(
    elementOf(type).key,
  );
  if (builtIn) return { name, type, native: { type: canonical(columnType(dialect, column)) } };
  return {
    name,
    type: type.key === 'ARRAY' ? { key: 'ARRAY', of: { key: 'TEXT' } } : { key: 'TEXT' },
  };
}
