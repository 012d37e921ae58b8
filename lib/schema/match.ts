import { compact, sameData, sameSet } from '../support';
import { keysOf } from './names';
import {
  type Constraint,
  type Expression,
  type ForeignKey,
  type Index,
  plainColumns,
  sameTable,
  type Schema,
  type Table,
  tableKey,
  type TableName,
} from './table';
import { skeletonOf } from './uses';

export type Key = Constraint | Index;

export function isIndex(key: Key): key is Index {
  return 'fields' in key;
}

export function columnsOf(key: Key): string[] {
  return isIndex(key) ? key.fields.flatMap((field) => field.column ?? []) : key.columns;
}

export function hasExpression(key: Key): boolean {
  return isIndex(key)
    ? !!key.where || key.fields.some((field) => field.expression)
    : key.type === 'check';
}

/** A unique index on plain columns counts as a unique constraint: MySQL does not tell them apart. */
export function kindOf(key: Key): Constraint['type'] | 'index' {
  if (!isIndex(key)) return key.type;
  return key.unique && !key.where && plainColumns(key) ? 'unique' : 'index';
}

function indexShape(index: Index): unknown {
  return [
    index.fields.map(({ column, expression }) => column ?? skeletonOf(expression?.sql ?? '')),
    !!index.unique,
    !!index.where,
    index.using,
  ];
}

/** Whether two keys are about the same thing, whatever they are called. */
export function sameShape(a: Key, b: Key): boolean {
  if (kindOf(a) !== kindOf(b)) return false;
  if (isIndex(a) && isIndex(b) && kindOf(a) === 'index')
    return sameData(indexShape(a), indexShape(b));
  if ('expression' in a && 'expression' in b)
    return skeletonOf(a.expression.sql) === skeletonOf(b.expression.sql);
  if ('target' in a && 'target' in b && !sameTable(a.target, b.target)) return false;
  return sameSet(columnsOf(a), columnsOf(b));
}

function isSameNamedKey(existing: Key, wanted: Key): boolean {
  if (existing.name !== wanted.name) return false;
  const bothIndexes = isIndex(existing) && isIndex(wanted);
  if (!bothIndexes && kindOf(existing) !== kindOf(wanted)) return false;
  // A generated name may already belong to another key, so the columns must match too.
  return (
    !wanted.autoNamed ||
    kindOf(wanted) === 'check' ||
    sameSet(columnsOf(existing), columnsOf(wanted))
  );
}

/**
 * The keys of a table that match a declared key. A key from a tag matches all its duplicates, which
 * `sync({ alter: true })` creates. `others` names keys that belong to other declarations.
 */
export function matchingKeys(table: Table, wanted: Key, others: string[] = []): Key[] {
  const keys = keysOf(table).filter(({ name }) => !others.includes(name));
  const named = keys.filter((key) => isSameNamedKey(key, wanted));
  if (named.length > 0 && !wanted.tagged) return named;
  const found = keys.filter((key) => named.includes(key) || sameShape(key, wanted));
  if (found.length > 0 || kindOf(wanted) !== 'check' || !wanted.autoNamed) return found;

  // The database may have rewritten the expression, so the only check on the same columns is taken to match.
  const onSameColumns = keys.filter(
    (key) => kindOf(key) === 'check' && sameSet(columnsOf(key), columnsOf(wanted)),
  );
  return onSameColumns.length === 1 ? onSameColumns : [];
}

/** Whether the database has a constraint, and tests no row by it. */
export function isUnenforced({ native }: Key): boolean {
  return / NOT ENFORCED( NOT VALID)? *$/.test(native ?? '');
}

export function isForeignKey(key: Key): key is ForeignKey {
  return 'target' in key;
}

export function constraintsIn(keys: Key[]): Constraint[] {
  return keys.filter((key): key is Constraint => !isIndex(key));
}

export function withKeys<T extends Omit<Table, 'constraints' | 'indexes'>>(
  table: T,
  keys: Key[],
): T & Table {
  return { ...table, constraints: constraintsIn(keys), indexes: keys.filter(isIndex) };
}

/** The keys that a schema has for a table. None where it lacks the table. */
export function knownKeys(schema: Schema, name: TableName): Key[] {
  const table = schema.get(tableKey(name));
  return table ? keysOf(table) : [];
}

/** The key with each of its own columns and SQL expressions replaced. */
export function mapKey<T extends Key>(
  key: T,
  column: (name: string) => string,
  expression = (same: Expression): Expression => same,
): T {
  if (!isIndex(key)) {
    const columns = key.columns.map(column);
    return {
      ...key,
      columns,
      ...(key.type === 'check' && { expression: expression(key.expression) }),
    };
  }
  const fields = key.fields.map((field) =>
    field.expression
      ? { ...field, expression: expression(field.expression) }
      : { ...field, column: field.column && column(field.column) },
  );
  const where = key.where && expression(key.where);
  return compact({ ...key, fields, where, include: key.include?.map(column) });
}
