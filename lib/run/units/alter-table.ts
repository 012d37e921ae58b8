import type { Kept, TableEdit } from '../../actions/action';
import { requireColumn } from '../../actions/edit-table';
import { dml, type Step } from '../../dialects/step';
import { isLossless } from '../../schema/diff';
import { findColumn, rowKeysOf, tableLabel, type Table } from '../../schema/table';
import { compact } from '../../support/data';
import { checksOf } from './alter-checks';
import { newValue, type Alteration } from './alteration';
import {
  KeptValues,
  keepValues,
  refuseWithoutKey,
  valueIn,
  type Keeper,
  type Loss,
} from './kept-values';
import { giveNotice } from './notices';
import { planStaging } from './staging';
import { targetOf, undoOf } from './target-table';
import { warnOfFiring } from './triggers';
import { keepingOf, requireTable, type Context, type Unit } from './unit';

/** Kept data that has been purged, or that held nothing, is as if it had never been kept. */
async function withoutLostData(context: Context, edit: TableEdit): Promise<TableEdit> {
  return 'restore' in edit && edit.restore && !(await context.has(edit.restore))
    ? { ...edit, restore: undefined }
    : edit;
}

/** Under force, a required column for which some rows have no value comes back nullable. */
async function forced(context: Context, table: Table, edit: TableEdit): Promise<TableEdit> {
  const column =
    edit.kind === 'addColumn' ? edit.column : edit.kind === 'changeColumn' ? edit.after : undefined;
  if (!context.force || !edit.exact || !column?.notNull || column.autoIncrement) return edit;
  if (edit.kind === 'addColumn' && (column.default ?? edit.backfill ?? column.generated))
    return edit;
  const { dialect } = context;
  const restore = 'restore' in edit ? edit.restore : undefined;
  const conditions = [
    edit.kind === 'changeColumn' && `${dialect.quote(column.name)} IS NULL`,
    restore && `NOT ${new KeptValues(context, table, restore).exists()}`,
  ];
  if (
    (await context.count(
      `FROM ${dialect.table(table)} WHERE ${conditions.filter(Boolean).join(' AND ') || '1 = 1'}`,
      1,
    )) === 0
  )
    return edit;
  context.warn(
    `${tableLabel(table)}.${column.name} is left nullable, because some rows have no value for it.`,
  );
  const nullable = compact({ ...column, notNull: undefined });
  return edit.kind === 'addColumn'
    ? { ...edit, column: nullable }
    : edit.kind === 'changeColumn'
      ? { ...edit, after: nullable }
      : edit;
}

function isLossy(context: Context, before: Table, after: Table, edit: TableEdit): boolean {
  if (edit.kind === 'removeColumn')
    return requireColumn(before, edit.column.name).generated === undefined;
  if (edit.kind !== 'changeColumn') return false;
  const [from, to] = [
    requireColumn(before, edit.after.name),
    requireColumn(after, edit.after.name),
  ];
  if (from.generated !== undefined) return false;
  const rewritten =
    edit.using !== undefined || !!edit.backfill || !!edit.restore || to.generated !== undefined;
  return rewritten || !isLossless(context.dialect.storedType(from), context.dialect.storedType(to));
}

/** A key that tells rows apart both now and afterwards. One that needs no new column is preferred. */
function matchingKey(before: Table, after: Table): string[] | undefined {
  const isNew = (name: string): boolean => !findColumn(before, name);
  const usable = (name: string): boolean => {
    const column = findColumn(after, name);
    return !!column && (!isNew(name) || (!column.autoIncrement && column.generated === undefined));
  };
  const keys = [...rowKeysOf(after), ...rowKeysOf(before)].filter((key) => key.every(usable));
  return keys.find((key) => !key.some(isNew)) ?? keys[0];
}

function lossOf(alteration: Alteration, edit: TableEdit): Loss {
  const { context, before } = alteration;
  const name =
    edit.kind === 'changeColumn'
      ? edit.after.name
      : edit.kind === 'removeColumn'
        ? edit.column.name
        : '';
  const old = valueIn(context.dialect, before, requireColumn(before, name));
  // Where the column comes back with a default, a NULL is worth keeping too.
  if (edit.kind === 'removeColumn')
    return {
      old,
      where: (old.column.default ?? edit.backfill) ? undefined : `${old.sql} IS NOT NULL`,
    };
  const becomes = newValue(alteration, name);
  return { old, becomes, where: `${old.sql} IS NOT NULL OR ${becomes.sql} IS NOT NULL` };
}

async function preparation({ context, before, prepared }: Alteration): Promise<Step[]> {
  if (prepared === before) return [];
  const { dialect, catalog } = context;
  const steps = await dialect.alterTable({ before, after: prepared }, catalog);
  if (dialect.can.transactionalDdl) return steps;
  const reverse = (await dialect.alterTable({ before: prepared, after: before }, catalog)).flatMap(
    ({ sql }) => sql,
  );
  return steps.map((step) => ({ ...step, reverse }));
}

/** A subquery would need its tables locked too, and those are not known. */
function hasSubquery(edit: TableEdit): boolean {
  const backfill = 'backfill' in edit && edit.backfill?.kind === 'sql' ? edit.backfill.sql : '';
  return /\bselect\b/i.test(`${backfill} ${'using' in edit ? edit.using : ''}`);
}

export async function alterUnit(context: Context, batch: TableEdit[]): Promise<Unit> {
  const { dialect, catalog } = context;
  const before = await requireTable(
    context,
    batch[0].table,
    !dialect.can.transactionalDdl && batch.some(({ kind }) => kind === 'removeColumn'),
  );
  const edits: TableEdit[] = [];
  for (const edit of batch)
    edits.push(await forced(context, before, await withoutLostData(context, edit)));
  const after = await targetOf(context, before, edits);
  await giveNotice(context, before, edits);

  const lossy = edits.filter(
    (edit) => keepingOf(context, edit) !== 'none' && isLossy(context, before, after, edit),
  );
  const key = lossy.length > 0 ? matchingKey(before, after) : undefined;
  const staging = planStaging(
    context,
    before,
    after,
    edits,
    !!key?.some((name) => !findColumn(before, name)),
  );
  if (staging.fills.length > 0) await warnOfFiring(context, before);
  const alteration: Alteration = { ...staging, context, edits, before, after };
  const { first, last, diagnoses } = checksOf(alteration);

  const keepers: Keeper[] = [];
  const kept = new Map<string, Kept>();
  for (const edit of lossy) {
    const loss = lossOf(alteration, edit);
    const temporary = keepingOf(context, edit) === 'temporary';
    if (key) {
      keepers.push(
        keepValues(
          context,
          staging.prepared,
          key.map((name) => newValue(alteration, name)),
          loss,
          temporary,
        ),
      );
      kept.set(loss.old.column.name, keepers[keepers.length - 1].kept);
    } else if (!temporary)
      first.push(
        refuseWithoutKey(dialect, before, { ...loss, where: `${loss.old.sql} IS NOT NULL` }),
      );
    else context.lose(`${tableLabel(before)}.${loss.old.column.name}`);
  }

  const borrowed = edits.flatMap((edit) => {
    const declared =
      edit.kind === 'removeColumn'
        ? edit.column
        : edit.kind === 'changeColumn'
          ? edit.before
          : undefined;
    return declared?.type.key === 'RAW' ? declared.name : [];
  });
  const concurrently = 'concurrently' in edits[0] && edits[0].concurrently;
  const change = {
    before: staging.prepared,
    after,
    staged: staging.staged,
    borrowed,
    concurrently,
    last: context.last && staging.prepared === before,
  };
  const final = (await dialect.alterTable(change, catalog)).map((step) => ({ ...step, diagnoses }));
  const copies = keepers.map(({ fill }) => ({ ...fill, diagnoses }));
  const changing = [
    ...staging.fills,
    ...(last.length > 0 ? [dml([], { checks: last })] : []),
    ...copies,
    ...final,
  ];
  const locks = Object.keys(staging.staged).length > 0 && !edits.some(hasSubquery);
  const stores = [
    ...keepers.map((keeper) => keeper.kept),
    ...edits.flatMap((edit) => ('restore' in edit && edit.restore) || []),
  ];
  const steps = [
    ...(first.length > 0 ? [dml([], { checks: first })] : []),
    ...keepers.map(({ create }) => create),
    ...(await preparation(alteration)),
    ...(locks
      ? dialect.uninterrupted([before, ...stores.map(context.storeOf)], changing)
      : changing),
  ];
  const undo = await undoOf(context, before, after, edits, kept);
  context.changed(before, after);
  return { steps, undo };
}
