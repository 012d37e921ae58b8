import { readName } from '../actions/shapes';
import { timestampNames } from '../actions/tables';
import type { ColumnSpec } from '../syntax/column-spec';
import { parseColumn } from '../syntax/parse';
import { printColumn } from '../syntax/print';
import { MigrationError } from '../support/errors';
import type { Line } from './blocks';
import { readColumn } from './column';
import type { Faults } from './faults';
import { isQuoted, splitItems, unquote } from './items';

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
  const [odd] = (!isQuoted(written) && /[^\p{L}\p{M}\p{N}_$ -]/u.exec(unquote(written))) || [];
  if (odd !== undefined) {
    throw new MigrationError(
      `${what} ${written} holds ${JSON.stringify(odd)}. Separate items with commas, and quote a name that has such a character.`,
    );
  }
  return readName(unquote(written).normalize(), what);
}

/** Names that differ only in case are one name to SQLite and MySQL. */
function withoutRepeats<T extends { name: string; line: number }>(list: T[], faults: Faults): T[] {
  const firsts = new Map<string, T>();
  for (const item of list) {
    const first = firsts.get(item.name.toLowerCase());
    if (first) faults.add(item.line, `Line ${first.line} has ${first.name} already. Rename one.`);
    else firsts.set(item.name.toLowerCase(), item);
  }
  return [...firsts.values()];
}

function columnAt({ number: line, text }: Line, faults: Faults): LeanColumn[] {
  const [first, ...items] = faults.attempt(line, () => splitItems(text)) ?? [];
  // The name alone keeps other lines that refer to the column free of blame.
  if (first === undefined) return [{ name: text.split(',')[0].trim(), line }];
  const name = faults.attempt(line, () => nameFrom(first, 'The column name'));
  const spec = readColumn(name ?? first, items.filter(Boolean), line, faults);
  return name === undefined ? [] : [{ name, line, spec }];
}

function checkTimestamps(columns: LeanColumn[], faults: Faults): void {
  for (const stamp of timestampNames(FLAGS)) {
    const { name, line, spec } =
      columns.find((column) => column.name.toLowerCase() === stamp.toLowerCase()) ?? {};
    if (!spec || line === undefined) continue;
    const isDeletion = stamp === 'deletedAt';
    if (name === stamp && spec.type.key === 'DATE' && !(isDeletion && spec.notNull)) continue;
    faults.add(
      line,
      `Every table gets ${stamp} as a timestamp. Remove this line, or write it as ${stamp}, ${isDeletion ? 'TA' : 'T'}.`,
    );
  }
}

/** The columns with a primary key: their own, or the `id` that Sequelize would add. */
function keyed(columns: LeanColumn[], line: number, faults: Faults): LeanColumn[] {
  if (columns.some(({ spec }) => !spec)) return columns;
  const keys = columns.filter(({ spec }) => spec?.primaryKey);
  for (const column of columns.filter(({ spec }) => spec?.autoIncrement)) {
    if (keys.length === 1 && keys[0] === column) continue;
    const other = keys.find((key) => key !== column);
    const cure = other ? `Line ${other.line} has a key too.` : 'Add pk:true.';
    faults.add(column.line, `An auto-increment column must be the whole primary key. ${cure}`);
  }
  if (keys.length > 0 || columns.some(({ spec }) => spec?.autoIncrement)) return columns;
  const id = columns.find(({ name }) => name.toLowerCase() === 'id');
  if (!id) return [{ name: 'id', line, spec: parseColumn('[INTEGER][PK][AUTO]') }, ...columns];
  if (!faults.has(id.line))
    faults.add(id.line, `The table has no primary key. Add pk:true, or write ${id.name}, PKD.`);
  return columns;
}

function tableIn([head, ...rest]: Line[], faults: Faults): LeanTable[] {
  const line = head.number;
  const name = faults.attempt(line, () => {
    if (splitItems(head.text).length === 1) return nameFrom(head.text, 'The table name');
    throw new MigrationError('A block starts with the name of its table, on a line of its own.');
  });
  const columns = withoutRepeats(
    rest.flatMap((each) => columnAt(each, faults)),
    faults,
  );
  if (name === undefined) return [];
  if (rest.length === 0) faults.add(line, `${name} has no columns. Add a line such as id, PKD.`);
  checkTimestamps(columns, faults);
  return [{ name, line, columns: keyed(columns, line, faults) }];
}

export function readTables(blocks: Line[][], faults: Faults): LeanTable[] {
  if (blocks.length === 0)
    faults.add(1, 'The file has no tables. Write a table name, then a line for each column.');
  return withoutRepeats(
    blocks.flatMap((block) => tableIn(block, faults)),
    faults,
  );
}

/** A faulty column is declared as empty text, which `check` passes over as lost rather than absent. */
export function declarationOf({ name, columns }: LeanTable): object {
  const entries = columns.map((column) => [
    column.name,
    column.spec ? printColumn(column.spec) : '',
  ]);
  return { table: name, ...FLAGS, createTable: Object.fromEntries(entries) as object };
}
