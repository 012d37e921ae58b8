import { setImmediate } from 'node:timers/promises';
import type { SeedFile } from '../../actions/action';
import type { TableName } from '../../schema/table';
import { MigrationError } from '../../support/errors';
import type { RowBatch, SeedCell, TargetColumn } from '../rows/row-source';
import { cellReader, type CellReader } from './cell-readers';
import { LookAhead } from './conventions';
import { openRecords } from './formats';
import { faultAt, lineOf, positionIn, type RawRecord } from './records';

/** At 10,000, batches outlive the young generation, and collecting them adds half to the time. */
const BATCH_ROWS = 4000;
const BATCH_CHARACTERS = 2_000_000;
/** The batch before is on its way to the database, and needs turns of the event loop to get there. */
const ROWS_PER_TURN = 200;

export interface Target {
  table: TableName;
  columns: TargetColumn[];
  timezone: string;
}

function batchOf(
  file: SeedFile,
  columns: TargetColumn[],
  rows: SeedCell[][],
  lines: number[],
): RowBatch {
  // A JSON key may first appear after some of the batch's rows were read.
  for (const row of rows) while (row.length < columns.length) row.push(undefined);
  return {
    columns: columns.map(({ name }) => name),
    rows,
    position: (row) => positionIn(file, lines[row]),
  };
}

/** The rows of a CSV, TSV, JSON or JSON Lines file, checked against the columns' types. */
export async function* fileRows(
  absolutePath: string,
  file: SeedFile,
  { table, columns, timezone }: Target,
): AsyncIterable<RowBatch> {
  const source = openRecords({ ...file, absolutePath }, columns);
  const lookAhead = new LookAhead(source);
  const shared = { file, delimiter: source.delimiter, lookAhead, table, timezone };
  const readers: CellReader[] = [];

  function readRow(record: RawRecord): SeedCell[] {
    // Values replace the cells in their own array, which spares an array for each row.
    const row = record.cells as SeedCell[];
    for (let place = 0; place < row.length; place++) {
      const cell = record.cells[place];
      const column = source.columns[place];
      const read = (readers[place] ??= cellReader({ ...shared, column, place }));
      if (cell === null || cell === undefined) continue;
      try {
        row[place] = read(cell, lineOf(record, place));
      } catch (error) {
        if (!(error instanceof MigrationError) || error === lookAhead.failure) throw error;
        throw faultAt(file, lineOf(record, place), error.detail, column.name);
      }
    }
    return row;
  }

  let rows: SeedCell[][] = [];
  let lines: number[] = [];
  let size = 0;
  try {
    for (const record of source.records()) {
      rows.push(readRow(record));
      lines.push(record.line);
      size += record.size;
      if (rows.length % ROWS_PER_TURN === 0) await setImmediate();
      if (rows.length < BATCH_ROWS && size < BATCH_CHARACTERS) continue;
      yield batchOf(file, source.columns, rows, lines);
      [rows, lines, size] = [[], [], 0];
    }
    if (rows.length > 0) yield batchOf(file, source.columns, rows, lines);
  } finally {
    lookAhead.close();
  }
}
