import { type Declaration, declareTable } from '../../codegen/declare';
import type { Dialect, Inventory } from '../../dialects';
import { plainDefault } from '../../dialects/defaults';
import { type Column, familyOf } from '../../schema/column';
import { type Table, tableLabel } from '../../schema/table';
import { skeletonOf } from '../../schema/uses';
import { compact } from '../../support';

/** Turns a SQL default into a plain [DEFAULT:...] value, where that creates exactly the same default. */
function readable(dialect: Dialect, column: Column): Column {
  const { default: written } = column;
  const plain = plainDefault(dialect, column);
  if (written?.kind !== 'sql' || plain === written) return column;
  if (!plain) return compact({ ...column, default: undefined });
  const squeezed = (sql: string): string => skeletonOf(sql).replace(/^lcase/, 'lower');
  // A time is written in the connection's zone, which the next connection may not share.
  const isExact =
    plain.kind === 'value'
      ? familyOf(column.type) !== 'datetime' &&
        (!dialect.keepsSpelling || dialect.valueSql(plain, column) === written.sql)
      : squeezed(dialect.valueSql(plain, column)) === squeezed(written.sql);
  return isExact ? { ...column, default: plain } : column;
}

/** A table that SQL makes after the declared ones is itself declared after that. */
export function isMadeLate({ objects }: Inventory, table: Table): boolean {
  return objects.some(
    ({ id, up, early }) => !early && up.length > 0 && id === `table ${tableLabel(table)}`,
  );
}

/** A live table as a baseline. */
export function declareImported(dialect: Dialect, table: Table, priority?: number): Declaration {
  const columns = table.columns.map((column) => readable(dialect, column));
  return compact({
    baseline: table.native?.imported ?? true,
    priority,
    ...declareTable({ ...table, columns }),
  });
}
