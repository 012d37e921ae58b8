import type { Session } from '../dialects';
import type { Migrator } from './migrator';

/** The same session, on which a commit keeps the lock for the next migration. A failure gives it up. */
function keepingLock(session: Session): Session {
  let state: 'free' | 'inUse' | 'kept' = 'free';
  const own: Partial<Session> = {
    sharesLock: true,
    async tryEnter(lock, acrossCommits) {
      if (state === 'kept' || (await session.tryEnter(lock, acrossCommits))) state = 'inUse';
      return state === 'inUse';
    },
    async commitAndLeave(last) {
      await session.execute(last);
      await session.checkpoint();
      state = 'kept';
    },
    async abandon() {
      if (state === 'kept') return;
      state = 'free';
      await session.abandon();
    },
  };
  return Object.assign(Object.create(session) as Session, own);
}

/**
 * Runs migrations that each commit by themselves, on one session and under one lock, which must outlast a
 * commit. None of them may change the rights or settings that a session reads as it opens.
 */
export function underOneLock<T>(migrator: Migrator, work: () => Promise<T>): Promise<T> {
  const { options } = migrator;
  const outer = options.session;
  return migrator.withSession(async (session) => {
    options.session = keepingLock(session);
    // It was counted before this lock was taken.
    migrator.ledgerSize = undefined;
    try {
      return await work();
    } finally {
      options.session = outer;
      await session.abandon();
    }
  });
}
