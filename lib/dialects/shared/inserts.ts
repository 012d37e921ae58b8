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
  let tuples: string[] = [];
  let length = 0;
  const literals = new Array<string>(columns.length);
  for (const row of rows) {
    // Unlike +, join makes a flat string, which leaves the garbage collector far less to do.
    for (let index = 0; index < row.length; index++) literals[index] = dialect.literal(row[index]);
    const tuple = literals.join(',');
    if (tuples.length > 0 && length + tuple.length > MAX_STATEMENT_LENGTH) {
      yield [`${head}(${tuples.join('),(')})`, tuples.length];
      [tuples, length] = [[], 0];
    }
    tuples.push(tuple);
    length += tuple.length + 3;
  }
  if (tuples.length > 0) yield [`${head}(${tuples.join('),(')})`, tuples.length];
}
