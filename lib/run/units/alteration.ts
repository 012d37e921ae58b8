import type { TableEdit } from '../../actions/action';
import { requireColumn } from '../../actions/edit-table';
import { findColumn, type Table } from '../../schema/table';
import { bracketed } from '../../support/sql-tokens';
import { converted, valueIn, type Value } from './kept-values';
import type { Staging } from './staging';
import type { Context } from './unit';

/** One batch of edits to a table, with all that its steps are made from. */
export interface Alteration extends Staging {
  context: Context;
  edits: TableEdit[];
  before: Table;
  after: Table;
}

/** A column's value after the change, as an expression over the prepared table. */
export function newValue(
  { context: { dialect }, prepared, staged, after }: Alteration,
  name: string,
): Value {
  const column = requireColumn(after, name);
  const source = findColumn(prepared, staged[name] ?? name);
  if (column.generated !== undefined)
    return { sql: dialect.assignable(column.generated, column), column };
  if (!source)
    return {
      sql: column.default ? bracketed(dialect.valueSql(column.default, column)) : 'NULL',
      column,
    };
  // An enum's new type does not exist yet, so its values stay text.
  return converted(
    dialect,
    valueIn(dialect, prepared, source),
    name in staged || source !== column ? { ...dialect.storageColumn(column), name } : column,
  );
}
