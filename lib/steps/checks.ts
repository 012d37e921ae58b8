import type { Check, Dialect, Value } from '../dialects';
import { orphansOf } from '../dialects/shared/orphans';
import { type Column, type ColumnValue, elementOf } from '../schema/column';
import { isIndex, type Key } from '../schema/match';
import {
  findColumn,
  type ForeignKey,
  rowKeysOf,
  sameTable,
  type Table,
  tableLabel,
} from '../schema/table';
import { describeKey } from '../schema/uses';
import { allOf, bracketed } from '../sql';
import { printType } from '../syntax/print';

const SHOWN = 5;
const AS_TEXT: Column = { name: '', type: { key: 'TEXT' } };
const OF_ANY_TYPE: Column = { name: '', type: { key: 'RAW', sql: 'unknown' } };

/** A column's value once the change is made, as an expression over the table as it is before. */
export type Lookup = (column: string) => string;

function shown(dialect: Dialect, values: [label: string, sql: string][]): string {
  return values
    .map(([label, sql]) => `${dialect.asText(sql)} AS ${dialect.quote(label)}`)
    .join(', ');
}

/** Finds rows by their key, where the table has one. */
function rowsWhere(
  dialect: Dialect,
  table: Table,
  where: string,
  columns: string[] = [],
): Pick<Check, 'query' | 'hideRows'> {
  const names = [...new Set([...(rowKeysOf(table)[0] ?? []), ...columns])];
  const list =
    names.length > 0
      ? shown(
          dialect,
          names.map((name) => [name, dialect.quote(name)]),
        )
      : '1';
  return {
    query: `SELECT ${list} FROM ${dialect.table(table)} WHERE ${where} LIMIT ${SHOWN}`,
    ...(names.length === 0 && { hideRows: true }),
  };
}

export function needsValue(dialect: Dialect, table: Table, column: Column): Check {
  return {
    query: `SELECT 1 FROM ${dialect.table(table)} LIMIT 1`,
    hideRows: true,
    column: column.name,
    code: 'needs-value',
    cause: 'The column is required, and the table has rows that would have no value in it.',
    cure: 'Add [DEFAULT:...], or fill only these rows with [BACKFILL:value] or [BACKFILL_SQL:expression].',
  };
}

export function noNulls(
  dialect: Dialect,
  table: Table,
  column: string,
  sql: string,
  restoring: boolean,
  /** A `BACKFILL_SQL` has given the values. */
  isComputed = false,
): Check {
  return {
    ...rowsWhere(dialect, table, dialect.isNull(sql, findColumn(table, column))),
    column,
    code: 'needs-value',
    cause: restoring
      ? 'The column comes back required, but some rows have no value to go back to.'
      : 'The column becomes required, but is NULL in some rows.',
    cure: restoring
      ? 'Set LAZY_MIGRATE_FORCE=1 (or pass --force) to bring the column back nullable, or first delete those rows.'
      : isComputed
        ? 'Its BACKFILL_SQL gives NULL for them. Give it a fallback, as in coalesce(expression, value).'
        : 'Fill them with [BACKFILL:value], or with a [BACKFILL_SQL:expression] that never gives NULL.',
  };
}

export function fits(
  dialect: Dialect,
  table: Table,
  value: Value,
  to: Column,
  where?: string,
  range?: string,
): Check[] {
  const computed = value.column.name !== to.name;
  const outOfRange = dialect.outOfRange(value.sql, value.column, to);
  if (outOfRange === undefined) return [];
  const present = allOf(dialect.hasValue(value.sql, value.column), range, where);
  const statements = [
    // Its block is a string, in which a range would not be filled in.
    ...(range ? [] : dialect.tryConversion(table, value.sql, value.column, to, present)),
    `SELECT DISTINCT ${shown(dialect, [[to.name, value.sql]])} FROM ${dialect.table(table)} WHERE ${present} AND ${bracketed(outOfRange)} LIMIT ${SHOWN}`,
  ];
  return [
    {
      query: statements.join('; '),
      column: to.name,
      code: 'does-not-fit',
      cause: `Some ${computed ? 'converted ' : ''}values do not fit ${printType(to.type)}.`,
      cure: computed
        ? 'Correct the [USING] or [BACKFILL] that gives them.'
        : 'Change them first, or convert them with [USING:...]. For an undo that goes in `before`, and takes --force if it is added afterwards.',
    },
  ];
}

/** SQLite lets any value into any column, so what an expression gives is tested as text. */
export function fitsAsComputed(
  dialect: Dialect,
  table: Table,
  sql: string,
  to: Column,
  where?: string,
  range?: string,
): Check[] {
  if (dialect.can.testsRows || to.type.key === 'BLOB') return [];
  return fits(dialect, table, { sql, column: AS_TEXT }, to, where, range);
}

/** A value as it is before it is stored, where storing would not refuse it: a cast to a type that the user defined may cut it short. */
export function uncastText(dialect: Dialect, value: ColumnValue, to: Column): Value | undefined {
  const sql = dialect.valueSql(value, to);
  if (value.kind === 'sql' && dialect.letThrough(sql, to))
    return { sql: bracketed(sql), column: OF_ANY_TYPE };
  const isCast = dialect.assignable(sql, to) !== bracketed(sql);
  if (!isCast || elementOf(dialect.storedType(to)).key !== 'RAW') return undefined;
  return { sql: dialect.asText(bracketed(sql)), column: AS_TEXT };
}

export function fitsUncast(
  dialect: Dialect,
  table: Table,
  value: ColumnValue,
  to: Column,
  where?: string,
  range?: string,
): Check[] {
  const text = uncastText(dialect, value, to);
  return text ? fits(dialect, table, text, to, where, range) : [];
}

export function noOrphans(
  dialect: Dialect,
  table: Table,
  key: ForeignKey,
  lookup: Lookup,
  staged: Record<string, string>,
): Check {
  const values = key.columns.map(lookup);
  const targets = sameTable(key.target, table)
    ? key.targetColumns?.map((name) => staged[name] ?? name)
    : undefined;
  const list = shown(
    dialect,
    key.columns.map((name, index) => [name, values[index]]),
  );
  return {
    query: `SELECT ${key.orphans ? '' : 'DISTINCT '}${list} ${orphansOf(dialect, table, key, values, targets)} LIMIT ${SHOWN} OFFSET ${key.orphans ?? 0}`,
    column: key.columns.join(', '),
    code: 'violates-rule',
    cause: `The ${describeKey(key)} cannot be added: some rows point at no row of ${tableLabel(key.target)}.`,
    // Only a key that comes back from the catalog has the database's own definition.
    cure:
      key.native === undefined
        ? 'Add the missing rows, or repoint or delete these, in a step before it.'
        : `Add the missing rows to ${tableLabel(key.target)}, or repoint or delete these. Values that an undo is bringing back are in the _lazy_kept_ table that \`lazy-migrate status --json\` names.`,
  };
}

function noDuplicates(
  dialect: Dialect,
  table: Table,
  key: Key,
  values: [string, string][],
  where?: string,
): Check {
  const conditions = [
    ...values.map(([, sql]) => `${sql} IS NOT NULL`),
    ...(where ? [bracketed(where)] : []),
  ];
  const aliased = values.map(([, sql], index) => `${sql} AS value_${index}`);
  const aliases = values.map(([label], index): [string, string] => [label, `value_${index}`]);
  const rows = `SELECT ${aliased.join(', ')} FROM ${dialect.table(table)} WHERE ${conditions.join(' AND ')}`;
  return {
    query: `SELECT ${shown(dialect, aliases)}, count(*) AS ${dialect.quote('(rows)')} FROM (${rows}) AS found GROUP BY ${aliases.map(([, alias]) => alias).join(', ')} HAVING count(*) > 1 LIMIT ${SHOWN}`,
    column: values.map(([label]) => label).join(', '),
    code: 'violates-rule',
    cause: `The ${isIndex(key) ? 'unique ' : ''}${describeKey(key)} cannot be added: some values are in more than one row.`,
    cure: 'Remove the duplicates in a step before it.',
  };
}

/** Queries that find the rows to blame, should adding a key fail. */
export function diagnosesOf(
  dialect: Dialect,
  table: Table,
  key: Key,
  lookup: Lookup,
  staged: Record<string, string>,
): Check[] {
  if (isIndex(key)) {
    const values = key.fields.map(({ column, expression }): [string, string] =>
      expression
        ? [expression.sql.slice(0, 30), bracketed(dialect.expression(expression))]
        : [column ?? '', lookup(column ?? '')],
    );
    return key.unique
      ? [noDuplicates(dialect, table, key, values, key.where && dialect.expression(key.where))]
      : [];
  }
  if (key.type === 'foreign key') return [noOrphans(dialect, table, key, lookup, staged)];
  if (key.type === 'check') {
    const rows = rowsWhere(
      dialect,
      table,
      `NOT ${bracketed(dialect.expression(key.expression))}`,
      key.columns,
    );
    return [
      {
        ...rows,
        code: 'violates-rule',
        cause: `The ${describeKey(key)} cannot be added: some rows fail it.`,
        cure: 'Correct them in a step before it.',
      },
    ];
  }
  return key.type === 'other'
    ? []
    : [
        noDuplicates(
          dialect,
          table,
          key,
          key.columns.map((name) => [name, lookup(name)]),
        ),
      ];
}
