import { writesRows } from '../actions';
import { type Action, type Batch, type Kept, restoredBy } from '../actions/action';
import { findIrreversible } from '../actions/irreversible';
import type { RangeProgress, Step, StepCursor } from '../dialects';
import { familyOf } from '../schema/column';
import { objectLabel } from '../schema/objects';
import { tableKey } from '../schema/table';
import type { PlannedBatch } from '../steps/context';
import { digest, isPlainObject, MigrationError, plural } from '../support';
import type { MigrationRecord, Outcome } from './records';

/** How far a run has come. Where one transaction cannot hold the run, this is its journal. */
export interface Progress extends Outcome {
  phase: 'running' | 'reversing' | 'finishing';
  queue: Batch[];
  /** The batch that is under way. */
  current?: PlannedBatch & { batch: Batch };
  /** Digests of the declared actions that are done, so that an edited migration can go on after them. */
  finished: string[];
  /** Values that were destroyed with no copy. */
  lost: string[];
  /** The steps that follow the commit. */
  deferred?: Step[];
  /** This undo is the first half of a redo, so all that it destroys is needed until the second is done. */
  redoing?: true;
  /** It runs the second half of a migration that is open. */
  closing?: true;
  /** This undo takes back only such a second half. */
  reopens?: true;
  /** In the second half of a redo: how to bring back the version that the first half undid. */
  replaced?: { file: string; checksum: string; restore: Batch[] };
}

export function startProgress(
  queue: Batch[],
  { stores, inserts }: Pick<Outcome, 'stores' | 'inserts'>,
): Progress {
  return { phase: 'running', queue, undo: [], kept: [], stores, inserts, finished: [], lost: [] };
}

/** The tables in which a batch keeps data. */
export function storesOf({ undo }: PlannedBatch): Kept[] {
  return undo.flatMap((action) => restoredBy(action) ?? []);
}

const digests = new WeakMap<object, string>();

function digestOfRows(rows: object): string {
  if (!digests.has(rows)) digests.set(rows, digest(JSON.stringify(rows)));
  return digests.get(rows) ?? '';
}

/** Inline rows could outgrow what the server takes in one statement, so only their digest is stored. */
export function toJournal(value: Progress | Action): string {
  return JSON.stringify(value, function (this: Action, key: string, part: unknown) {
    return key === 'rows' && this.kind === 'insertData' && Array.isArray(part)
      ? { digest: digestOfRows(part) }
      : part;
  });
}

export function digestOfAction(action: Action): string {
  return digest(
    toJournal({
      ...action,
      file: undefined,
      priority: undefined,
      allow: undefined,
      rolling: undefined,
    }),
  ).slice(0, 16);
}

/** For an action that writes rows: a digest that stays the same for as long as it writes the same. */
export function digestOfWrite(action: Action): string | undefined {
  if (!writesRows(action)) return undefined;
  if (action.kind === 'changeColumn') {
    const { table, using, backfill, after } = action;
    // A wider or narrower type of the same family holds the same values, or refuses them.
    const type = ['integer', 'text'].includes(familyOf(after.type))
      ? familyOf(after.type)
      : after.type;
    return digest(JSON.stringify([tableKey(table), after.name, type, using, backfill])).slice(
      0,
      16,
    );
  }
  const column = action.kind === 'addColumn' && {
    column: { name: action.column.name, type: { key: 'TEXT' } } as const,
  };
  return digestOfAction({ ...action, ...column, online: undefined, keepData: undefined } as Action);
}

export function fromJournal(json: string, declared: Batch[]): Progress {
  const inline = declared
    .flat()
    .flatMap((action) => ('rows' in action && action.rows ? [action.rows] : []));
  return JSON.parse(json, function (this: Action, key: string, part: unknown) {
    if (key !== 'rows' || this.kind !== 'insertData' || !isPlainObject(part)) return part;
    return inline.find((rows) => digestOfRows(rows) === part.digest) ?? part;
  }) as Progress;
}

/** Whether these actions are all still declared as they were. */
export function areDeclared(actions: Action[], declared: Batch[]): boolean {
  const known = new Set(declared.flat().map(digestOfAction));
  return actions.every((action) => known.has(digestOfAction(action)));
}

/** The declared batches less what an earlier run has finished, which must all still be there unchanged. */
export function remainingOf(declared: Batch[], finished: string[]): Batch[] {
  const left = [...finished];
  const isPending = (action: Action): boolean => {
    const position = left.indexOf(digestOfAction(action));
    return position < 0 || left.splice(position, 1).length === 0;
  };
  const remaining = declared
    .map((batch) => batch.filter(isPending))
    .filter((batch) => batch.length > 0);
  if (left.length === 0) return remaining;
  throw editedSteps();
}

export function editedSteps(): MigrationError {
  return new MigrationError(
    'An earlier run stopped part of the way through, and steps that it had finished have been edited since. Put those back as they were, and run again.',
  );
}

/** What is applied and what is not, for a message. `step` steps of the current batch are done. */
export function describeProgress(progress: Progress, step: number): string {
  const { undo, current, queue } = progress;
  const label = ([action]: Batch): string =>
    'table' in action
      ? `a change to ${action.table.name}`
      : 'object' in action
        ? `a change to the ${objectLabel(action.object)}`
        : `a ${action.kind === 'run' ? 'run' : 'sql'} step`;
  const ran = (current?.steps ?? [])
    .slice(0, step)
    .flatMap(({ sql }) => sql.map((statement) => `\n    ${statement.slice(0, 200)}`));
  const [done, todo] =
    progress.phase === 'reversing' ? ['Taken back', 'Still applied'] : ['Applied', 'Not applied'];
  return [
    `  ${done}: ${[...undo].reverse().map(label).join(', ') || 'nothing in full'}.`,
    ...(current && ran.length > 0
      ? [`  In part: ${label(current.batch)}, of which these statements ran:${ran.join('')}`]
      : []),
    `  ${todo}: ${[...(current && ran.length === 0 ? [current.batch] : []), ...queue].map(label).join(', ') || 'the rest of that step'}.`,
  ].join('\n');
}

/** The cursor of the step that a journal has under way, if it has one. */
export function rangesIn({ journal, step }: MigrationRecord): StepCursor | undefined {
  const { current, deferred } = JSON.parse(journal ?? '{}') as Partial<Progress>;
  return (current ? current.steps[step] : deferred?.[0])?.cursor;
}

export function describeRanges(
  label: string,
  { rows, total, secondsLeft }: Omit<RangeProgress, 'at'>,
): string {
  const left =
    secondsLeft === undefined
      ? ''
      : `, about ${secondsLeft < 120 ? `${secondsLeft} s` : `${Math.round(secondsLeft / 60)} min`} left`;
  return `${label}: ${rows.toLocaleString('en-US')} of about ${plural(Math.max(rows, total), 'row')}${left}`;
}

/** Whether the step that a run stopped in is the user's own, and has done part of its work. */
export function isInUserStep({ current }: Progress, step: number): boolean {
  return current?.steps[0]?.kind === 'raw' && step > 0 && step < current.steps.length;
}

export const phaseOf = (record: MigrationRecord | undefined): Progress['phase'] | undefined =>
  (JSON.parse(record?.journal ?? '{}') as Partial<Progress>).phase;

/** Whether a record is of an open migration whose `finish` has begun. */
export const isClosing = (record: MigrationRecord | undefined): boolean =>
  !!(JSON.parse(record?.journal ?? '{}') as Partial<Progress>).closing;

export const isReopening = (record: MigrationRecord | undefined): boolean =>
  !!(JSON.parse(record?.journal ?? '{}') as Partial<Progress>).reopens;

/** The commands that get out of an interrupted run. The one that finishes it comes first. */
export function waysOutOf({
  state,
  journal,
  step,
  fingerprint,
}: MigrationRecord): ('up' | 'down')[] {
  if (state === 'undoing') return ['down', 'up'];
  const progress = JSON.parse(journal ?? 'null') as Progress | null;
  const { undo = [], current } = progress ?? {};
  // The user's statement that was under way may have committed.
  const mayHaveRun = current?.steps[step]?.kind === 'raw' && fingerprint !== null;
  const isOneWay =
    progress?.phase !== 'reversing' &&
    (findIrreversible([current?.undo ?? [], ...undo]) ??
      (mayHaveRun || (progress && isInUserStep(progress, step))));
  return isOneWay ? ['up'] : ['up', 'down'];
}

export function describeWaysOut([first, second]: ('up' | 'down')[], isFileGone = false): string {
  if (isFileGone)
    return `\`lazy-migrate up\` can go on only once the files of what was interrupted are back${first ? ', and `lazy-migrate down` gets out without them' : ''}.`;
  if (first === 'down')
    return '`lazy-migrate down` finishes the undo that was interrupted, and `lazy-migrate up` then also applies the migration again.';
  return `\`lazy-migrate up\` finishes what was interrupted${second ? ', and `lazy-migrate down` takes it back' : ''}.`;
}
