import type { Column } from '../../schema/column';
import { skeletonOf } from '../../schema/uses';

const ITEM = String.raw`'(?:[^']|'')*'::character varying`;
const LIST = new RegExp(
  String.raw`"[^"]*"|'(?:[^']|'')*'|\b(ANY|ALL) \(\((ARRAY\[${ITEM}(?:, ${ITEM})*\])\)::text\[\]\)`,
  'g',
);

/**
 * An expression as PostgreSQL printed it, in a form that it will print the same way again. It shows the cast
 * of a list of varchars, but would move one that is written out onto each item.
 */
export function reparsable(sql: string): string {
  return sql.replace(LIST, (all, word?: string, list?: string) =>
    word ? `${word} (${list})` : all,
  );
}

/** The text that a key or generated column had before these columns changed type, if only its casts differ now. */
export function earlierSpelling(columns: Column[], name: string, sql: string): string {
  const earlier = columns
    .flatMap(({ native }) => native?.readers ?? [])
    .find((reader) => reader.name === name && skeletonOf(reader.sql) === skeletonOf(sql));
  return earlier?.sql ?? sql;
}
