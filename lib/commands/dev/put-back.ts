import { OrphanError, type Session } from '../../dialects';
import { reasonOf } from '../../execute/failures';
import type { Reporter } from '../../execute/reporter';
import {
  findColumn,
  foreignKeysOf,
  nameOf,
  tableKey,
  tableLabel,
  type TableName,
} from '../../schema/table';
import type { Records } from '../../state/records';
import { MigrationError, placed } from '../../support';
import { type Agree, discardsOf, isLost } from './discards';
import type { Lineage, TableTrace } from './lineage';
import { inKeyOrder, Refill } from './refill';
import { copyOf, type Manifest, type Stash, wasEmptied } from './stash';

export interface Restoration {
  session: Session;
  records: Records;
  stash: Stash;
  manifest: Manifest;
  lineage: Lineage;
  /** Nobody else has had time to write to the tables. */
  isUndisturbed: boolean;
  agree: Agree;
  reporter: Reporter;
}

async function refillsOf({
  session,
  stash,
  manifest,
  lineage,
  agree,
}: Restoration): Promise<Map<Refill, TableTrace>> {
  const refills = new Map<Refill, TableTrace>();
  for (const trace of lineage.tables) {
    const copy = trace.original && copyOf(manifest, trace.original);
    if (!copy || (!copy.store && !trace.rebuilt)) continue;
    const table =
      trace.state === 'there' ? await session.catalog.table(trace.name, !!copy.store) : undefined;
    const emptied = wasEmptied(manifest, trace);
    // Only now is it known what the user's own SQL has dropped.
    const lost = trace.columns.filter((column) =>
      column.state === 'there'
        ? !table || !findColumn(table, column.name)
        : isLost({ ...column, rebuilt: column.rebuilt || emptied }),
    );
    await agree(await discardsOf(session, stash, manifest, trace, lost));
    if (table && copy.next) manifest.counters?.push([nameOf(table), copy.next]);
    if (table && copy.store)
      refills.set(new Refill(session, trace, table, stash.storeOf(copy), emptied), trace);
  }
  // A partition's rows are in its parent's copy too, and may belong in another partition by now.
  const parents: TableName[] = [...refills.keys()]
    .map(({ table }) => table)
    .filter(({ native }) => native?.partitionKey);
  const partitions = new Set<string>();
  for (const parent of parents)
    for (const partition of (await session.catalog.partitionsOf?.(parent)) ?? []) {
      parents.push(partition);
      partitions.add(tableKey(partition));
    }
  return new Map(
    [...refills].filter(
      ([{ table }]) =>
        !partitions.has(tableKey({ name: table.name, schema: table.native?.schema })),
    ),
  );
}

/** The database's refusal of rows that go back, as an error with a code. */
export function misfit(session: Session, error: unknown, table?: string): MigrationError {
  if (error instanceof MigrationError) return error.place.column ? placed(error, { table }) : error;
  const reason = reasonOf(session, error);
  const cure = /null|default value/i.test(reason)
    ? 'Declare the table so that they fit, as with a [DEFAULT] for a new required column, or change them first.'
    : 'Change those rows first, or take the edit back and make it in a new migration.';
  return new MigrationError(
    `The rows that it had do not fit: ${reason}\n${cure}`,
    { table: table ?? (error instanceof OrphanError ? error.table : undefined) },
    { code: 'does-not-fit', cause: error },
  );
}

/** Puts the rows back, and notes in the manifest which counters are to follow. */
export async function putBack(restoration: Restoration): Promise<void> {
  const { session, manifest, lineage, agree, reporter, isUndisturbed } = restoration;
  const { dialect } = session;
  manifest.counters = [];
  const refills = await refillsOf(restoration);
  const ordered = inKeyOrder(session, [...refills.keys()]);
  const shrunk = lineage.tables
    .filter(({ edits }) => edits.has('insert') || edits.has('delete'))
    .map(({ name }) => name);
  const lateKeys = (index: number): ReturnType<typeof foreignKeysOf> =>
    foreignKeysOf(ordered[index].table).filter(({ target }) =>
      ordered.slice(index).some(({ table }) => dialect.sameTable(table, target)),
    );
  const fill = async (): Promise<void> => {
    for (const [index, refill] of ordered.entries()) {
      const table = tableLabel(refill.table);
      try {
        for (const key of foreignKeysOf(refill.table)) {
          if (
            lateKeys(index).includes(key) ||
            !shrunk.some((name) => dialect.sameTable(name, key.target))
          )
            continue;
          await refill.followDeletes(key, agree);
          shrunk.push(refill.table);
        }
        await refill.run(isUndisturbed, agree);
      } catch (error) {
        throw misfit(session, error, table);
      }
      for (const name of refill.staleBackfills)
        reporter.warn(
          `${table}.${name} keeps the values that it had, so its edited backfill fills only the empty ones here.`,
        );
      if (refill.missesEdits)
        reporter.warn(
          `${table} was made again, so the edited data action did not run on the rows that it had. They keep their values.`,
        );
    }
  };
  const deferring = ordered.reduce(
    (inner, { table }, index) =>
      lateKeys(index).length > 0
        ? () => session.withKeysDeferred(table, lateKeys(index), inner)
        : inner,
    fill,
  );
  if (ordered.length === 0) return;
  // Keys that point forward are tested only at the end.
  await session.keepingKeys(undefined, deferring).catch((error: unknown) => {
    throw misfit(session, error);
  });
}

export async function resumeCounters(session: Session, { counters = [] }: Manifest): Promise<void> {
  for (const [name, next] of counters.filter(([, next]) => BigInt(next) > 1n)) {
    const table = await session.catalog.table(name);
    const counter = table && session.dialect.counterOf(table);
    if (counter) await session.resumeCounter(table, counter, BigInt(next));
  }
}
