import { sameData, sameSet } from '../support/data';
import { plainColumns, sameTable, type Constraint, type Index, type Table } from './table';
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
  if (!isIndex(a) && !isIndex(b)) {
    if (a.type === 'check' && b.type === 'check') {
      return skeletonOf(a.expression.sql) === skeletonOf(b.expression.sql);
    }
    if (a.type === 'foreign key' && b.type === 'foreign key' && !sameTable(a.target, b.target))
      return false;
  }
  return sameSet(columnsOf(a), columnsOf(b));
}

function isSameNamedKey(existing: Key, wanted: Key): boolean {
  if (existing.name !== wanted.name) return false;
  const bothIndexes = isIndex(existing) && isIndex(wanted);
  if (!bothIndexes && kindOf(existing) !== kindOf(wanted)) return false;
  // A made-up name may have gone to another key first.
  return (
    !wanted.autoNamed ||
    kindOf(wanted) === 'check' ||
    sameSet(columnsOf(existing), columnsOf(wanted))
  );
}

/**
 * The keys of a table that a declared key stands for. A tag stands for all copies of its key, since
 * Sequelize piles them up. `others` names the keys that are known to be declared apart from it.
 */
export function matchingKeys(table: Table, wanted: Key, others: string[] = []): Key[] {
  const keys = [...table.constraints, ...table.indexes].filter(
    ({ name }) => !others.includes(name),
  );
  const named = keys.filter((key) => isSameNamedKey(key, wanted));
  if (named.length > 0 && !wanted.tagged) return named;
  const found = keys.filter((key) => named.includes(key) || sameShape(key, wanted));
  if (found.length > 0 || kindOf(wanted) !== 'check' || !wanted.autoNamed) return found;

  // The database may have respelled the expression beyond recognition.
  const onSameColumns = keys.filter(
    (key) => kindOf(key) === 'check' && sameSet(columnsOf(key), columnsOf(wanted)),
  );
  return onSameColumns.length === 1 ? onSameColumns : [];
}
