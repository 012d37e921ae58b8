import { invert } from '../actions';
import type { Run, Sql } from '../actions/action';
import { statementsOf } from '../actions/sql';
import type { Step } from '../dialects';
import { classify } from '../sql';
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

export function planSql(action: Sql, context: Context): PlannedBatch {
  const statements = statementsOf(context.dialect, action.up);
  warnOfHiddenRows(context, statements);
  const steps = statements.map((sql): Step => ({ kind: 'raw', sql: [sql] }));
  return { steps, undo: action.up ? invert(action) : [] };
}

export function planRun(action: Run): PlannedBatch {
  return { steps: [{ kind: 'raw', sql: [], task: action }], undo: invert(action) };
}
