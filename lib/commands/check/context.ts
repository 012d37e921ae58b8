import type { Action } from '../../actions/action';
import type { Resource } from '../../actions/resources';
import type { Operation } from '../../declare/operation';
import type { Dialect } from '../../dialects';
import type { ObjectDefinition } from '../../schema/objects';
import type { ForeignKey, Schema } from '../../schema/table';
import { MigrationError, type Place } from '../../support';
import type { Target } from './advice';
import type { Report } from './findings';
import type { Uncertainty } from './uncertainty';

/** The state that the checks of one migration share. */
export interface MigrationContext {
  /** History before the migration. */
  start: Schema;
  /** History as far as it has been replayed. */
  schema: Schema;
  /** The migration's actions in the order in which they run. Empty until all have been replayed. */
  actions: Action[];
  /** The tables and columns that the migration has made so far, as `resource` names them. */
  created: Set<Resource>;
  /** The foreign keys that have an error already, so that each gets only one. */
  reportedKeys: Set<ForeignKey>;
  /** What was reported as unsupported, over all of history, since a change repeats its column's type. */
  unsupported: Set<string>;
  /** The objects that history has defined so far. */
  objects: ObjectDefinition[];
  baseline: boolean;
  /** The config's setting. */
  online: boolean | number;
  rolling: {
    setting: boolean;
    check(shared: MigrationContext, contexts: ActionContext[], name: string): void;
  };
  derivedModels: { check(context: ActionContext): void };
  target: Target;
  /** The project's database, where it is known. */
  dialect?: Dialect;
  uncertainty: Uncertainty;
  report: Report;
}

/** One action of a migration, as it was replayed against history. */
export interface ActionContext<A extends Action = Action> extends MigrationContext {
  action: A;
  operation: Operation;
  before: Schema;
  place: Place;
  /** Why the action could not be applied to history, if it could not. */
  mismatch?: MigrationError;
  /** An error was reported for it, so the later checks skip it. */
  failed?: boolean;
  hadUnknownTables: boolean;
  /** On a declaration's first action: what the run would say to `online: true` there. */
  onlineRefusal?: Promise<MigrationError | undefined>;
  /** The same migration made its table, or its column, so running code does not use that yet. */
  onNewTable?: boolean;
  onNewColumn?: boolean;
}
