import { type Action, type Kept, restoredBy } from '../../actions/action';
import { requireColumn } from '../../actions/edit-table';
import { converted, dml, valueIn } from '../../dialects';
import { isNoFewer, proving } from '../../proofs';
import { familyOf } from '../../schema/column';
import { findColumn, primaryKeyOf, type Table } from '../../schema/table';
import { withoutCasts } from '../../schema/uses';
import type { MigrationRecord } from '../../state/records';
import { sameData } from '../../support';
import { misfit, type Restoration } from './put-back';
import { type Copy, type Undone, wasEmptied } from './stash';

// A migration that runs again on an empty table keeps nothing, so it is given what it had kept before.

/** Whether what an undo brought back under this label was dropped or deleted again by a later undo. */
function lostOnTheWay({ manifest, lineage }: Restoration, label: string): boolean {
  return lineage.tables.some((table) =>
    [...table.names]
      .map((key) => key.replace('\0', '.'))
      .some(
        (name) =>
          ((label === name || label.startsWith(`${name}.`)) && wasEmptied(manifest, table)) ||
          table.columns.some((column) => column.rebuilt && label === `${name}.${column.name}`),
      ),
  );
}

/** Fills a store, whose columns may be others than its copy's by now. Returns false where its key is not in the copy. */
async function refillStore(
  { session, records, stash }: Restoration,
  record: MigrationRecord,
  kept: Kept,
  copy: Copy,
  earlier: Action | undefined,
): Promise<boolean> {
  const { dialect, catalog } = session;
  // A run was killed while it gave the old version its record back.
  if (!(await records.has(kept.store))) await stash.restore({ ...kept, copy });
  const store = (await catalog.table(records.named(kept.store))) as Table;
  const isOld = (name: string): boolean => !!findColumn(copy.table, name);
  if (!kept.key.every((name) => isOld(name) || !findColumn(store, name))) return false;
  const action = record.outcome.undo
    .flat()
    .find((each) => restoredBy(each)?.store === kept.store) as Action;
  // After an edit, the name of a dropped table may belong to another, whose key is of another kind.
  const keyKinds = (each: Action | undefined): string[] =>
    each?.kind === 'createTable'
      ? (primaryKeyOf(each.table)?.columns ?? []).map((name) =>
          familyOf(requireColumn(each.table, name).type),
        )
      : [];
  const [now, then] = [keyKinds(action), keyKinds(earlier)];
  if (now.length === then.length && !sameData(now, then)) return false;
  // Columns that the rows did not have take their defaults when the rows go back.
  if (action.kind === 'reinsertRows' && earlier?.kind === 'reinsertRows')
    action.columns = action.columns.filter((name) => earlier.columns.includes(name));
  if ('signed' in action && action.signed)
    action.signed.columns = action.signed.columns.filter(isOld);
  const values = store.columns.flatMap((column): [string, string][] => {
    const old = findColumn(copy.table, column.name);
    if (old)
      return [
        [
          column.name,
          converted(
            dialect,
            valueIn(dialect, stash.storeOf(copy), dialect.storageColumn(old)),
            column,
          ).sql,
        ],
      ];
    const fallback =
      action.kind === 'createTable' && findColumn(action.table, column.name)?.default;
    // The dropped table's own types went with it.
    const plain =
      fallback && fallback.kind === 'sql'
        ? { ...fallback, sql: withoutCasts(fallback.sql) }
        : fallback;
    return plain
      ? [[column.name, dialect.assignable(dialect.valueSql(plain, column), column)]]
      : [];
  });
  const copied = `FROM ${dialect.table(stash.storeOf(copy))}`;
  const refill = dml([
    `DELETE FROM ${dialect.table(store)}`,
    `${dialect.insertInto(
      store,
      values.map(([name]) => name),
    )} SELECT ${values.map(([, sql]) => sql).join(', ')} ${copied}`,
  ]);
  await session.runStep(
    proving(refill, [
      isNoFewer({ dialect, table: store }, copied, 'their kept values are not back from the copy'),
    ]),
  );
  return true;
}

async function restoreOne(
  restoration: Restoration,
  records: MigrationRecord[],
  { name, undo }: Undone,
  old: Undone['kept'][number],
): Promise<void> {
  const { label, count = 0, copy } = old;
  const candidates = records.some((record) => record.name === name)
    ? records.filter((record) => record.name === name)
    : records;
  const places = candidates.flatMap((record) =>
    record.outcome.kept.filter((kept) => kept.label === label).map((kept) => ({ record, kept })),
  );
  const place = places.find(({ kept }) => kept.store === old.store) ?? places[0];
  const action = undo.flat().find((each) => restoredBy(each)?.store === old.store);
  if (place && (await refillStore(restoration, place.record, place.kept, copy, action)))
    return void (place.kept.count = count);
  if (action && ['addColumn', 'createTable', 'reinsertRows'].includes(action.kind))
    await restoration.agree([{ column: label, count }]);
}

/** Also takes the stores that stay empty off the records. */
export async function restoreKept(restoration: Restoration, applied: string[]): Promise<void> {
  const { session, records, manifest } = restoration;
  const again = (await records.withKeptData()).filter(({ name }) => applied.includes(name));
  for (const migration of manifest.undone)
    for (const kept of migration.kept)
      if (kept.copy.store && lostOnTheWay(restoration, kept.label))
        await restoreOne(restoration, again, migration, kept).catch((error: unknown) => {
          throw misfit(session, error, kept.label);
        });
  for (const record of again) {
    const { kept } = record.outcome;
    manifest.spare.push(...kept.filter(({ count }) => !count).map(({ store }) => store));
    await session.execute(
      records.saveSql(
        { ...record, outcome: { ...record.outcome, kept: kept.filter(({ count }) => count) } },
        true,
      ),
    );
  }
}
