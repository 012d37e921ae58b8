import { statSync } from 'node:fs';
import type { InsertData, RowReference, SeedValue } from '../actions/action';
import { missingTable } from '../actions/apply';
import { isRowReference } from '../actions/insert-data';
import { findTarget, readCell } from '../run/rows/inline-rows';
import { targetColumn } from '../run/rows/references';
import type { TargetColumn } from '../run/rows/row-source';
import type { Column } from '../schema/column';
import { findColumn, tableKey, type Table } from '../schema/table';
import { plural } from '../support/data';
import { placed } from '../support/errors';
import type { Scene, Turn } from './scene';

/** The engine fills these where a row leaves them out. */
const STAMPED = /^(created|updated)(At|_at)$/;
const ROWS_SHOWN = 5;

function targetsOf({ dialect }: Scene, table: Table): TargetColumn[] {
  return table.columns.map((column) => {
    const { name, type, generated } = column;
    const declared = { name, type, generated: generated !== undefined };
    try {
      return dialect ? targetColumn(dialect, column) : declared;
    } catch {
      // A type that the database lacks is reported where it is declared.
      return declared;
    }
  });
}

function isLeftEmpty(column: Column, value: SeedValue | undefined): boolean {
  if (!column.notNull || column.autoIncrement || column.generated !== undefined) return false;
  return value === null || (value === undefined && !column.default && !STAMPED.test(column.name));
}

function checkReference(scene: Scene, turn: Turn, { ref, where }: RowReference): void {
  const table = turn.before.get(tableKey(ref));
  const names = [...turn.before.values()].map(({ name }) => name);
  if (!table && !scene.doubts.mayExist(ref)) throw missingTable(ref, names);
  for (const name of Object.keys(where)) {
    if (table && !findColumn(table, name) && !scene.doubts.mayHave(table, name))
      findTarget(name, targetsOf(scene, table));
  }
}

function checkRows(
  scene: Scene,
  turn: Turn,
  table: Table,
  rows: Record<string, SeedValue>[],
): void {
  const { doubts, report, dialect } = scene;
  const targets = targetsOf(scene, table);
  const given = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  const unknown = given.filter((name) => !findColumn(table, name));
  for (const name of new Set([...given, ...table.columns.map((column) => column.name)])) {
    const place = { ...turn.place, column: name };
    const column = findColumn(table, name);
    if (column ? doubts.isStale(table, name) : doubts.mayHave(table, name)) continue;
    let target: TargetColumn | undefined;
    try {
      target = given.includes(name) ? findTarget(name, targets) : undefined;
    } catch (error) {
      report.error('seed-column', placed(error, {}).detail, place);
      continue;
    }
    const faults = rows.flatMap((row, index) => {
      const value = Object.hasOwn(row, name) ? row[name] : undefined;
      try {
        if (isRowReference(value)) checkReference(scene, turn, value);
        else if (target) readCell(value, target, dialect?.options.timezone ?? '+00:00');
      } catch (error) {
        return `In row ${index + 1} of seeds: ${placed(error, {}).detail}`;
      }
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

/** Checks inline rows against the table as history has it then. Of a file, only that it is there. */
export function checkSeeds(scene: Scene, turn: Turn<InsertData>): void {
  const { action, operation, place } = turn;
  const { seedPath } = operation;
  if (seedPath && !statSync(seedPath, { throwIfNoEntry: false })?.isFile()) {
    const detail = `There is no file ${action.source?.path}. A seed file's path starts at the model file's folder.`;
    scene.report.error('missing-seed-file', detail, place);
  }
  const table = turn.before.get(tableKey(action.table));
  if (table && action.rows) checkRows(scene, turn, table, action.rows);
}
