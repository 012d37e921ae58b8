import type { Column, ColumnValue } from '../schema/column';
import type { KeyAction, TableName } from '../schema/table';

/** All that a bracket string says. A field that is not set is absent, never `undefined` or `false`. */
export interface ColumnSpec extends Omit<Column, 'name' | 'native'> {
  /** Comes with `notNull`. */
  primaryKey?: true;
  /** `true`, or the name shared by the columns of one constraint. */
  unique?: true | string;
  index?: true | string;
  references?: { table: TableName; key?: string; onUpdate: KeyAction; onDelete: KeyAction };
  check?: string;
  backfill?: ColumnValue;
  using?: string;
}
