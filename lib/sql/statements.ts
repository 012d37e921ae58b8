import type { Lexicon } from './lexicons';
import { bracketStep, isExecutable, isWord, tokenFrom, type Token } from './tokens';

const ROUTINES = ['TRIGGER', 'FUNCTION', 'PROCEDURE', 'EVENT'];
const OTHER_OBJECTS = ['TABLE', 'INDEX', 'VIEW', 'TYPE', 'SEQUENCE', 'DOMAIN'];
const DELIMITER_LINE = /(?<=^[ \t]*)DELIMITER[ \t]+(\S{1,32})[ \t]*$/imy;

/** Whether a statement may hold a body with semicolons of its own. */
function hasBody(tokens: Token[]): boolean {
  if (isWord(tokens[0], 'BEGIN')) return isWord(tokens[1], 'NOT');
  const object = tokens.slice(0, 12).find((token) => isWord(token, ...ROUTINES, ...OTHER_OBJECTS));
  return isWord(tokens[0], 'CREATE', 'ALTER') && isWord(object, ...ROUTINES);
}

/** The tokens of the statement being read, and what is still open in it. Each token is counted once. */
class Pending {
  readonly tokens: Token[] = [];
  private counted = 0;
  private brackets = 0;
  private blocks = 0;
  /** MySQL's IF statements that stand outside any BEGIN. */
  private conditions = 0;

  /** Whether a semicolon here is inside brackets or a routine's body. */
  isOpen(): boolean {
    const body = hasBody(this.tokens);
    for (; this.counted < this.tokens.length; this.counted++) {
      this.brackets += bracketStep(this.tokens[this.counted]);
      if (body && this.brackets === 0) this.countBlock(this.counted);
    }
    return this.brackets > 0 || this.blocks > 0 || this.conditions > 0;
  }

  private countBlock(index: number): void {
    const [previous, token, next] = [-1, 0, 1].map((offset) => this.tokens[index + offset]);
    // Columns may be called `begin` and `end`.
    if (previous?.text === '.' || isWord(previous, 'END', 'SET', 'OF')) {
      if (!isWord(token, 'END') || !isWord(previous, 'END')) return;
    }
    if (isWord(token, 'CASE')) this.blocks++;
    else if (isWord(token, 'BEGIN')) this.blocks += /^[=,;<>]$/.test(next?.text ?? ';') ? 0 : 1;
    else if (isWord(token, 'END') && !isWord(next, 'IF', 'LOOP', 'WHILE', 'REPEAT', 'FOR'))
      this.blocks -= previous?.text === ',' || isWord(previous, 'WHERE', 'AND', 'OR') ? 0 : 1;
    // IF is also a function, so an IF statement is known by its THEN.
    else if (this.blocks === 0 && isWord(token, 'THEN')) this.conditions++;
    else if (this.blocks === 0 && isWord(token, 'ELSEIF', 'END') && this.conditions > 0)
      this.conditions -= isWord(token, 'ELSEIF') || isWord(next, 'IF') ? 1 : 0;
  }
}

/** The mysql client's DELIMITER line, if one starts at the token. A column may have that name too. */
function delimiterLine(sql: string, token: Token, pending: Pending): RegExpExecArray | null {
  if (!isWord(token, 'DELIMITER')) return null;
  DELIMITER_LINE.lastIndex = token.start;
  const line = DELIMITER_LINE.exec(sql);
  return line && (pending.tokens.length === 0 || !/[\w,)]/.test(line[1])) ? line : null;
}

/** The statements of a script, without the comments between them. It follows the mysql client's DELIMITER. */
export function splitStatements(sql: string, lexicon: Lexicon): string[] {
  const statements: string[] = [];
  let pending = new Pending();
  let delimiter = ';';
  const flush = (end = pending.tokens.at(-1)?.end): void => {
    const text = pending.tokens.length > 0 ? sql.slice(pending.tokens[0].start, end).trim() : '';
    if (text !== '') statements.push(text);
    pending = new Pending();
  };
  for (let position = 0, token; (token = tokenFrom(sql, position, lexicon));) {
    position = token.end;
    if (token.kind === 'comment' && !isExecutable(token)) continue;
    const line = lexicon.hashComments && delimiterLine(sql, token, pending);
    if (line) {
      flush();
      [delimiter, position] = [line[1], token.start + line[0].length];
    } else if (token.kind === 'word' && token.text.endsWith(delimiter)) {
      // `END$$` is one word, since a name may hold dollar signs.
      pending.tokens.push(token);
      flush(token.end - delimiter.length);
    } else if (
      token.kind === 'symbol' &&
      sql.startsWith(delimiter, token.start) &&
      (delimiter !== ';' || !pending.isOpen())
    ) {
      flush();
      position = token.start + delimiter.length;
    } else pending.tokens.push(token);
  }
  flush();
  return statements;
}

/** Statements as one text. A line break ends a comment, and is left out elsewhere, since SQLite would store it with an index. */
export function scriptOf(statements: string[]): string {
  const mayEndInComment = (sql: string): boolean => sql.includes('--', sql.lastIndexOf('\n') + 1);
  return statements.map((sql) => (mayEndInComment(sql) ? `${sql}\n` : sql)).join(';\n');
}
