import { MigrationError } from '../support';
import type { Lexicon } from './lexicons';
import { splitStatements } from './statements';
import { executedTokens, isWord, type Token, unquote } from './tokens';

/**
 * What a statement does, as far as its own text says. A function or trigger that it sets off may do more.
 *
 * - `reads`: a query, SHOW or EXPLAIN. Note that `SELECT f()` is the usual way to call a function
 *   that changes the schema.
 * - `writes`: changes rows and no definition: INSERT, UPDATE, DELETE, REPLACE, MERGE, TRUNCATE, COPY,
 *   LOAD DATA, also behind WITH or EXPLAIN ANALYZE.
 * - `defines`: changes definitions or rights: CREATE, ALTER, DROP, RENAME, COMMENT, GRANT, REVOKE,
 *   SELECT INTO a table.
 * - `session`: changes only the connection, and leaves its transaction open: SET, RESET, and
 *   SAVEPOINT, RELEASE and ROLLBACK TO.
 * - `transaction`: begins or ends a transaction, or turns autocommit on.
 * - `unknown`: anything else, such as CALL, DO, EXECUTE and PRAGMA. Assume the worst.
 */
export type Effect = 'reads' | 'writes' | 'defines' | 'session' | 'transaction' | 'unknown';

export interface Classification {
  effect: Effect;
  /** The first keyword, in upper case. */
  verb: string;
  /** Whether it may commit the open transaction, on a database whose DDL does. False only where it surely does not. */
  commits: boolean;
  /** Its words and quoted names, in lower case, without strings and comments. All that it names is among them. */
  readonly names: Set<string>;
}

const WRITING = ['INSERT', 'UPDATE', 'DELETE', 'REPLACE', 'MERGE'];

const VERBS: [Effect, string[]][] = [
  ['reads', ['SHOW', 'VALUES', 'TABLE']],
  ['writes', [...WRITING, 'TRUNCATE', 'COPY']],
  ['defines', ['CREATE', 'ALTER', 'DROP', 'RENAME', 'COMMENT', 'GRANT', 'REVOKE']],
  ['session', ['SAVEPOINT', 'RELEASE']],
  ['transaction', ['COMMIT', 'ABORT', 'XA']],
];

function effectOfQuery(tokens: Token[]): Effect {
  const isKeyword = (index: number, ...words: string[]): boolean =>
    isWord(tokens[index], ...words) &&
    tokens[index - 1]?.text !== '.' &&
    !isWord(tokens[index - 1], 'AS');
  // FOR UPDATE and FOR NO KEY UPDATE only lock, and replace() and insert() are functions.
  const writes = (_: Token, index: number): boolean =>
    isKeyword(index, ...WRITING) &&
    !isWord(tokens[index - 1], 'FOR', 'KEY') &&
    tokens[index + 1]?.kind !== 'symbol';
  if (!isWord(tokens[0], 'SELECT') && tokens.some(writes)) return 'writes';
  const createsTable = (_: Token, index: number): boolean =>
    isKeyword(index, 'INTO') &&
    tokens[index + 1]?.text !== '@' &&
    !isWord(tokens[index + 1], 'OUTFILE', 'DUMPFILE');
  return tokens.some(createsTable) ? 'defines' : 'reads';
}

function effectOfSet(tokens: Token[]): Effect {
  if (isWord(tokens[1], 'PASSWORD', 'DEFAULT')) return 'defines';
  const turnsAutocommitOn = tokens.some((token, index) => {
    if (unquote(token).toLowerCase() !== 'autocommit') return false;
    const [second, first] = [tokens[index - 2], tokens[index - 1]];
    const isUserVariable = first.text === '@' && second.text !== '@';
    const isGlobal = isWord(first.text === '.' ? second : first, 'GLOBAL');
    const equals = index + (tokens[index + 1]?.text === ':' ? 2 : 1);
    if (isUserVariable || isGlobal || tokens[equals]?.text !== '=') return false;
    return !tokens[equals + 1] || !/^(0|off|false)$/i.test(unquote(tokens[equals + 1]));
  });
  return turnsAutocommitOn ? 'transaction' : 'session';
}

function effectOf(verb: string, tokens: Token[]): Effect {
  const [, second, third] = tokens;
  switch (verb) {
    case 'SELECT':
    case 'WITH':
      return effectOfQuery(tokens);
    case 'EXPLAIN':
    case 'DESCRIBE':
    case 'DESC':
      // With ANALYZE, the statement is run.
      if (!tokens.some((token) => isWord(token, 'ANALYZE', 'ANALYSE'))) return 'reads';
      return tokens.some((token) => isWord(token, 'CREATE', 'EXECUTE'))
        ? 'unknown'
        : effectOfQuery(tokens);
    case 'SET':
      return effectOfSet(tokens);
    case 'RESET':
      return isWord(second, 'MASTER', 'SLAVE', 'REPLICA', 'QUERY') ? 'unknown' : 'session';
    case 'LOAD':
      return isWord(second, 'DATA', 'XML') ? 'writes' : 'unknown';
    case 'BEGIN':
      return isWord(second, 'NOT') && isWord(third, 'ATOMIC') ? 'unknown' : 'transaction';
    case 'END':
      return !second || isWord(second, 'WORK', 'TRANSACTION', 'AND') ? 'transaction' : 'unknown';
    case 'START':
    case 'PREPARE':
      // `PREPARE transaction AS ...` prepares a statement of that name.
      return isWord(second, 'TRANSACTION') && !isWord(third, 'AS', 'FROM') && third?.text !== '('
        ? 'transaction'
        : 'unknown';
    case 'ROLLBACK':
      return tokens.slice(1, 4).some((token) => isWord(token, 'TO')) ? 'session' : 'transaction';
    default:
      return VERBS.find(([, verbs]) => verbs.includes(verb))?.[0] ?? 'unknown';
  }
}

/** Where the statement proper starts: after opening brackets, and after MariaDB's SET STATEMENT ... FOR. */
function startOf(tokens: Token[]): number {
  const isPrefixed = isWord(tokens[0], 'SET') && isWord(tokens[1], 'STATEMENT');
  let start = isPrefixed ? tokens.findIndex((token) => isWord(token, 'FOR')) + 1 : 0;
  while (tokens[start]?.text === '(') start++;
  return start;
}

/** What one statement does. For text that may hold several, use `classifyAll`. */
export function classify(statement: string, lexicon: Lexicon): Classification {
  const all = executedTokens(statement, lexicon).filter(({ text }) => text !== ';');
  const tokens = all.slice(startOf(all));
  const verb = tokens[0]?.kind === 'word' ? tokens[0].text.toUpperCase() : '';
  const effect = effectOf(verb, tokens);
  return {
    effect,
    verb,
    commits: verb === 'TRUNCATE' || !['reads', 'writes', 'session'].includes(effect),
    get names() {
      const names = tokens.filter(({ kind }) => kind === 'name' || kind === 'word');
      return new Set(names.map((token) => unquote(token).toLowerCase()));
    },
  };
}

/** What each statement of a script does. */
export function classifyAll(script: string, lexicon: Lexicon): Classification[] {
  return splitStatements(script, lexicon).map((statement) => classify(statement, lexicon));
}

/** Refuses a script in which any statement would begin or end a transaction. */
export function refuseTransactionControl(script: string, lexicon: Lexicon): void {
  const control = splitStatements(script, lexicon).find(
    (statement) => classify(statement, lexicon).effect === 'transaction',
  );
  if (control === undefined) return;
  throw new MigrationError(
    `A sql step cannot run ${control.slice(0, 40)}: the migration is in a transaction already. Remove the statement.`,
  );
}
