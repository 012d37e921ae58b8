import type { TableName } from '../../../schema/table';
import type { Dialect } from '../../dialect';
import { ddl, type Step } from '../../step';

/** In milliseconds. It is below deadlock_timeout, so in a deadlock it is never the application that gives up. */
const BRIEF_WAIT = 100;

/** Set in the transaction of each range, whose own UPDATE writes the hidden columns. */
export const IN_BATCH = 'lazy_migrate.in_batch';

/**
 * Statements that keep the application waiting for a moment at most. The first lock blocks nobody, and
 * is waited for long enough that autovacuum yields.
 */
export function politely(dialect: Dialect, tables: TableName[], sql: string[]): string[] {
  const names = [...new Set(tables.map((table) => dialect.table(table)))];
  return [
    ...names.map((name) => `LOCK TABLE ${name} IN SHARE UPDATE EXCLUSIVE MODE`),
    `SET LOCAL lock_timeout = ${BRIEF_WAIT}`,
    ...sql,
  ];
}

export function onlineStep(
  table: TableName,
  sql: string[],
  phase: string,
  rest: Partial<Step> = {},
): Step {
  return ddl(table, sql, { transaction: 'own', online: true, phase, ...rest });
}
