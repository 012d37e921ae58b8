import type { Column } from '../../schema/column';
import {
  breaksPositions,
  fine,
  hiddenFromSubscribers,
  publishesStores,
  showsHiddenColumn,
} from './answers';
import type { Change, Strategy, Verdict } from './change';

export const UNHIDEABLE =
  'a removed column cannot be hidden from the application, as where the server writes it';

/** Nobody reads or writes a hidden table, so only a hidden column can be noticed. */
const ofColumns =
  <T>(answer: (found: T, change: Change) => Verdict) =>
  (found: T, change: Change): Verdict =>
    change.removal?.columns.length ? answer(found, change) : undefined;

const ifRemoved = (columns: Column[], { removal }: Change): Verdict =>
  columns.some(({ name }) => removal?.columns.some((column) => column.name === name))
    ? { reason: UNHIDEABLE }
    : undefined;

/** What is removed is only hidden in the migration's transaction, and is copied and dropped after the commit. */
export const setAside: Strategy = {
  suits: ({ removal }) => !!removal?.isCostly,
  obstacle: ({ removal }) => removal?.obstacle,
  passedOver: (table, reason) =>
    `${table} is locked while its values are copied, since ${reason}. A migration of its own, or keepData: false, may avoid that.`,
  answers: {
    triggers: fine,
    rules: fine,
    unstoppableTriggers: fine,
    positionalTriggers: ofColumns(breaksPositions),
    wholeRowTriggers: ofColumns(showsHiddenColumn),
    childTables: ofColumns(() => ({ reason: UNHIDEABLE })),
    // The values are then copied in one statement.
    noRangeKey: fine,
    generatedColumns: ifRemoved,
    unhideableColumns: ifRemoved,
    untestedChecks: fine,
    exclusionConstraints: fine,
    temporalKeys: fine,
    publications: ofColumns(hiddenFromSubscribers),
    widePublications: publishesStores,
    lastingEngine: fine,
    noSyncTriggers: fine,
  },
};
