import type { ColumnSpec } from './column-spec';
import { checkConflicts } from './conflicts';
import { Scanner } from './scanner';
import { scanTag, type Draft } from './tags';
import { scanType } from './types';

export { MAX_DEPTH, MAX_LENGTH } from './limits';

const STRAY = /[^[]+/y;

/** Reads a column string such as `[STRING(50)][NOT_NULL]`. Its errors show the fault under a caret. */
export function parseColumn(text: string, warn?: (message: string) => void): ColumnSpec {
  const scanner = new Scanner(text);
  if (!scanner.take('[')) {
    scanner.fail(
      'a column starts with its type in brackets, as in [STRING].',
      scanner.match(STRAY),
    );
  }
  const draft: Draft = { spec: { type: scanType(scanner) }, reference: {}, tags: new Map(), warn };
  scanner.expect(
    ']',
    'expected ] after the type. Each tag has brackets of its own, as in [STRING][NOT_NULL].',
  );
  while (scanner.take('[')) scanTag(scanner, draft);
  if (scanner.peek() !== '') {
    scanner.fail(
      'text outside brackets. Remove it, or quote the value that it belongs to.',
      scanner.match(STRAY),
    );
  }
  checkConflicts(scanner, draft);

  const { spec, reference } = draft;
  if (spec.default?.kind === 'null') delete spec.default;
  if (reference.table) {
    spec.references = {
      table: reference.table,
      onUpdate: 'CASCADE',
      onDelete: 'CASCADE',
      ...reference,
    };
  }
  return spec;
}
