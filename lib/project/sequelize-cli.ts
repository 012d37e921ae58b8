import { createRequire } from 'node:module';
import path from 'node:path';
import type { Sequelize } from 'sequelize';
import { optionsOf } from '../dialects';
import { compact } from '../support';
import type { MigrationFile, ProjectFlags } from './types';

// All that the engine knows of sequelize-cli's insides is in this file. The end-to-end tests pin it.

export type Track = 'migration' | 'seeder';

/** What sequelize-cli asks of a storage module. */
export interface Storage {
  executed(): Promise<string[]>;
  logMigration(file: string): Promise<unknown>;
  unlogMigration(file: string): Promise<unknown>;
}

export function storageNameOf(sequelize: Sequelize, track: Track): string {
  return String(
    optionsOf(sequelize)[`${track}Storage`] || (track === 'migration' ? 'sequelize' : 'none'),
  );
}

type CliArguments = ProjectFlags & { _: string[] };

type StorageClass = { prototype: Storage; default?: StorageClass };

function loaded<T>(pattern: RegExp): { file: string; exports: T } | undefined {
  const file = Object.keys(require.cache ?? {}).find((candidate) => pattern.test(candidate));
  return file === undefined ? undefined : { file, exports: require.cache[file]?.exports as T };
}

/** sequelize-cli's flags and command, if it loaded the stub. It passes neither to a migration. */
export function cliCall(): { flags: ProjectFlags; track: Track } | undefined {
  const yargs = loaded<{ default(): { argv: CliArguments } }>(
    /sequelize-cli[\\/]lib[\\/]core[\\/]yargs\.js$/,
  );
  if (!yargs) return undefined;
  const { _, optionsPath, modelsPath, migrationsPath, seedersPath } = yargs.exports.default().argv;
  const isSeeding = [..._, ...process.argv.slice(2)].some((word) => /^db:seed(:|$)/.test(word));
  const flags = compact({ optionsPath, modelsPath, migrationsPath, seedersPath });
  return { flags, track: isSeeding ? 'seeder' : 'migration' };
}

function findStorageClass(sequelize: Sequelize, track: Track): StorageClass | undefined {
  const name = storageNameOf(sequelize, track);
  const umzug = loaded(/umzug[\\/]lib[\\/]storages[\\/]SequelizeStorage\.js$/);
  if (!umzug || name === 'none') return undefined;
  const builtIn = { sequelize: './storages/SequelizeStorage', json: './storages/JSONStorage' };
  const asUmzug = createRequire(path.join(umzug.file, '..', '..', 'index.js'));
  const exported = asUmzug(builtIn[name as keyof typeof builtIn] ?? name) as StorageClass;
  return exported.default ?? exported;
}

/** sequelize-cli has one instance and one track in a process. */
const storageClasses = new WeakMap<Sequelize, StorageClass | undefined>();

/** Answers the next call of one of the storage's methods in its place. */
function answerNext<Method extends keyof Storage>(
  sequelize: Sequelize,
  track: Track,
  method: Method,
  answer: () => ReturnType<Storage[Method]>,
): void {
  if (!storageClasses.has(sequelize))
    storageClasses.set(sequelize, findStorageClass(sequelize, track));
  const prototype = storageClasses.get(sequelize)?.prototype;
  if (!prototype) return;
  const original = prototype[method];
  prototype[method] = (() => {
    prototype[method] = original;
    return answer();
  }) as Storage[Method];
}

/**
 * sequelize-cli records a migration after it has run, outside any lock or transaction. The engine has
 * recorded it already, so this makes sequelize-cli's next such call do nothing.
 */
export function absorbNextRecord(
  sequelize: Sequelize,
  track: Track,
  direction: 'up' | 'down',
): void {
  answerNext(
    sequelize,
    track,
    direction === 'up' ? 'logMigration' : 'unlogMigration',
    async () => {},
  );
}

/** Before each file, the stock storage syncs its table and builds a model for each row. `list` reads the same more quickly. */
export function shortenNextListing(
  sequelize: Sequelize,
  track: Track,
  list: Storage['executed'],
): void {
  if (storageNameOf(sequelize, track) === 'sequelize')
    answerNext(sequelize, track, 'executed', list);
}

/** The migration files that sequelize-cli has started so far, in that order. It loads each just before it runs it. */
export function startedFiles(files: MigrationFile[]): MigrationFile[] {
  const byPath = new Map(files.map((file) => [file.path, file]));
  return Object.keys(require.cache ?? {}).flatMap((loaded) => byPath.get(loaded) ?? []);
}
