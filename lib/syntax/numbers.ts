import { rangeOf, sizeOf, type PlainType } from '../schema/column';
import { invalidValue } from './invalid-value';

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;
const SMALL_NATURAL = /^(?:0|[1-9]\d{0,8})$/;

interface Digits {
  sign: '' | '-';
  /** With no leading zeros, so empty below 1. */
  whole: string;
  fraction: string;
}

/** Moves the point in the text, since a float would lose digits. */
function digitsOf(text: string): Digits {
  const match = NUMBER.exec(text.trim());
  if (!match) throw invalidValue(text, 'is not a number. Write one such as 0 or -1.5.');
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const point = whole.length + Number(exponent);
  const all =
    point < 0 ? '0'.repeat(-point) + whole + fraction : (whole + fraction).padEnd(point, '0');
  return {
    sign: sign === '-' && /[1-9]/.test(all) ? '-' : '',
    whole: all.slice(0, Math.max(0, point)).replace(/^0+/, ''),
    fraction: all.slice(Math.max(0, point)),
  };
}

export function readInteger(text: string, type: PlainType): string {
  if ((type.key === 'INTEGER' || type.key === 'BIGINT') && SMALL_NATURAL.test(text)) return text;
  const { sign, whole, fraction } = digitsOf(text);
  if (/[1-9]/.test(fraction))
    throw invalidValue(text, 'is not a whole number. Round it, or use DECIMAL.');
  const digits = sign + (whole || '0');
  const [min, max] = rangeOf(type) ?? [0n, 0n];
  if (whole.length > 20 || BigInt(digits) < min || BigInt(digits) > max) {
    throw invalidValue(text, `is out of range: this ${type.key} holds ${min} to ${max}.`);
  }
  return digits;
}

/** The digits before the point once the database has rounded to `scale`: 99.999 has three at scale 2. */
function roundedWidth({ whole, fraction }: Digits, scale: number): number {
  const carries = fraction.charAt(scale) >= '5' && /^9*$/.test(whole + fraction.slice(0, scale));
  return whole.length + (carries ? 1 : 0);
}

export function readFractional(text: string, type: PlainType): string {
  const digits = digitsOf(text);
  const { sign, whole, fraction } = digits;
  if (sign && (type.unsigned || type.zerofill))
    throw invalidValue(text, 'is negative, and the column is UNSIGNED.');
  if (type.key === 'DECIMAL') {
    const scale = sizeOf(type, 1) ?? 0;
    const room = (sizeOf(type) ?? Infinity) - scale;
    if (roundedWidth(digits, scale) > room) {
      throw invalidValue(
        text,
        `is out of range: this DECIMAL holds ${room} digits before the point.`,
      );
    }
  } else if (!Number.isFinite(Number(text))) {
    throw invalidValue(text, `is out of range for ${type.key}. Use DECIMAL.`);
  }
  return `${sign}${whole || '0'}${fraction && `.${fraction}`}`;
}
