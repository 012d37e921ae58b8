import type { Sequelize } from 'sequelize';
import { resolvePaths } from './project/paths';
import { tableLedger, type LedgerTable } from './run/ledger';
import { Migrator } from './run/migrator';
import { consoleReporter } from './run/reporter';
import { cliCall } from './run/sequelize-cli';

/**
 * For `migrationStorage: 'lazy-migrate/storage'`. It keeps sequelize-cli's usual table, but creates
 * and writes it under the migration lock, and waits where the stock storage would fail.
 */
class LockingStorage {
  readonly #migrator: Migrator;
  readonly #table: LedgerTable;

  constructor({ sequelize }: { sequelize: Sequelize }) {
    const { flags = {}, track = 'migration' } = cliCall() ?? {};
    const ledger = tableLedger(sequelize, track);
    this.#table = ledger.table;
    this.#migrator = new Migrator({
      sequelize,
      paths: resolvePaths(flags),
      track,
      ledger,
      reporter: consoleReporter,
    });
  }

  executed(): Promise<string[]> {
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
    return this.#migrator.withSession((session) =>
      this.#migrator.locked(session, async () => {
        if ((await this.#table.has(session, file)) === applied) return;
        await session.commitAndLeave([
          applied ? this.#table.addSql(session, file) : this.#table.removeSql(session, file),
        ]);
      }),
    );
  }
}

export = LockingStorage;
