import type { RenameColumn, RenameTable } from '../actions/action';
import { afterRename } from '../actions/apply';
import type { Dialect, Session } from '../dialects';
import type { Difference } from '../schema/compare';
import { nameOf, type Table, tableKey, type TableName } from '../schema/table';
import { MigrationError } from '../support';
import type { Runtime } from './executor';
import type { Reporter } from './reporter';

/** Makes a difference fail the run. The project's own tests set it. */
const STRICT = 'LAZY_MIGRATE_STRICT_PLAN';

interface Expectation {
  name: TableName;
  /** Absent for a table that is dropped. */
  table?: Table;
  migration: string;
}

/** What the plan says of the tables that a run has touched, until the catalog has been compared with it. */
export class Expectations {
  private readonly open = new Map<string, Expectation>();
  private readonly differences: string[] = [];
  private isReliedOn = false;

  private compare(
    dialect: Dialect,
    { name, table, migration }: Expectation,
    found: Table | undefined,
  ): void {
    const { differencesFromPlan } =
      require('../inspect/live-schema') as typeof import('../inspect/live-schema');
    const { describeDifference } =
      require('../inspect/differences') as typeof import('../inspect/differences');
    const differences: Difference[] =
      table && found
        ? differencesFromPlan(dialect, table, found)
        : (table ?? found)
          ? [{ kind: 'table', table: name, expected: table, actual: found }]
          : [];
    for (const difference of differences)
      this.differences.push(
        `After migration ${migration}, the database differs from the plan: ${describeDifference(difference, 'expected').message}.`,
      );
  }

  /** `found` is the table as its batch found it, which settles what was expected of it before. */
  expect({ session, name: migration }: Runtime, found: Table, table: Table | undefined): void {
    const key = session.catalog.keyOf?.(found) ?? tableKey(found);
    const earlier = this.open.get(key);
    if (earlier?.table && found !== table && found !== earlier.table)
      this.compare(session.dialect, earlier, found);
    // A change to a parent reaches the tables below it.
    if (found.native?.partitionKey ?? found.native?.hasHeirs) this.forget();
    this.open.set(key, { name: nameOf(found), table, migration });
  }

  /** A table as planned, to stand in for the catalog. From then on a difference fails the run, since later plans rest on it. */
  planned(name: TableName): Table | undefined {
    this.isReliedOn = true;
    return this.open.get(tableKey(name))?.table;
  }

  rename(runtime: Runtime, found: Table, action: RenameTable | RenameColumn): void {
    this.expect(runtime, found, undefined);
    for (const other of this.open.values()) other.table &&= afterRename(other.table, action);
    const renamed = afterRename(found, action);
    this.expect(runtime, renamed, renamed);
  }

  /** For what may change any table unseen, such as the user's own SQL. */
  forget(): void {
    this.open.clear();
  }

  /** Reads the tables, and warns of each difference. A false alarm must not stop a deploy. Returns what it read. */
  async settle(
    { catalog, dialect }: Session,
    reporter: Reporter,
  ): Promise<[TableName, Table | undefined][]> {
    const open = [...this.open.values()];
    this.forget();
    const names = open.map(({ name }) => name);
    const found = names.length > 1 && catalog.tables ? await catalog.tables(names) : [];
    for (const name of names.slice(found.length)) found.push(await catalog.table(name));
    open.forEach((expectation, index) => this.compare(dialect, expectation, found[index]));
    const differences = this.differences.splice(0);
    if (differences.length > 0 && (this.isReliedOn || process.env[STRICT] === '1'))
      throw new MigrationError(differences.join('\n'));
    differences.forEach((difference) => reporter.warn(difference));
    return found.map((table, index) => [names[index], table]);
  }
}
