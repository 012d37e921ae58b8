import { KEY_ACTIONS, type KeyAction, type TableName } from '../schema/table';
import { didYouMean } from '../support';
import { scanCode, SQL } from './code';
import type { ColumnSpec } from './column-spec';
import { scanValue } from './defaults';
import type { Scanner, Span } from './scanner';
import { TAG_EXAMPLES, TAG_NAMES, type TagName, unknownTag } from './tag-names';
import { IN_TABLE_NAME, IN_TAG, scanText, type TextContext } from './text';
import { scanValidator } from './validators';

/** A column while its tags are read, which may be in any order. */
export interface Draft {
  spec: ColumnSpec;
  reference: Partial<NonNullable<ColumnSpec['references']>>;
  /** Where each tag was written. */
  tags: Map<TagName, Span>;
  warn?: (message: string) => void;
}

const TAG_WORD = /[^[\]:=(]+/y;

function scanName(scanner: Scanner, context: TextContext = IN_TAG): string {
  const name = scanText(scanner, context);
  return name.text || scanner.fail('the name is empty. Write one here.', name);
}

function scanTable(scanner: Scanner): TableName {
  const first = scanName(scanner, IN_TABLE_NAME);
  if (!scanner.take('.')) return { name: first };
  const name = scanName(scanner, IN_TABLE_NAME);
  if (scanner.peek() === '.') {
    scanner.fail('too many dots. Write schema.table, and quote a name that has a dot in it.');
  }
  return { name, schema: first };
}

function scanAction(scanner: Scanner, { warn }: Draft): KeyAction {
  const token = scanText(scanner, IN_TAG);
  const word = token.text.toUpperCase().replace(/[\s_]+/g, ' ');
  if (word === 'CASCDE') {
    warn?.('CASCDE is an old spelling, read as CASCADE. Write CASCADE instead.');
    return 'CASCADE';
  }
  const action = KEY_ACTIONS.find((known) => known === word);
  if (action) return action;
  const cure = didYouMean(word, KEY_ACTIONS) || ` Use one of ${KEY_ACTIONS.join(', ')}.`;
  return scanner.fail(`unknown action.${cure}`, token);
}

function scanSql(scanner: Scanner): string {
  const sql = scanCode(scanner, SQL);
  if (!sql.text) scanner.fail('the SQL expression is empty. Write one, or remove the tag.', sql);
  return sql.text;
}

/** What each tag does with the value after its colon. */
const READERS: Partial<Record<TagName, (scanner: Scanner, draft: Draft) => void>> = {
  UNIQUE: (scanner, { spec }) => (spec.unique = scanName(scanner)),
  INDEX: (scanner, { spec }) => (spec.index = scanName(scanner)),
  REF_TABLE: (scanner, { reference }) => (reference.table = scanTable(scanner)),
  REF_KEY: (scanner, { reference }) => (reference.key = scanName(scanner)),
  UPDATE: (scanner, draft) => (draft.reference.onUpdate = scanAction(scanner, draft)),
  DELETE: (scanner, draft) => (draft.reference.onDelete = scanAction(scanner, draft)),
  DEFAULT: (scanner, { spec }) => (spec.default = scanValue(scanner, spec.type, 'DEFAULT')),
  DEFAULT_SQL: (scanner, { spec }) => (spec.default = { kind: 'sql', sql: scanSql(scanner) }),
  BACKFILL: (scanner, { spec }) => (spec.backfill = scanValue(scanner, spec.type, 'BACKFILL')),
  BACKFILL_SQL: (scanner, { spec }) => (spec.backfill = { kind: 'sql', sql: scanSql(scanner) }),
  CHECK: (scanner, { spec }) => (spec.check = scanSql(scanner)),
  GENERATED: (scanner, { spec }) => (spec.generated = scanSql(scanner)),
  USING: (scanner, { spec }) => (spec.using = scanSql(scanner)),
  COMMENT: (scanner, { spec }) => (spec.comment = scanText(scanner, IN_TAG).text),
  COLLATE: (scanner, { spec }) => (spec.collate = scanName(scanner)),
  VALIDATE: (scanner, { spec }) => scanValidator(scanner, (spec.validate ??= {})),
};

/** What each tag that can stand without a value means. */
const FLAGS: Partial<Record<TagName, Partial<ColumnSpec>>> = {
  PK: { primaryKey: true, notNull: true },
  AUTO: { autoIncrement: true, notNull: true },
  NOT_NULL: { notNull: true },
  NULLABLE: {},
  UNIQUE: { unique: true },
  INDEX: { index: true },
};

/** Reads one tag, from just inside its opening bracket to just past its closing one. */
export function scanTag(scanner: Scanner, draft: Draft): void {
  const word = scanner.match(TAG_WORD) ?? scanner.fail('expected a tag, such as NOT_NULL.');
  const name = word.text.toUpperCase() as TagName;
  if (!TAG_NAMES.includes(name)) scanner.fail(unknownTag(name), word);
  if (draft.tags.has(name) && name !== 'VALIDATE') scanner.fail('repeated tag. Remove one.', word);
  if (scanner.take(':')) {
    const read =
      READERS[name] ??
      scanner.fail(`this tag takes no value. Write [${name}], or leave it out.`, word);
    read(scanner, draft);
  } else {
    const cause = `this tag needs a colon and a value, as in [${name}:${TAG_EXAMPLES[name]}].`;
    Object.assign(draft.spec, FLAGS[name] ?? scanner.fail(cause, word));
  }
  draft.tags.set(name, { start: word.start, end: scanner.position });
  scanner.expect(']', `expected ] to close [${name}.`);
}
