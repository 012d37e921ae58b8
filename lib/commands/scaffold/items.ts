import { MigrationError } from '../../support';

/** Word processors curl the quotes that are typed into them. */
const QUOTES: Record<string, string> = { "'": "'", '"': '"', '‘': '’', '“': '”' };
const WORD_CHARACTER = /[\p{L}\p{N}]/u;

/** A quote that wraps a name or value closes only where that ends, so it may hold apostrophes. */
function endOfWrapped(text: string, start: number): number {
  const close = QUOTES[text[start]];
  const end = text.slice(start + 1).search(new RegExp(`${close}\\s*(,|:(?=.)|$)`));
  if (end >= 0) return start + 1 + end;
  throw new MigrationError(`The quote in ${text.slice(start)} must close at the value's end.`);
}

function endOfInner(text: string, start: number): number {
  if (WORD_CHARACTER.test(text[start - 1])) return start;
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === QUOTES[text[start]]) return at;
    if (text[at] === '\\') at++;
  }
  return start;
}

/** Splits at the commas that are outside brackets and quotes. */
export function splitItems(text: string): string[] {
  const items: string[] = [];
  let [start, depth] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (Object.hasOwn(QUOTES, char)) {
      if (depth > 0) at = endOfInner(text, at);
      else if (/^([^:]*:)?\s*$/.test(text.slice(start, at))) at = endOfWrapped(text, at);
    } else if ('([{'.includes(char)) depth++;
    // Any bracket closes any other, as in the range [1,10).
    else if (')]}'.includes(char)) depth = Math.max(0, depth - 1);
    else if (char === ',' && depth === 0) {
      items.push(text.slice(start, at).trim());
      start = at + 1;
    }
  }
  const last = text.slice(start).trim();
  if (depth > 0)
    throw new MigrationError(`A bracket in ${last} is never closed. Close it, or quote the value.`);
  return [...items, last];
}

export function isQuoted(text: string): boolean {
  return text.length > 1 && QUOTES[text[0]] === text.at(-1);
}

/** Quoted text is exact. Elsewhere a no-break space, as web pages leave them, is a space. */
export function withoutQuotes(text: string): string {
  return isQuoted(text) ? text.slice(1, -1) : text.replace(/[\u00a0\u202f]/g, ' ');
}

/** `key:value` at its first colon. A bare word has no value. */
export function splitPair(item: string): [key: string, value?: string] {
  const colon = item.indexOf(':');
  if (colon < 0) return [item];
  return [withoutQuotes(item.slice(0, colon).trim()), item.slice(colon + 1).trim()];
}

/** The items between the brackets of `[a, b]` or `{ a: 1 }`. Anything else is one item. */
export function innerItems(text: string): string[] {
  return /^[[({].*[\])}]$/.test(text) ? splitItems(text.slice(1, -1)).filter(Boolean) : [text];
}
