import type { Sequelize } from 'sequelize';
import { adoptEarlierRecords } from './execute/earlier-records';
import { Migrator } from './execute/migrator';
import { consoleReporter } from './execute/reporter';
import { resolvePaths } from './project/paths';
import { cliCall } from './project/sequelize-cli';
import { tableLedger, type LedgerTable } from './state/ledger';

/**
 * For `migrationStorage: 'lazy-migrate/storage'`. It keeps sequelize-cli's usual table, but creates
 * and writes it under the migration lock, and waits where the stock storage would fail.
 */
class LockingStorage {
  readonly #migrator: Migrator;

  constructor({ sequelize }: { sequelize: Sequelize }) {
    const { flags = {}, track = 'migration' } = cliCall() ?? {};
    const ledger = tableLedger(sequelize, track);
    this.#migrator = new Migrator({
      sequelize,
      paths: resolvePaths(flags),
      track,
      ledger,
      reporter: consoleReporter,
    });
  }

  async executed(): Promise<string[]> {
    if (this.#migrator.options.track === 'migration') await adoptEarlierRecords(this.#migrator);
    return this.#migrator.withSession(async (session) => {
      await this.#migrator.prepare(session);
      return this.#migrator.applied(session);
    });
  }

  logMigration(file: string): Promise<void> {
    return this.#note(file, true);
  }

  unlogMigration(file: string): Promise<void> {
    return this.#note(file, false);
  }

  #note(file: string, applied: boolean): Promise<void> {
    const table = this.#migrator.options.ledger.table as LedgerTable;
    return this.#migrator.withSession((session) =>
      this.#migrator.locked(session, async () => {
        await session.commitAndLeave(await table.listingSql(session, file, applied));
      }),
    );
  }
}

export = LockingStorage;
