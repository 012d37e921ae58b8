import type { Session } from '../../dialects';
import { tableLabel } from '../../schema/table';
import { storedColumns } from '../../steps/kept-rows';
import type { ColumnTrace, TableTrace } from './lineage';
import { copyOf, type Manifest, SEED, type Stash } from './stash';

export interface Discard {
  /** As in `books.price`. */
  column: string;
  count: number;
}

/** Throws unless the user agrees to lose these values. */
export type Agree = (discards: Discard[]) => Promise<void>;

/** Whether a column's values will be neither in its table nor kept for an undo. */
export function isLost({ state, rebuilt, unkept }: ColumnTrace, refilled = false): boolean {
  return state === 'undone' || (state === 'removed' && (!!unkept || (!!rebuilt && !refilled)));
}

/** Counts the values in some columns of a table as it was. Seeds that go with their table are only declarations. */
export async function discardsOf(
  session: Session,
  stash: Stash,
  manifest: Manifest,
  { original, state }: TableTrace,
  lost: ColumnTrace[],
): Promise<Discard[]> {
  const { dialect } = session;
  const copy = original && copyOf(manifest, original);
  const names = (original ? storedColumns(original) : [])
    .map(({ name }) => name)
    .filter((name) => lost.some((column) => column.original === name));
  if (!original || names.length === 0 || (copy && !copy.store)) return [];
  const counts = names.map((name, index) => `count(${dialect.quote(name)}) AS count_${index}`);
  const source = dialect.table(copy ? stash.storeOf(copy) : original);
  const [row] = await session.query(
    `SELECT ${counts.join(', ')} FROM ${source}${copy && state === 'undone' ? ` WHERE ${SEED.name} IS NULL` : ''}`,
  );
  return names
    .map((name, index) => ({
      column: `${tableLabel(original)}.${name}`,
      count: Number(row[`count_${index}`]),
    }))
    .filter(({ count }) => count > 0);
}
