import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { MigrationError } from '../support/errors';
import type { ProjectPaths } from './types';

export interface ModelFile {
  path: string;
  /** Relative to the project, with forward slashes. */
  file: string;
  text: string;
}

// Filtered afterwards, since compiling these as globs takes longer than the search.
const SOURCE = /\.[cm]?[jt]s$/;
const IGNORED = /(^|\/)__(tests|mocks)__\/|\.(test|spec)\.[^/]*$|\.d\.[cm]?ts$/;

/** Most models folders are flat, and loading fast-glob is a tenth of a run that has nothing to do. */
function filesUnder(folder: string): string[] {
  const entries = readdirSync(folder, { withFileTypes: true }).filter(
    ({ name }) => !name.startsWith('.'),
  );
  if (entries.every((entry) => entry.isFile())) return entries.map(({ name }) => name);
  const glob = require('fast-glob') as typeof import('fast-glob');
  return glob.sync('**', { cwd: folder, ignore: ['**/node_modules/**'] });
}

/** Every source file under the models folder, sorted by path. */
export function readModelFiles({ root, models, migrations, seeders }: ProjectPaths): ModelFile[] {
  const stats = statSync(models, { throwIfNoEntry: false });
  if (!stats) return [];
  if (!stats.isDirectory())
    throw new MigrationError(`The models path ${models} is a file. Point it at a folder.`);
  // Where the models folder is as wide as `src`, it may hold these two.
  const foreign = [migrations, seeders]
    .map((folder) => folder + sep)
    .filter((folder) => !(models + sep).startsWith(folder));
  return filesUnder(models)
    .filter((name) => SOURCE.test(name) && !IGNORED.test(name))
    .sort()
    .map((name) => join(models, name))
    .filter((path) => !foreign.some((folder) => path.startsWith(folder)))
    .map((path) => ({
      path,
      file: relative(root, path).split(sep).join('/'),
      text: readFileSync(path, 'utf8'),
    }));
}
