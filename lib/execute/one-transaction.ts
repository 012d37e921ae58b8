import type { Session } from '../dialects';
import { MigrationError } from '../support';
import { Expectations } from './expectations';
import { underLock } from './lock';
import { Migrator, type MigratorOptions } from './migrator';

const SAVEPOINT = 'SAVEPOINT _lazy_inner';

/** The same session, on which a commit commits nothing. With `savepoints`, the work can go on after a failure. */
function nested(session: Session, savepoints: boolean): Session {
  let isOpen = false;
  const only = (...statements: string[]): string[] => (savepoints ? statements : []);
  const own: Partial<Session> = {
    isNested: true,
    sharesLock: true,
    async tryEnter(this: Session, _, acrossCommits) {
      if (isOpen || acrossCommits)
        throw new MigrationError('The migration cannot share a transaction with others.');
      await this.execute(only(SAVEPOINT));
      return (isOpen = true);
    },
    async commitAndLeave(this: Session, last) {
      await this.execute([...last, ...only(`RELEASE ${SAVEPOINT}`)]);
      isOpen = false;
    },
    async rewind(this: Session) {
      await this.execute(only(`ROLLBACK TO ${SAVEPOINT}`));
    },
    async abandon(this: Session) {
      if (!isOpen || !savepoints) return;
      isOpen = false;
      await this.execute([`ROLLBACK TO ${SAVEPOINT}`, `RELEASE ${SAVEPOINT}`]).catch(() => {});
    },
  };
  return Object.assign(Object.create(session) as Session, own);
}

/**
 * Runs work whose migrations stand or fall together. None of them may need a journal. `optimistic` work
 * waits neither for the lock nor for the database's answers, so its errors are not fit to be shown.
 */
export function inOneTransaction<T>(
  migrator: Migrator,
  work: (inner: Migrator) => Promise<T>,
  optimistic?: Partial<MigratorOptions>,
): Promise<T> {
  return migrator.withSession((session) => {
    const expectations = new Expectations();
    const inner = new Migrator({
      ...migrator.options,
      ...optimistic,
      expectations,
      session: nested(session, !optimistic),
    });
    const whole = async (): Promise<T> => {
      if (optimistic) session.sendAhead();
      const result = await work(inner);
      inner.newTables.replaceTables(await expectations.settle(session, inner.options.reporter));
      await session.commitAndLeave([]);
      return result;
    };
    return underLock(
      session,
      migrator.lockName,
      migrator.options.reporter,
      whole,
      false,
      optimistic && 0,
    );
  });
}
