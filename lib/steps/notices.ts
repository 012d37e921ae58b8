import { type ChangeColumn, type Kept, restoredBy, type TableEdit } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import type { Column } from '../schema/column';
import { primaryKeyOf, type Table, tableLabel } from '../schema/table';
import { plural } from '../support';
import { printType } from '../syntax/print';
import type { Context } from './context';
import { KeptValues, valueIn } from './kept-values';

/** Only what differs between `before` and `after` is changed, so a wrong `before` gives an unexpected column. */
function wrongBefore(
  { dialect }: Context,
  table: Table,
  actual: Column,
  { before }: ChangeColumn,
): string[] {
  const label = `${tableLabel(table)}.${actual.name}`;
  const inKey = primaryKeyOf(table)?.columns.includes(actual.name);
  const sameType =
    before.type.key === 'RAW' ||
    dialect.canonicalType({ ...before, autoIncrement: actual.autoIncrement }) ===
      dialect.canonicalType(actual);
  const type =
    actual.type.key === 'ENUM'
      ? printType(actual.type)
      : (actual.native?.type ?? printType(actual.type));
  const facts = [
    !sameType && `has the type ${type}`,
    !inKey && before.notNull !== actual.notNull && (actual.notNull ? 'is NOT NULL' : 'allows NULL'),
  ].filter(Boolean);
  if (facts.length === 0) return [];
  return [
    `${label} ${facts.join(' and ')}, which its \`before\` does not say. What \`after\` says anew replaces that, and the rest stays as it is.`,
  ];
}

async function unmatched(context: Context, table: Table, kept: Kept): Promise<string[]> {
  const { dialect } = context;
  const all = await context.count(`FROM ${dialect.table(context.storeOf(kept))}`);
  const lost =
    all -
    (await context.count(
      `FROM ${dialect.table(table)} WHERE ${new KeptValues(context, table, kept).exists()}`,
    ));
  return lost > 0
    ? [
        `${plural(lost, 'kept value')} of ${kept.label} matched no row, since rows were deleted or their keys changed.`,
      ]
    : [];
}

async function unconverted(
  context: Context,
  table: Table,
  actual: Column,
  { restore }: ChangeColumn,
): Promise<string[]> {
  const written = restore
    ? ` AND NOT ${new KeptValues(context, table, restore).exists(actual)}`
    : '';
  const count = await context.count(
    `FROM ${context.dialect.table(table)} WHERE ${context.dialect.hasValue(valueIn(context.dialect, table, actual).sql, actual)}${written}`,
  );
  if (count === 0) return [];
  return [
    `${plural(count, 'value')} of ${tableLabel(table)}.${actual.name} had no old value to go back to, and stayed in the form that [USING] gives. Check them. A [USING] in \`before\` tells an undo how to convert such values.`,
  ];
}

/** Warns where a batch will run, but may not do what its author meant. */
export async function giveNotice(
  context: Context,
  table: Table,
  edits: TableEdit[],
): Promise<void> {
  const notices: string[] = [];
  for (const edit of edits) {
    const kept = restoredBy(edit);
    if (kept) notices.push(...(await unmatched(context, table, kept)));
    if (edit.kind !== 'changeColumn') continue;
    const actual = requireColumn(table, edit.after.name);
    if (!edit.exact) notices.push(...wrongBefore(context, table, actual, edit));
    if (edit.computed) notices.push(...(await unconverted(context, table, actual, edit)));
  }
  notices.forEach((notice) => context.warn(notice));
}
