import { nearest } from '../support';
import { TYPE_NAMES } from './type-rules';

/** Every tag, with an example of its value where it needs one. */
export const TAG_EXAMPLES = {
  PK: '',
  AUTO: '',
  NOT_NULL: '',
  NULLABLE: '',
  UNIQUE: '',
  INDEX: '',
  REF_TABLE: 'authors',
  REF_KEY: 'id',
  UPDATE: 'CASCADE',
  DELETE: 'SET NULL',
  DEFAULT: '0',
  DEFAULT_SQL: 'CURRENT_DATE',
  CHECK: 'price >= 0',
  COMMENT: 'text',
  COLLATE: 'name',
  GENERATED: 'price * 2',
  BACKFILL: '0',
  BACKFILL_SQL: 'lower(name)',
  USING: 'trim(code)',
  VALIDATE: 'isEmail',
} as const;

export type TagName = keyof typeof TAG_EXAMPLES;

export const TAG_NAMES: string[] = Object.keys(TAG_EXAMPLES);

/** What SQL and Sequelize call the same things. */
const SYNONYMS = new Map<string, TagName>([
  ['PRIMARY', 'PK'],
  ['PRIMARYKEY', 'PK'],
  ['AUTOINCREMENT', 'AUTO'],
  ['REQUIRED', 'NOT_NULL'],
  ['NULL', 'NULLABLE'],
  ['ALLOWNULL', 'NULLABLE'],
  ['OPTIONAL', 'NULLABLE'],
  ['DEFAULTVALUE', 'DEFAULT'],
  ['FK', 'REF_TABLE'],
  ['REF', 'REF_TABLE'],
  ['REFERENCES', 'REF_TABLE'],
  ['ONDELETE', 'DELETE'],
  ['ONUPDATE', 'UPDATE'],
]);

/** The cause and cure for an upper-case word that is no tag. */
export function unknownTag(word: string): string {
  if (TYPE_NAMES.includes(word)) return 'a column has one type, in its first bracket. Remove one.';
  const match = SYNONYMS.get(word.replace(/[\s_-]/g, '')) ?? nearest(word, TAG_NAMES);
  return `unknown tag. ${match ? `Did you mean [${match}]?` : `The tags are ${TAG_NAMES.join(', ')}.`}`;
}
