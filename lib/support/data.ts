import { createHash } from 'node:crypto';
import { inspect } from 'node:util';

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  // Not compared with Object.prototype, which differs between contexts such as a test runner's.
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isDate(value: unknown): value is Date {
  return Object.prototype.toString.call(value) === '[object Date]';
}

/** The same object without its `undefined` fields. */
export function compact<T extends object>(object: T): T {
  const result = {} as T;
  for (const key in object) if (object[key] !== undefined) result[key] = object[key];
  return result;
}

/** For fields that are either `true` or absent. */
export function flag(value: unknown): true | undefined {
  return value ? true : undefined;
}

/** JSON with sorted keys, so that equal data gives equal text. */
export function stableJson(value: unknown): string {
  return JSON.stringify(value, (_, part: unknown) =>
    isPlainObject(part)
      ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => compareText(a, b)))
      : part,
  );
}

export function sameData(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  // Most comparisons are of a value with its absence, or of two names.
  if (
    (typeof a === 'string' && typeof b === 'string') ||
    (isPlainObject(a) && b === undefined) ||
    (a === undefined && isPlainObject(b))
  )
    return false;
  const [first, second]: (string | undefined)[] = [JSON.stringify(a), JSON.stringify(b)];
  // The order of keys does not change the length.
  return first === second || (first?.length === second?.length && stableJson(a) === stableJson(b));
}

export function sameSet(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((item) => b.includes(item));
}

/** By code unit, as sequelize-cli sorts. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

export function insertAt<T>(list: readonly T[], item: T, position = list.length): T[] {
  return [...list.slice(0, position), item, ...list.slice(position)];
}

export function plural(count: number, noun: string): string {
  // `toLocaleString` would first load the locale data, which takes 10 ms.
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Data as JavaScript source, on one line. */
export function sourceText(value: object): string {
  const whole = { depth: null, maxArrayLength: null, maxStringLength: null };
  return inspect(value, { ...whole, compact: true, breakLength: Infinity });
}

const MOST_REMEMBERED = 1000;

/** A pure function of a text, which keeps its recent results. */
export function memoized<T>(compute: (text: string) => T): (text: string) => T {
  const results = new Map<string, T>();
  return (text) => {
    if (results.size >= MOST_REMEMBERED) results.clear();
    if (!results.has(text)) results.set(text, compute(text));
    return results.get(text) as T;
  };
}
