import { type Action, type Batch, isConcurrent, isTableEdit } from '../actions/action';
import { heldBy, type OldNames, type SecondHalf } from '../actions/second-half';
import { coveredName } from '../dialects';
import { sameTable, tableLabel, type TableName } from '../schema/table';
import type { MigrationRecord } from '../state/records';
import {
  coveredTables,
  coverSql,
  isAboutOldName,
  mayUse,
  ownNamesOf,
  withViewsInStep,
} from '../steps/rolling/old-names';
import { compact, MigrationError } from '../support';
import type { Runtime } from './executor';

export const oldNamesIn = (records: MigrationRecord[]): OldNames[] =>
  records.flatMap(({ outcome }) => outcome.secondHalf?.oldNames ?? []);

/** `isPending` says that the open one has not been applied yet. */
export function needsFinish(open: string, cause: string, isPending = false): MigrationError {
  const first = isPending ? `Deploy with \`lazy-migrate up --to ${open}\`. ` : '';
  const later = isPending ? '' : ' `lazy-migrate up --to` applies what comes before this one.';
  return new MigrationError(
    `${cause}\n${first}Once its old code is gone, run \`lazy-migrate finish ${open}\`.${later} Where no old code uses the database, \`lazy-migrate up --finish\` runs both halves at once.`,
    {},
    { code: 'needs-finish' },
  );
}

/** The statements that put a view in the place of each table that should have one, and has not. */
export async function coveringSql(
  { session, records, name }: Runtime,
  own: SecondHalf | undefined,
): Promise<string[]> {
  const others = (await records.open()).filter((record) => record.name !== name);
  const all = [...oldNamesIn(others), ...(own?.oldNames ?? [])];
  const sql: string[] = [];
  for (const table of coveredTables(all))
    if (!(await session.hasTable(coveredName(table))))
      sql.push(...(await coverSql(session, table, all)));
  return sql;
}

/**
 * The open migrations, as one try at a migration meets them. A table that has a view in its place gets
 * its name back for the length of the transaction, so that the migration finds what it declares.
 */
export class OpenMigrations {
  private readonly others: MigrationRecord[];
  private readonly oldNames: OldNames[];
  /** The uncovered tables whose views other migrations still need. */
  private readonly borrowed: TableName[] = [];

  constructor(
    private readonly runtime: Runtime,
    open: MigrationRecord[],
  ) {
    this.others = open.filter(({ name }) => name !== runtime.name);
    this.oldNames = oldNamesIn(this.others);
  }

  get hasBorrowed(): boolean {
    return this.borrowed.length > 0;
  }

  /** `own` is the migration's second half, if it is open itself. */
  async uncover(actions: Action[], own: SecondHalf | undefined): Promise<void> {
    const { session } = this.runtime;
    const { rolling } = session.dialect;
    if (!rolling?.cover) return;
    const ownNames = own?.oldNames ?? [];
    const isReached = (table: TableName): boolean =>
      ownNames.some((names) => sameTable(names.table, table)) || mayUse(actions, table);
    const all = [...this.oldNames, ...ownNames];
    const covered = coveredTables(all).filter(isReached);
    const locksTables = actions.some(
      (action) => isTableEdit(action) && !action.online && !isConcurrent(action),
    );
    const sql: string[] = [];
    for (const { table, former } of all) {
      const isLocked = locksTables || covered.some((other) => sameTable(other, table));
      if (
        former &&
        isLocked &&
        isReached(table) &&
        (await session.catalog.object({ kind: 'view', ...former }))
      )
        sql.push(...rolling.lockView(former));
    }
    for (const table of covered)
      if (await session.hasTable(coveredName(table))) sql.push(...rolling.cover.lift(table));
    this.borrowed.push(...coveredTables(this.oldNames).filter(isReached));
    const isPolite = sql.length > 0 && actions.some(({ online }) => online);
    await session.execute(isPolite ? session.dialect.online.politely(undefined, sql) : sql);
  }

  /** Refuses actions that change what another migration leaves to `finish`. */
  refuseHeld(actions: Action[]): void {
    for (const { name, outcome } of this.others) {
      const held = outcome.secondHalf && heldBy(outcome.secondHalf, actions);
      if (held) throw needsFinish(name, `Migration ${name} is open, and leaves ${held} to finish.`);
    }
  }

  /**
   * The batches as they can run beside the open migrations. With a borrowed table nothing may commit early:
   * what is `declared` so is refused, and an undo or a second half blocks instead.
   */
  async fitted(batches: Batch[], isDeclared: boolean, returning?: OldNames[]): Promise<Batch[]> {
    const { reporter } = this.runtime;
    const inStep = await this.withViewsInStep(batches, returning);
    const [table] = this.borrowed;
    if (!table || !batches.flat().some((action) => action.online || isConcurrent(action)))
      return inStep;
    const { name = '' } =
      this.others.find((other) =>
        coveredTables(oldNamesIn([other])).some((each) => sameTable(each, table)),
      ) ?? {};
    const cause = `Migration ${name} is open, and has renamed a column of ${tableLabel(table)}`;
    if (isDeclared)
      throw needsFinish(name, `${cause}, so that table cannot be changed online or concurrently.`);
    reporter.warn(`${cause}, so this blocks that table until it is done.`);
    return inStep.map((batch) =>
      batch.map(
        (action) => compact({ ...action, online: undefined, concurrently: undefined }) as Action,
      ),
    );
  }

  withViewsInStep(batches: Batch[], returning?: OldNames[]): Promise<Batch[]> {
    return withViewsInStep(this.runtime.session, batches, this.oldNames, returning);
  }

  /** What is to be recorded, without the names and views that last only while a migration is open. */
  async lasting<T extends { undo: Batch[] }>(recorded: T, own: OldNames[] = []): Promise<T> {
    const withOwnNames = await ownNamesOf(this.runtime.session, coveredTables(this.oldNames));
    const undo = recorded.undo.filter(
      ([action]) => !isAboutOldName(action, [...this.oldNames, ...own]),
    );
    return withOwnNames({ ...recorded, undo });
  }
}
