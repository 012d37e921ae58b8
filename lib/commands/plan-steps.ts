import type { Action, InsertData, RowReference } from '../actions/action';
import { isRowReference } from '../actions/insert-data';
import type { Cell, Dialect } from '../dialects/dialect';
import { insertStatements } from '../dialects/shared/inserts';
import type { PreviewedBatch } from '../run/preview';
import { encoded, sourceOf } from '../run/rows/insert';
import { describeReference } from '../run/rows/references';
import { tableLabel, type Table } from '../schema/table';
import { compact, sameData } from '../support/data';

export interface PlanStep {
  sql: string[];
  /** `rewrites the table`, `blocks reads and writes`, `blocks writes` or `keeps data`. */
  marks: string[];
  table?: string;
  /** What happens in place of SQL that can be shown. */
  note?: string;
}

async function inserts(
  dialect: Dialect,
  table: Table,
  action: InsertData,
  root: string,
): Promise<PlanStep> {
  const sql: string[] = [];
  let references = false;
  const shown = (cell: Cell | RowReference): Cell =>
    isRowReference(cell) ? ((references = true), `<${describeReference(cell)}>`) : cell;
  for await (const batch of sourceOf(dialect, table, action, root)()) {
    const { columns, rows } = encoded(dialect, table, batch, new Date().toISOString());
    const groups: { columns: string[]; rows: Cell[][] }[] = [];
    for (const row of rows) {
      const given = columns.filter((_, index) => row[index] !== undefined);
      if (!sameData(groups.at(-1)?.columns, given)) groups.push({ columns: given, rows: [] });
      groups.at(-1)?.rows.push(row.filter((cell) => cell !== undefined).map(shown));
    }
    for (const group of groups)
      sql.push(
        ...Array.from(
          insertStatements(dialect, table, group.columns, group.rows),
          ([text]) => text,
        ),
      );
  }
  return compact({
    sql,
    marks: [],
    note: references
      ? 'Each <...> stands for the key of that row, which is looked up when this runs.'
      : undefined,
  });
}

function noteOf(task: Action): string {
  if (task.kind === 'insertData') return `Inserts the rows of ${task.source?.path}.`;
  return task.kind === 'run'
    ? `Calls the ${task.direction} function of a run step.`
    : 'Deletes the rows that the migration inserted, by their recorded keys.';
}

/** A previewed batch as it is shown. The queries that only test the rows are left out. */
export async function planSteps(
  dialect: Dialect,
  { batch: [action], unit, table }: PreviewedBatch,
  root: string,
): Promise<PlanStep[]> {
  const steps: PlanStep[] = [];
  for (const { sql, marks = [], task } of unit?.steps ?? []) {
    if (task?.kind === 'insertData' && task.rows && table)
      steps.push(await inserts(dialect, table, task, root));
    else if (sql.length > 0) steps.push({ sql, marks });
    else if (task) steps.push({ sql, marks, note: noteOf(task) });
  }
  return steps.map((step) =>
    compact({ ...step, table: 'table' in action ? tableLabel(action.table) : undefined }),
  );
}
