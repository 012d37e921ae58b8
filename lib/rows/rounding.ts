import type { Dialect } from '../dialects';
import { type Column, sizeOf } from '../schema/column';
import type { Table } from '../schema/table';
import { printType } from '../syntax/print';
import type { RowBatch, SeedCell } from './row-source';

/** How many decimal places the database rounds a column's values to, if it does. */
function scaleOf(dialect: Dialect, column: Column): number | undefined {
  const { type } = column;
  const rounds = type.key === 'DECIMAL' && sizeOf(type) !== undefined && dialect.can.testsRows;
  return rounds ? (sizeOf(type, 1) ?? 0) : undefined;
}

function isFinerThan(scale: number, cell: SeedCell): cell is string {
  const point = typeof cell === 'string' ? cell.indexOf('.') : -1;
  return point >= 0 && /[1-9]/.test((cell as string).slice(point + 1 + scale));
}

/** A warning if the database would store another number than this cell's. */
export function roundingOf(
  dialect: Dialect,
  table: Table,
  column: Column,
  cell: SeedCell,
): string | undefined {
  const scale = scaleOf(dialect, column);
  if (scale === undefined || !isFinerThan(scale, cell)) return undefined;
  return `${cell} is rounded, since ${table.name}.${column.name} is ${printType(column.type)}, which has ${scale} of its digits after the point. To keep more, raise the second number of DECIMAL(digits, decimals).`;
}

/** Looks through batches of seeds, and warns of the first rounded value of each column. */
export function roundingWatch(
  dialect: Dialect,
  table: Table,
  warn: (message: string) => void,
): (batch: RowBatch) => void {
  const watched = new Set(table.columns.filter((column) => scaleOf(dialect, column) !== undefined));
  return ({ columns, rows, position }) => {
    for (const column of watched) {
      const at = columns.indexOf(column.name);
      const scale = scaleOf(dialect, column) ?? 0;
      const index = rows.findIndex((row) => isFinerThan(scale, row[at]));
      if (index < 0) continue;
      warn(`In ${position(index)}: ${roundingOf(dialect, table, column, rows[index][at])}`);
      watched.delete(column);
    }
  };
}
