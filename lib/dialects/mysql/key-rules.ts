import { type Column, type ColumnType, familyOf } from '../../schema/column';
import { columnsOf, isIndex, type Key } from '../../schema/match';
import { keysOf } from '../../schema/names';
import {
  foreignKeysOf,
  type Index,
  type KeyAction,
  plainColumns,
  type Table,
} from '../../schema/table';
import { compact, sameData } from '../../support';
import { KeyRules } from '../key-rules';
import { supports } from './support-indexes';

const refuses = (action: KeyAction): boolean => action === 'RESTRICT' || action === 'NO ACTION';

/** InnoDB needs the same type at both ends of a foreign key, and an index, which it adds unasked. */
export class InnodbKeyRules extends KeyRules {
  override readonly addsOwnKeysAtOnce = false;

  override canBePointedAt(table: Table, columns: string[]): boolean {
    return (
      super.canBePointedAt(table, columns) ||
      keysOf(table).some((key) => columnsOf(key)[0] === columns[0])
    );
  }

  override needsOneType(own: ColumnType, target: ColumnType): boolean {
    return [familyOf(own), familyOf(target)].includes('integer');
  }

  override isBrokenBy(before: Column, after: Column): boolean {
    return !sameData(
      [before.type, before.collate, before.autoIncrement, before.notNull],
      [after.type, after.collate, after.autoIncrement, after.notNull],
    );
  }

  override sameAction(a: KeyAction, b: KeyAction): boolean {
    return a === b || (refuses(a) && refuses(b));
  }

  override sharesNames(key: Key): boolean {
    return !super.sharesNames(key);
  }

  override isSupport(key: Key, table: Table): boolean {
    return isIndex(key) && foreignKeysOf(table).some((foreign) => supports(key, foreign));
  }

  override isImplied(key: Key, table: Table): boolean {
    return (isIndex(key) && key.name.endsWith('_auto_increment')) || this.isSupport(key, table);
  }

  // InnoDB builds a tree where a hash is asked for, and MySQL does not even note the wish.
  override asStored<T extends Key>(key: T): T {
    return isIndex(key) && key.using === 'hash' ? compact({ ...key, using: undefined }) : key;
  }

  override hasServerName(key: Key): boolean {
    return !isIndex(key) && /_ibfk_\d+$/.test(key.name);
  }

  override replaceableIndexes(table: Table): Index[] {
    return table.indexes.filter((index) =>
      foreignKeysOf(table).some(({ columns }) => sameData(columns, plainColumns(index))),
    );
  }
}
