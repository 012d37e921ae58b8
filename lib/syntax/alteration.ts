// The text of `alterColumn`, such as `[TEXT][NOT_NULL][-DEFAULT]`: a column string that says only what changes.
import type { ColumnType } from '../schema/column';
import { compact } from '../support';
import type { ColumnSpec } from './column-spec';
import { parseColumn } from './parse';
import { printColumn } from './print';
import { matchesAt, Scanner } from './scanner';
import { TAG_NAMES, type TagName, unknownTag } from './tag-names';
import { type Draft, scanTag } from './tags';
import { scanType } from './types';

export interface Alteration extends Draft {
  /** Absent where the type stays. */
  type?: ColumnType;
  removed: TagName[];
  /** The validators that `[-VALIDATE:name]` names. */
  withoutValidators: string[];
}

const A_TAG = new RegExp(`\\s*(?:-|(?:${TAG_NAMES.join('|')})\\s*[\\]:])`, 'iy');
const WORD = /[^[\]:]+/y;

const FIELDS: Partial<Record<TagName, keyof ColumnSpec>> = {
  PK: 'primaryKey',
  AUTO: 'autoIncrement',
  NOT_NULL: 'notNull',
  UNIQUE: 'unique',
  INDEX: 'index',
  REF_TABLE: 'references',
  DEFAULT: 'default',
  DEFAULT_SQL: 'default',
  CHECK: 'check',
  COMMENT: 'comment',
  COLLATE: 'collate',
  GENERATED: 'generated',
  VALIDATE: 'validate',
};
const KEY_PARTS = {
  REF_KEY: { key: undefined },
  UPDATE: { onUpdate: 'CASCADE' },
  DELETE: { onDelete: 'CASCADE' },
} as const;

function scanRemoval(scanner: Scanner, { removed, withoutValidators }: Alteration): void {
  const word = scanner.match(WORD) ?? scanner.fail('expected the tag to remove, as in [-DEFAULT].');
  const name = word.text.toUpperCase() as TagName;
  if (!TAG_NAMES.includes(name)) scanner.fail(unknownTag(name), word);
  if (!(name in FIELDS || name in KEY_PARTS))
    scanner.fail(`a column does not keep [${name}], so there is none to remove.`, word);
  if (name === 'VALIDATE' && scanner.take(':'))
    withoutValidators.push(scanner.match(WORD)?.text ?? '');
  else removed.push(name);
  scanner.expect(']', `expected ]. A tag is removed by its name alone, as in [-${name}].`);
}

/** Values are read by the type that the text names, or else by `current`. */
export function parseAlteration(text: string, current: ColumnType = { key: 'TEXT' }): Alteration {
  const scanner = new Scanner(text);
  const found: Alteration = {
    spec: { type: current },
    reference: {},
    tags: new Map(),
    removed: [],
    withoutValidators: [],
  };
  if (scanner.peek() !== '[')
    scanner.fail('say what changes, in brackets, as in [NOT_NULL] or [TEXT][-DEFAULT].');
  if (!matchesAt(A_TAG, text, scanner.position + 1)) {
    scanner.take('[');
    found.spec.type = found.type = scanType(scanner);
    scanner.expect(']', 'expected ] after the type.');
  }
  while (scanner.take('[')) {
    if (scanner.take('-')) scanRemoval(scanner, found);
    else scanTag(scanner, found);
  }
  if (scanner.peek() !== '')
    scanner.fail('text outside brackets. Remove it, or quote the value that it belongs to.');
  const twice = found.removed.find((name) => found.tags.has(name) && name !== 'VALIDATE');
  if (twice)
    scanner.fail(
      `[-${twice}] contradicts this. A tag replaces the old one by itself.`,
      found.tags.get(twice),
    );
  return found;
}

/** The column after the alteration, which must be one that could have been declared. */
export function altered(before: ColumnSpec, text: string): ColumnSpec {
  const { spec, reference, tags, removed, withoutValidators } = parseAlteration(text, before.type);
  const rest: ColumnSpec = { ...before };
  for (const name of [...removed, ...(tags.has('NULLABLE') ? (['NOT_NULL'] as const) : [])]) {
    const field = FIELDS[name];
    if (field) delete rest[field];
    else
      rest.references &&= compact({
        ...rest.references,
        ...KEY_PARTS[name as keyof typeof KEY_PARTS],
      });
  }
  const { validate: validators, ...whole } = {
    ...rest,
    ...spec,
    validate: { ...rest.validate, ...spec.validate },
  };
  for (const name of withoutValidators) delete validators[name];
  // Another table has other columns, but the actions stay.
  const kept = reference.table ? { ...rest.references, key: undefined } : rest.references;
  const { table } = { ...kept, ...reference };
  const references =
    table &&
    compact({ onUpdate: 'CASCADE', onDelete: 'CASCADE', ...kept, ...reference, table } as const);
  const unplaced = table
    ? ''
    : [...tags]
        .filter(([name]) => name in KEY_PARTS)
        .map(([, { start, end }]) => `[${text.slice(start, end)}]`)
        .join('');
  const nullable = !whole.notNull && (whole.primaryKey ?? whole.autoIncrement) ? '[NULLABLE]' : '';
  const checked = parseColumn(printColumn(compact({ ...whole, references })) + unplaced + nullable);
  return Object.keys(validators).length > 0 ? { ...checked, validate: validators } : checked;
}
