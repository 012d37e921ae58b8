import { MAX_DEPTH } from './limits';
import { matchesAt, type Scanner, type Token } from './scanner';

/** What ends a piece of text in one part of the syntax. */
export interface TextContext {
  open: string;
  close: string;
  stops: string;
  /** What follows a closing quote. */
  follows: RegExp;
  /** Characters that the printer puts inside quotes. */
  special: RegExp;
}

export const IN_TAG: TextContext = {
  open: '[',
  close: ']',
  stops: ']',
  follows: /\s*\]\s*(?:\[|$)/y,
  special: /['"[\]]/,
};

export const IN_TABLE_NAME: TextContext = {
  ...IN_TAG,
  stops: '.]',
  follows: /\s*[.\]]/y,
  special: /['"[\].]/,
};

export const IN_LIST: TextContext = {
  open: '(',
  close: ')',
  stops: ',)',
  follows: /\s*[,)]/y,
  special: /['"[\](),]/,
};

export interface Text extends Token {
  /** Quoted text is never a keyword such as NULL. */
  quoted: boolean;
}

const WORD_CHARACTER = /[\p{L}\p{N}]/u;
const BETWEEN_TAGS = /\]\s*\[/;
const ESCAPED = /esc"(?:[^"\\]|\\[^])*"/y;

/** Reads `esc"..."`, the form for text that no pair of quotes can hold. */
export function scanEscaped(scanner: Scanner): Text | undefined {
  const token = scanner.match(ESCAPED);
  if (!token) return undefined;
  try {
    return { ...token, text: JSON.parse(token.text.slice(3)) as string, quoted: true };
  } catch {
    return scanner.fail(
      'esc must be followed by a valid JSON string. Write a backslash as \\\\.',
      token,
    );
  }
}

export function printEscaped(text: string): string {
  return `esc${JSON.stringify(text)}`;
}

/** Where the quote that wraps a whole value closes, or -1. */
function wrappingQuote(text: string, start: number, context: TextContext): number {
  const first = text.indexOf(text[start], start + 1);
  if (first < 0 || matchesAt(context.follows, text, first + 1)) return first;
  if (context !== IN_TAG) return -1;
  for (let at = first; at >= 0; at = text.indexOf(text[start], at + 1)) {
    if (matchesAt(context.follows, text, at + 1))
      return BETWEEN_TAGS.test(text.slice(start, at)) ? -1 : at;
  }
  return -1;
}

/** Where a quotation inside plain text closes, or `start` if the character is only an apostrophe. */
function innerQuote(text: string, start: number): number {
  if (WORD_CHARACTER.test(text.charAt(start - 1))) return start;
  const end = text.indexOf(text[start], start + 1);
  const closes = end >= 0 && !WORD_CHARACTER.test(text.charAt(end + 1));
  return closes && !BETWEEN_TAGS.test(text.slice(start, end)) ? end : start;
}

function plainEnd(scanner: Scanner, { open, close, stops }: TextContext): number {
  const { text, position } = scanner;
  let depth = 0;
  for (let at = position; at < text.length; at++) {
    const character = text[at];
    if (depth === 0 && stops.includes(character)) return at;
    if (character === "'" || character === '"') at = innerQuote(text, at);
    else if (character === close) depth--;
    else if (character === open && ++depth > MAX_DEPTH) {
      const cause = `nested more than ${MAX_DEPTH} levels deep. Wrap the text in quotes.`;
      scanner.fail(cause, { start: at, end: at });
    }
  }
  const cause = `this is never closed. Add ${close}, or wrap text that has a lone ${open} in quotes.`;
  return scanner.fail(cause, { start: position, end: text.length });
}

export function scanText(scanner: Scanner, context: TextContext): Text {
  const escaped = scanEscaped(scanner);
  if (escaped) return escaped;
  const quote = scanner.peek();
  const opensQuoted = quote === "'" || quote === '"';
  const closing = opensQuoted ? wrappingQuote(scanner.text, scanner.position, context) : -1;
  const token = scanner.takeUntil(closing < 0 ? plainEnd(scanner, context) : closing + 1);
  const quoted = opensQuoted && token.text.length > 1 && token.text.endsWith(quote);
  return { ...token, text: quoted ? token.text.slice(1, -1) : token.text, quoted };
}

/** The plainest spelling that `scanText` reads back as `text`. */
export function printText(text: string, context: TextContext, forceQuotes = false): string {
  if (/[\p{Cc}\p{Cs}]/u.test(text)) return printEscaped(text);
  if (!forceQuotes && text !== '' && text === text.trim() && !context.special.test(text))
    return text;
  if (!text.includes('"')) return `"${text}"`;
  return text.includes("'") ? printEscaped(text) : `'${text}'`;
}
