import { isUtf8 } from 'node:buffer';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { MigrationError } from '../support';
import type { ProjectPaths } from './types';

export interface ModelFile {
  path: string;
  /** Relative to the project, with forward slashes. */
  file: string;
  text: string;
  /** Where that is not UTF-8. */
  encoding?: 'UTF-16' | 'Windows-1252 or the like';
}

// Regular expressions, because compiling these as globs takes longer than the search itself.
const SOURCE = /\.[cm]?[jt]s$/;
const IGNORED = /(^|\/)__(tests|mocks)__\/|\.(test|spec)\.[^/]*$|\.d\.[cm]?ts$/;

/** A flat folder is listed without fast-glob, whose loading takes a tenth of a run with nothing pending. */
function filesUnder(folder: string): string[] {
  const entries = readdirSync(folder, { withFileTypes: true }).filter(
    ({ name }) => !name.startsWith('.'),
  );
  if (entries.every((entry) => entry.isFile())) return entries.map(({ name }) => name);
  const glob = require('fast-glob') as typeof import('fast-glob');
  return glob.sync('**', { cwd: folder, ignore: ['**/node_modules/**'] });
}

function decoded(bytes: Buffer): Pick<ModelFile, 'text' | 'encoding'> {
  const text = bytes.toString();
  // Without its zero bytes, the ASCII in UTF-16 can be searched.
  if (bytes.subarray(0, 4).includes(0))
    return { text: text.replaceAll('\0', ''), encoding: 'UTF-16' };
  return isUtf8(bytes) ? { text } : { text, encoding: 'Windows-1252 or the like' };
}

/** Every source file under the models folder, sorted by path. */
export function readModelFiles({ root, models, migrations, seeders }: ProjectPaths): ModelFile[] {
  const stats = statSync(models, { throwIfNoEntry: false });
  if (!stats) return [];
  if (!stats.isDirectory())
    throw new MigrationError(`The models path ${models} is a file. Point it at a folder.`);
  // A models folder such as `src` may contain the migrations and seeders, which are not models.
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
      ...decoded(readFileSync(path)),
    }));
}
