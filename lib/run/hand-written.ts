import path from 'node:path';
import type { Sequelize } from 'sequelize';
import { withSession } from '../dialects';
import { withinTenant } from '../dialects/postgres/tenant-fence';
import type { Session } from '../dialects/session';
import { besideThePool, lockStopsWriters, tryFileLock } from '../dialects/side-lock';
import { loadModule } from '../project/load-module';
import { kindOfFile } from '../project/migration-files';
import type { MigrationFile } from '../project/types';
import { MigrationError, withOutcome } from '../support/errors';
import { reasonOf } from './failures';
import { waitForLock } from './lock';
import type { Direction } from './migration-run';
import type { Migrator } from './migrator';

type Methods = Partial<Record<Direction, (...parameters: unknown[]) => unknown>>;

async function call(
  sequelize: Sequelize,
  { options }: Migrator,
  session: Session,
  file: MigrationFile,
  direction: Direction,
): Promise<void> {
  const { paths } = options;
  const place = { file: path.relative(paths.root, file.path).replaceAll(path.sep, '/') };
  let method: (() => unknown) | undefined;
  try {
    const loaded = (await loadModule(file.path)) as Methods & { default?: Methods };
    const owner = loaded.default?.[direction] ? loaded.default : loaded;
    method = owner[direction]?.bind(owner, sequelize.getQueryInterface(), sequelize.constructor);
  } catch (error) {
    throw new MigrationError(`The file cannot be loaded: ${reasonOf(session, error)}`, place, {
      cause: error,
    });
  }
  if (!method)
    throw new MigrationError(`The file exports no ${direction} function. Add one.`, place);
  try {
    await method();
  } catch (error) {
    const failure = new MigrationError(reasonOf(session, error), place, { cause: error });
    throw withOutcome(
      failure,
      {},
      'This migration is hand-written, so whatever it changed before it failed stays, unless it used a transaction.',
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
    if (!migrator.surveyed)
      await migrator.survey(await migrator.recordsOn(session).summaries(), file.name, direction);
    if (!fake)
      await withinTenant(sequelize, tenant, (instance) =>
        call(instance, migrator, session, file, direction),
      );
    await (direction === 'up'
      ? outside?.logMigration(file.file)
      : outside?.unlogMigration(file.file));
    const note = async (): Promise<void> => {
      const isNoted = holdsLock
        ? false
        : (await table?.has(session, file.file)) === (direction === 'up');
      await session.commitAndLeave(
        table && !isNoted
          ? [
              direction === 'up'
                ? table.addSql(session, file.file)
                : table.removeSql(session, file.file),
            ]
          : [],
      );
    };
    await (holdsLock ? note() : migrator.locked(session, note));
    return true;
  };

  if (!lockStopsWriters(sequelize)) {
    const wraps = kindOfFile(file) === 'wrapper';
    return withSession({ sequelize: besideThePool(sequelize), settings, tenant }, (session) =>
      wraps ? work(session, false) : migrator.locked(session, () => work(session, true)),
    );
  }
  let release: (() => Promise<void>) | undefined;
  await waitForLock(
    async () => !!(release = await tryFileLock(sequelize)),
    settings.lockWait,
    reporter,
  );
  try {
    return await migrator.withSession((session) => work(session, false));
  } finally {
    await release?.();
  }
}
