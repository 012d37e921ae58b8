import { setImmediate } from 'node:timers/promises';
import {
  columnChangesOf,
  keysAddedBy,
  tableAddedBy,
  tableCreatedBy,
  tableRemovedBy,
  writesRows,
} from '../actions';
import { type Action, isConcurrent, isOnTable } from '../actions/action';
import { commitsByItself, dialectFor, dialectNameOf } from '../dialects';
import { kindOfFile } from '../project/migration-files';
import type { MigrationFile } from '../project/types';
import type { Workspace } from '../project/workspace';
import { elementOf } from '../schema/column';
import { tableKey, type TableName } from '../schema/table';
import { attempt } from '../support';
import type { Migrator } from './migrator';
import { underOneLock } from './one-lock';
import { inOneTransaction } from './one-transaction';
import type { Reporter } from './reporter';

// Nobody waits for a table that this run has made, so migrations on such tables can share a transaction.
// If anything in it fails, it is rolled back and they run one by one, which gives the exact error.
// Where DDL commits by itself they always run so, and share only the lock.

const LARGEST_GROUP = 500;
/** How many migrations ahead an existing table is read. A rename or a drop makes all that was read stale. */
const READ_AHEAD = 20;
/** Of the server's table of locks, which the application needs too. */
const SHARE_OF_LOCKS = 0.25;

/** An estimate. A table comes with its row type and TOAST table, and each key, counter and enum is locked too. */
function locksOf(action: Action): number {
  const owners = columnChangesOf(action).filter(
    ({ after }) => after && (after.autoIncrement ?? elementOf(after.type).key === 'ENUM'),
  );
  return (tableCreatedBy(action) ? 4 : 1) + 2 * (keysAddedBy(action).length + owners.length);
}

function tablesOf(action: Action): TableName[] {
  const targets = keysAddedBy(action).flatMap((key) => ('target' in key ? key.target : []));
  return isOnTable(action) ? [tableRemovedBy(action) ?? action.table, ...targets] : [];
}

/** Such values would depend on the group: its transaction has one `now()`, and a rollback gives no ids back. */
function computesValues(action: Action): boolean {
  if (tableCreatedBy(action)) return false;
  return (
    writesRows(action) ||
    columnChangesOf(action).some(({ after }) => ['now', 'sql'].includes(after?.default?.kind ?? ''))
  );
}

/** An enum gains values in place only where a commit follows. */
function needsOwnCommit(action: Action): boolean {
  const changesEnum = columnChangesOf(action).some(
    ({ before, after }) => before && after && elementOf(after.type).key === 'ENUM',
  );
  return (
    !isOnTable(action) ||
    !!action.online ||
    !!action.baseline ||
    isConcurrent(action) ||
    computesValues(action) ||
    changesEnum
  );
}

/** Splits a run's queue into the migrations that can share a transaction. */
export class Groups {
  private readonly created = new Set<string>();

  constructor(
    private readonly migrator: Migrator,
    private readonly workspace: Workspace,
    private readonly lockCapacity: number,
    /** A rolling migration is left open. */
    private readonly opens: boolean,
  ) {}

  private get commitsEach(): boolean {
    return commitsByItself(dialectFor(dialectNameOf(this.migrator.options.sequelize)));
  }

  private actionsOf(file: MigrationFile): Action[] | undefined {
    const { workspace } = this;
    return workspace.declares(file.name) &&
      kindOfFile(file) === 'stub' &&
      !workspace.squashes.includes(file)
      ? attempt(() => workspace.history.actionsOf(file.name))
      : undefined;
  }

  private follow(actions: Action[], created: Set<string>): void {
    for (const action of actions.filter(({ baseline }) => !baseline)) {
      const [old, added] = [tableRemovedBy(action), tableAddedBy(action)];
      if ((old ? created.delete(tableKey(old)) : tableCreatedBy(action)) && added)
        created.add(tableKey(added));
    }
  }

  /** To be called for each migration that this process has applied. */
  noteApplied(file: MigrationFile): void {
    this.follow(attempt(() => this.workspace.history.actionsOf(file.name)) ?? [], this.created);
  }

  /** As many from the head of the queue as can go together. */
  next(queue: MigrationFile[]): MigrationFile[] {
    const { options, settings } = this.migrator;
    if (!options.ledger.table || settings.online === true) return [];
    const created = new Set(this.created);
    let locksLeft = (this.lockCapacity * SHARE_OF_LOCKS) / (options.concurrency ?? 1);
    const isAlone = (file: MigrationFile): boolean =>
      !this.actionsOf(file)?.every((action) => {
        const wasOurs =
          !!tableCreatedBy(action) ||
          tablesOf(action).every((table) => created.has(tableKey(table)));
        this.follow([action], created);
        const targets = tablesOf(action).slice(1);
        return (
          (locksLeft -= locksOf(action)) >= 0 &&
          wasOurs &&
          !needsOwnCommit(action) &&
          !(this.opens && (action.rolling ?? settings.rolling)) &&
          targets.every((table) => created.has(tableKey(table)))
        );
      });
    const head = queue.slice(0, LARGEST_GROUP);
    const end = head.findIndex(isAlone);
    return end < 0 ? head : head.slice(0, end);
  }

  /** Runs work that applies a group's migrations one by one. */
  singly(group: MigrationFile[], work: () => Promise<void>): Promise<void> {
    return group.length > 1 && this.commitsEach ? underOneLock(this.migrator, work) : work();
  }

  /** Applies all of them, or changes nothing and returns false. `apply` runs one, and says whether it was pending. */
  async applyTogether(
    group: MigrationFile[],
    apply: (inner: Migrator, file: MigrationFile) => Promise<boolean>,
  ): Promise<boolean> {
    const { migrator, workspace } = this;
    if (this.commitsEach) return false;
    const { reporter } = migrator.options;
    const said: (() => void)[] = [];
    const held: Reporter = {
      info: (line) => void said.push(() => reporter.info(line)),
      warn: (line) => void said.push(() => reporter.warn(line)),
      progress: (line) => reporter.progress?.(line),
    };
    const actions = group.map(({ name }) => workspace.history.actionsOf(name));
    let done = 0;
    const work = async (inner: Migrator): Promise<void> => {
      inner.historyChecked = migrator.historyChecked;
      for (; done < group.length; done++) {
        if (!(await apply(inner, group[done])))
          throw new Error('Another process has got there first.');
        // Lets the database's answers in, so that it is sent more while the next one is planned.
        await setImmediate();
      }
    };
    // It costs little to learn that a table is not there yet.
    const wanted = (): TableName[] => [
      ...actions
        .slice(done, done + READ_AHEAD)
        .flat()
        .flatMap(tablesOf),
      ...actions
        .slice(done)
        .flat()
        .flatMap((action) => tableCreatedBy(action) ?? []),
    ];
    const { newTables } = migrator;
    try {
      await newTables.inGroup(wanted, () =>
        inOneTransaction(migrator, work, { reporter: held, newTables }),
      );
    } catch {
      newTables.expect(undefined);
      return false;
    } finally {
      migrator.ledgerSize = undefined;
    }
    migrator.historyChecked = true;
    said.forEach((say) => say());
    return true;
  }
}
