import { invalidValue } from './invalid-value';

const ISO =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?: ?(?:(Z)|([+-]\d\d)(?::?(\d\d))?))?)?$/i;
const SPACED = /^\d{4}(?:\s+(?:\d{1,2}|\*)){2,5}$|^\d{4}(?:\s+(?:\d{1,2}|\*)){5}\s+(?:\d{1,3}|\*)$/;
const TIME = /^(\d\d?):(\d\d)(?::(\d\d)(\.\d{1,9})?)?$/;
const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

function spacedToIso(text: string): string {
  const fields = text.replaceAll('*', '0').split(/\s+/);
  const [year, month, day, hour = '00', minute = '00', second = '00', millisecond = '0'] =
    fields.map((field) => field.padStart(2, '0'));
  const fraction = Number(millisecond) ? `.${millisecond.padStart(3, '0')}` : '';
  return `${year}-${month}-${day}T${hour}:${minute}:${second}${fraction}`;
}

function isCalendarDay(year: number, month: number, day: number): boolean {
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return year > 0 && day > 0 && day <= (month === 2 && leap ? 29 : (MONTH_LENGTHS[month - 1] ?? 0));
}

/** Works on the text alone: a `Date` would bring in the machine's time zone and drop microseconds. */
export function readDateTime(text: string): string {
  const trimmed = text.trim();
  const match = ISO.exec(trimmed) ?? (SPACED.test(trimmed) ? ISO.exec(spacedToIso(trimmed)) : null);
  if (!match)
    throw invalidValue(
      text,
      'is not a date. Write one such as 2018-11-03 or 2018-11-03T02:36:20Z.',
    );
  const [year, month, day, hour = '00', minute = '00', second = '00', fraction] = match.slice(1);
  const [utc, offset, offsetMinute = '00'] = match.slice(8);
  if (!isCalendarDay(+year, +month, +day)) {
    throw invalidValue(
      text,
      'is not a day in the calendar. The order is year, month (1 to 12), day.',
    );
  }
  if (+hour > 23 || +minute > 59 || +second > 59)
    throw invalidValue(text, 'has a time past 23:59:59.');
  if (offset && (Math.abs(+offset) > 15 || +offsetMinute > 59))
    throw invalidValue(text, 'has an offset past 15:59.');
  const zone = utc ? 'Z' : offset ? `${offset}:${offsetMinute}` : '';
  return `${year}-${month}-${day}T${hour}:${minute}:${second}${fraction ? `.${fraction}` : ''}${zone}`;
}

/** Whether the result of `readDateTime` ends in `Z` or an offset. */
export function hasOffset(dateTime: string): boolean {
  return /T.*[Z+-]/.test(dateTime);
}

export function readTime(text: string): string {
  const match = TIME.exec(text.trim());
  if (match) {
    const [, hour, minute, second = '00', fraction = ''] = match;
    const time = `${hour.padStart(2, '0')}:${minute}:${second}${fraction}`;
    if ((+hour < 24 && +minute < 60 && +second < 60) || time === '24:00:00') return time;
  }
  throw invalidValue(text, 'is not a time of day. Write one such as 09:30:00.');
}
