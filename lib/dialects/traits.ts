import type { Column } from '../schema/column';
import type { CheckConstraint, Constraint, Rule, Trigger } from '../schema/table';

/**
 * What can be unusual about a table, its server or the role. Each strategy answers for every one of
 * these, so one that is added here does not compile until they all do.
 */
export interface Traits {
  /** Those that are switched on, its partitions' and child tables' own included. */
  triggers: Trigger[];
  rules: Rule[];
  /** Triggers on UPDATE that the database cannot hold back. */
  unstoppableTriggers: Trigger[];
  /** Triggers that copy a row into another table by the position of its columns. */
  positionalTriggers: Trigger[];
  /** Triggers that see each column's name, as one does that logs rows as JSON. */
  wholeRowTriggers: Trigger[];
  childTables: true;
  /** Why batches have no key to go along. */
  noRangeKey: string;
  generatedColumns: Column[];
  /** Columns that would refuse or change the application's writes even under another name. */
  unhideableColumns: Column[];
  /** Checks that rows may be breaking: unvalidated ones, or all where checks can be switched off. */
  untestedChecks: CheckConstraint[];
  /** Constraints that are tested row by row, by more than equality. */
  exclusionConstraints: Constraint[];
  /** Keys with `WITHOUT OVERLAPS` or `PERIOD`. */
  temporalKeys: Constraint[];
  /** The publications that it is in, with the logical slots that are being read. */
  publications: { names: string[]; slots: string[] };
  /** Publications that take in each new table, and so the engine's own. */
  widePublications: string[];
  /** The name of a storage engine that has no transactions. */
  lastingEngine: string;
  /** Why the role cannot keep a hidden column in step by a trigger. */
  noSyncTriggers: string;
}

export type Trait = keyof Traits;

/** The traits that a table has. A list may be given empty. */
export type FoundTraits = Partial<Traits>;
