import type { Column, ColumnType, ColumnValue } from '../../schema/column';
import { findColumn, type Table } from '../../schema/table';
import { messageOf, MigrationError } from '../../support';
import { printType } from '../../syntax/print';
import { readValue } from '../../syntax/values';
import type { Answers } from './answers';
import { keywordValue } from './model-column';

/** A `--backfill` value that its column cannot hold. */
export class InvalidBackfill extends MigrationError {}

function readBackfill(text: string, type: ColumnType, label: string): ColumnValue {
  try {
    return keywordValue(text.toUpperCase(), type) ?? { kind: 'value', text: readValue(text, type) };
  } catch (error) {
    throw new InvalidBackfill(
      `The backfill of ${label} does not fit ${printType(type)}: ${messageOf(error)}`,
    );
  }
}

function needsValue(column: Column, old: Column | undefined): boolean {
  if (!column.notNull || column.autoIncrement) return false;
  return old ? !old.notNull : column.default === undefined;
}

/** The values for a table's existing rows, by column. Those that are needed and not given are asked for. */
export function backfillsOf(
  declared: Table,
  wanted: Table,
  labels: string[],
  undecided: string[],
  answers: Answers,
): Map<string, ColumnValue> {
  const values = new Map<string, ColumnValue>();
  for (const column of wanted.columns) {
    const old = findColumn(declared, column.name);
    if (column.autoIncrement || (old && !needsValue(column, old))) continue;
    const spellings = labels.map((table) => `${table}.${column.name}`);
    const [label] = spellings;
    const text = answers.takeValue(spellings);
    if (text !== undefined) values.set(column.name, readBackfill(text, column.type, label));
    else if (needsValue(column, old) && !undecided.includes(column.name)) {
      const subject = `${label} (${printType(column.type)})`;
      answers.questions.push({
        kind: 'backfill',
        text: old
          ? `${subject} becomes required. What should rows that hold NULL get?`
          : `${subject} is new and required, and has no default. What should existing rows get?`,
        choices: [{ label: 'fill them', flag: 'backfill', value: `${label}=` }],
      });
    }
  }
  return values;
}
