// A rolling migration is ordinary actions in two lists, so each half runs, resumes and is undone as any other.
import {
  columnChangesOf,
  columnsAddedBy,
  tableAddedBy,
  tableCreatedBy,
  tableRemovedBy,
} from '../../actions';
import {
  type Action,
  type AddKey,
  columnOf,
  type DropTable,
  isOnTable,
  type RemoveKey,
  type RenameColumn,
  type RenameTable,
  type TableAction,
} from '../../actions/action';
import type { OldNames, SecondHalf } from '../../actions/second-half';
import type { Dialect } from '../../dialects';
import { toBatches } from '../../plan/batches';
import { replay } from '../../plan/compile';
import { type Column, elementOf } from '../../schema/column';
import { columnsOf, isForeignKey, kindOf, sameShape } from '../../schema/match';
import { maybeSameObject } from '../../schema/objects';
import {
  emptyTable,
  findColumn,
  foreignKeysOf,
  nameOf,
  sameTable,
  type Schema,
  type Table,
  tableKey,
  tableLabel,
  type TableName,
} from '../../schema/table';
import { mentions, usesColumn } from '../../schema/uses';
import { compact } from '../../support';
import { type Parts, splitAddition, splitChange, splitRemoval } from './columns';
import { refuseMixtures } from './mixtures';
import { byBothValues, byModelOption, notRolling } from './refusals';
import { afterRenaming, withColumnRenamesLast } from './renames';

export interface Halves {
  first: Action[];
  /** Absent where nothing is left to do, so that the migration is never open. */
  second?: SecondHalf;
}

const now = (...actions: Action[]): Parts => ({ now: actions, later: [] });
const later = (...actions: Action[]): Parts => ({ now: [], later: actions });

const isEnumArray = ({ type }: Column): boolean =>
  type.key === 'ARRAY' && elementOf(type).key === 'ENUM';
const CAST_BY_NAME =
  'Sequelize casts an ARRAY(ENUM) to a type that it names after the table and the column';

class Splitter {
  readonly first: Action[] = [];
  second: Action[] = [];
  readonly oldNames: OldNames[] = [];
  readonly inUse: SecondHalf['inUse'] = [];
  /** The tables and columns that the migration has made, which old code does not know. */
  private readonly added = new Map<string, string[] | 'all'>();

  constructor(
    private readonly dialect: Dialect,
    /** As it stands after the first half so far. */
    private readonly schema: Schema,
  ) {}

  private tableOf(name: TableName): Table {
    return this.schema.get(tableKey(name)) ?? emptyTable(name);
  }

  private isNew(table: TableName, column?: string): boolean {
    const added = this.added.get(tableKey(table));
    return added === 'all' || (column !== undefined && !!added?.includes(column));
  }

  private namesOf(table: TableName): OldNames {
    const known = this.oldNames.find((names) => sameTable(names.table, table));
    return known ?? this.oldNames[this.oldNames.push({ table: nameOf(table), columns: [] }) - 1];
  }

  private addKey(action: AddKey): Parts {
    const { key, table } = action;
    const isReplacement = this.second.some(
      (other) =>
        other.kind === 'removeKey' &&
        sameTable(other.table, table) &&
        (other.key.name === key.name ||
          sameShape(other.key, key) ||
          [other.key, key].every((each) => kindOf(each) === 'primary key')),
    );
    if (isReplacement) return later(action);
    if (!['check', 'foreign key'].includes(kindOf(key))) return now(action);
    const used = this.tableOf(table).columns.filter(({ name }) => usesColumn(key, name));
    // Old code leaves a new column NULL, which passes any rule that does not ask about NULL.
    const isHarmless =
      used.length > 0 &&
      used.every(({ name }) => this.isNew(table, name)) &&
      !('expression' in key && /NULL|COALESCE|DISTINCT/i.test(key.expression.sql));
    return isHarmless ? now(action) : later(action);
  }

  private removeKey(action: RemoveKey, following: Action[]): Parts {
    const { key, table } = action;
    const undoesPending = this.second.some(
      (other) =>
        other.kind === 'addKey' &&
        sameTable(other.table, table) &&
        (other.key.name === key.name || sameShape(other.key, key)),
    );
    if (undoesPending) return later(action);
    if (kindOf(key) === 'check' || columnsOf(key).some((name) => this.isNew(table, name)))
      return now(action);
    if (!isForeignKey(key)) return later(action);
    // One that only gets other actions stays until its replacement comes.
    const isReplaced = following.some(
      (other) =>
        other.kind === 'addKey' && sameTable(other.table, table) && sameShape(other.key, key),
    );
    return isReplaced ? later(action) : now(action);
  }

  private dropTable(action: DropTable): Parts {
    const { table, file, online } = action;
    const blocking = foreignKeysOf(this.tableOf(table)).filter(
      ({ target, onDelete }) =>
        !sameTable(target, table) && onDelete !== 'CASCADE' && onDelete !== 'SET NULL',
    );
    return {
      now: blocking.map((key) => compact({ kind: 'removeKey', table, key, file, online })),
      later: [action],
    };
  }

  private renameTable(action: RenameTable): Parts {
    const table = this.tableOf(action.from);
    const names = this.namesOf(table);
    const obstacle = names.former
      ? 'the table is renamed twice'
      : table.columns.some(isEnumArray) && CAST_BY_NAME;
    if (obstacle) throw byModelOption(action, obstacle);
    const columns = table.columns
      .filter(({ name }) => !this.isNew(table, name))
      .map(({ name }) => names.columns.find(([, current]) => current === name)?.[0] ?? name);
    names.former = { ...nameOf(action.from), columns };
    const view = { kind: 'view', ...nameOf(action.from) } as const;
    this.second.unshift({ kind: 'dropObject', object: view, file: action.file, exact: true });
    return now({ ...action, leavesView: true });
  }

  private renameColumn(action: RenameColumn): Parts {
    const { table, from, to } = action;
    const column = findColumn(this.tableOf(table), from);
    const obstacle = !this.dialect.rolling?.cover
      ? `${this.dialect.title} cannot give a column two names`
      : column && isEnumArray(column) && CAST_BY_NAME;
    if (obstacle) throw byModelOption(action, obstacle);
    const { columns } = this.namesOf(table);
    const earlier = columns.find(([, current]) => current === from);
    if (earlier) earlier[1] = to;
    else columns.push([from, to]);
    return now(action);
  }

  private partsOf(action: Action, following: Action[]): Parts {
    if (!action.rolling || action.baseline) return now(action);
    if (action.kind === 'dropObject') {
      const isMadeAgain = following.some(
        (other) => other.kind === 'createObject' && maybeSameObject(other.object, action.object),
      );
      return isMadeAgain ? now(action) : later(action);
    }
    if (!isOnTable(action)) return now(action);
    const name = tableRemovedBy(action) ?? action.table;
    const column = columnOf(action);
    const isPending =
      column !== undefined &&
      this.second.some(
        (other) =>
          isOnTable(other) &&
          sameTable(other.table, name) &&
          (columnOf(other) === column || ('key' in other && usesColumn(other.key, column))),
      );
    const isOwn = this.isNew(name, column) && (!isPending || action.kind === 'renameColumn');
    if (tableCreatedBy(action) || isOwn) return now(action);
    switch (action.kind) {
      case 'addColumn':
        return splitAddition(this.dialect, action, this.tableOf(name));
      case 'changeColumn': {
        const parts = splitChange(this.dialect, action);
        // It has the last word, after what an earlier change of the column leaves to finish.
        return isPending ? { ...parts, later: [action] } : parts;
      }
      case 'removeColumn':
        return splitRemoval(this.dialect, action, this.tableOf(name));
      case 'renameEnumValues':
        throw byBothValues(action);
      case 'fillColumn':
        return { now: [action], later: [action] };
      case 'addKey':
        return this.addKey(action);
      case 'removeKey':
        return this.removeKey(action, following);
      case 'dropTable':
        return this.dropTable(action);
      case 'renameTable':
        return this.renameTable(action);
      case 'renameColumn':
        return this.renameColumn(action);
      default:
        return now(action);
    }
  }

  /** Refuses to give a name to something new while old code still means something else by it. */
  private refuseReuse(action: TableAction): void {
    const { table } = action;
    const keptTables = [
      ...this.second.flatMap((other) => tableRemovedBy(other) ?? []),
      ...this.oldNames.flatMap(({ former }) => former ?? []),
    ];
    const isTaken = tableAddedBy(action) && keptTables.some((other) => sameTable(other, table));
    const columns =
      action.kind === 'renameColumn' ? [action.to] : columnsAddedBy(action).map(({ name }) => name);
    const kept = [
      ...this.oldNames.flatMap((names) =>
        sameTable(names.table, table) ? names.columns.map(([old]) => old) : [],
      ),
      ...this.second.flatMap((other) =>
        other.kind === 'removeColumn' && sameTable(other.table, table) ? other.column.name : [],
      ),
    ];
    const name = isTaken ? tableLabel(table) : columns.find((column) => kept.includes(column));
    if (name !== undefined)
      throw notRolling(
        action,
        `old code still means something else by ${name}`,
        'Give that name out again in a later migration, once this one is finished.',
      );
  }

  /** Notes what an action makes, and lets all that is noted follow its rename. */
  private follow(action: TableAction): void {
    const key = tableKey(action.table);
    const added = this.added.get(tableKey(tableRemovedBy(action) ?? action.table)) ?? [];
    if (tableCreatedBy(action)) this.added.set(key, 'all');
    else if (action.kind === 'renameTable') this.added.set(key, added);
    else if (added !== 'all' && action.kind === 'addColumn')
      this.added.set(key, [...added, action.column.name]);
    else if (added !== 'all' && action.kind === 'renameColumn' && added.includes(action.from))
      this.added.set(key, [...added, action.to]);
    if (action.kind !== 'renameTable' && action.kind !== 'renameColumn') return;
    this.second = this.second.map((other) => afterRenaming(other, action));
    for (const noted of action.kind === 'renameTable' ? [...this.oldNames, ...this.inUse] : [])
      if (sameTable(noted.table, action.from as TableName)) noted.table = nameOf(action.table);
  }

  add(action: Action, following: Action[]): void {
    if (isOnTable(action)) this.refuseReuse(action);
    const parts = this.partsOf(action, following);
    const [{ backfill } = {}] = columnChangesOf(action);
    if (
      isOnTable(action) &&
      backfill?.kind === 'sql' &&
      parts.now.some((part) => 'object' in part)
    ) {
      const read = this.tableOf(action.table)
        .columns.map(({ name }) => name)
        .filter((name) => mentions(backfill.sql, name));
      this.inUse.push({ table: action.table, columns: [...read, columnOf(action) ?? ''] });
    }
    this.first.push(...parts.now);
    this.second.push(...parts.later);
    for (const part of parts.now) replay(this.schema, part);
    if (isOnTable(action)) this.follow(action);
  }
}

/** Splits a migration whose actions say whether they are rolling. `schema` has the tables that it finds. */
export function inHalves(dialect: Dialect, actions: Action[], schema: Schema): Halves {
  const splitter = new Splitter(dialect, new Map(schema));
  actions.forEach((action, index) => splitter.add(action, actions.slice(index + 1)));
  const { first, second, oldNames, inUse } = splitter;
  if (second.length + oldNames.length === 0) return { first };
  refuseMixtures(actions, second);
  return {
    first: oldNames.some(({ columns }) => columns.length > 0)
      ? withColumnRenamesLast(first)
      : first,
    second: { batches: toBatches(second, dialect.can.concurrentIndexes), oldNames, inUse },
  };
}

/** The actions, each saying whether it is rolling: by its declaration, or else by the setting. */
export const withRollingChosen = (actions: Action[], setting: boolean): Action[] =>
  actions.map((action) => ({ ...action, rolling: action.rolling ?? setting }));
