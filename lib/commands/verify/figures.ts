import { plural } from '../../support';
import type { Rehearsal, RehearsedTable } from './verdict';

export const duration = (milliseconds: number): string =>
  milliseconds < 1000 ? `${milliseconds} ms` : `${(milliseconds / 1000).toFixed(1)} s`;

export function describeUndo({ sameSchema, sameValues }: Rehearsal): string {
  if (sameSchema === undefined) return 'failed';
  return `gave back ${sameSchema ? 'the same' : 'another'} schema and ${sameValues ? 'the same' : 'other'} values`;
}

function describeTable({
  table,
  rows,
  rowsChanged,
  readWait,
  writeWait = 0,
}: RehearsedTable): string {
  const waits =
    readWait === undefined
      ? ''
      : `; a read waited ${duration(readWait)}, and a write ${duration(writeWait)}`;
  return `${table}: ${plural(rows, 'row')}, ${rowsChanged} changed${waits}`;
}

export function describeRehearsal(rehearsal: Rehearsal): string[] {
  const { milliseconds, rowsKept, tables } = rehearsal;
  return [
    `It took ${duration(milliseconds)}, and kept ${plural(rowsKept, 'row')}. The undo ${describeUndo(rehearsal)}.`,
    ...tables.map(describeTable),
  ];
}
