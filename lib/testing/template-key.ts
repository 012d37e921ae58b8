import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Sequelize } from 'sequelize';
import { optionsOf } from '../dialects';
import { filesUnder, listModelFiles } from '../project/model-files';
import type { ProjectPaths } from '../project/types';
import { attempt } from '../support';
import { lockId } from './names';

/** Not the whole config, whose passwords and names may differ from worker to worker. */
const SHAPING = [
  ...['lazyMigrate', 'define', 'schema', 'searchPath', 'query', 'quoteIdentifiers', 'timezone'],
  ...['migrationStorageTableName', 'migrationStorageTableSchema', 'migrationTimestamps'],
  ...['template', 'encoding', 'collate', 'ctype', 'foreignKeys', 'omitNull', 'hooks'],
];

/** Of the files' paths and bytes, and of a folder's names. Either may be missing. */
export function digestOf(files: string[], more = ''): string {
  const hash = createHash('sha256').update(more);
  for (const file of files) {
    const bytes = attempt(() => readFileSync(file)) ?? attempt(() => readdirSync(file).join('\0'));
    hash.update(`\0${file}\0${bytes?.length}\0`).update(bytes ?? '');
  }
  return hash.digest('hex');
}

/** The files that shape a template, as far as that is known without loading any. */
export function sourceFiles(paths: ProjectPaths): string[] {
  const under = (folder: string): string[] =>
    filesUnder(folder)
      .sort()
      .map((name) => join(folder, name));
  return [
    ...listModelFiles(paths),
    ...[paths.migrations, paths.seeders].filter(existsSync).flatMap(under),
  ];
}

/** Names the templates that were built from these files and settings. It is also the lock for building one. */
export function templateKey(paths: ProjectPaths, configured: Sequelize, to?: string): string {
  const options = optionsOf(configured);
  const driver = (options.dialectOptions ?? {}) as Record<string, unknown>;
  const { version } = require('../../package.json') as { version: string };
  const settings = [
    ...[version, paths.root, to, configured.config.username],
    ...[driver.prependSearchPath, driver.options, ...SHAPING.map((key) => options[key])],
  ];
  const text = JSON.stringify(settings, (_, value: unknown) =>
    typeof value === 'function' ? String(value) : value,
  );
  return lockId(digestOf(sourceFiles(paths), text));
}
