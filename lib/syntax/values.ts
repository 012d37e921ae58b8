import { type ColumnType, familyOf, isNumeric, lengthOf, type PlainType } from '../schema/column';
import { didYouMean } from '../support';
import { hasOffset, readDateTime, readTime } from './dates';
import { invalidValue } from './invalid-value';
import { readFractional, readInteger } from './numbers';

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},]/g;

function readBoolean(text: string): string {
  const word = text.trim().toLowerCase();
  if (word === 'true' || word === '1') return 'true';
  if (word === 'false' || word === '0') return 'false';
  throw invalidValue(text, 'is not a boolean. Write true, false, 1 or 0.');
}

function readText(text: string, limit: number | undefined): string {
  // `length` never undercounts characters, so only text that seems too long needs counting.
  if (limit === undefined || text.length <= limit) return text;
  const { length } = [...text];
  if (length <= limit) return text;
  throw invalidValue(
    text,
    `is too long: it has ${length} characters, and the column holds ${limit}.`,
  );
}

function readEnum(text: string, values: string[]): string {
  if (values.includes(text)) return text;
  const listed = values.slice(0, 10).join(', ') + (values.length > 10 ? ', ...' : '');
  const suggestion = text.length <= 100 ? didYouMean(text, values) : '';
  throw invalidValue(text, `is not one of the enum's values (${listed}).${suggestion}`);
}

function parseJson(text: string, example: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw invalidValue(
      text,
      `is not valid JSON. Write it as in ${example}, with double quotes around text.`,
    );
  }
}

function readHstore(text: string): string {
  const value = parseJson(text, '{"key":"value"}');
  const isMap = typeof value === 'object' && value !== null && !Array.isArray(value);
  if (isMap && Object.values(value).every((entry) => entry === null || typeof entry !== 'object'))
    return text.trim();
  throw invalidValue(text, 'is not a flat JSON object. Write one such as {"key":"value"}.');
}

/** The text of each element of a valid JSON array, since parsing would round big numbers. */
export function splitJsonArray(json: string): string[] {
  const elements: string[] = [];
  let depth = 0;
  let start = json.indexOf('[') + 1;
  for (const { 0: token, index } of json.matchAll(JSON_TOKEN)) {
    if (token === '[' || token === '{') depth++;
    else if (token === ']' || token === '}') depth--;
    if (depth === 0 || (depth === 1 && token === ',')) {
      elements.push(json.slice(start, index).trim());
      start = index + 1;
    }
  }
  return elements[0] === '' ? [] : elements;
}

function readElement(json: string, type: ColumnType): string {
  const family = familyOf(type);
  if (json === 'null' || family === 'json') return json;
  if (family === 'array' || type.key === 'HSTORE') return readValue(json, type);
  if (json.startsWith('[') || json.startsWith('{')) {
    if (family === 'other' || family === 'range') return json;
    // PostgreSQL neither records nor limits how deep an array is.
    if (json.startsWith('[')) return readArray(json, type);
    throw invalidValue(
      json,
      `is not a single value, as each element of this array of ${type.key} must be.`,
    );
  }
  const quoted = json.startsWith('"');
  const written = quoted ? (JSON.parse(json) as string) : json;
  const value = readValue(written, type);
  if (family === 'boolean' || (!quoted && isNumeric(type))) return value;
  return quoted && value === written ? json : JSON.stringify(value);
}

function readArray(text: string, of: ColumnType): string {
  if (!Array.isArray(parseJson(text, '["a","b"]'))) {
    throw invalidValue(
      text,
      'is not a JSON array. Write one such as ["a","b"], or [] for an empty one.',
    );
  }
  const written = splitJsonArray(text);
  const read = written.map((element) => readElement(element, of));
  return read.every((element, index) => element === written[index])
    ? text.trim()
    : `[${read.join(',')}]`;
}

function isDescending(low: string, high: string, of: ColumnType): boolean {
  if (familyOf(of) === 'integer') return BigInt(low) > BigInt(high);
  if (isNumeric(of)) return Number(low) > Number(high);
  const [from, to] = [low, high].map(hasOffset);
  // A bound with no offset is in the connection's time zone, which is not known here.
  return from === to && (from ? Date.parse(low) > Date.parse(high) : low > high);
}

function readRange(text: string, of: ColumnType): string {
  const trimmed = text.trim();
  if (trimmed.toLowerCase() === 'empty') return 'empty';
  const range = /^[[(].*[\])]$/s.test(trimmed) ? trimmed : `[${trimmed})`;
  const bounds = range.slice(1, -1).split(',');
  if (bounds.length !== 2)
    throw invalidValue(text, 'is not a range. Write two bounds, such as 1,10 or [1,10].');
  const [low, high] = bounds
    .map((bound) => bound.trim().replace(/^"(.*)"$/, '$1'))
    .map((bound) => bound && readValue(bound, of));
  if (low && high && isDescending(low, high, of))
    throw invalidValue(text, 'ends before it starts. Swap the bounds.');
  return `${range[0]}${low},${high}${range[range.length - 1]}`;
}

/** Turns a user's spelling into the text of a `ColumnValue`, or says why the type cannot hold it. */
export function readValue(text: string, type: ColumnType): string {
  if (type.key === 'ENUM') return readEnum(text, type.values);
  if (type.key === 'ARRAY') return readArray(text, type.of);
  if (type.key === 'RANGE') return readRange(text, type.of);
  switch (familyOf(type)) {
    case 'text':
      return readText(text, lengthOf(type));
    case 'integer':
      return readInteger(text, type as PlainType);
    case 'decimal':
    case 'float':
      return readFractional(text, type as PlainType);
    case 'boolean':
      return readBoolean(text);
    case 'datetime':
      return readDateTime(text);
    case 'date':
      return readDateTime(text).slice(0, 10);
    case 'time':
      return readTime(text);
    case 'uuid':
      if (UUID.test(text)) return text;
      throw invalidValue(text, 'is not a UUID. Write 32 hex digits in groups of 8-4-4-4-12.');
    case 'json':
      parseJson(text, '{"a":1}');
      return text.trim();
    default:
      return type.key === 'HSTORE' ? readHstore(text) : text;
  }
}
