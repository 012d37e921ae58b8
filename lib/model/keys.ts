import type { ModelIndexesOptions } from 'sequelize';
import {
  type Expression,
  foreignKeysOf,
  type Index,
  type IndexField,
  primaryKeyOf,
  type Schema,
  type Table,
  tableKey,
} from '../schema/table';
import { bracketed } from '../sql';
import { compact, flag, sameSet } from '../support';
import type { ColumnSpec } from '../syntax/column-spec';
import { VERBATIM } from '../syntax/condition';
import type { Library } from './library';

type IndexPart = NonNullable<ModelIndexesOptions['fields']>[number];

export function referencesOf(
  table: Table,
  column: string,
  schema: Schema,
): ColumnSpec['references'] {
  const found = foreignKeysOf(table).find(({ columns }) => sameSet(columns, [column]));
  if (!found) return undefined;
  const { target, targetColumns, onUpdate, onDelete } = found;
  const known = schema.get(tableKey(target));
  const key = (targetColumns ?? (known && primaryKeyOf(known)?.columns))?.[0];
  return { table: target, key, onUpdate, onDelete };
}

/**
 * The `unique` of each column's attribute, and `uniqueKeys` for `sync()` if constraints overlap.
 * Listing them as indexes would not do: SQLite hides their names, so `sync()` would add each again.
 */
export function uniquesOf(table: Table): {
  byColumn: Map<string, true | string>;
  uniqueKeys?: object;
} {
  const uniques = table.constraints.filter(({ type }) => type === 'unique');
  const byColumn = new Map<string, true | string>();
  const listed: Record<string, { fields: string[]; customIndex: true }> = {};
  let overlaps = false;
  for (const { name, columns, autoNamed } of uniques) {
    const isFree = !columns.some((column) => byColumn.has(column));
    const isPlain = isFree && autoNamed && columns.length === 1;
    if (isFree) for (const column of columns) byColumn.set(column, isPlain ? true : name);
    if (!isPlain) listed[name] = { fields: [...columns], customIndex: true };
    overlaps ||= !isFree;
  }
  return { byColumn, uniqueKeys: overlaps ? listed : undefined };
}

function sqlOf({ sql }: Expression): string {
  return bracketed(sql.replaceAll(VERBATIM, ''));
}

function partOf({ column, expression, ...rest }: IndexField, library: Library): IndexPart {
  if (expression) {
    const collation = rest.collate && `COLLATE "${rest.collate}"`;
    const words = [sqlOf(expression), collation, rest.operator, rest.order];
    return library.literal(words.filter(Boolean).join(' '));
  }
  const name = column ?? '';
  return Object.keys(rest).length === 0 ? name : ({ name, ...rest } as IndexPart);
}

/** Always named, since a name is all that `sync()` compares. */
export function indexOf(
  { name, fields, unique, where, using }: Index,
  library: Library,
): ModelIndexesOptions {
  const type = using === 'fulltext' ? 'FULLTEXT' : using === 'spatial' ? 'SPATIAL' : undefined;
  return compact({
    name,
    fields: fields.map((field) => partOf(field, library)),
    unique: flag(unique),
    where: where && library.literal(sqlOf(where)),
    type,
    using: type ? undefined : using,
  });
}
