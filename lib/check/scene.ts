import type { Action } from '../actions/action';
import type { Operation } from '../actions/operation';
import type { Dialect } from '../dialects/dialect';
import type { Schema } from '../schema/table';
import type { Place } from '../support/errors';
import type { Doubts } from './doubts';
import type { Report } from './findings';

/** One action as history meets it. */
export interface Turn<A extends Action = Action> {
  action: A;
  operation: Operation;
  before: Schema;
  place: Place;
  /** An error was reported for it, so nothing more is. */
  failed?: boolean;
  /** At this point there may have been tables that history does not know. */
  afterGap: boolean;
}

/** What the rules see of one migration. */
export interface Scene {
  /** History before the migration. */
  start: Schema;
  /** History as far as it has been replayed. */
  schema: Schema;
  turns: Turn[];
  baseline: boolean;
  /** The project's, where it is known. */
  dialect?: Dialect;
  doubts: Doubts;
  report: Report;
}
