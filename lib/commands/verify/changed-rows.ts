// Counts the rows that a migration changed, inside the database: signatures from after it meet the rows after its undo.
import type { Action } from '../../actions/action';
import type { Dialect } from '../../dialects';
import type { Migrator } from '../../execute/migrator';
import {
  findColumn,
  primaryKeyOf,
  type Table,
  tableKey,
  tableLabel,
  type TableName,
} from '../../schema/table';
import type { Snapshot } from './snapshot';
import { changedColumns } from './values';

interface Pair {
  before: Table;
  after: Table;
  store: TableName;
}

function signaturesSql(dialect: Dialect, { before, after }: Pair, table: Table): string {
  const common = before.columns.map(({ name }) => name).filter((name) => findColumn(after, name));
  const key = primaryKeyOf(before)?.columns ?? [];
  const signature = (names: string[]): string =>
    dialect.signature(names.map((name) => dialect.quote(name)));
  const identity = key.length > 0 && key.every((name) => common.includes(name)) ? key : common;
  return `SELECT ${signature(identity)} AS k, ${signature(common)} AS s FROM ${dialect.table(table)}`;
}

export class ChangedRows {
  /** By table. Until `count` has run, it is only by how much their number changed. */
  readonly byTable = new Map<string, number>();
  private readonly pairs: Pair[] = [];

  constructor(
    private readonly migrator: Migrator,
    before: Snapshot,
    after: Snapshot,
    actions: Action[],
  ) {
    const rest = new Set(after.schema.values());
    for (const table of before.schema.values()) {
      const name = actions.reduce<TableName>(
        (old, action) =>
          action.kind === 'renameTable' && action.from.name === old.name
            ? { ...old, ...action.table }
            : old,
        table,
      );
      const next = after.schema.get(tableKey(name));
      const [label, nextLabel] = [tableLabel(table), tableLabel(name)];
      this.byTable.set(
        label,
        Math.abs((before.counts.get(label) ?? 0) - (after.counts.get(nextLabel) ?? 0)),
      );
      if (next) rest.delete(next);
      const [a, b] = [before.sums.get(label), after.sums.get(nextLabel)];
      if (next && a && b && changedColumns(a, b).length > 0)
        this.pairs.push({
          before: table,
          after: next,
          store: { name: `_lazy_rehearsal_${this.pairs.length}` },
        });
    }
    for (const table of rest)
      this.byTable.set(tableLabel(table), after.counts.get(tableLabel(table)) ?? 0);
  }

  private each(statementsOf: (dialect: Dialect, pair: Pair) => string[]): Promise<void> {
    return this.migrator.withSession((session) =>
      session.execute(this.pairs.flatMap((pair) => statementsOf(session.dialect, pair))),
    );
  }

  /** To be called while the migration is applied. */
  async note(): Promise<void> {
    await this.forget();
    await this.each((dialect, pair) => [
      `CREATE TABLE ${dialect.table(pair.store)} AS ${signaturesSql(dialect, pair, pair.after)}`,
    ]);
  }

  /** To be called after an exact undo. */
  count(): Promise<void> {
    return this.migrator.withSession(async (session) => {
      const { dialect } = session;
      for (const pair of this.pairs) {
        const both = `SELECT k, s, 1 AS n FROM ${dialect.table(pair.store)} UNION ALL SELECT k, s, -1 FROM (${signaturesSql(dialect, pair, pair.before)}) AS earlier`;
        const differing = `SELECT k, sum(n) AS n FROM (${both}) AS two GROUP BY k, s HAVING sum(n) <> 0`;
        // A row that was updated is on both sides, and counts once.
        const byRow = `SELECT max(abs(n)) AS n FROM (${differing}) AS differing GROUP BY k`;
        this.byTable.set(
          tableLabel(pair.before),
          Number(await session.value(`SELECT coalesce(sum(n), 0) FROM (${byRow}) AS changed`)),
        );
      }
    });
  }

  forget(): Promise<void> {
    return this.each((dialect, { store }) => [`DROP TABLE IF EXISTS ${dialect.table(store)}`]);
  }
}
