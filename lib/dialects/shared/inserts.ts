import type { Table } from '../../schema/table';
import type { Cell, Dialect } from '../dialect';

const MAX_STATEMENT_LENGTH = 500_000;

/** INSERT statements of a size that every server takes, with the number of rows in each. */
export function* insertStatements(
  dialect: Dialect,
  table: Table,
  columns: string[],
  rows: Cell[][],
): Generator<[string, number]> {
  if (columns.length === 0) {
    for (let count = 0; count < rows.length; count++) yield [dialect.insertDefaults(table), 1];
    return;
  }
  const head = `${dialect.insertInto(table, columns)} VALUES `;
  let values = '';
  let count = 0;
  for (const row of rows) {
    let tuple = '(';
    for (let index = 0; index < row.length; index++)
      tuple += (index === 0 ? '' : ',') + dialect.literal(row[index]);
    if (count > 0 && values.length + tuple.length > MAX_STATEMENT_LENGTH) {
      yield [head + values, count];
      [values, count] = ['', 0];
    }
    values += `${count++ === 0 ? '' : ','}${tuple})`;
  }
  if (count > 0) yield [head + values, count];
}
