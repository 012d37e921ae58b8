import { tableLabel, type Table, type Trigger } from '../../schema/table';
import { mentions, withStandardQuotes } from '../../schema/uses';
import { MigrationError } from '../../support/errors';
import type { Context } from './unit';

function readsFromRow(sql: string, column: string): boolean {
  const name = column.replace(/\W/g, '\\$&');
  return new RegExp(`\\b(NEW|OLD)\\s*\\.\\s*["\`[]?${name}(?!\\w)`, 'i').test(sql);
}

/** Some trigger functions, such as moddatetime, are told their columns as arguments. */
function bodyUses({ sql, body = '' }: Trigger, column: string): boolean {
  const call = / EXECUTE FUNCTION .*/s.exec(sql)?.[0] ?? '';
  return readsFromRow(body, column) || call.includes(`'${column}'`);
}

/** A body is only text to the database, so a change goes through and the next write fails. */
export function warnOfTriggers(
  context: Context,
  table: Table,
  column: string,
  fate: 'renamed' | 'removed',
): void {
  for (const trigger of table.native?.triggers ?? []) {
    if (bodyUses(trigger, column))
      context.warn(
        `The trigger ${trigger.name} uses ${tableLabel(table)}.${column}, which is ${fate}. Writes that fire it will fail until it is replaced in a sql step.`,
      );
  }
}

/** A function that several tables share may use the column for another of them, so that gets only a warning. */
export async function refuseTriggerUse(
  context: Context,
  table: Table,
  column: string,
): Promise<void> {
  const trigger = table.native?.triggers?.find(({ sql }) => readsFromRow(sql, column));
  if (trigger)
    throw new MigrationError(
      `The column is still used by the trigger ${trigger.name}. Drop or replace it in a sql step first.`,
      { column },
    );
  warnOfTriggers(context, table, column, 'removed');
  for (const { name, sql } of (await context.catalog.triggersUsing?.(table)) ?? []) {
    if (mentions(withStandardQuotes(sql), column))
      context.warn(
        `The trigger ${name} may use ${tableLabel(table)}.${column}, which is removed. If it does, writes that fire it will fail until it is replaced in a sql step.`,
      );
  }
}

/** For a batch that writes to rows, where the database cannot hold their triggers back. */
export async function warnOfFiring(context: Context, name: Table): Promise<void> {
  const { dialect, catalog } = context;
  if (dialect.can.suspendTriggers) return;
  for (const trigger of (await catalog.table(name, true))?.native?.triggers ?? []) {
    if (trigger.sql.includes(` UPDATE ON ${dialect.table(name)} FOR EACH ROW`))
      context.warn(
        `${dialect.title} cannot suspend the trigger ${trigger.name}, so it fires for each row of ${tableLabel(name)} that is filled, converted or restored. No undo takes back what it writes.`,
      );
  }
}
