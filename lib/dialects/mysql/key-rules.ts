import { type Column, type ColumnType, familyOf, lengthOf } from '../../schema/column';
import { columnsOf, isIndex, type Key } from '../../schema/match';
import { keysOf } from '../../schema/names';
import {
  findColumn,
  foreignKeysOf,
  type Index,
  type IndexField,
  type KeyAction,
  plainColumns,
  type Table,
} from '../../schema/table';
import { compact, sameData } from '../../support';
import { KeyRules } from '../key-rules';
import { supports } from './support-indexes';

const refuses = (action: KeyAction): boolean => action === 'RESTRICT' || action === 'NO ACTION';

/** The most bytes in a key, by engine and row format, as characters of one to four bytes. */
const LONGEST_PREFIXES = [3072, 1000, 767].flatMap((bytes) =>
  [1, 2, 3, 4].map((width) => Math.floor(bytes / width)),
);

/** MariaDB gives an index on a long column the longest prefix that fits. Both servers drop one that is the whole column. */
function isAllThatFits({ column = '', length }: IndexField, table: Table): boolean {
  const type = findColumn(table, column)?.type;
  if (!type || length === undefined) return false;
  return length === lengthOf(type) || LONGEST_PREFIXES.includes(length);
}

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
  override asStored<T extends Key>(key: T, table: Table): T {
    if (!isIndex(key)) return key;
    const fields = key.fields.map((field) =>
      isAllThatFits(field, table) ? compact({ ...field, length: undefined }) : field,
    );
    return compact({ ...key, fields, using: key.using === 'hash' ? undefined : key.using });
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
