import { familyOf, isNumeric } from '../schema/column';
import type { Scanner } from './scanner';
import type { TagName } from './tag-names';
import type { Draft } from './tags';

const VALUE_TAGS: TagName[] = ['DEFAULT', 'DEFAULT_SQL', 'BACKFILL', 'BACKFILL_SQL'];

/** A tag, those that it cannot stand beside, and why. */
const EXCLUSIONS: [TagName, TagName[], string][] = [
  ['NULLABLE', ['PK', 'AUTO', 'NOT_NULL'], 'one allows NULL and the other forbids it'],
  ['DEFAULT', ['DEFAULT_SQL'], 'a column has one default'],
  ['BACKFILL', ['BACKFILL_SQL'], 'a column has one backfill'],
  ['AUTO', ['DEFAULT', 'DEFAULT_SQL'], 'the counter is the default'],
  [
    'GENERATED',
    ['AUTO', 'USING', ...VALUE_TAGS],
    'a generated column takes its values from its expression alone',
  ],
];

/** Refuses tags that contradict each other or the type. */
export function checkConflicts(scanner: Scanner, { spec, reference, tags }: Draft): void {
  const refuse = (tag: TagName, when: boolean, cause: string): void => {
    if (when && tags.has(tag)) scanner.fail(cause, tags.get(tag));
  };

  for (const [tag, others, reason] of EXCLUSIONS) {
    const rival = others.find((other) => tags.has(other));
    const [first, second] = [...tags.keys()].filter((name) => name === tag || name === rival);
    if (second) refuse(second, true, `[${second}] contradicts [${first}]: ${reason}. Remove one.`);
  }
  for (const tag of ['REF_KEY', 'UPDATE', 'DELETE'] as const) {
    refuse(tag, !reference.table, `[${tag}] is part of a foreign key. Add [REF_TABLE:name].`);
  }

  const { type, notNull = false } = spec;
  const required = `but [${(['PK', 'AUTO'] as const).find((tag) => tags.has(tag)) ?? 'NOT_NULL'}] forbids NULL`;
  const setNull = `this sets the column to NULL, ${required}. Use another action, or allow NULL.`;
  refuse('AUTO', familyOf(type) !== 'integer', `[AUTO] needs an integer type, not ${type.key}.`);
  refuse(
    'DEFAULT',
    notNull && spec.default?.kind === 'null',
    `the default is NULL, ${required}. Remove one.`,
  );
  refuse(
    'BACKFILL',
    spec.backfill?.kind === 'null',
    'a backfill replaces NULL, so it cannot be NULL. Give a value.',
  );
  refuse('UPDATE', notNull && reference.onUpdate === 'SET NULL', setNull);
  refuse('DELETE', notNull && reference.onDelete === 'SET NULL', setNull);
  refuse(
    'COLLATE',
    isNumeric(type) || type.key === 'BOOLEAN',
    `${type.key} has no collation. Remove the tag.`,
  );
  refuse(
    'VALIDATE',
    !notNull && 'notNull' in (spec.validate ?? {}),
    'the notNull validator needs [NOT_NULL]. Add it.',
  );
}
