import {
  columnChangesIn,
  keysRemovedBy,
  tableAddedBy,
  tableCreatedBy,
  tableRemovedBy,
} from '../actions';
import { type Action, type Batch, isOnTable, isTableEdit } from '../actions/action';
import type { Catalog } from '../dialects';
import { type Column, elementOf, familyOf } from '../schema/column';
import { hasExpression, isForeignKey } from '../schema/match';
import { keysOf } from '../schema/names';
import { findColumn, type Table, tableKey, type TableName } from '../schema/table';
import { usesColumn } from '../schema/uses';
import type { Expectations } from './expectations';

/** What holds only while one transaction has a group of migrations. */
interface Group {
  /** The tables that its remaining migrations name. */
  wanted(): TableName[];
  /** Made in this transaction. Nobody else sees them, and a group writes no rows. */
  empty: Set<string>;
  /** The tables that the plan describes in full, since nothing but plain edits has followed their last reading. */
  planned: Set<string>;
}

/** The server adds nothing to such a column, so its declaration is all that an undo needs. */
function isAsDeclared(table: Table, column: Column | undefined): boolean {
  return (
    !!column &&
    !column.autoIncrement &&
    column.default?.kind !== 'sql' &&
    !['enum', 'other'].includes(familyOf(elementOf(column.type))) &&
    !table.constraints.some((key) => isForeignKey(key) && usesColumn(key, column.name))
  );
}

/**
 * Whether an action can be worked out against a table as planned. Otherwise its undo would need what only
 * the catalog knows, such as the name of a sequence or the server's spelling of a check.
 */
function needsNoCatalog(action: Action, table: Table, isEmpty: boolean): boolean {
  if (action.exact || action.baseline || !isOnTable(action)) return false;
  if (tableCreatedBy(action)) return true;
  if (!isTableEdit(action) || keysRemovedBy(action).length > 0) return false;
  if (tableKey(action.table) !== tableKey(table) || action.kind === 'addColumn') return true;
  const hasExpressions =
    keysOf(table).some(hasExpression) || table.columns.some(({ generated }) => generated);
  return (
    !hasExpressions &&
    columnChangesIn([action]).every(
      ({ name, after }) => isEmpty && after && isAsDeclared(table, findColumn(table, name)),
    )
  );
}

/** What a run knows of the tables that it has made itself, which spares it most questions to the catalog. */
export class NewTables {
  /** Made by declarations alone, with no SQL, code or other process since, so nothing else hangs on them. */
  private readonly bare = new Set<string>();
  private ledgerSize?: number;
  /** The tables as last read, unless they have changed since. */
  private readonly tables = new Map<string, Table | undefined>();
  private group?: Group;

  /** A ledger of another size than this run left shows that something has come between. */
  expect(ledgerSize: number | undefined): void {
    if (ledgerSize === undefined || ledgerSize !== this.ledgerSize) {
      this.bare.clear();
      this.tables.clear();
    }
    this.ledgerSize = undefined;
  }

  leave(ledgerSize: number): void {
    this.ledgerSize = ledgerSize;
  }

  /** Runs the work of a group's transaction. The `wanted` tables are read together with the next one that is asked for. */
  async inGroup<T>(wanted: Group['wanted'], work: () => Promise<T>): Promise<T> {
    this.group = { wanted, empty: new Set(), planned: new Set() };
    return work().finally(() => (this.group = undefined));
  }

  /** Takes over the tables that were read to compare them with the plan, and forgets all others. */
  replaceTables(tables: [TableName, Table | undefined][]): void {
    this.tables.clear();
    for (const [name, table] of tables) this.tables.set(tableKey(name), table);
  }

  noteDone(batch: Batch): void {
    const [action] = batch;
    const [old, added] = [tableRemovedBy(action), tableAddedBy(action)];
    for (const known of [this.bare, this.group?.empty]) {
      if (!isOnTable(action) || action.baseline) known?.clear();
      else if ((old ? known?.delete(tableKey(old)) : !action.exact) && added)
        known?.add(tableKey(added));
    }
    const changesType = columnChangesIn(batch).some(
      ({ before }) => before && ['ENUM', 'RAW'].includes(elementOf(before.type).key),
    );
    const isLocal = !changesType && (isTableEdit(action) || tableCreatedBy(action));
    if (this.group && isOnTable(action) && isLocal) {
      this.tables.delete(tableKey(action.table));
      this.group.planned.add(tableKey(action.table));
    } else {
      this.tables.clear();
      this.group?.planned.clear();
    }
  }

  /** In a group, all that it will need comes in one query. */
  private async read(catalog: Catalog, name: TableName): Promise<Table | undefined> {
    const { tables, group } = this;
    const key = tableKey(name);
    if (tables.has(key) && (group ?? this.bare.has(key))) return tables.get(key);
    if (!group || !catalog.tables) return catalog.table(name);
    const others = group.wanted().filter(({ schema }) => schema !== 'public');
    const unread = new Map(others.map((each) => [tableKey(each), each]));
    for (const known of [...tables.keys(), ...group.planned]) unread.delete(known);
    unread.set(key, name);
    const found = await catalog.tables([...unread.values()]);
    [...unread.keys()].forEach((each, index) => tables.set(each, found[index]));
    return tables.get(key);
  }

  /** The catalog for planning these actions. */
  over(catalog: Catalog, expectations: Expectations, actions: Action[]): Catalog {
    const { group } = this;
    const isBare = (name: TableName): boolean =>
      this.bare.has(tableKey(name)) && catalog.isPredictable === true;
    const isEmpty = (name: TableName): boolean =>
      !!group?.empty.has(tableKey(name)) && catalog.isPredictable !== false;
    const table = async (name: TableName): Promise<Table | undefined> => {
      // A table in `public` has a second name, under which it may have changed.
      if (catalog.isPredictable === false || name.schema === 'public') return catalog.table(name);
      const planned = group?.planned.has(tableKey(name)) && expectations.planned(name);
      // An undo gives a stored text back word for word, and no plan says what became of that.
      const isComplete = planned && (catalog.isPredictable ?? !planned.native);
      return isComplete && actions.every((action) => needsNoCatalog(action, planned, isEmpty(name)))
        ? planned
        : this.read(catalog, name);
    };
    // A counter's sequence has rights and a value, even on a new table.
    const countsOn = async (name: TableName): Promise<boolean> =>
      !!(await table(name))?.columns.some(
        (column) =>
          column.native?.sequence &&
          columnChangesIn(actions).some((change) => change.name === column.name),
      );
    const own: Partial<Catalog> = {
      table: (name, whole) => (whole ? catalog.table(name, whole) : table(name)),
      isEmpty,
      estimateRows:
        catalog.estimateRows &&
        (async (name) => (isEmpty(name) ? 0 : ((await catalog.estimateRows?.(name)) ?? 0))),
      dependents: async (of) => (!('kind' in of) && isBare(of.table) ? [] : catalog.dependents(of)),
      belongings: async (name) =>
        isBare(name) && !(await countsOn(name)) ? [] : ((await catalog.belongings?.(name)) ?? []),
      // A name that is taken fails its statement, and the migration is then run again by itself.
      taken: async (names, schema) =>
        group && catalog.isPredictable !== false ? [] : catalog.taken(names, schema),
    };
    return Object.assign(Object.create(catalog) as Catalog, own);
  }
}
