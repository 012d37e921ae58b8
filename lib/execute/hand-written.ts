import path from 'node:path';
import type { Sequelize } from 'sequelize';
import { type Session, withSession } from '../dialects';
import { besideThePool, lockStopsWriters } from '../dialects/side-lock';
import { loadModule } from '../project/load-module';
import { kindOfFile } from '../project/migration-files';
import type { MigrationFile } from '../project/types';
import { messageOf, MigrationError, type Place, settled, withOutcome } from '../support';
import { noteOrder } from './applied-order';
import { reasonOf } from './failures';
import { underFileLock } from './lock';
import type { Direction } from './migration-run';
import type { Migrator } from './migrator';
import { despite, UNCHANGED } from './outcomes';

type Method = (...parameters: unknown[]) => unknown;
type Methods = Partial<Record<Direction, Method>>;

function placeOf({ options }: Migrator, file: MigrationFile): Place {
  return { file: path.relative(options.paths.root, file.path).replaceAll(path.sep, '/') };
}

/** The file's `up` or `down`. Loading it shows that it can be called, and runs neither. */
export async function loadMethod(
  migrator: Migrator,
  file: MigrationFile,
  direction: Direction,
): Promise<Method> {
  const refuse = (reason: string, cause?: unknown): MigrationError =>
    withOutcome(new MigrationError(reason, {}, { cause }), placeOf(migrator, file), UNCHANGED);
  let method: Method | undefined;
  try {
    const loaded = (await loadModule(file.path)) as Methods & { default?: Methods };
    const owner = loaded.default?.[direction] ? loaded.default : loaded;
    method = owner[direction]?.bind(owner);
  } catch (error) {
    throw refuse(`The file cannot be loaded: ${messageOf(error)}`, error);
  }
  if (!method) throw refuse(`The file exports no ${direction} function. Add one.`);
  return method;
}

async function call(
  sequelize: Sequelize,
  migrator: Migrator,
  session: Session,
  file: MigrationFile,
  direction: Direction,
): Promise<void> {
  const method = await loadMethod(migrator, file, direction);
  try {
    await settled(`Its ${direction} function`, () =>
      method(sequelize.getQueryInterface(), sequelize.constructor),
    );
  } catch (error) {
    // A stub inside the file speaks only for its own steps.
    throw despite(
      new MigrationError(reasonOf(session, error), placeOf(migrator, file), {
        cause: error,
        code: 'statement-failed',
      }),
      'This migration is hand-written, so whatever it changed before it failed stays, unless it used a transaction.',
      'Its declared steps changed nothing.',
    );
  }
}

/** Runs a hand-written migration under the lock, or with `fake` only records it. Returns false if that was done already. */
export async function runHandWritten(
  migrator: Migrator,
  file: MigrationFile,
  direction: Direction,
  fake = false,
): Promise<boolean> {
  const { sequelize, ledger, reporter, tenant } = migrator.options;
  const { table, outside } = ledger;
  const { settings } = migrator;
  const work = async (session: Session, holdsLock: boolean): Promise<boolean> => {
    if ((await migrator.isApplied(session, file, undefined)) === (direction === 'up')) return false;
    if (!migrator.historyChecked) {
      const summaries = await migrator.recordsOn(session).summaries();
      await migrator.checkHistory(session, summaries, file.name, direction);
    }
    if (!fake)
      await session.handWritten(sequelize, (instance) =>
        call(instance, migrator, session, file, direction),
      );
    await (direction === 'up'
      ? outside?.logMigration(file.file)
      : outside?.unlogMigration(file.file));
    const note = async (): Promise<void> =>
      session.commitAndLeave(
        (await table?.listingSql(session, file.file, direction === 'up')) ?? [],
      );
    await (holdsLock ? note() : migrator.locked(session, note));
    return true;
  };

  // Once all else is noted, this migration is the only unseen entry, and so the newest even after a kill.
  const inOrder = async (run: () => Promise<boolean>): Promise<boolean> => {
    if (direction === 'up') await noteOrder(migrator, { waits: true });
    const worked = await run();
    await noteOrder(migrator);
    return worked;
  };

  if (!lockStopsWriters(sequelize)) {
    const wraps = kindOfFile(file) === 'wrapper';
    return inOrder(() =>
      withSession({ sequelize: besideThePool(sequelize), settings, tenant }, (session) =>
        wraps ? work(session, false) : migrator.locked(session, () => work(session, true)),
      ),
    );
  }
  return underFileLock(sequelize, settings.lockWait, reporter, () =>
    inOrder(() => migrator.withSession((session) => work(session, false))),
  );
}
