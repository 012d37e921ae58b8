import type { SeedFile } from '../../actions/action';
import { familyOf, isNumeric } from '../../schema/column';
import type { TableName } from '../../schema/table';
import { invalidValue } from '../../syntax/invalid-value';
import type { SeedCell, TargetColumn } from '../row-source';
import { type DateOrder, orderShownBy, writtenDate } from './date-spellings';
import { type DecimalMark, markShownBy } from './number-spellings';
import { excerpt, lineOf, type RawRecord, type RecordSource } from './records';

type Choice = DateOrder | DecimalMark;

/** A value that can be read only one way, and so shows how its column is written. */
interface Evidence {
  choice: Choice;
  text: string;
  line: number;
}

const MEANINGS: Record<Choice, string> = {
  DMY: 'has the day first',
  MDY: 'has the month first',
  YMD: 'has the year first',
  '.': 'is written for a decimal point',
  ',': 'is written for a decimal comma',
};

/** What reading one column of a file needs. */
export interface ColumnContext {
  column: TargetColumn;
  /** The position of its cell in a record. */
  index: number;
  file: SeedFile;
  /** Absent for JSON. */
  delimiter?: string;
  lookAhead: LookAhead;
  table: TableName;
  timezone: string;
}

export type TextReader = (text: string, line: number) => SeedCell;

/** A column's date order or decimal mark: from the option, or else from the first value that shows it. */
export class Convention<T extends Choice> {
  /** What is known so far, without looking ahead. */
  choice: T | undefined;
  private evidence: Evidence | undefined;

  constructor(
    private readonly optionName: 'dateOrder' | 'decimal',
    private readonly context: ColumnContext,
  ) {
    this.choice = context.file[optionName] as T | undefined;
  }

  /** Records what an unambiguous value shows, and throws if that contradicts the choice so far. */
  observe(choice: T, text: string, line: number): T {
    if (this.choice === undefined) [this.choice, this.evidence] = [choice, { choice, text, line }];
    if (this.choice === choice) return choice;
    const { evidence } = this;
    const conflict = evidence
      ? `${excerpt(evidence.text)} on line ${evidence.line} ${MEANINGS[evidence.choice]}. Write the whole column one way.`
      : `${this.optionName} is '${this.choice}'. Correct the value or the option.`;
    throw invalidValue(text, `${MEANINGS[choice]}, but ${conflict}`);
  }

  /** For an ambiguous value: the choice so far, or else what a later value of the column shows. */
  decide(): T | undefined {
    if (this.choice === undefined) this.evidence = this.context.lookAhead.find(this.context.index);
    return (this.choice ??= this.evidence?.choice as T | undefined);
  }
}

/** The decimal mark that a value shows, given what its column holds. */
export function markIn(
  text: string,
  { type }: TargetColumn,
  delimiter: string | undefined,
): DecimalMark | undefined {
  // In an integer column 1,234 has a thousands separator, unless semicolons hint at decimal commas.
  const isThousands =
    familyOf(type) === 'integer' && delimiter !== ';' && /^-?[1-9]\d{0,2},(?!000)\d{3}$/.test(text);
  return isThousands ? '.' : markShownBy(text);
}

/** A second pass over the file, shared by all columns, that reads only far enough to resolve an ambiguous value. */
export class LookAhead {
  /** By the position of the column. */
  private readonly evidence: (Evidence | undefined)[] = [];
  private records: Generator<RawRecord> | undefined;
  /** The error that stopped the pass. It has its own line, so it is not blamed on the cell being read. */
  failure: unknown;

  constructor(private readonly source: RecordSource) {}

  /** Reads on until a value shows how the column at `index` is written. */
  find(index: number): Evidence | undefined {
    try {
      this.records ??= this.source.records();
      while (!this.evidence[index]) {
        const { done, value } = this.records.next();
        if (done) break;
        this.inspect(value);
      }
    } catch (error) {
      throw (this.failure = error);
    }
    return this.evidence[index];
  }

  /** Whether any column has shown a decimal comma so far. */
  sawDecimalComma(): boolean {
    return this.evidence.some((evidence) => evidence?.choice === ',');
  }

  close(): void {
    this.records?.return(undefined);
  }

  private inspect(record: RawRecord): void {
    record.cells.forEach((cell, index) => {
      if (typeof cell !== 'string' || this.evidence[index]) return;
      const column = this.source.columns[index];
      const text = cell.trim();
      const mayShowOrder = familyOf(column.type).startsWith('date') && !/^\d{4}/.test(text);
      const date = mayShowOrder ? writtenDate(text) : undefined;
      const choice = isNumeric(column.type)
        ? markIn(text, column, this.source.delimiter)
        : date && orderShownBy(date);
      if (choice) this.evidence[index] = { choice, text, line: lineOf(record, index) };
    });
  }
}
