import type { Column } from '../schema/column';
import type { Key } from '../schema/match';
import { type Schema, type Table, tableKey, type TableName } from '../schema/table';
import { compact, MigrationError } from '../support';
import type { Action, Batch, TableEdit } from './action';
import { addColumn } from './add-column';
import { addKey } from './add-key';
import { knownTable } from './apply';
import { changeColumn } from './change-column';
import { deleteRows, reinsertRows, revertCells, updateRows } from './change-rows';
import { createTable } from './create-table';
import { dropTable } from './drop-table';
import { fillColumn, unfillColumn } from './fill-column';
import type { Footprint } from './footprint';
import { deleteData, insertData, insertSelected, restoreRows } from './insert-data';
import { irreversible } from './irreversible';
import {
  type ActionKind,
  type ColumnChange,
  isComputed,
  type Names,
  type RowEffect,
  type SqlDialect,
} from './kind';
import { createObject, define, dropObject } from './objects';
import { removeColumn } from './remove-column';
import { removeKey } from './remove-key';
import { renameColumn } from './rename-column';
import { renameEnumValues } from './rename-enum-values';
import { renameKeys } from './rename-keys';
import { renameTable } from './rename-table';
import type { Resource } from './resources';
import { run } from './run';
import { sql } from './sql';

type OfKind<K extends Action['kind']> = Extract<Action, { kind: K }>;

const KINDS: { [K in Action['kind']]: ActionKind<OfKind<K>> } = {
  createTable,
  dropTable,
  addColumn,
  removeColumn,
  changeColumn,
  fillColumn,
  unfillColumn,
  addKey,
  removeKey,
  renameTable,
  renameColumn,
  renameEnumValues,
  renameKeys,
  insertData,
  insertSelected,
  deleteData,
  restoreRows,
  updateRows,
  deleteRows,
  revertCells,
  reinsertRows,
  define,
  createObject,
  dropObject,
  sql,
  run,
  irreversible,
};

/** A registry for a higher layer: a function for each kind. A kind that is left out does not compile. */
export type ByKind<Parameters extends unknown[], Result, Of extends Action = Action> = {
  [K in Of['kind']]: (action: OfKind<K>, ...parameters: Parameters) => Result;
};

function entryFor<T>(registry: object, { kind }: Action): T {
  if (Object.hasOwn(registry, kind)) return (registry as Record<string, T>)[kind];
  throw new MigrationError(
    `The record holds a step of the kind '${kind}', which cannot be run. Upgrade lazy-migrate.`,
  );
}

/** Calls a registry's function for an action. */
export function dispatch<Parameters extends unknown[], Result, Of extends Action>(
  registry: ByKind<Parameters, Result, Of>,
  action: Of,
  ...parameters: NoInfer<Parameters>
): Result {
  return entryFor<(action: Of, ...rest: Parameters) => Result>(registry, action)(
    action,
    ...parameters,
  );
}

const describe = (action: Action): ActionKind<Action> => entryFor(KINDS, action);

// Each of these asks one question of any action. `ActionKind` says what the answers mean.

export const applyAction = (schema: Schema, action: Action): void =>
  describe(action).apply(action, schema);
export const providedBy = (action: Action): Resource[] => describe(action).provides?.(action) ?? [];
export const freedBy = (action: Action): Resource[] => describe(action).frees?.(action) ?? [];
export const columnChangesOf = (action: Action): ColumnChange[] =>
  describe(action).columnChanges?.(action) ?? [];
export const keysAddedBy = (action: Action): Key[] => describe(action).keysAdded?.(action) ?? [];
export const keysRemovedBy = (action: Action): Key[] =>
  describe(action).keysRemoved?.(action) ?? [];
export const tableAddedBy = (action: Action): TableName | undefined =>
  describe(action).tableAdded?.(action);
export const tableRemovedBy = (action: Action): TableName | undefined =>
  describe(action).tableRemoved?.(action);
export const isOpaque = (action: Action): boolean => describe(action).isOpaque?.(action) ?? false;
export const withNames = (action: Action, names: Names): Action =>
  compact(describe(action).withNames(action, names));

/** The table after one edit. */
export function editTable(table: Table, edit: TableEdit): Table {
  const schema: Schema = new Map([[tableKey(edit.table), table]]);
  applyAction(schema, edit);
  return knownTable(schema, edit.table);
}

/**
 * The inverse as far as the action alone tells it. A run records a closer one, made from the catalog.
 * This one serves where nothing ran: previews, and migrations that were only marked as applied.
 */
export function invert(action: Action): Action[] {
  const inverse = describe(action).invert(action);
  return inverse
    ? [compact({ ...inverse, file: action.file, online: action.online, keepData: false })]
    : [];
}

export function footprintOf(actions: Action[], dialect: SqlDialect): Footprint {
  const all = actions.map((action) => describe(action).footprint(action, dialect));
  return {
    changes: all.flatMap(({ changes = [] }) => changes),
    uses: all.flatMap(({ uses = [] }) => uses),
    returns: all.flatMap(({ returns = [] }) => returns),
    statements: all.flatMap(({ statements = [] }) => statements),
  };
}

/** A batch holds one action or several edits of a table, which add, change and remove columns in any mix. */
export const columnChangesIn = (batch: Batch): ColumnChange[] => batch.flatMap(columnChangesOf);

/** A table that is new, and not an old one under a new name. */
export const tableCreatedBy = (action: Action): TableName | undefined =>
  tableRemovedBy(action) ? undefined : tableAddedBy(action);

/** A table that is gone, and has not just changed its name. */
export const tableDroppedBy = (action: Action): TableName | undefined =>
  tableAddedBy(action) ? undefined : tableRemovedBy(action);

export const columnsAddedBy = (action: Action): Column[] =>
  columnChangesOf(action).flatMap(({ before, after }) => (!before && after) || []);

/** Whether it gives rows other values than a conversion would, or adds or deletes some. */
export const writesRows = (action: Action): boolean =>
  [
    'insertData',
    'insertSelected',
    'renameEnumValues',
    'updateRows',
    'deleteRows',
    'fillColumn',
    'sql',
    'run',
  ].includes(action.kind) ||
  columnChangesOf(action).some((change) => change.after && isComputed(change));

export const removesColumn = ({ kind }: Action): boolean => kind === 'removeColumn';

export const rowEffectOf = (action: Action): RowEffect | undefined =>
  describe(action).rowEffect?.(action);
