export type DateOrder = 'DMY' | 'MDY' | 'YMD';

/** A date taken apart, before its order is known. */
export interface WrittenDate {
  /** As written, with a month's name as its number. */
  fields: [string, string, string];
  /** Present where the spelling itself fixes it. */
  order?: DateOrder;
  /** ISO text that follows the day, or ''. */
  time: string;
}

const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const CLOCK = /^(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:([ap])\.? ?m\.?)?$/i;
const ZONE = / ?(?:(?:UTC|GMT) ?)?([+-])(\d\d?):?(\d\d)?(?: \([^()]*\)| UTC)?$| ?(?:Z|UTC|GMT)$/i;
const TIME_START = /(?:,? (?:at )?|(?<=\d)T)(?=\d\d?(?::| ?[ap]\.? ?m\b))/i;
const COMPACT = /^([12]\d{3})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d)(.*))?$/;
const NUMERIC = /^(\d{1,4})([/.-]) ?(\d\d?)\2 ?(\d{1,4})\.?$/;
const MAX_LENGTH = 100;

const pad = (digits: string | number): string => String(digits).padStart(2, '0');
const singleSpaced = (text: string): string => text.replace(/\s+/g, ' ');

/** `3:05 PM` as `15:05:00`. */
export function plainTime(text: string): string | undefined {
  const match = CLOCK.exec(singleSpaced(text));
  if (!match) return undefined;
  const [, hour, minute, second = '00', fraction, half] = match;
  if (half ? Number(hour) > 12 : minute === undefined) return undefined;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : hour;
  return `${pad(hours)}:${minute ?? '00'}:${second}${fraction ? `.${fraction}` : ''}`;
}

function timeWithZone(text: string): string | undefined {
  const zone = ZONE.exec(text);
  const time = plainTime(text.slice(0, zone?.index));
  if (!time || !zone) return time && `T${time}`;
  const [, sign, hours, minutes = '00'] = zone;
  return `T${time}${sign ? `${sign}${pad(hours)}:${minutes}` : 'Z'}`;
}

function monthNamed(word: string): number {
  return word.length < 3 ? 0 : MONTHS.findIndex((name) => name.startsWith(word)) + 1;
}

function namedDay(text: string, time: string): WrittenDate | undefined {
  const words = text
    .toLowerCase()
    .replace(/(?<=\d)(?:st|nd|rd|th)\b(?: of\b)?/, '')
    .match(/\d+|[^\d ,./-]+/g);
  const at = words?.findIndex(monthNamed) ?? -1;
  if (words?.length !== 3 || at < 0 || at > 1) return undefined;
  const [a, b, c] = words.with(at, String(monthNamed(words[at])));
  if (/\D/.test(a + b + c)) return undefined;
  return { fields: [a, b, c], order: at === 0 ? 'MDY' : a.length === 4 ? 'YMD' : 'DMY', time };
}

export function writtenDate(text: string): WrittenDate | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const spelled = singleSpaced(text)
    .replace(WEEKDAY, '')
    .replace(COMPACT, (_, y, m, d, hour, minute, second, rest) =>
      hour ? `${y}-${m}-${d}T${hour}:${minute}:${second}${rest}` : `${y}-${m}-${d}`,
    );
  const start = TIME_START.exec(spelled);
  const time = start ? timeWithZone(spelled.slice(start.index + start[0].length)) : '';
  if (time === undefined) return undefined;
  const day = spelled.slice(0, start?.index);
  const match = NUMERIC.exec(day);
  if (!match) return namedDay(day, time);
  const [, a, , b, c] = match;
  if (a.length === 4) return { fields: [a, b, c], order: 'YMD', time };
  return a.length < 3 && c.length % 2 === 0 ? { fields: [a, b, c], time } : undefined;
}

/** The order, where a day above 12 leaves only one. */
export function orderShownBy({ fields: [a, b, c], order }: WrittenDate): DateOrder | undefined {
  if (order || c.length !== 4 || Number(a) > 31 || Number(b) > 31) return undefined;
  if (Number(a) > 12) return Number(b) > 12 ? undefined : 'DMY';
  return Number(b) > 12 ? 'MDY' : undefined;
}

export function hasShortYear({ fields: [a, , c] }: WrittenDate): boolean {
  return a.length <= 2 && c.length <= 2;
}

/** Excel reads two-digit years as 19xx from 30 and POSIX from 69, so those between are ambiguous. */
function fullYear(year: string): string | undefined {
  if (year.length !== 2) return year;
  return Number(year) < 30 ? `20${year}` : Number(year) >= 69 ? `19${year}` : undefined;
}

/** ISO text, still unchecked, or nothing where the century is in doubt. */
export function isoDate({ fields, time }: WrittenDate, order: DateOrder): string | undefined {
  const year = fullYear(fields[order.indexOf('Y')]);
  return (
    year && `${year}-${pad(fields[order.indexOf('M')])}-${pad(fields[order.indexOf('D')])}${time}`
  );
}
