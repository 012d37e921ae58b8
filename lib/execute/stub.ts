import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Sequelize } from 'sequelize';
import { dialectNameOf } from '../dialects';
import { kindOfFile, listMigrationFiles } from '../project/migration-files';
import { resolvePaths } from '../project/paths';
import {
  absorbNextRecord,
  cliCall,
  shortenNextListing,
  startedFiles,
  type Track,
} from '../project/sequelize-cli';
import { projectOfStubs } from '../project/stub-project';
import type { MigrationFile } from '../project/types';
import { ledgerOf, tableLedger } from '../state/ledger';
import { isAwaitingUser, MigrationError } from '../support';
import { newRunId } from './applied-order';
import { adoptEarlierRecords } from './earlier-records';
import type { Direction } from './migration-run';
import { Migrator, type MigratorOptions } from './migrator';
import { despite } from './outcomes';
import { consoleReporter } from './reporter';
import { runForRunner } from './run-migration';

/** One for each connection and folder, so that a run loads the models and replays history once. */
const migrators = new WeakMap<Sequelize, Map<string, { migrator: Migrator; underCli: boolean }>>();

/** The folder that sequelize-cli is running. */
let cliFolder = '';

function handWrittenSoFar(folder: string): string[] {
  return startedFiles(listMigrationFiles(folder))
    .filter((file) => kindOfFile(file) === 'hand-written')
    .map(({ name }) => name);
}

/** sequelize-cli ends by calling `exit`. If the process runs out of work before that, a migration has left it waiting. */
function failIfLeftWaiting(): void {
  const last = startedFiles(listMigrationFiles(cliFolder)).at(-1);
  if (isAwaitingUser() || !last || kindOfFile(last) === 'stub') return;
  process.off('beforeExit', failIfLeftWaiting);
  console.error(
    `ERROR: ${last.file} returned a promise that never settles, so the run is not finished.`,
  );
  process.exitCode = 1;
}

/** The stubs that this process has been asked to run. */
const started = new Set<string>();

/** For another runner's instance: the migrations that there were when it found the database empty. */
const firstBuilds = new WeakMap<Sequelize, string[]>();

/** A test of whether the ledger was empty when the runner began, so that nobody can be using the database. */
async function isBuilding(
  migrator: Migrator,
  underCli: boolean,
): Promise<MigratorOptions['isAlone']> {
  const { sequelize, paths } = migrator.options;
  const files = (): MigrationFile[] => listMigrationFiles(paths.migrations);
  if (underCli)
    return async (session) => {
      const own = [...started, ...startedFiles(files()).map(({ file }) => file)];
      // A squash that was built just now has added the old files to the ledger.
      for (const { name } of (await migrator.workspace()).squashes.filter(({ file }) =>
        own.includes(file),
      ))
        own.push(
          ...((await migrator.recordsOn(session).findIfAny(name))?.outcome.replacedFiles ?? []),
        );
      return (await migrator.applied(session)).every((file) => own.includes(file));
    };
  if (!firstBuilds.has(sequelize)) {
    // Another runner's list cannot be read, so the database must have no table besides that list.
    const isEmpty = await migrator.withSession(
      async ({ catalog }) =>
        (await catalog.tableNames()).filter(({ name }) => !/meta|migration/i.test(name)).length ===
        0,
    );
    firstBuilds.set(sequelize, isEmpty ? files().map(({ file }) => file) : []);
  }
  return async () => files().every(({ file }) => firstBuilds.get(sequelize)?.includes(file));
}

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
  migrator.options.isAlone =
    track === 'seeder' ? async () => true : await isBuilding(migrator, !!call);
  const hasRun = (name: string): boolean => handWrittenSoFar(folder).includes(name);
  if (call) migrator.options.run = { id: newRunId(), hasRun };
  if (call && !cliFolder) process.on('beforeExit', failIfLeftWaiting);
  if (call) cliFolder = folder;
  const entry = { migrator, underCli: !!call };
  // Elsewhere the process may outlive an edit to a model.
  if (call)
    migrators.set(
      sequelize,
      (migrators.get(sequelize) ?? new Map<string, typeof entry>()).set(folder, entry),
    );
  return entry;
}

/** sequelize-cli passes the query interface. Umzug 3 passes `{ context }`, which is that or the instance. */
function instanceIn(given: unknown): Sequelize {
  type Holder = Partial<Sequelize> & { context?: Holder; sequelize?: Sequelize };
  const holder = (given as Holder | undefined)?.context ?? (given as Holder | undefined);
  const sequelize = holder?.getQueryInterface ? (holder as Sequelize) : holder?.sequelize;
  if (sequelize) return sequelize;
  throw new MigrationError(
    "A stub's up and down take Sequelize's queryInterface, as sequelize-cli passes it. With Umzug 3, set its context to that, or to the Sequelize instance.",
  );
}

export async function runStub(
  filename: string,
  direction: Direction,
  given: unknown,
): Promise<void> {
  const sequelize = instanceIn(given);
  dialectNameOf(sequelize);
  const file = filename.startsWith('file:') ? fileURLToPath(filename) : path.resolve(filename);
  const { dir, name, base } = path.parse(file);
  const { migrator, underCli } = await migratorFor(sequelize, dir);
  const { track } = migrator.options;
  started.add(base);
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
  const worked = await runForRunner(migrator, { name, file: base, path: file }, direction).catch(
    (error: unknown) => {
      const names = underCli ? handWrittenSoFar(dir) : [];
      if (names.length === 0) throw error;
      throw despite(
        error,
        `Before that, sequelize-cli ran the hand-written ${names.slice(-5).join(', ')}.`,
      );
    },
  );
  if (!worked)
    consoleReporter.info(
      `${name} ${direction === 'up' ? 'has been applied already' : 'is not applied'}, so there is nothing to do.`,
    );
  if (!underCli) return;
  absorbNextRecord(sequelize, track, direction);
  shortenNextListing(sequelize, track, () =>
    migrator.withSession((session) => migrator.applied(session)),
  );
}
