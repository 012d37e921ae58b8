import { setsColumn } from '../../proofs';
import { findColumn, tableLabel } from '../../schema/table';
import { describeKey, mentions } from '../../schema/uses';
import { Cursor } from '../../sql';
import { compact } from '../../support';
import {
  breaksPositions,
  comesBackLast,
  fine,
  firesRules,
  firesTriggers,
  firesUnstoppable,
  hiddenFromSubscribers,
  mayNotShiftBack,
  publishesStores,
  showsHiddenColumn,
} from './answers';
import {
  type Answer,
  type Change,
  isOnline,
  ownColumns,
  type Strategy,
  type Verdict,
} from './change';
import { brokenChecks } from './traits';

/** For a trait that matters only where the change has a hidden column. */
const ofHidden =
  <T>(answer: (found: T, change: Change) => Verdict) =>
  (found: T, change: Change): Verdict =>
    change.converted?.length ? answer(found, change) : undefined;

const altersOtherColumns: Answer<'unstoppableTriggers'> = (triggers, change, context) => {
  const own = ownColumns(change);
  for (const trigger of own.length > 0 ? triggers : []) {
    const altered = change.table.columns
      .map(({ name }) => name)
      .filter((name) => !own.includes(name) && setsColumn(trigger, name));
    if (altered.length > 0)
      return {
        reason: `the trigger ${trigger.name} cannot be held back, and would set ${altered.join(', ')} in every row that is written`,
        allow: 'trigger-writes',
      };
  }
  return firesUnstoppable(triggers, change, context);
};

const readsConverted: Answer<'generatedColumns'> = (columns, { converted = [] }) => {
  for (const column of converted) {
    const reader = columns.find(({ generated }) => mentions(generated, column));
    if (reader) return { reason: `the generated column ${reader.name} reads the column`, column };
  }
  return undefined;
};

/** A new column comes last, where it will stay. So it does no harm where the trigger's own table has that column already. */
const upsetsPositions: Answer<'positionalTriggers'> = async (triggers, change, context) => {
  const [{ converted = [], table }, { catalog, dialect }] = [change, context];
  if (converted.some((name) => findColumn(table, name))) return breaksPositions(triggers);
  for (const trigger of converted.length > 0 ? triggers : []) {
    const cursor = Cursor.over(trigger.body ?? '', dialect.lexicon);
    cursor.until('INSERT');
    const [name, schema] = cursor.take('INSERT INTO') ? cursor.path().reverse() : [];
    const copy = name === undefined ? undefined : await catalog.table(compact({ name, schema }));
    if (!copy || !converted.every((column) => findColumn(copy, column)))
      return breaksPositions([trigger]);
  }
  return comesBackLast(triggers, change, context);
};

/** A check can be lifted only under a lock. */
const failsOnOldRows: Answer<'untestedChecks'> = async (_, change, context) => {
  const [broken] = change.converted?.length ? await brokenChecks(context, change.table) : [];
  return (
    broken && {
      reason: `some rows break the ${describeKey(broken)}, which would refuse them as they are written again`,
    }
  );
};

/** Batches along the key, while a trigger keeps hidden columns in step. Only a declaration or a setting chooses it. */
export const online: Strategy = {
  suits: (change) => isOnline(change) && !change.removal,
  answers: {
    triggers: firesTriggers,
    rules: firesRules,
    unstoppableTriggers: altersOtherColumns,
    positionalTriggers: upsetsPositions,
    wholeRowTriggers: ofHidden(showsHiddenColumn),
    childTables: (_, { walks, builds = [], table }) =>
      walks || builds.length > 0
        ? { reason: `other tables inherit from ${tableLabel(table)}` }
        : undefined,
    noRangeKey: (reason, { walks }) => (walks ? { reason } : undefined),
    generatedColumns: readsConverted,
    unhideableColumns: fine,
    untestedChecks: failsOnOldRows,
    exclusionConstraints: mayNotShiftBack,
    temporalKeys: (keys, { builds = [] }) => {
      const built = keys.find(({ name }) => builds.some((key) => key.name === name));
      return (
        built && {
          reason: `the ${describeKey(built)} is temporal, and cannot be built concurrently`,
        }
      );
    },
    publications: ofHidden(hiddenFromSubscribers),
    widePublications: publishesStores,
    lastingEngine: ofHidden((engine) => ({
      reason: `${engine} changes a table only under a lock`,
    })),
    noSyncTriggers: ofHidden((reason) => ({ reason })),
  },
};
