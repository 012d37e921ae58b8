import { type Column, type ColumnType, familyOf } from '../schema/column';
import { canBePointedAt } from '../schema/foreign-keys';
import { type Key, kindOf } from '../schema/match';
import type { Index, KeyAction, Table } from '../schema/table';
import { sameData } from '../support';

/** What a database asks of foreign keys, and does for them unasked. These are the standard's rules. */
export class KeyRules {
  /** A key from a table to itself can be added by the statement that changes the column it points at. */
  readonly addsOwnKeysAtOnce: boolean = true;

  canBePointedAt(table: Table, columns: string[]): boolean {
    return canBePointedAt(table, columns);
  }

  /** Whether a key's two ends must have one type, and not just types that compare. */
  needsOneType(_own: ColumnType, _target: ColumnType): boolean {
    return false;
  }

  /** Whether a column cannot be changed so while a foreign key has it at one of its ends. */
  isBrokenBy(before: Column, after: Column): boolean {
    return (
      familyOf(before.type) !== familyOf(after.type) ||
      (familyOf(after.type) === 'enum' && !sameData(before.type, after.type))
    );
  }

  sameAction(a: KeyAction, b: KeyAction): boolean {
    return a === b;
  }

  /** Whether the key's name must differ from those of other tables' keys. */
  sharesNames(key: Key): boolean {
    return !['foreign key', 'check'].includes(kindOf(key));
  }

  /** Whether an index is there only because a foreign key needs one. */
  isSupport(_key: Key, _table: Table): boolean {
    return false;
  }

  /** Whether the database, or the engine for it, adds such a key unasked. */
  isImplied(_key: Key, _table: Table): boolean {
    return false;
  }

  /** The key without what the database takes and then forgets, so that it can be compared. */
  asStored<T extends Key>(key: T, _table: Table): T {
    return key;
  }

  /** Whether the database chose the key's name, and may change it. */
  hasServerName(_key: Key): boolean {
    return false;
  }

  /** The indexes that the database may drop by itself once another can do their job. */
  replaceableIndexes(_table: Table): Index[] {
    return [];
  }
}
