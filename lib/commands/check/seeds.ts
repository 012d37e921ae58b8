import { statSync } from 'node:fs';
import type { InsertData, RowReference, SeedValue } from '../../actions/action';
import { missingTable } from '../../actions/apply';
import { isRowReference } from '../../actions/insert-data';
import { findTarget, readCell } from '../../rows/inline-rows';
import { TIMESTAMPS } from '../../rows/insert';
import { targetColumn } from '../../rows/references';
import type { TargetColumn } from '../../rows/row-source';
import type { Column } from '../../schema/column';
import { findColumn, type Table, tableKey } from '../../schema/table';
import { attempt, detailOf, plural } from '../../support';
import type { ActionContext } from './context';
import { checkFits } from './mismatches';

const ROWS_SHOWN = 5;

type SeedRow = Record<string, SeedValue>;

function targetsOf({ dialect }: ActionContext, table: Table): TargetColumn[] {
  return table.columns.map((column) => {
    const { name, type, generated } = column;
    const declared = { name, type, generated: generated !== undefined };
    // A type that the database lacks is reported where it is declared.
    return (dialect && attempt(() => targetColumn(dialect, column))) ?? declared;
  });
}

function isLeftEmpty(column: Column, value: SeedValue | undefined): boolean {
  if (!column.notNull || column.autoIncrement || column.generated !== undefined) return false;
  return (
    value === null || (value === undefined && !column.default && !TIMESTAMPS.includes(column.name))
  );
}

function checkReference(context: ActionContext, { ref, where }: RowReference): void {
  const table = context.before.get(tableKey(ref));
  const names = [...context.before.values()].map(({ name }) => name);
  if (!table && !context.uncertainty.mayExist(ref)) throw missingTable(ref, names);
  for (const name of Object.keys(where)) {
    if (table && !findColumn(table, name) && !context.uncertainty.mayHave(table, name))
      findTarget(name, targetsOf(context, table));
  }
}

function checkRows(context: ActionContext, table: Table, rows: SeedRow[]): void {
  const { uncertainty, report, dialect } = context;
  const targets = targetsOf(context, table);
  const given = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  const unknown = given.filter((name) => !findColumn(table, name));
  for (const name of new Set([...given, ...table.columns.map((column) => column.name)])) {
    const place = { ...context.place, column: name };
    const column = findColumn(table, name);
    if (column ? uncertainty.isStale(table, name) : uncertainty.mayHave(table, name)) continue;
    const unusable = given.includes(name) && detailOf(() => findTarget(name, targets));
    if (unusable) {
      report.error('seed-column', unusable, place);
      continue;
    }
    const target = targets.find((each) => each.name === name);
    const faults = rows.flatMap((row, index) => {
      const value = Object.hasOwn(row, name) ? row[name] : undefined;
      const fault = detailOf(() => {
        if (isRowReference(value)) checkReference(context, value);
        else if (target) readCell(value, target, dialect?.options.timezone ?? '+00:00');
      });
      if (fault) return `In row ${index + 1} of seeds: ${fault}`;
      // A misspelled key is one fault, although it also leaves a column without a value.
      return column && isLeftEmpty(column, value) && !unknown.some((key) => Object.hasOwn(row, key))
        ? `In row ${index + 1} of seeds: the column is required, but has no value.`
        : [];
    });
    if (faults.length === 0) continue;
    const rest = faults.splice(ROWS_SHOWN).length;
    if (rest > 0) faults.push(`And ${plural(rest, 'more row')}.`);
    report.error('seed-value', faults.join('\n'), place);
  }
}

/** Checks inline rows against the table at that point in history. A seed file only has to exist. */
export function checkSeeds(context: ActionContext<InsertData>): void {
  checkFits(context);
  const { action, operation, place } = context;
  const { seedPath } = operation;
  if (seedPath && !statSync(seedPath, { throwIfNoEntry: false })?.isFile()) {
    const detail = `There is no file ${action.source?.path}. A seed file's path starts at the model file's folder.`;
    context.report.error('missing-seed-file', detail, place);
  }
  const table = context.before.get(tableKey(action.table));
  if (table && action.rows) checkRows(context, table, action.rows);
}
