import { wallTime } from '../dialects/shared/time';
import { type Column, type ColumnType, familyOf, isNumeric } from '../schema/column';
import { bracketed, quoteWith } from '../sql';
import { hasOffset } from '../syntax/dates';
import { splitJsonArray } from '../syntax/values';
import type { Library } from './library';

export const UTC = '+00:00';

function instantOf(text: string, timeZone: string): Date {
  if (hasOffset(text)) return new Date(text);
  // A named zone's offset depends on the instant, so the first guess is corrected once.
  const near = (guess: Date): Date => new Date(text + wallTime(guess.toISOString(), timeZone).zone);
  return near(near(new Date(`${text}Z`)));
}

function isExact(digits: string): boolean {
  return String(Number(digits)) === digits && Math.abs(Number(digits)) <= Number.MAX_SAFE_INTEGER;
}

function elementOf(json: string, type: ColumnType, timeZone: string): unknown {
  const family = familyOf(type);
  if (json === 'null') return null;
  if (family === 'json') return JSON.parse(json);
  if (json.startsWith('"')) return valueOf(JSON.parse(json) as string, type, timeZone);
  if (!json.startsWith('[')) return valueOf(json, type, timeZone);
  if (family === 'other' || family === 'range') return JSON.parse(json);
  // An array may be deeper than its type says.
  return valueOf(json, family === 'array' ? type : { key: 'ARRAY', of: type }, timeZone);
}

function rangeOf(text: string, type: ColumnType, timeZone: string): unknown[] {
  if (text === 'empty') return [];
  const inclusive = [text.startsWith('['), text.endsWith(']')];
  return text
    .slice(1, -1)
    .split(',')
    .map((bound, end) => ({
      value: bound === '' ? null : valueOf(bound, type, timeZone),
      inclusive: inclusive[end],
    }));
}

/** The text of a `ColumnValue` as the JavaScript value that Sequelize takes for the type. */
function valueOf(text: string, type: ColumnType, timeZone: string): unknown {
  if (type.key === 'RANGE') return rangeOf(text, type.of, timeZone);
  if (type.key === 'ARRAY')
    return splitJsonArray(text).map((json) => elementOf(json, type.of, timeZone));
  if (type.key === 'HSTORE' || (type.key.startsWith('GEO') && text.startsWith('{')))
    return JSON.parse(text);
  if (isNumeric(type)) return familyOf(type) === 'float' || isExact(text) ? Number(text) : text;
  switch (familyOf(type)) {
    case 'boolean':
      return text === 'true';
    case 'json':
      return JSON.parse(text);
    case 'datetime':
      return instantOf(text, timeZone);
    case 'binary':
      return Buffer.from(text);
    default:
      return text;
  }
}

/** Whether a JSON default must be sent as SQL: as a value, `null` becomes NULL and long numbers are rounded. */
function needsLiteral(json: string): boolean {
  const outsideStrings = json.replace(/"[^"]*"/g, '');
  // Text with a backslash never is, since databases disagree on what one means in a string literal.
  return !json.includes('\\') && (json === 'null' || /[\d.]{16}/.test(outsideStrings));
}

/** A column's default as a Sequelize `defaultValue`, for a connection in `timeZone`. */
export function defaultValueOf(
  column: Omit<Column, 'name'>,
  timeZone: string,
  { DataTypes, literal }: Library,
): unknown {
  const { default: value, type } = column;
  switch (value?.kind) {
    case 'uuid':
      return DataTypes.UUIDV4;
    case 'sql':
      return literal(bracketed(value.sql));
    case 'now': {
      if (type.key === 'DATE') return DataTypes.NOW;
      // DataTypes.NOW gives a Date, which a TIME rejects and a DATEONLY truncates in the machine's zone.
      const part = type.key === 'TIME' ? 1 : 0;
      return () => wallTime(new Date().toISOString(), timeZone).seconds.split(' ')[part];
    }
    case 'value':
      return familyOf(type) === 'json' && needsLiteral(value.text)
        ? literal(quoteWith("'", value.text))
        : valueOf(value.text, type, timeZone);
    default:
      return undefined;
  }
}
