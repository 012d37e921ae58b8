import {
  type Declaration,
  declareColumn,
  declareConstraint,
  declareIndex,
  declareOn,
  declareTable,
  unlessEmpty,
  withTags,
} from '../../codegen/declare';
import type { Column, ColumnValue } from '../../schema/column';
import {
  columnsOf,
  constraintsIn,
  isIndex,
  type Key,
  kindOf,
  mapKey,
  sameShape,
  withKeys,
} from '../../schema/match';
import { keysOf } from '../../schema/names';
import { findColumn, type Index, primaryKeyOf, type Table } from '../../schema/table';
import { printColumn } from '../../syntax/print';
import type { Spellings } from './equivalence';

/** A table that is in history and stays, before and after. */
export interface Alteration {
  before: Table;
  after: Table;
  /** The changed columns, with their new definitions. */
  changed: Column[];
  lost: Key[];
  gained: Key[];
  backfills: Map<string, ColumnValue>;
  /** The names of the indexes to build concurrently. */
  concurrent: string[];
}

function byName(columns: Column[], declare: (column: Column) => unknown): object | undefined {
  if (columns.length === 0) return undefined;
  return Object.fromEntries(columns.map((column) => [column.name, declare(column)]));
}

/** Writes the declarations, all in their long forms. */
export class DeclarationWriter {
  constructor(private readonly spellings: Spellings) {}

  private spelled<T extends Key>(key: T): T {
    return mapKey(key, String, (expression) => this.spellings.written(expression));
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
    const keys = keysOf(table).map((key) => this.spelled(key));
    return declareTable(withKeys(table, keys));
  }

  drop(table: Table): Declaration {
    return declareOn(table, { dropTable: this.create(table).createTable });
  }

  /** For foreign keys that must go before, or come after, the rest of their table's changes. */
  keysAlone(
    action: 'addConstraint' | 'removeConstraint',
    table: Table,
    keys: Key[],
  ): Declaration[] {
    return keys.length > 0 ? [declareOn(table, { [action]: this.constraints(table, keys) })] : [];
  }

  alter(alteration: Alteration): Declaration[] {
    const { before, after, changed, lost, gained, backfills, concurrent } = alteration;
    const added = after.columns.filter(({ name }) => !findColumn(before, name));
    const removed = before.columns.filter(({ name }) => !findColumn(after, name));
    if ([added, removed, changed, lost, gained].flat().length === 0) return [];

    // A tag merges with any key of the same name or shape, so only a key unlike all others gets one.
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

    // [PK] is written in both `before` and `after`, where it changes nothing but helps the reader.
    const primary = primaryKeyOf(before);
    const unchanged =
      primary && !lost.includes(primary) ? [{ ...primary, tagged: true as const }] : [];
    const filled = (tags: Key[], { name, type }: Column): string => {
      const backfill = printColumn({ type, backfill: backfills.get(name) });
      return (
        declareColumn(withKeys(after, tags), name) + backfill.slice(printColumn({ type }).length)
      );
    };
    return [
      declareOn(after, {
        removeConstraint: this.constraints(before, removals),
        removeIndex: this.indexes(before, removals),
        addColumn: byName(added, (column) => filled(arriving, column)),
        changeColumn: byName(changed, (column) => ({
          before: declareColumn(withKeys(before, unchanged), column.name),
          after: filled(unchanged, column),
        })),
        addConstraint: this.constraints(after, additions),
        addIndex: this.indexes(after, additions, concurrent),
        removeColumn: byName(removed, ({ name }) => declareColumn(withKeys(before, leaving), name)),
      }),
    ];
  }
}
