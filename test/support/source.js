class Code {
  constructor(text) {
    this.text = text;
  }
}

/** Marks text to be written into a generated file as JavaScript, not as a string. */
const code = (text) => new Code(text);

/** A value as JavaScript source, including what JSON cannot hold. */
function toSource(value) {
  if (value instanceof Code) return value.text;
  if (value instanceof Date) return `new Date('${value.toISOString()}')`;
  if (Buffer.isBuffer(value)) return `Buffer.from('${value.toString('hex')}', 'hex')`;
  if (Array.isArray(value)) return `[${value.map(toSource).join(', ')}]`;
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null) return String(value);
  const entries = Object.entries(value).map(([key, item]) => `${toSource(key)}: ${toSource(item)}`);
  return `{ ${entries.join(', ')} }`;
}

module.exports = { code, toSource };
