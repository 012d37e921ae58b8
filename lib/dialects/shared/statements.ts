import { MigrationError } from '../../support/errors';
import { isWord, scanSql, type Lexicon, type Token } from '../../support/sql-tokens';

const ROUTINES = ['TRIGGER', 'FUNCTION', 'PROCEDURE', 'EVENT'];
const OTHER_OBJECTS = ['TABLE', 'INDEX', 'VIEW', 'TYPE', 'SEQUENCE', 'DOMAIN'];

/** Whether a statement may hold a body with semicolons of its own. */
function hasBody(tokens: Token[]): boolean {
  if (isWord(tokens[0], 'BEGIN')) return isWord(tokens[1], 'NOT');
  const object = tokens.slice(0, 12).find((token) => isWord(token, ...ROUTINES, ...OTHER_OBJECTS));
  return isWord(tokens[0], 'CREATE') && isWord(object, ...ROUTINES);
}

function isOpen(tokens: Token[]): boolean {
  let depth = 0;
  let brackets = 0;
  const body = hasBody(tokens);
  tokens.forEach((token, index) => {
    brackets += token.text === '(' ? 1 : token.text === ')' ? -1 : 0;
    if (!body || tokens[index - 1]?.text === '.') return;
    if (isWord(token, 'BEGIN', 'CASE') && !isWord(tokens[index - 1], 'END')) depth++;
    if (isWord(token, 'END') && !isWord(tokens[index + 1], 'IF', 'LOOP', 'WHILE', 'REPEAT', 'FOR'))
      depth--;
  });
  return depth > 0 || brackets > 0;
}

function splitAt(sql: string, delimiter: string, lexicon: Lexicon): string[] {
  const statements: string[] = [];
  let tokens: Token[] = [];
  let resume = 0;
  const flush = (end = tokens.at(-1)?.end): void => {
    const text = tokens.length > 0 ? sql.slice(tokens[0].start, end).trim() : '';
    if (text !== '') statements.push(text);
    tokens = [];
  };
  for (const token of scanSql(sql, lexicon)) {
    // MySQL runs what stands in a /*! comment.
    if (token.start < resume || (token.kind === 'comment' && !token.text.startsWith('/*!')))
      continue;
    const glued = token.kind === 'word' && token.text.endsWith(delimiter);
    if (glued) {
      tokens.push(token);
      flush(token.end - delimiter.length);
    } else if (
      token.kind === 'symbol' &&
      sql.startsWith(delimiter, token.start) &&
      (delimiter !== ';' || !isOpen(tokens))
    ) {
      flush();
      resume = token.start + delimiter.length;
    } else tokens.push(token);
  }
  flush();
  return statements;
}

/** The statements of a script, without the comments between them. It follows the mysql client's DELIMITER. */
export function splitStatements(sql: string, lexicon: Lexicon): string[] {
  const parts = lexicon.hashComments ? sql.split(/^[ \t]*DELIMITER[ \t]+(\S+)[ \t]*\r?$/im) : [sql];
  return parts.flatMap((part, index) =>
    index % 2 === 0 ? splitAt(part, parts[index - 1] ?? ';', lexicon) : [],
  );
}

export function refuseTransactionControl(statement: string): void {
  const control =
    /^(begin\b(?!\s+not\s+atomic)|start\s+transaction\b|commit\b|end\b|abort\b|rollback\b(?!\s+(\w+\s+)?to\b))/i;
  if (!control.test(statement)) return;
  throw new MigrationError(
    `A sql step cannot run ${statement.slice(0, 40)}: the migration is in a transaction already. Remove the statement.`,
  );
}
