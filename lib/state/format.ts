// How a record is marked, so that each release reads what it can and refuses the rest. See docs/records.md.
import type { Batch } from '../actions/action';
import type { Outcome } from './records';

/** Raised only with a way to read every earlier version. */
export const FORMAT = 3;

interface News {
  kinds: string[];
  fields: string[];
}

/** What a reader of format 1 would not know. */
const FORMAT_2: News = {
  kinds: ['createObject', 'dropObject', 'updateRows', 'deleteRows', 'revertCells', 'reinsertRows'],
  fields: [
    'belongings',
    'rowIds',
    'partitionKey',
    'isPartition',
    'rejectsNull',
    'online',
    'cursor',
    'deferred',
    'laterUndo',
  ],
};

/** What a reader of format 2 would misread. */
const FORMAT_3: News = {
  kinds: ['renameEnumValues', 'insertSelected'],
  fields: [
    'secondHalf',
    'leavesView',
    'replacesView',
    'replacedFiles',
    'keepsDefault',
    'keepsActions',
    'skipped',
    'refs',
    'by',
  ],
};

/** The keys of a `set` are the user's columns. */
function uses(news: News, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) return value.some((part) => uses(news, part));
  for (const key in value) {
    const part = (value as Record<string, unknown>)[key];
    if (key === 'set' || part === undefined) continue;
    if (
      key === 'kind'
        ? news.kinds.includes(part as string)
        : news.fields.includes(key) || uses(news, part)
    )
      return true;
  }
  return false;
}

/** With `laterUndo`, that holds the real steps, and `undo` only asks for an upgrade. */
export type StoredOutcome = Outcome & { laterUndo?: Batch[] };

const UPGRADE = 'a newer lazy-migrate applied it, and only that can undo it. Upgrade lazy-migrate';

/**
 * An outcome as it is stored, with the lowest format that holds it. An application that is rolled back
 * must still start, so only a run that is under way is ever marked 3.
 */
export function toStored(
  outcome: Outcome,
  journal: string | null,
): [outcome: StoredOutcome, format: number] {
  const progress: unknown = JSON.parse(journal ?? 'null');
  if (journal !== null && uses(FORMAT_3, [outcome, progress])) return [outcome, 3];
  const stored: StoredOutcome = uses(FORMAT_3, outcome)
    ? { ...outcome, undo: [[{ kind: 'irreversible', reason: UPGRADE }]], laterUndo: outcome.undo }
    : outcome;
  return [stored, uses(FORMAT_2, [stored, progress]) ? 2 : 1];
}

export function fromStored({ laterUndo, ...outcome }: StoredOutcome): Outcome {
  return laterUndo ? { ...outcome, undo: laterUndo } : outcome;
}
