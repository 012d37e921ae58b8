import { createRequire } from 'node:module';
import path from 'node:path';
import type { Sequelize } from 'sequelize';
import type { ProjectFlags } from '../project/types';
import { compact } from '../support/data';
import { storageNameOf, type Storage, type Track } from './ledger';

// All that the engine knows of sequelize-cli's insides is in this file. The end-to-end tests pin it.

interface CliArguments {
  _: string[];
  optionsPath?: string;
  modelsPath?: string;
  migrationsPath?: string;
  seedersPath?: string;
}

type StorageClass = { prototype: Storage };

function loaded<T>(pattern: RegExp): { file: string; exports: T } | undefined {
  const file = Object.keys(require.cache ?? {}).find((candidate) => pattern.test(candidate));
  return file === undefined ? undefined : { file, exports: require.cache[file]?.exports as T };
}

export interface CliCall {
  flags: ProjectFlags;
  track: Track;
}

/** How sequelize-cli was called, if that is what loaded the stub. A stub is told none of this. */
export function cliCall(): CliCall | undefined {
  const yargs = loaded<{ default(): { argv: CliArguments } }>(
    /sequelize-cli[\\/]lib[\\/]core[\\/]yargs\.js$/,
  );
  if (!yargs) return undefined;
  const {
    _: words,
    optionsPath,
    modelsPath,
    migrationsPath,
    seedersPath,
  } = yargs.exports.default().argv;
  const track = [...words, ...process.argv.slice(2)].some((word) =>
    /^db:seed(:|$)/.test(String(word)),
  )
    ? 'seeder'
    : 'migration';
  return { flags: compact({ optionsPath, modelsPath, migrationsPath, seedersPath }), track };
}

function storageClass(sequelize: Sequelize, track: Track): StorageClass | undefined {
  const name = storageNameOf(sequelize, track);
  const umzug = loaded(/umzug[\\/]lib[\\/]storages[\\/]SequelizeStorage\.js$/);
  if (!umzug || name === 'none') return undefined;
  const builtIn = { sequelize: './storages/SequelizeStorage', json: './storages/JSONStorage' }[
    name
  ];
  const asUmzug = createRequire(path.join(umzug.file, '..', '..', 'index.js'));
  const exported = asUmzug(builtIn ?? name) as StorageClass & { default?: StorageClass };
  return exported.default ?? exported;
}

/**
 * sequelize-cli notes a migration after it has run, outside any lock or transaction. The engine has
 * done that already, so the one call that is about to come must do nothing.
 */
export function absorbNextRecord(
  sequelize: Sequelize,
  track: Track,
  direction: 'up' | 'down',
): void {
  const prototype = storageClass(sequelize, track)?.prototype;
  if (!prototype) return;
  const method = direction === 'up' ? 'logMigration' : 'unlogMigration';
  const original = prototype[method];
  prototype[method] = async () => void (prototype[method] = original);
}
