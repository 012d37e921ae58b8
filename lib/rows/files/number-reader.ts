import { familyOf, rangeOf, sizeOf, type ColumnType } from '../../schema/column';
import { invalidValue } from '../../syntax/invalid-value';
import { readValue } from '../../syntax/values';
import { Convention, markIn, type ColumnContext, type TextReader } from './conventions';
import { isShortened, plainNumber, type DecimalMark } from './number-spellings';

/** Numbers that `readValue` would return unchanged: not negative, and too short to overflow. */
function canonicalPattern(type: ColumnType): RegExp | undefined {
  const greatest = rangeOf(type)?.[1];
  const room = type.key === 'DECIMAL' ? (sizeOf(type) ?? 30) - (sizeOf(type, 1) ?? 0) : 30;
  const digits = (greatest ? String(greatest).length : room) - 1;
  if (digits < 1) return undefined;
  return new RegExp(`^(?:0|[1-9]\\d{0,${digits - 1}})${greatest ? '' : '(?:\\.\\d+)?'}$`);
}

export function numberReader(context: ColumnContext): TextReader {
  const { column, delimiter, lookAhead } = context;
  const { type } = column;
  const family = familyOf(type);
  const canonical = canonicalPattern(type);
  const marks = new Convention<DecimalMark>('decimal', context);

  /** With no evidence, the dot in 1.234 is a decimal point, unless the file hints at decimal commas. */
  const presumed = (text: string): DecimalMark | undefined =>
    text.includes('.') && family !== 'integer' && delimiter !== ';' && !lookAhead.sawDecimalComma()
      ? '.'
      : undefined;

  function respell(text: string, line: number): string | undefined {
    const shown = markIn(text, column, delimiter);
    if (shown) return plainNumber(text, marks.observe(shown, text, line));
    const point = plainNumber(text, '.');
    const comma = plainNumber(text, ',');
    if (point === comma) return point;
    const mark = marks.decide() ?? presumed(text);
    if (mark) return mark === '.' ? point : comma;
    throw invalidValue(
      text,
      `could be ${point} or ${comma}, and no other value in the column shows which. Put decimal: '.' (for ${point}) or decimal: ',' (for ${comma}) beside file.`,
    );
  }

  return (text, line) => {
    if (canonical?.test(text) && (marks.choice === '.' || !text.includes('.'))) return text;
    const plain = respell(text, line) ?? text;
    if (family !== 'float' && isShortened(plain)) {
      throw invalidValue(
        text,
        'has lost its last digits, as a long number does in a spreadsheet. No option can bring them back: write the number in full, or format the column as text and export it again.',
      );
    }
    return readValue(plain, type);
  };
}
