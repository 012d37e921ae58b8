import type { SeedValue } from '../actions/action';
import { isRowReference } from '../actions/insert-data';
import { wallTime } from '../dialects/shared/time';
import { familyOf, lengthOf } from '../schema/column';
import { didYouMean, messageOf, MigrationError } from '../support';
import { textOf } from '../syntax/attribute';
import { readValue } from '../syntax/values';
import type { RowBatch, SeedCell, TargetColumn } from './row-source';

const BATCH_ROWS = 2000;

function readDate(iso: string, { type }: TargetColumn, timezone: string): string {
  const { seconds, fraction } = wallTime(iso, timezone);
  if (type.key === 'DATEONLY') return seconds.slice(0, 10);
  if (type.key === 'TIME')
    return `${seconds.slice(11)}${Number(fraction) > 0 ? `.${fraction}` : ''}`;
  return readValue(textOf(iso, type), type);
}

/** An inline value as a cell for a column, or the reason why the column cannot hold it. */
export function readCell(
  value: SeedValue | undefined,
  column: TargetColumn,
  timezone: string,
): SeedCell {
  if (value === null || value === undefined || isRowReference(value)) return value;
  const { type } = column;
  const family = familyOf(type);
  if (typeof value === 'number') {
    if (family === 'integer' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      throw new MigrationError(
        `${value} is too big for a JavaScript number to hold exactly. Write it as text or as a BigInt.`,
      );
    }
    if (type.key === 'RAW' || (column.takesNumbers && Number.isInteger(value))) return value;
  }
  if (typeof value !== 'object') return readValue(textOf(value, type), type);
  if ('date' in value) return readDate(value.date, column, timezone);
  if ('digits' in value) return readValue(value.digits, type);
  if ('bytes' in value) {
    const data = Buffer.from(value.bytes, 'base64');
    return ['binary', 'other'].includes(family) || 'binary' in type
      ? data
      : readValue(data.toString(), type);
  }
  if (type.key === 'RANGE') return readValue(textOf(JSON.parse(value.json), type), type);
  const isLongText = family === 'text' && lengthOf(type) === undefined;
  if (isLongText || ['json', 'array', 'other'].includes(family)) return readValue(value.json, type);
  throw new MigrationError(
    `${value.json.slice(0, 60)} is not a single value. Use a JSON column for it, or give it as text.`,
  );
}

export function findTarget(name: string, columns: TargetColumn[]): TargetColumn {
  const column = columns.find((candidate) => candidate.name === name);
  if (column?.generated)
    throw new MigrationError('The column is generated, so a row cannot set it. Leave it out.', {
      column: name,
    });
  if (column) return column;
  const names = columns.map((candidate) => candidate.name);
  throw new MigrationError(
    `The table has no column ${name}.${didYouMean(name, names) || ` It has ${names.join(', ')}.`}`,
    { column: name },
  );
}

export function* inlineRows(
  rows: Record<string, SeedValue>[],
  columns: TargetColumn[],
  timezone: string,
): Generator<RowBatch> {
  const names = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  const targets = names.map((name) => findTarget(name, columns));
  for (let start = 0; start < rows.length; start += BATCH_ROWS) {
    const position = (index: number): string => `row ${start + index + 1} of seeds`;
    const cells = rows.slice(start, start + BATCH_ROWS).map((row, index) =>
      targets.map((column) => {
        try {
          if (!Object.hasOwn(row, column.name)) return undefined;
          return readCell(row[column.name], column, timezone);
        } catch (error) {
          throw new MigrationError(`In ${position(index)}: ${messageOf(error)}`, {
            column: column.name,
          });
        }
      }),
    );
    yield { columns: names, rows: cells, position };
  }
}
