import { MAX_DEPTH } from './limits';
import { matchesAt, type Scanner, type Token } from './scanner';
import { printEscaped, scanEscaped } from './text';

/** A language whose strings may hold brackets that do not count. */
export interface Language {
  open: string;
  close: string;
  quotes: string;
  /** What comes after the closing bracket. */
  follows: RegExp;
  /** The readings to try: whether a backslash escapes the next character of a string. */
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

type Ending = { at: number; fault?: undefined } | { at: number; fault: string };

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
      // In 'it\'s' the letter shows that the string goes on, so this reading is the wrong one.
      return !escapes && text[at - 1] === '\\' && /\w/.test(text.charAt(at + 1)) ? -1 : at;
    }
  }
  return -1;
}

function endingOf(
  text: string,
  start: number,
  { open, close, quotes }: Language,
  backslashes: boolean,
): Ending {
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

/** MySQL escapes with backslashes and the others do not. The wrong reading overshoots, so the nearest end wins. */
function bestEnding(text: string, start: number, language: Language): Ending & { sound: boolean } {
  const endings = language.backslashes.map((backslashes) =>
    endingOf(text, start, language, backslashes),
  );
  const sound = endings
    .filter(({ at, fault }) => !fault && matchesAt(language.follows, text, at + 1))
    .sort((a, b) => a.at - b.at);
  return { ...(sound[0] ?? endings[0]), sound: sound.length > 0 };
}

/** Reads SQL or JSON as written, up to its closing bracket. */
export function scanCode(scanner: Scanner, language: Language): Token {
  const escaped = scanEscaped(scanner);
  if (escaped) return escaped;
  const { at, fault } = bestEnding(scanner.text, scanner.position, language);
  return fault ? scanner.fail(fault, { start: at, end: at }) : scanner.takeUntil(at);
}

export function printCode(code: string, language: Language): string {
  const { at, sound } = bestEnding(code + language.close, 0, language);
  const readsBack = sound && at === code.length && code === code.trim() && !code.startsWith('esc"');
  return readsBack ? code : printEscaped(code);
}
