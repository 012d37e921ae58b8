import type { Column, ColumnValue } from '../schema/column';
import type { ColumnPart, Difference } from '../schema/compare';
import { columnsOf, isIndex, type Key } from '../schema/match';
import { tableLabel } from '../schema/table';
import { describeKey } from '../schema/uses';
import { VERBATIM } from '../syntax/condition';
import { printType } from '../syntax/print';

export interface SchemaDifference {
  kind: 'table' | 'column' | 'key';
  /** `missing` is not in the database, and `extra` is there only. */
  problem: 'missing' | 'extra' | 'changed';
  table: string;
  /** Of the column, constraint or index. */
  name?: string;
  message: string;
}

function showValue(value: ColumnValue | undefined): string {
  if (!value) return 'no default';
  return `the default ${value.kind === 'sql' ? value.sql : value.kind === 'value' ? `'${value.text}'` : value.kind === 'uuid' ? 'UUIDV4' : value.kind.toUpperCase()}`;
}

function showPart(part: ColumnPart, column: Column): string {
  switch (part) {
    case 'type':
      return `the type ${column.type.key === 'ENUM' ? printType(column.type) : (column.native?.type ?? printType(column.type))}`;
    case 'notNull':
      return column.notNull ? 'NOT NULL' : 'no NOT NULL';
    case 'autoIncrement':
      return column.autoIncrement ? 'auto-increment' : 'no auto-increment';
    case 'default':
      return showValue(column.default);
    default: {
      const noun = { generated: 'generating expression', comment: 'comment', collate: 'collation' }[
        part
      ];
      return column[part] === undefined ? `no ${noun}` : `the ${noun} '${column[part]}'`;
    }
  }
}

function showKey(key: Key): string {
  const head = `${isIndex(key) && key.invalid ? 'invalid ' : ''}${isIndex(key) && key.unique ? 'unique ' : ''}${describeKey(key)}`;
  if (isIndex(key)) {
    const fields = key.fields.map(({ column, expression, order, operator }) =>
      [column ?? expression?.sql, operator, order].filter(Boolean).join(' '),
    );
    return `${head}${key.using ? ` using ${key.using}` : ''} (${fields.join(', ')})${key.where ? ` where ${key.where.sql}` : ''}`.replaceAll(
      VERBATIM,
      '',
    );
  }
  if (key.type === 'check') return `${head} (${key.expression.sql.replaceAll(VERBATIM, '')})`;
  const own = `${head} (${columnsOf(key).join(', ')})`;
  const target =
    key.type === 'foreign key'
      ? ` to ${tableLabel(key.target)}${key.targetColumns ? ` (${key.targetColumns.join(', ')})` : ''} ON DELETE ${key.onDelete} ON UPDATE ${key.onUpdate}`
      : '';
  return `${own}${target}${key.deferrable ? ` DEFERRABLE ${key.deferrable}` : ''}`;
}

/** `wanted` is the word for the side that is taken to be right. */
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
  const list = (column: Column): string =>
    parts.map((part) => showPart(part, column)).join(' and ');
  return describe(
    a && b
      ? `${table}.${name} has ${list(b)}, but ${list(a)} is ${wanted}`
      : `the column ${table}.${name} ${absence}`,
  );
}
