import { compact } from '../support';

const WIDTH = 100;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };
// Controls, line separators, direction marks and lone surrogates: nothing that an editor would hide or mangle.
const UNSAFE = /[\\\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069\ufeff]/gu;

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

export function keySource(key: string): string {
  // As a plain key, this one would set the prototype.
  if (key === '__proto__') return "['__proto__']";
  return /^[A-Za-z_$][\w$]*$/.test(key) ? key : stringSource(key);
}

/** JSON data as JavaScript source. `used` is the number of characters before it on its line. */
export function toSource(value: unknown, indent = '', used = indent.length): string {
  if (typeof value === 'string') return textSource(value);
  if (typeof value !== 'object' || value === null) return String(value);
  if (Buffer.isBuffer(value)) return `Buffer.from('${value.toString('hex')}', 'hex')`;

  const inner = `${indent}  `;
  const items = Array.isArray(value)
    ? value.map((item) => toSource(item, inner))
    : Object.entries(compact(value)).map(([key, field]) => {
        const head = `${keySource(key)}: `;
        return head + toSource(field, inner, inner.length + head.length);
      });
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
