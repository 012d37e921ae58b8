import { type ByKind, dispatch } from '../../actions';
import type { InsertData, RowReference } from '../../actions/action';
import { isRowReference } from '../../actions/insert-data';
import type { Cell, Dialect, Task } from '../../dialects';
import { insertStatements } from '../../dialects/shared/inserts';
import { encoded, sourceOf } from '../../rows/insert';
import { describeReference } from '../../rows/references';
import { type Table, tableLabel } from '../../schema/table';
import type { PreviewedBatch } from '../../steps/preview';
import { compact, sameData } from '../../support';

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
      for (const [text] of insertStatements(dialect, table, group.columns, group.rows))
        sql.push(text);
  }
  const note = 'Each <...> stands for the key of that row, which is looked up when this runs.';
  return { sql, marks: [], note: references ? note : undefined };
}

/** What a plan says in place of SQL, for the work whose statements are only made as it runs. */
const NOTES: ByKind<[], string | undefined, Task> = {
  insertData: ({ source }) => `Inserts the rows of ${source?.path}.`,
  insertSelected: ({ select }) =>
    `Inserts the rows of this query, and records their keys:\n${select}`,
  deleteData: () => 'Deletes the rows that the migration inserted, by their recorded keys.',
  run: ({ direction }) => `Calls the ${direction} function of a run step.`,
  restoreRows: () => undefined,
  updateRows: () => undefined,
  deleteRows: () => undefined,
  revertCells: () => undefined,
  reinsertRows: () => undefined,
};

/** A previewed batch as it is shown. The queries that only test the rows are left out. */
export async function planSteps(
  dialect: Dialect,
  { batch: [action], planned, table }: PreviewedBatch,
  root: string,
): Promise<PlanStep[]> {
  const steps: PlanStep[] = [];
  for (const { sql, marks = [], task, phase } of [
    ...(planned?.steps ?? []),
    ...(planned?.deferred ?? []).filter(({ cleansUp }) => !cleansUp),
  ]) {
    if (task?.kind === 'insertData' && task.rows && table)
      steps.push(await inserts(dialect, table, task, root));
    else if (task?.kind === 'insertSelected')
      steps.push({ sql, marks, note: dispatch(NOTES, task) });
    else if (sql.length > 0) steps.push(compact({ sql, marks, note: phase }));
    else if (task) steps.push({ sql, marks, note: dispatch(NOTES, task) });
  }
  return steps.map((step) =>
    compact({ ...step, table: 'table' in action ? tableLabel(action.table) : undefined }),
  );
}
