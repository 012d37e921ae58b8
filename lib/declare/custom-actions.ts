import type { SqlText } from '../actions/action';
import { tokenize } from '../sql';
import { compact, flag, isPlainObject, MigrationError } from '../support';
import type { Reader, Reading, RunFunction } from './operation';
import { readObject, readText, wrongShape } from './shapes';

const DIALECTS = ['postgres', 'mysql', 'mariadb', 'sqlite', 'default'];

function readStep(
  value: unknown,
  what: string,
  reading: Reading,
): { up: unknown; down: unknown; irreversible?: string } {
  const step = readObject(value, what, '{ up, down }', ['up', 'down', 'irreversible']);
  const own = readText(step.irreversible, `${what}.irreversible`);
  if (step.up === undefined || step.up === null)
    throw new MigrationError(`${what} has no 'up'. Write { up, down }.`);
  if (step.down !== undefined && step.down !== null && own !== undefined) {
    throw new MigrationError(`${what} has both 'down' and 'irreversible'. Keep one.`);
  }
  const irreversible = own ?? reading.irreversible;
  if (step.down === undefined && irreversible === undefined) {
    throw new MigrationError(
      `${what} has no 'down'. Add one, or down: null if there is nothing to undo, or irreversible: 'reason'.`,
    );
  }
  return { up: step.up, down: step.down ?? null, irreversible };
}

function readStatements(value: unknown, what: string): string[] {
  const list: unknown[] = Array.isArray(value) ? value : value === null ? [] : [value];
  if (list.every((text) => typeof text === 'string')) return list;
  throw wrongShape(what, 'SQL text, a list of texts, or either for each dialect', value);
}

export function readSqlText(value: unknown, what: string): SqlText {
  if (!isPlainObject(value)) return { default: readStatements(value, what) };
  const texts = Object.entries(readObject(value, what, '{ postgres, mysql, sqlite }', DIALECTS));
  return Object.fromEntries(
    texts.map(([dialect, text]) => [dialect, readStatements(text, `${what}.${dialect}`)]),
  );
}

export function sqlMeaning(text: SqlText | null): unknown {
  const words = (sql: string): string[] =>
    tokenize(sql)
      .map((token) => token.text)
      .filter((word) => word !== ';');
  return (
    text &&
    Object.fromEntries(
      Object.entries(text).map(([dialect, list]) => [dialect, list.flatMap(words)]),
    )
  );
}

export const readSql: Reader = (value, reading) => {
  const step = readStep(value, 'sql', reading);
  const up = readSqlText(step.up, 'sql.up');
  const down = step.down === null ? null : readSqlText(step.down, 'sql.down');
  return {
    meaning: [sqlMeaning(up), sqlMeaning(down)],
    lower: () => [compact({ kind: 'sql', up, down, irreversible: step.irreversible })],
  };
};

/** A string, which is captured, or a comment. */
const PIECES = /("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`(?:\\.|[^`\\])*`)|\/\/.*|\/\*[^]*?\*\//g;

/** The source without what a formatter changes: comments, spacing, quotes, brackets, separators. */
function codeMeaning(code: string): string {
  return code.replace(PIECES, (_, text?: string) => text ?? '').replace(/[\s'"`\\;,()]/g, '');
}

/** The source without what compilers put around an imported name, as in `(0, util_1.slug)` and `_util.slug`. */
function uncompiled(code: string): string {
  const bare = (part: string): string =>
    part
      .replace(/\(0,\s*(?=[\w$]+\.)/g, '(')
      .replace(/(?<![\w$]|[^.]\.)(?:_[\w$]+|[\w$]+_\d+|import_[\w$]+|exports)\.(?=[A-Za-z_$])/g, '')
      .replace(/\bvoid 0\b/g, 'undefined');
  // Strings are at the odd places. Only a template has code inside.
  return code
    .split(new RegExp(PIECES.source))
    .map((part = '', index) =>
      index % 2 === 0 ? bare(part) : part[0] === '`' ? part.replace(/\$\{[^}]*/g, bare) : part,
    )
    .join('');
}

export const readRun: Reader = (value, reading) => {
  const { up, down, irreversible } = readStep(value, 'run', reading);
  const shape = 'a function, async ({ queryInterface, transaction }) => {}';
  if (typeof up !== 'function') throw wrongShape('run.up', shape, up);
  if (down !== null && typeof down !== 'function') throw wrongShape('run.down', shape, down);
  const slot = reading.nextSlot();
  return {
    functions: { up: up as RunFunction, down: down as RunFunction | null },
    // An undo takes `down` from the file as it is, so changing that is no edit.
    meaning: codeMeaning(String(up)),
    portableMeaning: codeMeaning(uncompiled(String(up))),
    lower: () => [
      compact({ kind: 'run', slot, direction: 'up', oneWay: flag(down === null), irreversible }),
    ],
  };
};
