import { isUtf8 } from 'node:buffer';
import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { attempt, MigrationError } from '../support';
import { globMatcher, shownModelsPath } from './models-glob';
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

/** Tests whether a file is one of the models, or would be once it was written. */
export function modelFileTest(paths: ProjectPaths): (path: string) => boolean {
  const { models, modelsGlob, migrations, seeders } = paths;
  // A models folder such as `src` may contain the migrations and seeders, which are not models.
  const foreign = [migrations, seeders]
    .map((folder) => folder + sep)
    .filter((folder) => !(models + sep).startsWith(folder));
  const matches = modelsGlob === undefined ? (): boolean => true : globMatcher(modelsGlob);
  return (path) => {
    const name = path.slice(join(models, sep).length).replaceAll(sep, '/');
    return (
      isSource(name) &&
      !IGNORED.test(name) &&
      (name.startsWith('history/') || matches(name)) &&
      !foreign.some((folder) => path.startsWith(folder))
    );
  };
}

/** Every source file under the models folder, sorted. With a glob, only its files and those in `history/`. */
export function listModelFiles(paths: ProjectPaths): string[] {
  const { models } = paths;
  const stats = statSync(models, { throwIfNoEntry: false });
  if (!stats) return [];
  if (!stats.isDirectory())
    throw new MigrationError(`The models path ${models} is a file. Point it at a folder.`);
  return filesUnder(models)
    .sort()
    .map((name) => join(models, name))
    .filter(modelFileTest(paths));
}

export function readModelFiles(paths: ProjectPaths): ModelFile[] {
  return listModelFiles(paths).map((path) => ({
    path,
    file: relative(paths.root, path).split(sep).join('/'),
    ...decoded(readFileSync(path)),
  }));
}

/** A mistyped glob would look like a project whose declarations have all been deleted. */
export function refuseEmptyGlob(paths: ProjectPaths, files: ModelFile[]): void {
  const { root, models, modelsGlob, mayLackModels } = paths;
  if (modelsGlob === undefined || mayLackModels) return;
  const matches = globMatcher(modelsGlob);
  if (files.some(({ path }) => matches(relative(models, path).replaceAll(sep, '/')))) return;
  throw new MigrationError(
    `The models path ${shownModelsPath(paths)} matches no model file in ${root}. Correct --models-path, or models-path in .sequelizerc.`,
  );
}
