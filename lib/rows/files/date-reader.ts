import { invalidValue } from '../../syntax/invalid-value';
import { readValue } from '../../syntax/values';
import { Convention, type ColumnContext, type TextReader } from './conventions';
import {
  hasShortYear,
  isoDate,
  orderShownBy,
  writtenDate,
  type DateOrder,
  type WrittenDate,
} from './date-spellings';

/** Matches only days that exist in every year, so that a match needs no calendar check. */
const SURE_DAY =
  /(?!0000)\d{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30))/.source;
const SURE_TIME = /[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?(?:Z|[+-]0\d:[0-5]\d)?/
  .source;
const PLAIN_DAY = new RegExp(`^${SURE_DAY}$`);
const PLAIN_INSTANT = new RegExp(`^${SURE_DAY}${SURE_TIME}$`);

export function dateReader(context: ColumnContext): TextReader {
  const { type } = context.column;
  const { dateOrder } = context.file;
  const isDay = type.key === 'DATEONLY';
  const orders = new Convention<DateOrder>('dateOrder', context);

  function orderOf(date: WrittenDate, text: string, line: number): DateOrder {
    const [a, b] = date.fields.map(Number);
    if (hasShortYear(date)) {
      if (!dateOrder) {
        throw invalidValue(
          text,
          "has a two-digit year. Write it with four, or put dateOrder: 'DMY', 'MDY' or 'YMD' beside file, which reads 00 to 29 as 20xx and 69 to 99 as 19xx.",
        );
      }
      // A month's name fixes the month, but 20-Apr-03 may still start with the year.
      return date.order === 'DMY' && dateOrder === 'YMD' ? 'YMD' : (date.order ?? dateOrder);
    }
    if (date.order) return date.order;
    const shown = orderShownBy(date);
    if (shown) return orders.observe(shown, text, line);
    // The order does not matter: both give the same day, or both are invalid.
    if (a === b || Math.min(a, b) === 0 || Math.max(a, b) > 12) return 'DMY';
    const order = orders.decide();
    if (order && order !== 'YMD') return order;
    throw invalidValue(
      text,
      `could have the day or the month first, and no other value in the column shows which. Put dateOrder: 'DMY' or dateOrder: 'MDY' beside file.`,
    );
  }

  function respell(text: string, line: number): string {
    const date = writtenDate(text);
    if (!date && /^\d+(?:[.,]\d+)?$/.test(text)) {
      throw invalidValue(
        text,
        "is a number, perhaps a spreadsheet's count of days. Write it as a date, such as 2018-11-03.",
      );
    }
    if (!date) return readValue(text, type);
    const iso = isoDate(date, orderOf(date, text, line));
    if (!iso)
      throw invalidValue(text, 'could be in either century. Write the year with four digits.');
    try {
      return readValue(iso, type);
    } catch {
      throw invalidValue(
        text,
        'is not a day in the calendar, or not a time on the clock. Correct it.',
      );
    }
  }

  return (text, line) => {
    if (PLAIN_INSTANT.test(text)) {
      if (isDay) return text.slice(0, 10);
      return text[10] === 'T' ? text : `${text.slice(0, 10)}T${text.slice(11)}`;
    }
    if (PLAIN_DAY.test(text)) return isDay ? text : `${text}T00:00:00`;
    return respell(text, line);
  };
}
