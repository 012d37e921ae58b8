import { familyOf, isNumeric } from '../../schema/column';
import { misfit } from '../../syntax/misfit';
import type { TargetColumn } from '../rows/row-source';
import { orderShownBy, writtenDate, type DateOrder } from './date-spellings';
import { markShownBy, type DecimalMark } from './number-spellings';
import { excerpt, lineOf, type RawRecord, type RecordSource } from './records';

type Choice = DateOrder | DecimalMark;

interface Evidence<T> {
  choice: T;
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

/** How one column writes its dates or its numbers: by an option, or by the first value that shows it. */
export class Convention<T extends Choice> {
  /** What is known so far, without looking ahead. */
  choice: T | undefined;
  private evidence: Evidence<T> | undefined;

  constructor(
    private readonly optionName: string,
    readonly option: T | undefined,
    private readonly lookAhead: () => Evidence<T> | undefined,
  ) {
    this.choice = option;
  }

  /** Takes note of a value that can be read only one way. */
  observe(choice: T, text: string, line: number): T {
    if (this.choice === undefined) [this.choice, this.evidence] = [choice, { choice, text, line }];
    if (this.choice === choice) return choice;
    const { evidence } = this;
    const conflict = evidence
      ? `${excerpt(evidence.text)} on line ${evidence.line} ${MEANINGS[evidence.choice]}. Write the whole column one way.`
      : `${this.optionName} is '${this.option}'. Correct the value or the option.`;
    throw misfit(text, `${MEANINGS[choice]}, but ${conflict}`);
  }

  /** For a value that can be read either way. */
  settle(): T | undefined {
    if (this.choice === undefined) this.evidence = this.lookAhead();
    return (this.choice ??= this.evidence?.choice);
  }
}

/** The decimal mark that a value shows, given what its column holds. */
export function markIn(
  text: string,
  { type }: TargetColumn,
  delimiter: string | undefined,
): DecimalMark | undefined {
  // Only one reading of 1,234 is whole. Semicolons, though, come with decimal commas.
  const isThousands =
    familyOf(type) === 'integer' && delimiter !== ';' && /^-?[1-9]\d{0,2},(?!000)\d{3}$/.test(text);
  return isThousands ? '.' : markShownBy(text);
}

/** A second pass over the file, shared by all columns, that goes only as far as a question needs. */
export class LookAhead {
  private readonly orders: (Evidence<DateOrder> | undefined)[] = [];
  private readonly marks: (Evidence<DecimalMark> | undefined)[] = [];
  private records: Generator<RawRecord> | undefined;
  /** What stopped the pass. It is the file's fault, not that of the value that asked. */
  failure: unknown;

  constructor(private readonly source: RecordSource) {}

  dateOrder(place: number): Evidence<DateOrder> | undefined {
    while (!this.orders[place] && this.advance());
    return this.orders[place];
  }

  decimalMark(place: number): Evidence<DecimalMark> | undefined {
    while (!this.marks[place] && this.advance());
    return this.marks[place];
  }

  /** Whether any column has shown one so far. */
  sawDecimalComma(): boolean {
    return this.marks.some((evidence) => evidence?.choice === ',');
  }

  close(): void {
    this.records?.return(undefined);
  }

  private advance(): boolean {
    try {
      const { done, value } = (this.records ??= this.source.records()).next();
      if (!done) this.inspect(value);
      return !done;
    } catch (error) {
      throw (this.failure = error);
    }
  }

  private inspect(record: RawRecord): void {
    record.cells.forEach((cell, place) => {
      if (typeof cell !== 'string' || this.marks[place] || this.orders[place]) return;
      const column = this.source.columns[place];
      const [text, line] = [cell.trim(), lineOf(record, place)];
      if (isNumeric(column.type)) {
        const choice = markIn(text, column, this.source.delimiter);
        if (choice) this.marks[place] = { choice, text, line };
      } else if (familyOf(column.type).startsWith('date') && !/^\d{4}/.test(text)) {
        const date = writtenDate(text);
        const choice = date && orderShownBy(date);
        if (choice) this.orders[place] = { choice, text, line };
      }
    });
  }
}
