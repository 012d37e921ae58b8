import { readName } from '../../declare/shapes';
import { timestampNames } from '../../declare/tables';
import { MigrationError } from '../../support';
import type { ColumnSpec } from '../../syntax/column-spec';
import { parseColumn } from '../../syntax/parse';
import { printColumn } from '../../syntax/print';
import type { Line } from './blocks';
import { readColumn } from './column';
import type { LineErrors } from './errors';
import { isQuoted, splitItems, withoutQuotes } from './items';

export interface LeanColumn {
  name: string;
  line: number;
  /** Absent where the line has a fault. */
  spec?: ColumnSpec;
}

export interface LeanTable {
  name: string;
  line: number;
  columns: LeanColumn[];
}

const FLAGS = { timestamps: true, paranoid: true } as const;

function nameFrom(written: string, what: string): string {
  if (written === '') throw new MigrationError(`${what} is missing before the first comma.`);
  const [odd] =
    (!isQuoted(written) && /[^\p{L}\p{M}\p{N}_$ -]/u.exec(withoutQuotes(written))) || [];
  if (odd !== undefined) {
    throw new MigrationError(
      `${what} ${written} holds ${JSON.stringify(odd)}. Separate items with commas, and quote a name that has such a character.`,
    );
  }
  return readName(withoutQuotes(written).normalize(), what);
}

/** Names that differ only in case are one name to SQLite and MySQL. */
function withoutRepeats<T extends { name: string; line: number }>(
  list: T[],
  errors: LineErrors,
): T[] {
  const firsts = new Map<string, T>();
  for (const item of list) {
    const first = firsts.get(item.name.toLowerCase());
    if (first) errors.add(item.line, `Line ${first.line} has ${first.name} already. Rename one.`);
    else firsts.set(item.name.toLowerCase(), item);
  }
  return [...firsts.values()];
}

function columnAt({ number: line, text }: Line, errors: LineErrors): LeanColumn[] {
  const [first, ...items] = errors.attempt(line, () => splitItems(text)) ?? [];
  // The name is kept, so that other lines that refer to the column get no error too.
  if (first === undefined) return [{ name: text.split(',')[0].trim(), line }];
  const name = errors.attempt(line, () => nameFrom(first, 'The column name'));
  const spec = readColumn(name ?? first, items.filter(Boolean), line, errors);
  return name === undefined ? [] : [{ name, line, spec }];
}

function checkTimestamps(columns: LeanColumn[], errors: LineErrors): void {
  for (const stamp of timestampNames(FLAGS)) {
    const { name, line, spec } =
      columns.find((column) => column.name.toLowerCase() === stamp.toLowerCase()) ?? {};
    if (!spec || line === undefined) continue;
    const isDeletion = stamp === 'deletedAt';
    if (name === stamp && spec.type.key === 'DATE' && !(isDeletion && spec.notNull)) continue;
    errors.add(
      line,
      `Every table gets ${stamp} as a timestamp. Remove this line, or write it as ${stamp}, ${isDeletion ? 'TA' : 'T'}.`,
    );
  }
}

/** The columns with a primary key: their own, or the `id` that Sequelize would add. */
function withPrimaryKey(columns: LeanColumn[], line: number, errors: LineErrors): LeanColumn[] {
  if (columns.some(({ spec }) => !spec)) return columns;
  const keys = columns.filter(({ spec }) => spec?.primaryKey);
  for (const column of columns.filter(({ spec }) => spec?.autoIncrement)) {
    if (keys.length === 1 && keys[0] === column) continue;
    const other = keys.find((key) => key !== column);
    const cure = other ? `Line ${other.line} has a key too.` : 'Add pk:true.';
    errors.add(column.line, `An auto-increment column must be the whole primary key. ${cure}`);
  }
  if (keys.length > 0 || columns.some(({ spec }) => spec?.autoIncrement)) return columns;
  const id = columns.find(({ name }) => name.toLowerCase() === 'id');
  if (!id) return [{ name: 'id', line, spec: parseColumn('[INTEGER][PK][AUTO]') }, ...columns];
  if (!errors.has(id.line))
    errors.add(id.line, `The table has no primary key. Add pk:true, or write ${id.name}, PKD.`);
  return columns;
}

function tableIn([head, ...rest]: Line[], errors: LineErrors): LeanTable[] {
  const line = head.number;
  const name = errors.attempt(line, () => {
    if (splitItems(head.text).length === 1) return nameFrom(head.text, 'The table name');
    throw new MigrationError('A block starts with the name of its table, on a line of its own.');
  });
  const columns = withoutRepeats(
    rest.flatMap((each) => columnAt(each, errors)),
    errors,
  );
  if (name === undefined) return [];
  if (rest.length === 0) errors.add(line, `${name} has no columns. Add a line such as id, PKD.`);
  checkTimestamps(columns, errors);
  return [{ name, line, columns: withPrimaryKey(columns, line, errors) }];
}

export function readTables(blocks: Line[][], errors: LineErrors): LeanTable[] {
  if (blocks.length === 0)
    errors.add(1, 'The file has no tables. Write a table name, then a line for each column.');
  return withoutRepeats(
    blocks.flatMap((block) => tableIn(block, errors)),
    errors,
  );
}

/** A faulty column is declared as empty text, so that `check` reports no further errors about it. */
export function declarationOf({ name, columns }: LeanTable): object {
  const entries = columns.map((column) => [
    column.name,
    column.spec ? printColumn(column.spec) : '',
  ]);
  return { table: name, ...FLAGS, createTable: Object.fromEntries(entries) as object };
}
