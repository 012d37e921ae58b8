/** A number where that loses no digit, else the text. */
function exactNumber(text) {
  const digits = text.includes('.') ? text.replace(/\.?0*$/, '') : text;
  return String(Number(text)) === digits && Math.abs(text) <= Number.MAX_SAFE_INTEGER
    ? Number(text)
    : text;
}

/** A stored date and time as ISO 8601, taken to be in UTC unless it has an offset. */
function isoTime(text) {
  const [, day, time, offset] = /^(\S+?)[ T]([\d:.]+) ?(Z|[+-]\d\d(?::\d\d)?)?$/.exec(text) ?? [];
  if (!day) return text;
  const zone = offset?.length === 3 ? `${offset}:00` : (offset ?? 'Z');
  return new Date(`${day}T${time}${zone}`).toISOString();
}

module.exports = { exactNumber, isoTime };
