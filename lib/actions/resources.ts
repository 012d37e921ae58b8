import { elementOf, type Column } from '../schema/column';
import { columnsOf, isIndex, kindOf, type Key } from '../schema/match';
import { tableKey, type ForeignKey, type TableName } from '../schema/table';
/** Something that one operation makes and another needs. */
export type Resource = string;

export const resource = {
  table: (table: TableName): Resource => `table\0${tableKey(table)}`,
  column: (table: TableName, column: string): Resource => `column\0${tableKey(table)}\0\0${column}`,
  /** A unique key to point at; with no columns, the primary key. */
  key: (table: TableName, columns: string[] = []): Resource =>
    `key\0${tableKey(table)}\0\0${[...columns].sort().join('\0')}`,
  /** A view, routine or type, or with no name any extension. */
  object: (name = ''): Resource => `object\0${name.toLowerCase()}`,
  name: (name: string): Resource => `name\0${name}`,
  enumValue: (table: TableName, column: string, value: string): Resource =>
    `value\0${tableKey(table)}\0\0${column}\0${value}`,
};

export function needsOf({ target, targetColumns }: ForeignKey): Resource[] {
  return [
    resource.table(target),
    ...(targetColumns ?? []).map((column) => resource.column(target, column)),
    resource.key(target, targetColumns),
  ];
}

export function enumValuesOf(
  table: TableName,
  { name, type }: Pick<Column, 'name' | 'type'>,
): Resource[] {
  const element = elementOf(type);
  return element.key === 'ENUM'
    ? element.values.map((value) => resource.enumValue(table, name, value))
    : [];
}

export function columnProvides(
  table: TableName,
  column: Pick<Column, 'name' | 'type'>,
): Resource[] {
  return [resource.column(table, column.name), ...enumValuesOf(table, column)];
}

export function keyProvides(table: TableName, key: Key): Resource[] {
  const kind = kindOf(key);
  return [
    ...(kind === 'primary key' ? [resource.key(table)] : []),
    ...(kind === 'primary key' || kind === 'unique' ? [resource.key(table, columnsOf(key))] : []),
    ...(key.autoNamed || !isIndex(key) ? [] : [resource.name(key.name)]),
  ];
}

export function keyNeeds(key: Key): Resource[] {
  return !isIndex(key) && key.type === 'foreign key' ? needsOf(key) : [];
}
