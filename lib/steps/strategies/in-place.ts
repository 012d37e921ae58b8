import {
  comesBackLast,
  fine,
  firesRules,
  firesTriggers,
  firesUnstoppable,
  mayNotShiftBack,
  publishesStores,
} from './answers';
import { isOnline, type Strategy } from './change';

/** One statement of the server, after a copy of what it would lose. It is what a person would run, so it always can. */
export const inPlace: Strategy = {
  suits: (change) => !isOnline(change) || change.removal?.isCostly === false,
  answers: {
    triggers: firesTriggers,
    rules: firesRules,
    unstoppableTriggers: firesUnstoppable,
    positionalTriggers: comesBackLast,
    wholeRowTriggers: fine,
    childTables: fine,
    noRangeKey: fine,
    generatedColumns: fine,
    unhideableColumns: fine,
    untestedChecks: fine,
    exclusionConstraints: mayNotShiftBack,
    temporalKeys: fine,
    publications: fine,
    widePublications: publishesStores,
    lastingEngine: fine,
    noSyncTriggers: fine,
  },
};
