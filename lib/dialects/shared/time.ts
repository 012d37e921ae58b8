const OFFSET = /^([+-])(\d\d):?(\d\d)$/;
const formats = new Map<string, Intl.DateTimeFormat>();

function minutesOf(offset: string): number | undefined {
  const match = OFFSET.exec(offset);
  return match
    ? (match[1] === '-' ? -1 : 1) * (Number(match[2]) * 60 + Number(match[3]))
    : undefined;
}

function offsetAt(instant: number, timeZone: string): string {
  if (OFFSET.test(timeZone)) return timeZone;
  let format = formats.get(timeZone);
  if (!format)
    formats.set(
      timeZone,
      (format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' })),
    );
  return /[+-]\d\d:\d\d/.exec(format.format(instant).split('GMT')[1] ?? '')?.[0] ?? '+00:00';
}

export interface WallTime {
  /** `YYYY-MM-DD HH:mm:ss` */
  seconds: string;
  /** The digits after the point. */
  fraction: string;
  /** An offset, or the zone's name where the text gave no offset. */
  zone: string;
}

/** The text of a DATE value as a clock in the connection's time zone shows it. */
export function wallTime(text: string, timeZone: string): WallTime {
  const zoneAt = text.endsWith('Z')
    ? text.length - 1
    : text.length >= 25 && text[text.length - 3] === ':'
      ? text.length - 6
      : text.length;
  const written = text.slice(zoneAt) === 'Z' ? '+00:00' : text.slice(zoneAt);
  const fraction = text.slice(20, zoneAt);
  if (written === '' || written === timeZone) {
    return { seconds: `${text.slice(0, 10)} ${text.slice(11, 19)}`, fraction, zone: timeZone };
  }
  const instant = Date.parse(text.slice(0, 19) + written);
  const zone = offsetAt(instant, timeZone);
  const shown = new Date(instant + (minutesOf(zone) ?? 0) * 60_000).toISOString();
  return { seconds: `${shown.slice(0, 10)} ${shown.slice(11, 19)}`, fraction, zone };
}
