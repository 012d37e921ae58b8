import { columnChangesIn } from '../actions';
import type { ChangeColumn, Kept, RemoveColumn, TableEdit } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { dml, type Step, valueIn } from '../dialects';
import { plainDefault } from '../dialects/defaults';
import { tallyOf } from '../proofs';
import { type Column, elementOf } from '../schema/column';
import { isIndex } from '../schema/match';
import { keysOf } from '../schema/names';
import { primaryKeyOf, type Table, tableLabel } from '../schema/table';
import { describeKey, usesColumn } from '../schema/uses';
import { allOf, tokenize, unquote } from '../sql';
import { MigrationError, plural } from '../support';
import { printType } from '../syntax/print';
import type { Edits } from './alteration';
import type { Context } from './context';
import { KeptValues } from './kept-values';

/** Only what differs between `before` and `after` is changed, so a wrong `before` gives an unexpected column. */
function wrongBefore(
  { dialect }: Context,
  table: Table,
  actual: Column,
  { before, keepsDefault }: ChangeColumn,
): string[] {
  // An alterColumn states no `before`, and expects that a merge may have changed the rest.
  if (keepsDefault !== undefined) return [];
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

/** The step that says how many kept values an undo leaves out, since their row is gone or their cell was written since. */
export function tallying({ reversing }: Context, { label }: Kept, query: string): Step[] {
  return reversing ? [] : [dml([], { tally: { label, query } })];
}

export function talliesOf(context: Context, table: Table, edits: TableEdit[]): Step[] {
  return columnChangesIn(edits).flatMap(({ before, after, restore }) => {
    if (!restore || !after) return [];
    const kept = new KeptValues(context, table, restore, after);
    const written = before
      ? `NOT (${kept.isUnchanged(requireColumn(table, after.name))})`
      : '1 = 0';
    return tallying(
      context,
      restore,
      tallyOf({ dialect: context.dialect, table }, { kept, join: kept.join, side: 'old' }, written),
    );
  });
}

async function unconverted(
  context: Context,
  table: Table,
  actual: Column,
  { restore, after }: ChangeColumn,
): Promise<string[]> {
  const written = restore
    ? ` AND NOT ${new KeptValues(context, table, restore, after).exists(actual)}`
    : '';
  const count = await context.count(
    `FROM ${context.dialect.table(table)} WHERE ${context.dialect.hasValue(valueIn(context.dialect, table, actual).sql, actual)}${written}`,
  );
  if (count === 0) return [];
  return [
    `${plural(count, 'value')} of ${tableLabel(table)}.${actual.name} had no old value to go back to, and stayed in the form that [USING] gives. Check them. A [USING] in \`before\` tells an undo how to convert such values.`,
  ];
}

/** A key that names an enum's value does not follow a [USING] that gives those rows another. */
function staleKeys(
  { dialect }: Context,
  before: Table,
  after: Table,
  { after: { name }, using }: ChangeColumn,
): string[] {
  const [old, now] = [before, after].map((table) => elementOf(requireColumn(table, name).type));
  if (old.key !== 'ENUM' || now.key !== 'ENUM') return [];
  const lost = old.values.filter((value) => !now.values.includes(value));
  return keysOf(before)
    .filter((key) => keysOf(after).includes(key) && usesColumn(key, name))
    .flatMap((key) => {
      const sql = isIndex(key)
        ? key.where?.sql
        : key.type === 'check'
          ? key.expression.sql
          : undefined;
      const tokens = tokenize(sql ?? '', dialect.lexicon);
      const at = tokens.findIndex(
        (token) => token.kind === 'string' && lost.includes(unquote(token)),
      );
      if (at < 0) return [];
      const problem = `The ${describeKey(key)} names ${tokens[at].text}, which ${tableLabel(before)}.${name} no longer has`;
      const cure = 'Remove it in this migration, and add it again with the new value.';
      // Where the value has the enum's own type, the key cannot even be made again.
      if (sql?.includes(`${tokens[at].text}::${requireColumn(before, name).native?.type}`))
        throw new MigrationError(`${problem}. ${cure}`, { column: name }, { code: 'still-used' });
      return using === undefined
        ? []
        : `${problem}, so it may stop applying to those rows. ${cure}`;
    });
}

/** The undo of an `addColumn` keeps nothing, so it says how many values go, besides the default. */
async function tellOfDiscard(
  context: Context,
  table: Table,
  { column: { name }, exact }: RemoveColumn,
): Promise<void> {
  const { dialect, isUndo, reversing, isReapplying } = context;
  const column = requireColumn(table, name);
  if (!exact || !isUndo || reversing || isReapplying || column.generated !== undefined) return;
  const { sql } = valueIn(dialect, table, column);
  const fallback = plainDefault(dialect, column);
  const isDefault =
    fallback?.kind === 'value' &&
    dialect.holds(sql, dialect.assignable(dialect.valueSql(fallback, column), column), column);
  const count = await context.tryCount(
    `FROM ${dialect.table(table)} WHERE ${allOf(dialect.hasValue(sql, column), isDefault && `NOT (${isDefault})`)}`,
  );
  if (count)
    context.tell?.(
      `Undoing addColumn discards ${plural(count, 'value')} of ${tableLabel(table)}.${name}.`,
    );
}

/** Warns where a batch will run, but may not do what its author meant. */
export async function giveNotice({ context, before, after, edits }: Edits): Promise<void> {
  for (const edit of edits) {
    if (edit.kind === 'removeColumn') await tellOfDiscard(context, before, edit);
    if (edit.kind !== 'changeColumn') continue;
    const actual = requireColumn(before, edit.after.name);
    for (const notice of edit.exact
      ? []
      : [...wrongBefore(context, before, actual, edit), ...staleKeys(context, before, after, edit)])
      context.warn(notice);
    for (const notice of edit.computed ? await unconverted(context, before, actual, edit) : [])
      context.warn(notice, { code: 'unconverted', column: actual.name });
  }
}
