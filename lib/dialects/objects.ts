import { type ObjectDefinition, objectLabel, type ObjectName } from '../schema/objects';
import type { TableName } from '../schema/table';
import { MigrationError } from '../support';
import type { Catalog } from './catalog';
import type { Step } from './step';

export interface ObjectChange {
  object: ObjectDefinition;
  /** The object of that name that is there now. */
  old?: ObjectDefinition;
  /** The definition was read from the catalog, and is whole. */
  exact: boolean;
  /** Nothing follows it in the transaction. */
  last: boolean;
}

/** Writes one database's SQL for views, routines and the like. */
export interface ObjectWriter {
  /** Nothing can be renamed while any view is broken. */
  readonly renamesNeedWholeViews?: true;
  /**
   * A view's text after a table, or one of its columns, is renamed. It is the same where the view does not read that.
   * Absent where the database guards its views, and rewrites them itself.
   */
  renamedInView?(sql: string, table: TableName, column: string | undefined, to: string): string;
  /** Whether the old object can be replaced with its dependents left on. */
  replacesInPlace(change: Required<ObjectChange>, catalog: Catalog): Promise<boolean>;
  create(change: ObjectChange, catalog: Catalog): Promise<Step[]>;
  drop(object: ObjectDefinition): Step[];
  /** What goes with an object that is dropped or replaced, and that the catalog does not show. */
  unseenLoss?(object: ObjectDefinition, isReplaced: boolean): string | undefined;
  /** Why the old object may not come back once this one has taken its place. */
  hardWayBack?(change: Required<ObjectChange>, catalog: Catalog): Promise<string | undefined>;
  /** Throws where the object could not be made again, once it is gone. */
  refuseLoss(object: ObjectDefinition, catalog: Catalog): Promise<void>;
}

export function lastingLoss(object: ObjectName, reason: string): MigrationError {
  return new MigrationError(
    `The ${objectLabel(object)} could not be made again as it is: ${reason}\nRun the migration as a role that could, or drop it in a sql step.`,
    {},
    { code: 'no-way-back' },
  );
}
