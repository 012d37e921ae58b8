import { isRowReference } from '../../actions/insert-data';
import { readSeedValue } from '../../declare/insert-data';
import { familyOf, lengthOf } from '../../schema/column';
import { invalidValue } from '../../syntax/invalid-value';
import { readValue } from '../../syntax/values';
import { readCell } from '../inline-rows';
import type { SeedCell, TargetColumn } from '../row-source';
import type { ColumnContext, TextReader } from './conventions';
import { dateReader } from './date-reader';
import { plainTime } from './date-spellings';
import { JsonScanner } from './json-scanner';
import { numberReader } from './number-reader';
import type { RawCell } from './records';

export type CellReader = (cell: NonNullable<RawCell>, line: number) => SeedCell;

const BOOLEANS = new Map([
  ...['true', 't', 'yes', 'y', 'on', '1'].map((word) => [word, 'true'] as const),
  ...['false', 'f', 'no', 'n', 'off', '0'].map((word) => [word, 'false'] as const),
]);

/** Bytes as psql and the MySQL clients export them. */
const HEX = /^[\\0]x(?:[\da-fA-F]{2})*$/;

/** An empty cell, or NULL as database clients export it. Not used for text columns, where these are values. */
const isNull = (text: string): boolean =>
  text.length <= 4 && ['', 'NULL', 'null', '\\N'].includes(text);

function booleanReader({ takesNumbers }: TargetColumn): TextReader {
  return (text) => {
    const value = BOOLEANS.get(text) ?? BOOLEANS.get(text.toLowerCase());
    if (value) return value;
    if (takesNumbers && /^-?\d{1,3}$/.test(text)) return Number(text);
    throw invalidValue(text, 'is not a boolean. Write true or false, yes or no, 1 or 0.');
  };
}

function enumReader(values: string[]): TextReader {
  const exact = new Set(values);
  return (text) => {
    if (exact.has(text)) return text;
    const word = text.trim();
    if (exact.has(word)) return word;
    const alike = values.filter((value) => value.toLowerCase() === word.toLowerCase());
    if (alike.length === 1) return alike[0];
    return isNull(word) ? null : readValue(text, { key: 'ENUM', values });
  };
}

function trimming(read: TextReader): TextReader {
  return (text, line) => {
    const trimmed = text.trim();
    return isNull(trimmed) ? null : read(trimmed, line);
  };
}

function textReader(context: ColumnContext): TextReader {
  const { type } = context.column;
  const plain: TextReader = (text) => readValue(text, type);
  if (type.key === 'ENUM') return enumReader(type.values);
  if (type.key === 'RAW') return plain;
  switch (familyOf(type)) {
    case 'text': {
      const limit = lengthOf(type) ?? Infinity;
      return (text) => (text.length <= limit ? text : readValue(text, type));
    }
    case 'binary':
      return (text, line) =>
        HEX.test(text) ? Buffer.from(text.slice(2), 'hex') : plain(text, line);
    case 'integer':
    case 'decimal':
    case 'float':
      return trimming(numberReader(context));
    case 'boolean':
      return trimming(booleanReader(context.column));
    case 'date':
    case 'datetime':
      return trimming(dateReader(context));
    case 'time':
      return trimming((text) => readValue(plainTime(text) ?? text, type));
    case 'json':
      if (context.delimiter === undefined) return (text) => JSON.stringify(text);
      return (text, line) => (text.trim() === 'null' ? 'null' : trimming(plain)(text, line));
    default:
      return trimming(plain);
  }
}

/** Reads JSON other than a string or null. The `decimal` option does not apply to JSON numbers. */
function readJson(json: string, line: number, context: ColumnContext): SeedCell {
  const { column, file, table, timezone } = context;
  if (json[0] !== '{' && json[0] !== '[')
    return column.takesNumbers && /^-?\d{1,3}$/.test(json)
      ? Number(json)
      : readValue(json, column.type);
  const parsable = (): string => new JsonScanner(file, json, line, true).source();
  if (json[0] === '{' && json.includes('"$ref":')) {
    const value = readSeedValue(JSON.parse(parsable()), column.name, table);
    if (isRowReference(value)) return value;
  }
  return readCell({ json: column.type.key === 'RANGE' ? parsable() : json }, column, timezone);
}

/** Made once for each column, so that no cell pays for choosing how it is read. */
export function cellReader(context: ColumnContext): CellReader {
  const readText = textReader(context);
  return (cell, line) =>
    typeof cell === 'string' ? readText(cell, line) : readJson(cell.json, line, context);
}
