import { isDate } from '../support/data';

const WIDTH = 100;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };
// Controls, line separators, direction marks and lone surrogates: nothing that an editor would hide or mangle.
const UNSAFE = /[\\\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069\ufeff]/gu;

/** Code to be written as it is. Never make one from a user's text. */
export class Code {
  constructor(readonly text: string) {}
}

function escape(char: string): string {
  return ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

export function stringSource(text: string): string {
  const quote = text.includes("'") && !text.includes('"') ? '"' : "'";
  return quote + text.replace(UNSAFE, escape).replaceAll(quote, `\\${quote}`) + quote;
}

/** Text of several lines keeps them, which is how SQL reads best. */
function textSource(text: string): string {
  if (!text.includes('\n') || text.length < 60) return stringSource(text);
  return `\`${text.replace(UNSAFE, (char) => (char === '\n' || char === '\t' ? char : escape(char))).replace(/`|\$(?=\{)/g, '\\$&')}\``;
}

export function keySource(key: string | symbol): string {
  if (typeof key === 'symbol') return `[Symbol.for(${stringSource(key.description ?? '')})]`;
  // As a plain key, this one would set the prototype.
  if (key === '__proto__') return "['__proto__']";
  return /^[A-Za-z_$][\w$]*$/.test(key) ? key : stringSource(key);
}

/** A value as JavaScript. `used` is how much of the line stands before it. */
export function toSource(value: unknown, indent = '', used = indent.length): string {
  if (typeof value === 'string') return textSource(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (value instanceof Code) return value.text;
  if (isDate(value)) return `new Date('${value.toISOString()}')`;
  if (typeof value !== 'object' || value === null) return String(value);

  const inner = `${indent}  `;
  const fields = value as Record<string | symbol, unknown>;
  const items = Array.isArray(value)
    ? value.map((item) => toSource(item, inner))
    : Reflect.ownKeys(value)
        .filter((key) => fields[key] !== undefined)
        .map(
          (key) =>
            `${keySource(key)}: ${toSource(fields[key], inner, inner.length + keySource(key).length + 2)}`,
        );
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  const padding = Array.isArray(value) || items.length === 0 ? '' : ' ';
  const line = `${open}${padding}${items.join(', ')}${padding}${close}`;
  const listsColumns =
    !Array.isArray(value) && items.length > 1 && items.every((item) => /: ['"]\[/.test(item));
  if (!line.includes('\n') && used + line.length < WIDTH && !listsColumns) return line;
  return `${open}\n${items.map((item) => `${inner}${item},\n`).join('')}${indent}${close}`;
}

/** Text as line comments that it cannot break out of. */
export function commentSource(text: string): string {
  return text
    .split(/\r\n|[\n\r\u2028\u2029]/)
    .map((line) => `// ${line.replace(/\p{Cc}/gu, ' ')}`.trimEnd() + '\n')
    .join('');
}
