import {
  declareColumn,
  declareConstraint,
  declareIndex,
  declareTable,
  withTags,
} from '../codegen/declare';

import type { Column, ColumnValue } from '../schema/column';

import { columnsOf, isIndex, kindOf, sameShape, type Key } from '../schema/match';
import { keysOf } from '../schema/names';
import {
  findColumn,
  primaryKeyOf,
  type Constraint,
  type Index,
  type Table,
  type TableName,
} from '../schema/table';
import { printColumn } from '../syntax/print';
import { compact } from '../support/data';
import type { Spellings } from './equivalence';

export type Declaration = Record<string, unknown>;

/** A table that is in history and stays, before and after. */
export interface Alteration {
  before: Table;
  after: Table;
  /** As they are after. */
  changed: Column[];
  lost: Key[];
  gained: Key[];
  backfills: Map<string, ColumnValue>;
  /** The names of the indexes to build concurrently. */
  concurrent: string[];
}

const unlessEmpty = <T>(list: T[]): T[] | undefined => (list.length > 0 ? list : undefined);
const constraintsIn = (keys: Key[]): Constraint[] =>
  keys.filter((key): key is Constraint => !isIndex(key));

function byName(columns: Column[], declare: (column: Column) => unknown): object | undefined {
  if (columns.length === 0) return undefined;
  return Object.fromEntries(columns.map((column) => [column.name, declare(column)]));
}

function withKeys(table: Table, keys: Key[]): Table {
  return { ...table, constraints: constraintsIn(keys), indexes: keys.filter(isIndex) };
}

export function headOf({ name, schema }: TableName): Declaration {
  return compact({ table: name, schema });
}

/** Writes the declarations, all in their long forms. */
export class Writer {
  constructor(private readonly spellings: Spellings) {}

  private spelled<T extends Key>(key: T): T {
    const { spellings } = this;
    if (!isIndex(key))
      return key.type === 'check' ? { ...key, expression: spellings.written(key.expression) } : key;
    const fields = key.fields.map((field) =>
      field.expression ? { ...field, expression: spellings.written(field.expression) } : field,
    );
    return compact({ ...key, fields, where: key.where && spellings.written(key.where) });
  }

  private constraints(table: Table, keys: Key[]): Declaration[] | undefined {
    return unlessEmpty(
      constraintsIn(keys).map((key) => declareConstraint(table, this.spelled(key))),
    );
  }

  private indexes(table: Table, keys: Key[], concurrent: string[] = []): Declaration[] | undefined {
    const declare = (index: Index): Declaration => {
      const item = declareIndex(table, this.spelled(index));
      if (!concurrent.includes(index.name)) return item;
      return { ...item, options: { ...(item.options as object), concurrently: true } };
    };
    return unlessEmpty(keys.filter(isIndex).map(declare));
  }

  create(table: Table): Declaration {
    return declareTable(
      withKeys(
        table,
        keysOf(table).map((key) => this.spelled(key)),
      ),
    );
  }

  drop(table: Table): Declaration {
    return { ...headOf(table), dropTable: this.create(table).createTable };
  }

  /** For foreign keys that must go before, or come after, the rest of their table's changes. */
  keysAlone(
    action: 'addConstraint' | 'removeConstraint',
    table: Table,
    keys: Key[],
  ): Declaration[] {
    return keys.length > 0 ? [{ ...headOf(table), [action]: this.constraints(table, keys) }] : [];
  }

  alter({
    before,
    after,
    changed,
    lost,
    gained,
    backfills,
    concurrent,
  }: Alteration): Declaration[] {
    const added = after.columns.filter(({ name }) => !findColumn(before, name));
    const removed = before.columns.filter(({ name }) => !findColumn(after, name));
    if ([added, removed, changed, lost, gained].flat().length === 0) return [];

    // A tag would merge its key with a namesake or a twin, so it says only a key that stands alone.
    const standsAlone = (key: Key, table: Table, columns: Column[]): boolean =>
      kindOf(key) !== 'primary key' &&
      !!key.autoNamed &&
      columnsOf(key).length === 1 &&
      columns.some(({ name }) => name === columnsOf(key)[0]) &&
      !keysOf(table).some((other) => other !== key && sameShape(other, key));
    const leaving = lost.filter((key) => key.tagged && standsAlone(key, before, removed));
    const candidates = gained.filter(
      (key) => standsAlone(key, after, added) && !concurrent.includes(key.name),
    );
    const arriving = keysOf(withTags(withKeys(after, candidates))).filter(({ tagged }) => tagged);
    const byTag = (key: Key): boolean =>
      candidates.includes(key) && arriving.some((other) => sameShape(other, key));
    const [removals, additions] = [
      lost.filter((key) => !leaving.includes(key)),
      gained.filter((key) => !byTag(key)),
    ];

    // The same on both sides, it changes nothing. It is there to be read.
    const primary = primaryKeyOf(before);
    const steady =
      primary && !lost.includes(primary) ? [{ ...primary, tagged: true as const }] : [];
    const filled = (tags: Key[], { name, type }: Column): string => {
      const backfill = printColumn({ type, backfill: backfills.get(name) });
      return (
        declareColumn(withKeys(after, tags), name) + backfill.slice(printColumn({ type }).length)
      );
    };
    return [
      compact({
        ...headOf(after),
        removeConstraint: this.constraints(before, removals),
        removeIndex: this.indexes(before, removals),
        addColumn: byName(added, (column) => filled(arriving, column)),
        changeColumn: byName(changed, (column) => ({
          before: declareColumn(withKeys(before, steady), column.name),
          after: filled(steady, column),
        })),
        addConstraint: this.constraints(after, additions),
        addIndex: this.indexes(after, additions, concurrent),
        removeColumn: byName(removed, ({ name }) => declareColumn(withKeys(before, leaving), name)),
      }),
    ];
  }
}
