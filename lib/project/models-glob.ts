// A models path such as `src/**/*.model.ts`.
import { statSync } from 'node:fs';
import { dirname, relative, sep } from 'node:path';
import { attempt } from '../support';
import type { ProjectPaths } from './types';

const WILDCARD = /[*?[{]|[+@!]\(/;

/** Splits an absolute path into its fixed prefix and the glob after that. A folder that exists is never a glob. */
export function splitModelsPath(path: string): Pick<ProjectPaths, 'models' | 'modelsGlob'> {
  let existing = path;
  while (dirname(existing) !== existing && !attempt(() => statSync(existing)))
    existing = dirname(existing);
  let models = path;
  while (WILDCARD.test(models.slice(existing.length))) models = dirname(models);
  return models === path
    ? { models }
    : { models, modelsGlob: relative(models, path).split(sep).join('/') };
}

/** Tests names that are relative to the glob's fixed prefix, with forward slashes. */
export function globMatcher(glob: string): (name: string) => boolean {
  const matches = (require('picomatch') as typeof import('picomatch'))(glob);
  return (name) => matches(name);
}

/** The likeliest name for a new file, without its extension: each wildcard becomes `name`, and each choice its first. */
export function nameFromGlob(glob: string, name: string): string {
  return glob
    .replace(/(^|\/)\*\*$/, '$1*')
    .replace(/\{([^,}]*)[^}]*\}|[+@]\(([^|)]*)[^)]*\)/g, '$1$2')
    .replace(/\.[^./]*$/, '')
    .replace(/\*+/g, name);
}

/** The models path as a user would write it, from the project's folder. */
export function shownModelsPath({ root, models, modelsGlob }: ProjectPaths): string {
  return [...relative(root, models).split(sep), modelsGlob].filter(Boolean).join('/') || '.';
}
