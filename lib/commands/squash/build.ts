// Builds a history on a scratch database, and reads all that it leaves.
import type { Sequelize } from 'sequelize';
import type { Dialect, Inventory } from '../../dialects';
import type { Migrator } from '../../execute/migrator';
import type { Project } from '../../execute/project';
import { kindOfFile } from '../../project/migration-files';
import { schemaOf, tableLabel } from '../../schema/table';
import { MigrationError, reworded, sameData } from '../../support';
import { runFile } from '../up';
import { fenced, refuseWaysOut } from '../verify/fence';
import { migratorOnScratch, withScratch } from '../verify/scratch';
import { schemaProblems, type Snapshot, snapshotOf } from '../verify/snapshot';
import { type Generated, readRows, type Rows } from './rows';

const MAX_ROWS = 200_000;

export interface State {
  dialect: Dialect;
  snapshot: Snapshot;
  inventory: Inventory;
  rows: Rows;
  /** The next id of each table that counts, by its label. */
  counters: Map<string, bigint>;
}

/** A build is looked at twice: after the last migration of the range, and at the end of history. */
export type Moment = 'cut' | 'end';

export type Build = Record<Moment, State> & {
  /** The tables to which a hand-written file of the range wrote rows. */
  filledByHand: Set<string>;
};

async function stateOf(migrator: Migrator): Promise<State> {
  const snapshot = await snapshotOf(migrator);
  if ([...snapshot.counts.values()].reduce((sum, count) => sum + count, 0) > MAX_ROWS)
    throw new MigrationError(
      `This history leaves more than ${MAX_ROWS} rows, which is more than squash compares. Load them with a seeder instead.`,
    );
  return migrator.withSession(async (session) => {
    const { dialect } = session;
    const tables = [...snapshot.schema.values()];
    const state: State = {
      dialect,
      snapshot,
      inventory: await session.inventory(tables),
      rows: new Map(),
      counters: new Map(),
    };
    await migrator.locked(session, async () => {
      for (const table of tables) {
        const [label, counter] = [
          tableLabel(table),
          table.columns.find(({ autoIncrement }) => autoIncrement),
        ];
        if (snapshot.counts.get(label) && !table.native?.isPartition)
          state.rows.set(label, await readRows(session, table));
        if (counter) state.counters.set(label, await session.nextId(table, counter));
      }
    });
    return state;
  });
}

export function build(
  project: Project,
  configured: Sequelize,
  last: string,
  look?: (moment: Moment, state: State, migrator: Migrator) => Promise<void>,
): Promise<Build> {
  return withScratch(configured, async (scratch) => {
    const { files } = await fenced(scratch, () => project.workspace());
    const migrator = await migratorOnScratch(project, scratch);
    migrator.options.isAlone = async () => true;
    const filledByHand = new Set<string>();
    const read = async (moment: Moment): Promise<State> => {
      const state = await stateOf(migrator);
      await look?.(moment, state, migrator);
      return state;
    };
    let cut: State | undefined;
    for (const file of files) {
      const isByHand = kindOfFile(file) !== 'stub';
      if (isByHand) refuseWaysOut(file.path);
      const before = isByHand && !cut ? await snapshotOf(migrator) : undefined;
      project.reporter.progress?.(`Building ${file.name}`);
      await fenced(scratch, () => runFile(migrator, file, 'up'));
      for (const [table, { rows }] of before ? (await snapshotOf(migrator)).sums : [])
        if (before?.sums.get(table)?.rows !== rows) filledByHand.add(table);
      if (file.name === last) cut = await read('cut');
    }
    return {
      cut: cut as State,
      end: files.at(-1)?.name === last ? (cut as State) : await read('end'),
      filledByHand,
    };
  }).catch((error: unknown) => {
    if (!(error instanceof MigrationError)) throw error;
    throw reworded(
      error,
      error.detail.replace(
        /Pass --scratch-url.*/,
        'Run squash on a server where this user may create databases.',
      ),
    );
  });
}

/** MySQL's own index for a foreign key serves an `[INDEX]` that comes later, so its name depends on the order of the two. */
function withSupportUnnamed({ dialect, snapshot }: State): Snapshot {
  const tables = [...snapshot.schema.values()].map((table) => ({
    ...table,
    indexes: table.indexes.map((index) =>
      dialect.keys.isSupport(index, table) ? { ...index, autoNamed: true as const } : index,
    ),
  }));
  return { ...snapshot, schema: schemaOf(tables) };
}

/** How the squashed history's database differs from the old one's. */
export async function differencesOf(
  migrator: Migrator,
  old: State,
  now: State,
  generated: Generated,
): Promise<string[]> {
  const order = ({ snapshot }: State, key: string): unknown =>
    snapshot.schema.get(key)?.columns.map(({ name }) => name);
  return [
    ...(await schemaProblems(migrator, withSupportUnnamed(old), now.snapshot)),
    ...[...old.snapshot.schema]
      .filter(([key]) => !sameData(order(old, key), order(now, key)))
      .map(([, table]) => `the columns of ${tableLabel(table)} are others, or in another order`),
    ...generated.differing(now.rows).map((table) => `the rows of ${table} differ`),
    ...[...old.counters]
      .filter(([table, next]) => now.counters.get(table) !== next)
      .map(([table]) => `the next id of ${table} differs`),
    ...(sameData(old.snapshot.sequences, now.snapshot.sequences)
      ? []
      : ['a sequence stands at another value']),
  ];
}
