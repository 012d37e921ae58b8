// Whether the values of a removal can be copied after the commit.
import { type ByKind, columnChangesOf, dispatch } from '../actions';
import type { TableAction, TableEdit } from '../actions/action';
import { columnsSetBy } from '../actions/change-rows';
import { Dialect } from '../dialects';
import type { Column } from '../schema/column';
import { foreignKeysOf, type Table } from '../schema/table';
import type { Context } from './context';

/** What is hidden: columns whose rows go by `key`, or with no key the whole table. */
interface Hidden {
  dialect: Dialect;
  table: Table;
  key: string[];
  gone: Column[];
}

const always = (): boolean => true;
const never = (): boolean => false;

const isOwn = (action: TableAction, { dialect, table }: Hidden): boolean =>
  dialect.sameTable(action.table, table);

function edits(action: TableEdit, hidden: Hidden): boolean {
  const hasOwnName = (name: string): boolean =>
    hidden.gone.some(
      (column) => column.name === name && (column.native?.enumType ?? column.native?.sequence),
    );
  return (
    isOwn(action, hidden) &&
    columnChangesOf(action).some(({ name }) => hidden.key.includes(name) || hasOwnName(name))
  );
}

/** Whether a later action could change the keys of the hidden values, or trip over what is hidden. */
const DISTURBS: ByKind<[Hidden], boolean> = {
  // A materialized view could store what is hidden, which may itself depend on a type, sequence or function.
  createObject: ({ object, exact }, { key }) =>
    ['materializedView', 'type', 'domain'].includes(object.kind) ||
    (!exact && (key.length === 0 || object.sql.includes('*'))),
  dropObject: ({ object, exact }, { key }) =>
    ['type', 'domain', 'sequence', 'function', 'extension'].includes(object.kind) ||
    (!exact && key.length === 0),
  createTable: (action, hidden) => hidden.key.length === 0 || isOwn(action, hidden),
  dropTable: (action, hidden) => hidden.key.length > 0 && isOwn(action, hidden),
  updateRows: (action, hidden) =>
    [
      ...(isOwn(action, hidden) ? columnsSetBy(action) : []),
      ...foreignKeysOf(hidden.table).flatMap(({ columns }) => columns),
    ].some((name) => hidden.key.includes(name)),
  // A delete would keep its rows with the hidden column.
  deleteRows: (action, hidden) =>
    hidden.key.length > 0 && (isOwn(action, hidden) || foreignKeysOf(hidden.table).length > 0),
  renameColumn: ({ from }, { key }) => key.includes(from),
  addColumn: edits,
  removeColumn: edits,
  changeColumn: edits,
  addKey: never,
  removeKey: never,
  renameKeys: never,
  insertData: never,
  insertSelected: always,
  renameEnumValues: always,
  renameTable: always,
  fillColumn: always,
  unfillColumn: always,
  deleteData: always,
  restoreRows: always,
  revertCells: always,
  reinsertRows: always,
  define: always,
  sql: always,
  run: always,
  irreversible: always,
};

/** Why values cannot be copied after the commit, if they cannot. */
export function whyNotLater(
  context: Context,
  table: Table,
  key: string[],
  gone: Column[],
): string | undefined {
  const sharesTypes =
    key.length === 0 && context.following.length > 0 && gone.some(({ native }) => native?.enumType);
  const isDisturbed =
    sharesTypes ||
    context.following
      .flat()
      .some((each) => dispatch(DISTURBS, each, { dialect: context.dialect, table, key, gone }));
  return isDisturbed
    ? 'the steps that follow it in the migration may change the same rows or names'
    : undefined;
}
