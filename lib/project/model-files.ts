import { isUtf8 } from 'node:buffer';
import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { attempt, MigrationError } from '../support';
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

export const isSource = (file: string): boolean => SOURCE.test(file);

/**
 * The files under a folder, relative to it and with forward slashes. Links are followed, but a folder that
 * several paths lead to is read once, by the path that has the fewest links.
 */
export function filesUnder(root: string): string[] {
  const files: string[] = [];
  const seen = new Set<string>();
  const links = [''];
  const read = (prefix: string): void => {
    const folder = realpathSync(join(root, prefix));
    if (seen.has(folder)) return;
    seen.add(folder);
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const { name } = entry;
      if (name.startsWith('.') || name === 'node_modules') continue;
      const target = entry.isSymbolicLink() ? attempt(() => statSync(join(folder, name))) : entry;
      if (target?.isFile()) files.push(prefix + name);
      else if (entry.isDirectory()) read(`${prefix}${name}/`);
      else if (target?.isDirectory()) links.push(`${prefix}${name}/`);
    }
  };
  for (const link of links) read(link);
  return files;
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
    .filter((name) => isSource(name) && !IGNORED.test(name))
    .sort()
    .map((name) => join(models, name))
    .filter((path) => !foreign.some((folder) => path.startsWith(folder)))
    .map((path) => ({
      path,
      file: relative(root, path).split(sep).join('/'),
      ...decoded(readFileSync(path)),
    }));
}
