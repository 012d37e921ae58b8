import type { Column, ColumnValue } from '../schema/column';
import type { ColumnPart, Difference } from '../schema/compare';
import { isIndex, isUnenforced, type Key } from '../schema/match';
import { tableLabel } from '../schema/table';
import { describeKey } from '../schema/uses';
import { VERBATIM } from '../syntax/condition';
import { printType } from '../syntax/print';

export interface SchemaDifference {
  kind: 'table' | 'column' | 'key' | 'object';
  /** `missing` is not in the database, and `extra` is there only. */
  problem: 'missing' | 'extra' | 'changed';
  /** Empty for an object that is on no table. */
  table: string;
  /** Of the column, constraint, index or object. */
  name?: string;
  message: string;
}

const NOUNS = { generated: 'generating expression', comment: 'comment', collate: 'collation' };

function showValue(value: ColumnValue): string {
  if ('sql' in value) return value.sql;
  if ('text' in value) return `'${value.text}'`;
  return value.kind === 'uuid' ? 'UUIDV4' : value.kind.toUpperCase();
}

/** In the words of declarations, unless those cannot tell the two types apart. */
function showType({ type, native }: Column, other: Column): string {
  const isVague = other.type.key === 'RAW' || printType(type) === printType(other.type);
  return (isVague && type.key !== 'ENUM' && native?.type) || printType(type);
}

export function showPart(part: ColumnPart, column: Column, other: Column): string {
  switch (part) {
    case 'type':
      return `the type ${showType(column, other)}`;
    case 'notNull':
      return column.notNull ? 'NOT NULL' : 'no NOT NULL';
    case 'autoIncrement':
      return column.autoIncrement ? 'auto-increment' : 'no auto-increment';
    case 'default':
      return column.default ? `the default ${showValue(column.default)}` : 'no default';
    default:
      return column[part] === undefined
        ? `no ${NOUNS[part]}`
        : `the ${NOUNS[part]} '${column[part]}'`;
  }
}

function showKey(key: Key): string {
  if (isIndex(key)) {
    const head = `${key.invalid ? 'invalid ' : ''}${key.unique ? 'unique ' : ''}${describeKey(key)}`;
    const fields = key.fields.map(({ column, expression, order, operator, length }) =>
      [length ? `${column}(${length})` : (column ?? expression?.sql), operator, order]
        .filter(Boolean)
        .join(' '),
    );
    const text = `${head}${key.using ? ` using ${key.using}` : ''} (${fields.join(', ')})${key.where ? ` where ${key.where.sql}` : ''}`;
    return text.replaceAll(VERBATIM, '');
  }
  const enforcement = isUnenforced(key) ? ' NOT ENFORCED' : '';
  if (key.type === 'check')
    return `${describeKey(key)} (${key.expression.sql.replaceAll(VERBATIM, '')})${enforcement}`;
  const target =
    key.type === 'foreign key'
      ? ` to ${tableLabel(key.target)}${key.targetColumns ? ` (${key.targetColumns.join(', ')})` : ''} ON DELETE ${key.onDelete} ON UPDATE ${key.onUpdate}`
      : '';
  return `${describeKey(key)} (${key.columns.join(', ')})${target}${key.deferrable ? ` DEFERRABLE ${key.deferrable}` : ''}${enforcement}`;
}

/** `wanted` is what messages call the side that the database is compared with. */
export function describeDifference(
  difference: Difference,
  wanted: 'declared' | 'expected',
): SchemaDifference {
  const { kind, expected, actual } = difference;
  const table = tableLabel(difference.table);
  const problem = !actual ? 'missing' : !expected ? 'extra' : 'changed';
  const absence =
    problem === 'missing'
      ? `is ${wanted}, but missing from the database`
      : `is in the database, but not ${wanted}`;
  if (difference.kind === 'table')
    return { kind, problem, table, message: `the table ${table} ${absence}` };

  const name = (difference.actual ?? difference.expected)?.name;
  const describe = (message: string): SchemaDifference => ({ kind, problem, table, name, message });
  if (difference.kind === 'key') {
    const { expected: a, actual: b } = difference;
    return describe(
      a && b
        ? `${table} has the ${showKey(b)}, but the ${showKey(a)} is ${wanted}`
        : `the ${showKey((a ?? b) as Key)} of ${table} ${absence}`,
    );
  }
  const { expected: a, actual: b, parts } = difference;
  const list = (column: Column, other: Column): string =>
    parts.map((part) => showPart(part, column, other)).join(' and ');
  return describe(
    a && b
      ? `${table}.${name} has ${list(b, a)}, but ${list(a, b)} is ${wanted}`
      : `the column ${table}.${name} ${absence}`,
  );
}
