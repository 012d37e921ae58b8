import { invert } from '../actions';
import type { Run, Sql } from '../actions/action';
import { statementsOf } from '../actions/sql';
import type { Step } from '../dialects';
import { classify, tokenize } from '../sql';
import type { Context, PlannedBatch } from './context';
/** The user's own SQL runs under row security, so an UPDATE can pass most of a table by without a word. */
function warnOfHiddenRows({ catalog, dialect, warn }: Context, statements: string[]): void {
  const filtered = catalog.filteredTables?.() ?? [];
  const names = (filtered.length > 0 ? statements : [])
    .map((sql) => classify(sql, dialect.lexicon))
    .flatMap((statement) => (statement.effect === 'writes' ? [...statement.names] : []));
  for (const name of new Set(filtered.map((table) => table.name))) {
    if (names.includes(name.toLowerCase()))
      warn(
        `Row security hides rows of ${name} from this role, and a sql step sees only the rest. To reach them all, put ALTER TABLE ... NO FORCE ROW LEVEL SECURITY before its statements, and FORCE after them.`,
      );
  }
}

const LOSSY =
  /^(WITH|DELETE|TRUNCATE|UPDATE|REPLACE|MERGE|DROP (TABLE|DATABASE|SCHEMA)|ALTER TABLE .* (DROP (?!(INDEX|KEY|CONSTRAINT|FOREIGN|PRIMARY|CHECK|DEFAULT|NOT) )|(MODIFY|CHANGE|TYPE|TRUNCATE|CONVERT) )|CREATE OR REPLACE TABLE|INSERT .* UPDATE )/;
/** Adding a constant loses nothing. */
const SHIFT = /^UPDATE \S+ SET (\S+) = \1 [+-] \d+ (WHERE |$)/;

/** Whether statements may destroy values of a table that has some. Nobody can say that a `down` brings those back. */
async function mayDiscard(
  { catalog, dialect, tryCount }: Context,
  statements: string[],
): Promise<boolean> {
  const lossy = statements.filter((statement) => {
    const words = tokenize(statement, dialect.lexicon).map(({ kind, text }) =>
      kind === 'string' ? '?' : text.toUpperCase(),
    );
    const text = `${words.join(' ')} `;
    return LOSSY.test(text) && !SHIFT.test(text);
  });
  const names = new Set(lossy.flatMap((sql) => [...classify(sql, dialect.lexicon).names]));
  for (const table of names.size > 0 ? await catalog.tableNames() : [])
    if (
      names.has(table.name.toLowerCase()) &&
      (await tryCount(`FROM ${dialect.table(table)}`, 1)) !== 0
    )
      return true;
  return false;
}

export async function planSql(action: Sql, context: Context): Promise<PlannedBatch> {
  const statements = statementsOf(context.dialect, action.up);
  warnOfHiddenRows(context, statements);
  const steps = statements.map((sql): Step => ({ kind: action.own ? 'ddl' : 'raw', sql: [sql] }));
  const undo = action.up ? invert(action) : [];
  const isLossy = context.needsBackups && !!action.down && (await mayDiscard(context, statements));
  return { steps, undo: isLossy ? undo.map((each) => ({ ...each, followsLoss: true })) : undo };
}

export function planRun(action: Run): PlannedBatch {
  return { steps: [{ kind: 'raw', sql: [], task: action }], undo: invert(action) };
}
