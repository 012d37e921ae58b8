import {
  columnChangesOf,
  rowEffectOf,
  tableCreatedBy,
  tableDroppedBy,
  tableRemovedBy,
  writesRows,
} from '../../actions';
import { type Action, isCustom, isOnTable, restoredBy } from '../../actions/action';
import type { RowEffect } from '../../actions/kind';
import type { Column, ColumnValue } from '../../schema/column';
import { nameOf, type Table, tableKey, type TableName } from '../../schema/table';

// Follows each table and column through the undos and the ups, to tell where its values belong afterwards.

interface Trace {
  /** `undone` waits for an up to bring its name back. `removed` went by a declaration. */
  state: 'there' | 'undone' | 'removed';
  /** It was dropped on the way, and lost its values. */
  rebuilt?: boolean;
  /** It is removed by a declaration that keeps nothing. */
  unkept?: boolean;
  /** The last of the ups that it needs, to be where it ends. */
  step: number;
}

/** A backfill, with the names that its table and the columns had when it ran. */
export interface Backfill {
  value: ColumnValue;
  table: string;
  columns: [string, ColumnTrace][];
}

export interface ColumnTrace extends Trace {
  name: string;
  /** Its name before anything was undone. Absent if it was not there. */
  original?: string;
  /** An action that is new, edited or gone gives it values. */
  recomputed?: boolean;
  /** Such an action is an insert. */
  seeded?: boolean;
  backfill?: Backfill;
  /** The backfill that it is added with is new or edited. */
  backfilledAnew?: boolean;
  /** As the ups declare it. */
  definition?: Column;
}

export interface TableTrace extends Trace {
  name: TableName;
  /** As it was before anything was undone. */
  original?: Table;
  /** The keys of all the names that it has had. */
  names: Set<string>;
  columns: ColumnTrace[];
  /** What has been added, edited or taken out of the actions on its rows. */
  edits: Set<'insert' | 'delete' | 'custom'>;
}

/** An insert or a delete among the ups, with the names that its table and columns have at that point. */
export interface Visit {
  kind: Action['kind'];
  isEdit: boolean;
  step: number;
  key: string;
  table: TableTrace;
  columns: [string, ColumnTrace][];
}

/** What the lineage asks of the database as it was. */
export interface Originals {
  table(name: TableName): Promise<Table | undefined>;
  heirsOf(table: Table): Promise<TableName[]>;
  /** The tables that an action of the user's own, a cascade or a change to their type may reach. */
  reachedBy(action: Action): Promise<TableName[]>;
  /** The other tables that the triggers of these may write to. */
  triggeredFrom(tables: TableName[]): Promise<TableName[]>;
}

/** The trace that has a name now, or else the one that gave it up last. */
function find<T extends Trace>(
  traces: T[],
  state: Trace['state'],
  has: (trace: T) => boolean,
): T | undefined {
  return traces.findLast((trace) => trace.state === state && has(trace));
}

function leave<T extends Trace>(traces: T[], trace: T, change: Partial<Trace>): void {
  traces.push(...traces.splice(traces.indexOf(trace), 1));
  Object.assign(trace, change);
}

function namesIn({ columns }: TableTrace): [string, ColumnTrace][] {
  return columns.filter(({ state }) => state === 'there').map((column) => [column.name, column]);
}

export class Lineage {
  readonly tables: TableTrace[] = [];
  private readonly visits: Visit[] = [];
  /** For a table or column: how many more writes were undone than are repeated unchanged. */
  private readonly unmatched = new Map<object, Record<RowEffect['on'], number>>();
  private readonly doubts: (() => unknown)[] = [];

  constructor(private readonly originals: Originals) {}

  async table(name: TableName): Promise<TableTrace> {
    const key = tableKey(name);
    const known = find(this.tables, 'there', (trace) => tableKey(trace.name) === key);
    if (known) return known;
    const isFirst = !this.tables.some(({ names }) => names.has(key));
    return this.add(name, isFirst ? await this.originals.table(name) : undefined, -1);
  }

  private add(name: TableName, original: Table | undefined, step: number): TableTrace {
    const columns = (original?.columns ?? []).map(({ name }): ColumnTrace => ({
      name,
      original: name,
      state: 'there',
      step,
    }));
    const names = new Set([tableKey(name)]);
    const trace: TableTrace = {
      name: nameOf(name),
      original,
      names,
      columns,
      state: 'there',
      step,
      edits: new Set(),
    };
    this.tables.push(trace);
    return trace;
  }

  column({ columns }: TableTrace, name: string): ColumnTrace | undefined {
    return find(columns, 'there', (trace) => trace.name === name);
  }

  private async tableOf(action: Action & { table: TableName }, step: number): Promise<TableTrace> {
    if (!tableCreatedBy(action)) return this.table(tableRemovedBy(action) ?? action.table);
    const key = tableKey(action.table);
    const waiting =
      step < 0 ? undefined : find(this.tables, 'undone', ({ name }) => tableKey(name) === key);
    return waiting
      ? Object.assign(waiting, { state: 'there', step })
      : this.add(action.table, undefined, step);
  }

  private followColumns(
    table: TableTrace,
    action: Action,
    step: number,
    gone: Partial<Trace>,
  ): void {
    const { columns } = table;
    const scoped = (value: ColumnValue | undefined): Backfill | undefined =>
      value && { value, table: table.name.name, columns: namesIn(table) };
    for (const { name, before, after, backfill } of columnChangesOf(action)) {
      const waiting =
        before || step < 0 ? undefined : find(columns, 'undone', (trace) => trace.name === name);
      if (waiting) Object.assign(waiting, { state: 'there', step });
      else if (!before) columns.push({ name, state: 'there', step });
      const column = this.column(table, name);
      if (column && !after) leave(columns, column, gone);
      else if (column && step >= 0)
        Object.assign(column, { backfill: column.backfill ?? scoped(backfill), definition: after });
    }
    const renamed = action.kind === 'renameColumn' && this.column(table, action.from);
    if (renamed)
      Object.assign(renamed, {
        name: action.to,
        step: renamed.original && !renamed.rebuilt ? -1 : step,
      });
    const filled = action.kind === 'fillColumn' && this.column(table, action.column);
    if (filled && step >= 0) filled.backfill ??= scoped(action.value);
  }

  /**
   * Notes what an action that is new, edited or gone does to the rows. An undo only knows that something
   * in its migration was edited, so it counts unless as many unchanged actions write the same again.
   */
  private noteWrite(table: TableTrace, action: Action, isUndo: boolean, isEdit: boolean): void {
    const effect = rowEffectOf(action);
    if (!effect) return;
    const traces = (names: string[]): ColumnTrace[] =>
      names.flatMap((name) => this.column(table, name) ?? []);
    const note = (subject: object, mark: () => void): void => {
      const counts = this.unmatched.get(subject) ?? { cells: 0, rows: 0, seeds: 0 };
      this.unmatched.set(subject, counts);
      counts[effect.on] += isUndo ? 1 : isEdit ? 0 : -1;
      if (isEdit && isUndo) this.doubts.push(() => counts[effect.on] > 0 && mark());
      else if (isEdit) mark();
    };
    if (effect.on === 'cells')
      for (const column of traces(effect.columns)) note(column, () => (column.recomputed = true));
    else if (effect.on === 'rows') note(table, () => table.edits.add('delete'));
    else {
      const seeded = traces(effect.columns ?? table.columns.map(({ name }) => name));
      note(table, () => {
        table.edits.add('insert');
        for (const column of seeded) column.seeded = true;
      });
    }
  }

  /** Leaves out the names that no table has at this point, although one has had them. */
  private present(names: TableName[]): TableName[] {
    return names.filter((name) => {
      const holders = this.tables.filter((trace) => trace.names.has(tableKey(name)));
      return (
        holders.length === 0 ||
        holders.some((trace) => trace.state === 'there' && tableKey(trace.name) === tableKey(name))
      );
    });
  }

  /** Takes in the tables that an action changes besides its own. */
  private async followReach(action: Action, isEdit: boolean): Promise<void> {
    const reached = this.present(await this.originals.reachedBy(action));
    for (const name of reached) {
      const { edits } = await this.table(name);
      if (isEdit && !('object' in action)) edits.add(isCustom(action) ? 'custom' : 'delete');
    }
    const movesRows =
      writesRows(action) || !!restoredBy(action) || rowEffectOf(action)?.on === 'seeds';
    if (!movesRows || tableCreatedBy(action)) return;
    const own = isOnTable(action)
      ? [(await this.table(action.table)).original ?? action.table]
      : [];
    for (const name of this.present(await this.originals.triggeredFrom([...own, ...reached]))) {
      const { edits } = await this.table(name);
      if (isEdit) edits.add('custom');
    }
  }

  /** `step` numbers the ups, and is -1 for an undo. `isEdit` says that the action writes rows, and not as before. */
  async follow(action: Action, step: number, isEdit: boolean, keepsData = true): Promise<void> {
    await this.followReach(action, isEdit);
    if (!isOnTable(action)) return;
    const table = await this.tableOf(action, step);
    const gone: Partial<Trace> =
      step < 0
        ? { state: 'undone', rebuilt: true }
        : { state: 'removed', unkept: !(action.keepData ?? keepsData) };
    this.noteWrite(table, action, step < 0, isEdit);
    const isInherited = /Column$|^(updateRows|deleteRows|revertCells|reinsertRows)$/.test(
      action.kind,
    );
    for (const heir of isInherited && table.original
      ? await this.originals.heirsOf(table.original)
      : [])
      await this.follow({ ...action, table: heir } as Action, step, isEdit, keepsData);
    if (action.kind === 'insertData' || action.kind === 'deleteRows') {
      this.visits.push({
        kind: action.kind,
        isEdit,
        step,
        key: tableKey(action.table),
        table,
        columns: namesIn(table),
      });
    }
    if (tableDroppedBy(action)) {
      for (const column of table.columns.filter(({ state }) => state === 'there'))
        leave(table.columns, column, gone);
      return leave(this.tables, table, gone);
    }
    if (tableRemovedBy(action)) {
      Object.assign(table, {
        name: nameOf(action.table),
        step: table.rebuilt || !table.original ? step : -1,
      });
      table.names.add(tableKey(action.table));
    }
    this.followColumns(table, action, step, gone);
    if (isEdit && step >= 0 && action.kind === 'addColumn')
      Object.assign(this.column(table, action.column.name) ?? {}, { backfilledAnew: true });
  }

  visitsOf(kind: Action['kind'], step: number, table: TableName): Visit[] {
    return this.visits.filter(
      (visit) => visit.kind === kind && visit.step === step && visit.key === tableKey(table),
    );
  }

  /** What no up has brought back is still the same thing if something new ends up under its original name. */
  settle(): this {
    for (const decide of this.doubts) decide();
    for (const lost of this.tables.filter(
      ({ state, original }) => state === 'undone' && original,
    )) {
      const key = tableKey(lost.original as Table);
      const successor = find(
        this.tables,
        'there',
        ({ name, original }) => !original && tableKey(name) === key,
      );
      if (!successor) continue;
      Object.assign(successor, { original: lost.original, rebuilt: true });
      successor.columns.unshift(...lost.columns);
      lost.names.forEach((name) => successor.names.add(name));
      lost.edits.forEach((edit) => successor.edits.add(edit));
      lost.original = undefined;
    }
    for (const { columns } of this.tables) {
      for (const lost of columns.filter(({ state, original }) => state === 'undone' && original)) {
        const successor = find(
          columns,
          'there',
          ({ name, original }) => !original && name === lost.original,
        );
        if (!successor) continue;
        Object.assign(successor, { original: lost.original, rebuilt: true });
        lost.original = undefined;
      }
    }
    return this;
  }

  /** How many of the ups must run before the old values have their places again. */
  get stepsNeeded(): number {
    const returning = this.tables
      .filter(({ original }) => original)
      .flatMap((table) => [table, ...table.columns]);
    return (
      1 +
      returning.reduce((last, { original, step }) => (original ? Math.max(last, step) : last), -1)
    );
  }
}
