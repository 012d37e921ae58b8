import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { QueryInterface, Sequelize } from 'sequelize';
import { dialectNameOf } from '../dialects';
import { resolvePaths } from '../project/paths';
import { absorbNextRecord, cliCall, type Track } from '../project/sequelize-cli';
import { projectOfStubs } from '../project/stub-project';
import type { MigrationFile } from '../project/types';
import { ledgerOf, tableLedger } from '../state/ledger';
import { MigrationError } from '../support';
import { adoptEarlierRecords } from './earlier-records';
import type { Direction } from './migration-run';
import { Migrator } from './migrator';
import { consoleReporter } from './reporter';
import { runForRunner } from './run-migration';

/** One for each connection and folder, so that a run loads the models and replays history once. */
const migrators = new WeakMap<Sequelize, Map<string, { migrator: Migrator; underCli: boolean }>>();

async function migratorFor(
  sequelize: Sequelize,
  folder: string,
): Promise<{ migrator: Migrator; underCli: boolean }> {
  const known = migrators.get(sequelize)?.get(folder);
  if (known) return known;
  const call = cliCall();
  const configured = call ? resolvePaths(call.flags) : projectOfStubs(folder);
  const track = call?.track ?? (folder === configured.seeders ? 'seeder' : 'migration');
  const paths = track === 'migration' ? { ...configured, migrations: folder } : configured;
  const migratorOf = (each: Track): Migrator => {
    // Any other runner keeps its own list, so the engine's record alone guards against a second run.
    const ledger = call
      ? ledgerOf(sequelize, each, paths.root)
      : { ...tableLedger(sequelize, each), table: undefined };
    return new Migrator({ sequelize, paths, track: each, ledger, reporter: consoleReporter });
  };
  const migrations = migratorOf('migration');
  await adoptEarlierRecords(migrations);
  const migrator = track === 'migration' ? migrations : migratorOf(track);
  migrator.options.ledger.schema = migrations.options.ledger.schema;
  const entry = { migrator, underCli: !!call };
  // Elsewhere the process may outlive an edit to a model.
  if (call)
    migrators.set(
      sequelize,
      (migrators.get(sequelize) ?? new Map<string, typeof entry>()).set(folder, entry),
    );
  return entry;
}

export async function runStub(
  filename: string,
  direction: Direction,
  queryInterface: QueryInterface,
): Promise<void> {
  const { sequelize } = queryInterface ?? {};
  if (!sequelize)
    throw new MigrationError(
      "A stub's up and down take Sequelize's queryInterface, as sequelize-cli passes it.",
    );
  dialectNameOf(sequelize);
  const file = filename.startsWith('file:') ? fileURLToPath(filename) : path.resolve(filename);
  const { dir, name, base } = path.parse(file);
  const { migrator, underCli } = await migratorFor(sequelize, dir);
  const { track } = migrator.options;
  const isNamesake = (other: MigrationFile): boolean => other.name === name && other.path !== file;
  if (
    track === 'seeder' &&
    direction === 'up' &&
    (await migrator.workspace()).files.some(isNamesake)
  ) {
    throw new MigrationError(
      'A migration has the same name as this seeder, so both would run the same declarations. Rename one.',
      { migration: name },
    );
  }
  const worked = await runForRunner(migrator, { name, file: base, path: file }, direction);
  if (!worked)
    consoleReporter.info(
      `${name} ${direction === 'up' ? 'has been applied already' : 'is not applied'}, so there is nothing to do.`,
    );
  if (underCli) absorbNextRecord(sequelize, track, direction);
}
