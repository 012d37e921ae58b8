export type DecimalMark = '.' | ',';

const NUMBER = /^([+\-\u2212]?)([\d.,][\d.,'\u2019 \u00a0\u2009\u202f]*)(e[+-]?\d+)?$/i;
/** Thousands, or the lakhs and crores of India. */
const GROUPED = /^[1-9]\d{0,2}(\D)\d{3}(?:\1\d{3})*$|^[1-9]\d?(?:,\d\d)+,\d{3}$/;
const SCIENTIFIC = /^[+-]?\d(?:\.(\d+))?E\+(\d+)$/i;
/** Excel writes a number in this form from 12 digits up. */
const FIRST_SHORTENED = 11;
const MAX_LENGTH = 2000;

/** The number with a decimal point and no groups, if it is well formed with this decimal mark. */
export function plainNumber(text: string, mark: DecimalMark): string | undefined {
  const match = text.length <= MAX_LENGTH ? NUMBER.exec(text) : null;
  if (!match) return undefined;
  const [, sign, digits, exponent = ''] = match;
  const [whole, fraction, extra] = digits.split(mark);
  if (extra !== undefined || /\D/.test(fraction ?? '') || !(whole || fraction)) return undefined;
  if (/\D/.test(whole) && (exponent || !GROUPED.test(whole))) return undefined;
  const point = fraction ? `.${fraction}` : '';
  return `${sign.replace('\u2212', '-')}${whole.replace(/\D/g, '')}${point}${exponent}`;
}

/** The decimal mark, where only one of them makes this a number. */
export function markShownBy(text: string): DecimalMark | undefined {
  if (!/[.,]/.test(text)) return undefined;
  const [point, comma] = [plainNumber(text, '.'), plainNumber(text, ',')];
  if (point && comma) return undefined;
  return point ? '.' : comma ? ',' : undefined;
}

/** Whether this is a long number that a spreadsheet cut down to its first digits. */
export function isShortened(plain: string): boolean {
  const [, fraction = '', exponent = '0'] = SCIENTIFIC.exec(plain) ?? [];
  return Number(exponent) >= FIRST_SHORTENED && fraction.length < Number(exponent);
}
