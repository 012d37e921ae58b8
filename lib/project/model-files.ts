import { readFileSync, statSync } from 'node:fs';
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

/** Every source file under the models folder, sorted by path. */
export function readModelFiles({ root, models, migrations, seeders }: ProjectPaths): ModelFile[] {
  const stats = statSync(models, { throwIfNoEntry: false });
  if (!stats) return [];
  if (!stats.isDirectory())
    throw new MigrationError(`The models path ${models} is a file. Point it at a folder.`);
  const glob = require('fast-glob') as typeof import('fast-glob');
  // Where the models folder is as wide as `src`, it may hold these two.
  const foreign = [migrations, seeders]
    .map((folder) => folder + sep)
    .filter((folder) => !(models + sep).startsWith(folder));
  return glob
    .sync('**', { cwd: models, ignore: ['**/node_modules/**'] })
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
