import { setImmediate } from 'node:timers/promises';
import type { SeedFile } from '../../actions/action';
import type { TableName } from '../../schema/table';
import { MigrationError } from '../../support';
import type { RowBatch, SeedCell, TargetColumn } from '../row-source';
import { cellReader, type CellReader } from './cell-readers';
import { LookAhead } from './conventions';
import { openRecords } from './formats';
import { faultAt, lineOf, positionIn, type RawRecord } from './records';

/** Batches of 10,000 rows outlive V8's young generation, and garbage collection then adds 50% to the time. */
const BATCH_ROWS = 4000;
const BATCH_CHARACTERS = 2_000_000;
/** Reading yields to the event loop this often, so that the previous batch can be sent meanwhile. */
const ROWS_PER_TURN = 200;

interface Target {
  table: TableName;
  columns: TargetColumn[];
  timezone: string;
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
    for (let index = 0; index < row.length; index++) {
      const cell = record.cells[index];
      const column = source.columns[index];
      const read = (readers[index] ??= cellReader({ ...shared, column, index }));
      if (cell === null || cell === undefined) continue;
      try {
        row[index] = read(cell, lineOf(record, index));
      } catch (error) {
        if (!(error instanceof MigrationError) || error === lookAhead.failure) throw error;
        throw faultAt(file, lineOf(record, index), error.detail, column.name);
      }
    }
    return row;
  }

  function batchOf(rows: SeedCell[][], lines: number[]): RowBatch {
    const names = source.columns.map(({ name }) => name);
    // A JSON key may first appear after some of the batch's rows were read.
    for (const row of rows) while (row.length < names.length) row.push(undefined);
    return { columns: names, rows, position: (row) => positionIn(file, lines[row]) };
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
      yield batchOf(rows, lines);
      [rows, lines, size] = [[], [], 0];
    }
    if (rows.length > 0) yield batchOf(rows, lines);
  } finally {
    lookAhead.close();
  }
}
