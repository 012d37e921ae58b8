import { MigrationError } from './errors';

const UNITS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

/** A time such as `90m` or `30d`, in milliseconds. */
export function readDuration(text: unknown, what: string): number {
  const [, count, unit] = /^(\d{1,6}(?:\.\d+)?)([smhdw])$/.exec(String(text)) ?? [];
  if (count !== undefined) return Number(count) * UNITS[unit as keyof typeof UNITS];
  throw new MigrationError(
    `${what} must be a number with s, m, h, d or w, such as 1h or 30d, not '${String(text)}'.`,
  );
}
