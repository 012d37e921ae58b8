import { sameData, sameSet } from '../support';
import type { Column } from './column';
import { targetsOf } from './foreign-keys';
import { columnsOf, isIndex, isUnenforced, type Key, kindOf, sameShape } from './match';
import { keysOf } from './names';
import {
  type Expression,
  findColumn,
  type Index,
  nameOf,
  sameTable,
  type Schema,
  type Table,
  type TableName,
} from './table';

export const COLUMN_PARTS = [
  'type',
  'notNull',
  'autoIncrement',
  'default',
  'generated',
  'comment',
  'collate',
] as const;

export type ColumnPart = (typeof COLUMN_PARTS)[number];

/** One side is absent where only the other schema has the thing. */
export type Difference =
  | { kind: 'table'; table: TableName; expected?: Table; actual?: Table }
  | { kind: 'column'; table: TableName; expected?: Column; actual?: Column; parts: ColumnPart[] }
  | { kind: 'key'; table: TableName; expected?: Key; actual?: Key };

/** Decides whether two differently written definitions are equal, which depends on the database, if any. */
export interface Equivalence {
  part(part: ColumnPart, expected: Column, actual: Column, table: TableName): boolean;
  expression(expected: Expression, actual: Expression, table: TableName): boolean;
  /** Whether two keys of one shape also agree in name and in what only their database knows. */
  details(expected: Key, actual: Key): boolean;
  /** A key without what the database does not keep of it. */
  stored?(key: Key, table: Table): Key;
  /** A key that the database adds by itself. */
  isImplied?(key: Key, table: Table): boolean;
}

function asIndex(key: Key): Index {
  if (isIndex(key)) return key;
  return { name: key.name, unique: true, fields: key.columns.map((column) => ({ column })) };
}

function sameDefinition(
  a: Key,
  b: Key,
  schemas: [Schema, Schema],
  same: (x?: Expression, y?: Expression) => boolean,
): boolean {
  if (kindOf(a) !== kindOf(b)) return false;
  if (isIndex(a) || isIndex(b)) {
    const [x, y] = [asIndex(a), asIndex(b)];
    const plain = ({ fields, unique, using, include, invalid }: Index): unknown => [
      fields.map((field) => ({ ...field, expression: undefined })),
      { unique, using, include, invalid },
    ];
    return (
      sameData(plain(x), plain(y)) &&
      same(x.where, y.where) &&
      x.fields.every((field, index) => same(field.expression, y.fields[index].expression))
    );
  }
  if (isUnenforced(a) !== isUnenforced(b)) return false;
  if (a.type === 'check' && b.type === 'check') return same(a.expression, b.expression);
  if (a.type === 'other') return a.native === b.native;
  // Column tags say which columns form a key, but not their order.
  const sameColumns =
    a.tagged || b.tagged ? sameSet(a.columns, b.columns) : sameData(a.columns, b.columns);
  if (!sameColumns || a.deferrable !== b.deferrable) return false;
  if (a.type !== 'foreign key' || b.type !== 'foreign key') return true;
  return (
    sameTable(a.target, b.target) &&
    sameData(
      [targetsOf(a, schemas[0]), a.onDelete, a.onUpdate],
      [targetsOf(b, schemas[1]), b.onDelete, b.onUpdate],
    )
  );
}

function compareKeys(
  expected: Table,
  actual: Table,
  schemas: [Schema, Schema],
  equivalence: Equivalence,
): Difference[] {
  const table = nameOf(expected);
  const same = (a?: Expression, b?: Expression): boolean =>
    a && b ? equivalence.expression(a, b, table) : a === b;
  const [wanted, found] = [keysOf(expected), keysOf(actual)];
  const differences: Difference[] = [];
  const pair = (matches: (a: Key, b: Key) => boolean, differs: boolean): void => {
    for (const key of [...wanted]) {
      const other = found.find((candidate) => matches(key, candidate));
      if (!other) continue;
      wanted.splice(wanted.indexOf(key), 1);
      found.splice(found.indexOf(other), 1);
      if (differs) differences.push({ kind: 'key', table, expected: key, actual: other });
    }
  };
  const stored = (key: Key): Key => equivalence.stored?.(key, actual) ?? key;
  const equal = (a: Key, b: Key): boolean =>
    equivalence.details(a, b) && sameDefinition(stored(a), stored(b), schemas, same);
  pair((a, b) => a.name === b.name && equal(a, b), false);
  pair(equal, false);
  pair((a, b) => a.name === b.name && 'target' in a === 'target' in b, true);
  pair((a, b) => sameShape(a, b) && columnsOf(a).length > 0, true);
  for (const key of wanted) differences.push({ kind: 'key', table, expected: key });
  for (const key of found)
    if (!equivalence.isImplied?.(key, actual))
      differences.push({ kind: 'key', table, actual: key });
  return differences;
}

function compareColumns(expected: Table, actual: Table, equivalence: Equivalence): Difference[] {
  const table = nameOf(expected);
  const differences: Difference[] = [];
  for (const column of expected.columns) {
    const other = findColumn(actual, column.name);
    const parts = COLUMN_PARTS.filter(
      (part) => other && !equivalence.part(part, column, other, table),
    );
    if (!other || parts.length > 0)
      differences.push({ kind: 'column', table, expected: column, actual: other, parts });
  }
  for (const column of actual.columns.filter(({ name }) => !findColumn(expected, name)))
    differences.push({ kind: 'column', table, actual: column, parts: [] });
  return differences;
}

/** Every way in which two schemas differ. The order of columns is ignored. */
export function compareSchemas(
  expected: Schema,
  actual: Schema,
  equivalence: Equivalence,
): Difference[] {
  const differences: Difference[] = [];
  for (const [key, table] of expected) {
    const other = actual.get(key);
    if (other === table) continue;
    const found: Difference[] = other
      ? [
          ...compareColumns(table, other, equivalence),
          ...compareKeys(table, other, [expected, actual], equivalence),
        ]
      : [{ kind: 'table', table: nameOf(table), expected: table }];
    // A table that no migration created has undeclared parts, so extra ones are not reported.
    differences.push(...found.filter((difference) => !table.partial || difference.expected));
  }
  for (const [key, table] of actual)
    if (!expected.has(key))
      differences.push({ kind: 'table', table: nameOf(table), actual: table });
  return differences;
}
