import { type ColumnType, type ColumnValue, familyOf } from '../schema/column';
import { messageOf, nearest } from '../support';
import { JSON_VALUE, printCode, scanCode } from './code';
import type { Scanner } from './scanner';
import { IN_TAG, printText, scanEscaped, scanText, type Text } from './text';
import { readValue } from './values';

/** The brackets of `[1,10)` do not pair up, so a range is found by its shape. */
const BRACKETED_RANGE = /[[(][^[\](),]*,[^[\](),]*[\])](?=\s*\])/y;

const KEYWORDS = { null: 'NULL', now: 'NOW', uuid: 'UUIDV4' } as const;

type Keyword = keyof typeof KEYWORDS;

function keywordsOf(type: ColumnType): Keyword[] {
  const family = familyOf(type);
  if (family === 'datetime' || family === 'date' || family === 'time') return ['null', 'now'];
  return family === 'uuid' ? ['null', 'uuid'] : ['null'];
}

function keywordOf(text: string, type: ColumnType): Keyword | undefined {
  // JSON has a null of its own.
  if (text === 'null' && familyOf(type) === 'json') return undefined;
  return keywordsOf(type).find((kind) => KEYWORDS[kind] === text.toUpperCase());
}

function isWrittenAsJson(type: ColumnType): boolean {
  return familyOf(type) === 'json' || type.key === 'ARRAY' || type.key === 'HSTORE';
}

function scanWritten(scanner: Scanner, type: ColumnType): Text {
  const range = type.key === 'RANGE' ? scanner.match(BRACKETED_RANGE) : undefined;
  if (range) return { ...range, quoted: false };
  // In a JSON column, double quotes belong to the value.
  const wrapped = scanner.peek() === "'" || (scanner.peek() === '"' && familyOf(type) !== 'json');
  if (wrapped || !isWrittenAsJson(type)) return scanText(scanner, IN_TAG);
  return scanEscaped(scanner) ?? { ...scanCode(scanner, JSON_VALUE), quoted: false };
}

function hint(text: string, type: ColumnType, tag: string): string {
  const words = keywordsOf(type).map((kind) => KEYWORDS[kind]);
  const keyword = /^[a-z]/i.test(text) && type.key !== 'ENUM' ? nearest(text, words) : undefined;
  if (keyword) return ` Did you mean [${tag}:${keyword}]?`;
  return /^current_|^\w+\(/i.test(text) ? ` For SQL, use [${tag}_SQL:...].` : '';
}

/** Reads the value of a DEFAULT or BACKFILL tag by the column's type. */
export function scanValue(scanner: Scanner, type: ColumnType, tag: string): ColumnValue {
  const written = scanWritten(scanner, type);
  const keyword = written.quoted ? undefined : keywordOf(written.text, type);
  if (keyword) return { kind: keyword };
  try {
    return { kind: 'value', text: readValue(written.text, type) };
  } catch (error) {
    return scanner.fail(messageOf(error) + hint(written.text, type, tag), written);
  }
}

export function printValue(value: Exclude<ColumnValue, { kind: 'sql' }>, type: ColumnType): string {
  if (value.kind !== 'value') return KEYWORDS[value.kind];
  const { text } = value;
  if (isWrittenAsJson(type)) return printCode(text, JSON_VALUE);
  if (type.key === 'RANGE' && /^\[.*\)$/.test(text)) return printText(text.slice(1, -1), IN_TAG);
  return printText(text, IN_TAG, keywordOf(text, type) !== undefined);
}
