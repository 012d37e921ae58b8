// A baseline carries its table's CREATE statement, for what no declaration can say: the table's options, the character
// sets of columns, the comments of indexes and their order. Each part is used for as long as the declaration still fits it.
import type { Column } from '../../schema/column';
import { columnsOf, constraintsIn, isIndex, type Key, kindOf, sameShape } from '../../schema/match';
import { keysOf } from '../../schema/names';
import { findColumn, type Index, inOrderOf, type Table } from '../../schema/table';
import { attempt, compact, sameData } from '../../support';
import type { Dialect, TableChange } from '../dialect';
import { columnSql, IN_COLUMN, keySql } from './definitions';
import { parseTable } from './parse-table';

/** The statement of a table from the catalog. `order` has the names of its indexes, unique keys among them. */
export function statementOf(dialect: Dialect, table: Table, order: string[]): string {
  const rank = (key: Key): number =>
    kindOf(key) === 'primary key' ? -1 : isTree(key) ? order.indexOf(key.name) : order.length;
  const parts = [
    ...table.columns.map((column) => columnSql(dialect, table, column)),
    ...keysOf(table)
      .sort((a, b) => rank(a) - rank(b))
      .flatMap((key) => keySql(dialect, table, key)),
  ];
  return `CREATE TABLE ${dialect.table(table)} (\n  ${parts.join(',\n  ')}\n) ${table.native?.options ?? ''}`;
}

const isTree = (key: Key): boolean => isIndex(key) || key.type === 'unique';

function withOwnCharset(column: Column, written: Table): Column {
  const twin = findColumn(written, column.name);
  const charset = twin?.native?.charset;
  if (!charset || (column.collate !== undefined && column.collate !== twin.collate)) return column;
  return compact({ ...column, collate: twin.collate, native: { ...column.native, charset } });
}

function withOwnText<T extends Key>(key: T, written: Table): T {
  // A check inside a column's definition goes by the column's name.
  const nameOf = (each: Key): string =>
    each.native === IN_COLUMN ? columnsOf(each)[0] : each.name;
  const twin = keysOf(written).find(
    (other) =>
      (nameOf(other) === key.name || kindOf(key) === 'primary key') && sameShape(other, key),
  );
  if (kindOf(key) === 'check')
    return twin?.native === IN_COLUMN ? { ...key, native: IN_COLUMN } : key;
  const details = (each: Key): unknown =>
    isIndex(each)
      ? each.fields.map(({ column, order, length }) => [column, order, length])
      : 'target' in each
        ? [each.columns, each.onDelete, each.onUpdate, each.targetColumns]
        : each.columns;
  if (!twin || !sameData(details(twin), details(key))) return key;
  return compact({ ...key, native: twin.native, helpers: (twin as Index).helpers });
}

/** A new table or key, with what its imported statement says beyond the declaration. */
export function withImportedClauses(dialect: Dialect, { before, after }: TableChange): Table {
  const text = after.native?.imported;
  const implied = dialect.name === 'mariadb' ? 'RESTRICT' : 'NO ACTION';
  const written = text && attempt(() => parseTable(after, text, implied));
  if (!written) return after;
  const isNew = (key: Key): boolean => !keysOf(before).includes(key);
  const keys = keysOf(after).map((key) => (isNew(key) ? withOwnText(key, written) : key));
  if (before.columns.length > 0)
    return { ...after, constraints: constraintsIn(keys), indexes: keys.filter(isIndex) };
  // Unique keys and indexes are in one list there, so all are written as indexes.
  const asIndex = (key: Key): Index =>
    isIndex(key)
      ? key
      : compact({
          name: key.name,
          autoNamed: key.autoNamed,
          unique: true,
          fields: key.columns.map((column) => ({ column })),
          native: key.native,
        } as const);
  const place = ({ name }: Key): number =>
    text.indexOf(`KEY ${dialect.quote(name)} `) + 1 || text.length;
  return {
    ...after,
    columns: inOrderOf(written, after.columns).map((column) => withOwnCharset(column, written)),
    constraints: constraintsIn(keys.filter((key) => !isTree(key))),
    indexes: keys
      .filter(isTree)
      .map(asIndex)
      .sort((a, b) => place(a) - place(b)),
    native: { ...after.native, options: written.native?.options },
  };
}
