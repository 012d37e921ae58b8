import { MAX_DEPTH } from './limits';
import { matchesAt, type Scanner, type Token } from './scanner';
import { printEscaped, scanEscaped } from './text';

/** SQL or JSON inside a tag. Brackets in its strings do not count towards finding the tag's end. */
interface Language {
  open: string;
  close: string;
  quotes: string;
  /** What comes after the closing bracket. */
  follows: RegExp;
  /** Whether a backslash escapes the next character of a string. Each value listed is tried. */
  backslashes: boolean[];
}

export const SQL: Language = {
  open: '[',
  close: ']',
  quotes: '\'"`$',
  follows: /\s*(?:\[|$)/y,
  backslashes: [false, true],
};
export const SQL_TYPE: Language = { ...SQL, open: '(', close: ')', follows: /\s*(?:[)\]]|$)/y };
export const JSON_VALUE: Language = { ...SQL, quotes: '"', backslashes: [true] };
export const JSON_ARGUMENTS: Language = { ...SQL_TYPE, quotes: '"', backslashes: [true] };

type Ending = { at: number; fault?: string };

const DOLLAR_QUOTE = /(?<![\w$])\$(?:[A-Za-z_]\w*)?\$/y;
const ESCAPE_STRING = /(?<=(?<!\w)[eE])'/y;

/** The last character of the string that opens at `start`, or -1. */
function stringEnd(text: string, start: number, backslashes: boolean): number {
  const quote = text[start];
  if (quote === '$') {
    if (!matchesAt(DOLLAR_QUOTE, text, start)) return start;
    const mark = text.slice(start, DOLLAR_QUOTE.lastIndex);
    const end = text.indexOf(mark, start + mark.length);
    return end < 0 ? -1 : end + mark.length - 1;
  }
  const escapes = quote !== '`' && (backslashes || matchesAt(ESCAPE_STRING, text, start));
  for (let at = start + 1; at < text.length; at++) {
    if (escapes && text[at] === '\\') at++;
    else if (text[at] === quote) {
      // A letter after the quote, as in 'it\'s', shows that the backslash was an escape after all.
      return !escapes && text[at - 1] === '\\' && /\w/.test(text.charAt(at + 1)) ? -1 : at;
    }
  }
  return -1;
}

function endingOf(text: string, start: number, language: Language, backslashes: boolean): Ending {
  const { open, close, quotes } = language;
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (quotes.includes(character)) {
      const end = stringEnd(text, at, backslashes);
      if (end < 0) return { at, fault: 'this quote is never closed. Add the closing one.' };
      at = end;
    } else if (character === close) {
      if (depth-- === 0) return { at };
    } else if (character === open && ++depth > MAX_DEPTH) {
      return { at, fault: `nested more than ${MAX_DEPTH} levels deep. Simplify the value.` };
    }
  }
  return { at: start, fault: `this is never closed. Add ${close} after it.` };
}

/** Only MySQL has backslash escapes, so both rules are tried. The wrong one runs past the end, so the nearest wins. */
function bestEnding(text: string, start: number, language: Language): Ending & { valid: boolean } {
  const endings = language.backslashes.map((backslashes) =>
    endingOf(text, start, language, backslashes),
  );
  const valid = endings
    .filter(({ at, fault }) => !fault && matchesAt(language.follows, text, at + 1))
    .sort((a, b) => a.at - b.at);
  return { ...(valid[0] ?? endings[0]), valid: valid.length > 0 };
}

/** Reads SQL or JSON as written, up to its closing bracket. */
export function scanCode(scanner: Scanner, language: Language): Token {
  const escaped = scanEscaped(scanner);
  if (escaped) return escaped;
  const { at, fault } = bestEnding(scanner.text, scanner.position, language);
  return fault ? scanner.fail(fault, { start: at, end: at }) : scanner.takeUntil(at);
}

export function printCode(code: string, language: Language): string {
  const { at, valid } = bestEnding(code + language.close, 0, language);
  const readsBack = valid && at === code.length && code === code.trim() && !code.startsWith('esc"');
  return readsBack ? code : printEscaped(code);
}
