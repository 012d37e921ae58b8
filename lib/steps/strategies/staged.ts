import {
  comesBackLast,
  fine,
  firesUnstoppable,
  hiddenFromSubscribers,
  publishesStores,
} from './answers';
import { isOnline, type Strategy } from './change';

/** New values are written to a second column and compared, under the lock. Then that column takes the first one's place. */
export const staged: Strategy = {
  suits: (change) => !isOnline(change) && !!change.converted?.length,
  passedOver: (table, reason) =>
    `${table} is converted by rewriting it, since ${reason}. As after a plain ALTER, subscribers are not sent the new values.`,
  answers: {
    triggers: fine,
    rules: fine,
    unstoppableTriggers: firesUnstoppable,
    positionalTriggers: comesBackLast,
    wholeRowTriggers: fine,
    childTables: fine,
    noRangeKey: fine,
    generatedColumns: fine,
    unhideableColumns: fine,
    untestedChecks: fine,
    exclusionConstraints: fine,
    temporalKeys: fine,
    publications: hiddenFromSubscribers,
    widePublications: publishesStores,
    lastingEngine: fine,
    noSyncTriggers: fine,
  },
};
