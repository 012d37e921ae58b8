import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { QueryInterface, Sequelize } from 'sequelize';
import { dialectNameOf } from '../dialects';
import { resolvePaths } from '../project/paths';
import type { MigrationFile } from '../project/types';
import { MigrationError } from '../support/errors';
import { ledgerOf, tableLedger } from './ledger';
import type { Direction } from './migration-run';
import { Migrator } from './migrator';
import { consoleReporter } from './reporter';
import { absorbNextRecord, cliCall } from './sequelize-cli';

/** One for each connection and folder, so that a run loads the models and replays history once. */
const migrators = new WeakMap<Sequelize, Map<string, { migrator: Migrator; underCli: boolean }>>();

function migratorFor(
  sequelize: Sequelize,
  folder: string,
): { migrator: Migrator; underCli: boolean } {
  const known = migrators.get(sequelize)?.get(folder);
  if (known) return known;
  const call = cliCall();
  const configured = resolvePaths(call?.flags ?? {});
  const track = call?.track ?? (folder === configured.seeders ? 'seeder' : 'migration');
  const paths = track === 'migration' ? { ...configured, migrations: folder } : configured;
  // Any other runner keeps its own list, so the engine's record alone guards against a second run.
  const ledger = call
    ? ledgerOf(sequelize, track, paths.root)
    : { ...tableLedger(sequelize, track), table: undefined };
  const entry = {
    migrator: new Migrator({ sequelize, paths, track, ledger, reporter: consoleReporter }),
    underCli: !!call,
  };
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
  const { migrator, underCli } = migratorFor(sequelize, dir);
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
  const worked = await migrator.run({ name, file: base, path: file }, direction);
  if (!worked)
    consoleReporter.info(
      `${name} ${direction === 'up' ? 'has been applied already' : 'is not applied'}, so there is nothing to do.`,
    );
  if (underCli) absorbNextRecord(sequelize, track, direction);
}
