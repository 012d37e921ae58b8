import { classify } from './classify';
import type { Lexicon } from './lexicons';
import { splitStatements } from './statements';
import { executedTokens, unquote } from './tokens';

/** What SQL or JavaScript says about the schema changes that it may make. All is in lower case. */
export interface Clues {
  /** Whatever could be the name of a table, column or key. */
  names: Set<string>;
  /** The keywords of its DDL, and the words of methods such as `removeColumn`. */
  keywords: Set<string>;
}

const CHANGES = ['create', 'add', 'alter', 'change', 'rename', 'drop', 'remove'];
const OBJECTS = ['table', 'tables', 'column', 'columns', 'index', 'constraint', 'key'];
/** How deep SQL is followed into strings, as in a DO block that calls EXECUTE. */
const MAX_NESTING = 3;
const JAVASCRIPT =
  /\/\/.*|\/\*[^]*?(?:\*\/|$)|('(?:[^'\\\n]|\\[^])*'|"(?:[^"\\\n]|\\[^])*"|`(?:[^`\\]|\\[^])*`)|([\p{L}_$][\p{L}\p{N}_$]*)/gu;

/** `removeColumn` and `AddGeometryColumn` change the schema. `exchangeRate` and `removeDuplicates` do not. */
function noteFunction(clues: Clues, identifier: string): void {
  const words = identifier.split(/_|(?<=[a-z])(?=[A-Z])/).map((word) => word.toLowerCase());
  const hasAny = (wanted: string[]): boolean => words.some((word) => wanted.includes(word));
  if (hasAny(CHANGES) && hasAny(OBJECTS)) words.forEach((word) => clues.keywords.add(word));
}

function noteSql(clues: Clues, script: string, lexicon: Lexicon, nesting: number): void {
  for (const statement of splitStatements(script, lexicon)) {
    const { effect, names } = classify(statement, lexicon);
    if (effect === 'writes') continue;
    const hasAny = (...words: string[]): boolean => words.some((word) => names.has(word));
    // In a routine's body, DDL may follow BEGIN or THEN.
    const isDdl =
      effect === 'defines' ||
      (effect !== 'reads' && hasAny('create', 'alter', 'drop') && hasAny('table', 'index'));
    const runsStrings = effect !== 'defines' || hasAny('function', 'procedure');
    executedTokens(statement, lexicon).forEach((token, index, tokens) => {
      const text = unquote(token);
      clues.names.add(text.toLowerCase());
      if (token.kind === 'word' && isDdl) clues.keywords.add(text.toLowerCase());
      else if (token.kind === 'word' && tokens[index + 1]?.text === '(') noteFunction(clues, text);
      else if (token.kind === 'string' && runsStrings && nesting < MAX_NESTING)
        noteSql(clues, text, lexicon, nesting + 1);
    });
  }
}

export function cluesInSql(scripts: string[], lexicon: Lexicon): Clues {
  const clues: Clues = { names: new Set(), keywords: new Set() };
  for (const script of scripts) noteSql(clues, script, lexicon, 0);
  return clues;
}

/** Goes by whole identifiers, and reads each string both as a name and as SQL. */
export function cluesInJavaScript(source: string, lexicon: Lexicon): Clues {
  const clues: Clues = { names: new Set(), keywords: new Set() };
  for (const { 0: whole, 1: string, 2: identifier, index } of source.matchAll(JAVASCRIPT)) {
    if (identifier) {
      clues.names.add(identifier.toLowerCase());
      noteFunction(clues, identifier);
      // A model's sync() and drop() make and remove its table.
      if (['sync', 'drop'].includes(identifier) && source[index + whole.length] === '(')
        clues.keywords.add(identifier).add('table');
    } else if (string) {
      const text = string
        .slice(1, -1)
        .replace(/\\([^])/g, (_, char: string) => ('nrt'.includes(char) ? '\n' : char));
      clues.names.add(text.toLowerCase());
      noteSql(clues, text, lexicon, 1);
    }
  }
  return clues;
}
