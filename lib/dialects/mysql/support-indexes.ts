import { columnsOf, isIndex, type Key } from '../../schema/match';
import { freeName, keysOf, shorten } from '../../schema/names';
import {
  type ForeignKey,
  foreignKeysOf,
  type Index,
  plainColumns,
  type Table,
} from '../../schema/table';
import { sameData } from '../../support';
import type { TableChange } from '../dialect';

function covers(key: Key, columns: string[]): boolean {
  const ordinary = isIndex(key)
    ? (key.using ?? 'hash') === 'hash' &&
      key.fields
        .slice(0, columns.length)
        .every((field) => field.column !== undefined && !field.length)
    : key.type === 'primary key' || key.type === 'unique';
  return ordinary && sameData(columnsOf(key).slice(0, columns.length), columns);
}

/** Whether an index is there only for a foreign key: it has the name that MySQL gives such an index. */
export function supports(index: Index, key: ForeignKey): boolean {
  if (index.unique || index.where || !sameData(plainColumns(index), key.columns)) return false;
  return (
    index.name === key.name ||
    (/_ibfk_\d+$/.test(key.name) &&
      index.name.replace(/_\d+$/, '') === key.columns[0].replace(/_\d+$/, ''))
  );
}

/**
 * InnoDB needs an index for each foreign key and auto-increment column. It adds and drops some by
 * itself, which no undo could follow, so they are all made explicit here.
 */
export function withSupportIndexes({ before, after, exact }: TableChange): Table {
  const counterIndex = shorten(`${after.name}_auto_increment`);
  const needs = [
    ...foreignKeysOf(after).map(({ name, columns }) => ({ name, columns })),
    ...after.columns
      .filter((column) => column.autoIncrement)
      .map(({ name }) => ({ name: counterIndex, columns: [name] })),
  ];
  const isNew = (key: Key): boolean => !keysOf(before).includes(key);
  const isSpare = (index: Index): boolean => {
    const owner = foreignKeysOf(before).find((key) => supports(index, key));
    if (isNew(index) || (!owner && index.name !== counterIndex)) return false;
    const others = keysOf(after).filter((key) => key !== index);
    if (owner && foreignKeysOf(after).includes(owner))
      return others.some((key) => isNew(key) && covers(key, owner.columns));
    return needs.every(
      ({ columns }) => !covers(index, columns) || others.some((key) => covers(key, columns)),
    );
  };

  const table = { ...after, indexes: after.indexes.filter((index) => exact || !isSpare(index)) };
  for (const { name, columns } of needs) {
    if (keysOf(table).some((key) => covers(key, columns))) continue;
    const taken = (candidate: string): boolean =>
      keysOf(table).some((key) => key.name === candidate && !('target' in key));
    table.indexes = [
      ...table.indexes,
      { name: freeName(name, taken), fields: columns.map((column) => ({ column })) },
    ];
  }
  return table;
}
