import type { Session } from '../../dialects';
import type { Migrator } from '../../execute/migrator';
import { describeDifference } from '../../inspect/differences';
import { differencesFrom, readSchema } from '../../inspect/live-schema';
import { objectName } from '../../schema/objects';
import { type Schema, tableLabel } from '../../schema/table';
import { ledgerTables } from '../../state/ledger';
import { attempt, sameData } from '../../support';
import { readCreate } from '../../syntax/create-statement';
import { changedColumns, type Sums, sumsOf } from './values';

export interface Snapshot {
  schema: Schema;
  /** What the comparison of tables does not cover, by name: views, types, triggers. */
  rest: Map<string, unknown>;
  /** These two go by the table's label. A table with no rows has no sums. */
  counts: Map<string, number>;
  sums: Map<string, Sums>;
  /** Statements that would put the sequences of no table where they stand. */
  sequences: string[];
}

/** The ledger of a scratch database. */
export const LEDGER = { name: 'SequelizeMeta' };

const setsCounter = (sql: string): boolean => sql.startsWith('SELECT setval');

async function read(migrator: Migrator, session: Session): Promise<Snapshot> {
  const schema = await readSchema(
    session,
    [LEDGER, ...ledgerTables(migrator.options.sequelize)],
    undefined,
    true,
  );
  const { objects } = await session.inventory([...schema.values()]);
  const rest = new Map<string, unknown>(
    objects.filter(({ id }) => !/^(key|table) /.test(id)).map(({ id, up }) => [id, up]),
  );
  const snapshot: Snapshot = { schema, rest, counts: new Map(), sums: new Map(), sequences: [] };
  for (const table of schema.values()) {
    const extras = table.native?.extras?.filter((sql) => !setsCounter(sql));
    rest.set(`what belongs to the table ${tableLabel(table)}, such as its grants,`, extras?.sort());
  }
  for (const { id, up } of objects) {
    const [name] = up.flatMap(
      (sql) => attempt(() => readCreate(sql, session.dialect.lexicon)) ?? [],
    );
    const live = name && (await session.catalog.object(objectName(name)));
    if (!live) continue;
    rest.set(id, [up, live.extras?.filter((sql) => !setsCounter(sql)).sort()]);
    snapshot.sequences.push(...(live.extras ?? []).filter(setsCounter));
  }
  // Read inside `locked`, where row security cannot hide rows.
  await migrator.locked(session, async () => {
    for (const table of schema.values()) {
      const count = await session.count(`FROM ${session.dialect.table(table)}`);
      snapshot.counts.set(tableLabel(table), count);
      if (count > 0 && table.columns.length > 0)
        snapshot.sums.set(tableLabel(table), await sumsOf(session, table));
    }
  });
  return snapshot;
}

export function snapshotOf(migrator: Migrator): Promise<Snapshot> {
  return migrator.withSession((session) => read(migrator, session));
}

/** How the schema that the database has now differs from an earlier one. */
export async function schemaProblems(
  migrator: Migrator,
  expected: Snapshot,
  actual: Snapshot,
): Promise<string[]> {
  const differences = await migrator.withSession((session) =>
    differencesFrom(session, expected.schema, actual.schema),
  );
  const problems = differences.map(
    (difference) => describeDifference(difference, 'expected').message,
  );
  for (const id of new Set([...expected.rest.keys(), ...actual.rest.keys()])) {
    const [a, b] = [expected.rest.get(id), actual.rest.get(id)];
    if (sameData(a, b) || (id.startsWith('what belongs') && !(a && b))) continue;
    problems.push(
      `${id} ${a === undefined ? 'is left behind' : b === undefined ? 'is missing' : 'has another definition'}`,
    );
  }
  return problems;
}

export function countProblems(expected: Snapshot, actual: Snapshot): string[] {
  return [...expected.counts].flatMap(([table, count]) => {
    const found = actual.counts.get(table) ?? count;
    return found === count
      ? []
      : `the number of rows in ${table} is ${found}, but ${count} is expected`;
  });
}

/** Where as many rows hold other values. */
export function valueProblems(expected: Snapshot, actual: Snapshot): string[] {
  return [...expected.sums].flatMap(([table, a]) => {
    const b = actual.sums.get(table);
    if (!b || a.rows === b.rows || expected.counts.get(table) !== actual.counts.get(table))
      return [];
    const columns = changedColumns(a, b).map((name) => `${table}.${name}`);
    if (columns.length === 0 && !sameData([...a.columns.keys()], [...b.columns.keys()])) return [];
    return `the values of ${columns.join(', ') || table} are not what they were`;
  });
}
