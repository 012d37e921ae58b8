import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { compareNames } from '../plan/history';
import { MigrationError } from '../support';
import { listMigrationFiles, STUB } from './migration-files';
import { type ModelFile, readModelFiles } from './model-files';
import { hasModuleSyntax, isInModulePackage, isTypeScript } from './module-format';
import type { MigrationFile, ProjectPaths } from './types';

/** How a project writes its models, for commands that write more of them. */
export interface Style {
  /** The syntax: `esm` is `import` and `export`, also where TypeScript compiles them away. */
  modules: 'commonjs' | 'esm';
  language: 'js' | 'ts';
}

/** File names are limited to 255 bytes, as is the column that records them. */
const MAX_LABEL_BYTES = 150;

/** `20240131093000`, `20240131`, `2024-01-31` and the like. */
const DATED = /^20\d\d(?:[-_.T]?\d\d){2,5}(?!\d)/;
const EPOCH = /^1\d{9}(?:\d{3})?(?!\d)/;
const COUNTERS = [/^()(\d+)/, /^([a-z]|.*?z)(\d+)/i];

function usesEsm({ path, text }: ModelFile): boolean {
  if (isTypeScript(path)) return /^\s*(?:import|export)\b(?!\s*[\w$]*\s*=)/m.test(text);
  return path.endsWith('.mjs') || hasModuleSyntax(text);
}

export function projectStyle(paths: ProjectPaths): Style {
  const models = readModelFiles(paths);
  const most = (test: (model: ModelFile) => boolean): boolean =>
    models.filter(test).length * 2 > models.length;
  const globbed = /\.[cm]?[jt]s$/.exec(paths.modelsGlob ?? '')?.[0];
  const typed =
    models.length > 0
      ? most(({ path }) => isTypeScript(path))
      : globbed
        ? isTypeScript(globbed)
        : existsSync(join(paths.root, 'tsconfig.json'));
  const esm =
    isInModulePackage(paths.models) ||
    (models.length > 0 ? most(usesEsm) : typed || globbed === '.mjs');
  return { modules: esm ? 'esm' : 'commonjs', language: typed ? 'ts' : 'js' };
}

/** A path as messages and results give it: from the project's folder, with forward slashes. */
export function projectPath({ root }: Pick<ProjectPaths, 'root'>, path: string): string {
  return relative(root, path).split(sep).join('/') || '.';
}

function safeLabel(label: string): string {
  const characters = [
    ...label
      .normalize('NFC')
      .replace(/\.[cm]?[jt]s$/, '')
      .replace(/[^\p{L}\p{M}\p{N}_]+/gu, '-')
      .slice(0, MAX_LABEL_BYTES * 2),
  ];
  while (Buffer.byteLength(characters.join('')) > MAX_LABEL_BYTES) characters.pop();
  const safe = characters.join('').replace(/^-|-$/g, '');
  if (/[\p{L}\p{N}]/u.test(safe)) return safe;
  throw new MigrationError('A migration needs a name with letters or digits, such as add-prices.');
}

/** The next number at the same width. One digit more would sort first, so 999 is followed by 999001. */
function following(digits: string): string {
  const next = String(BigInt(digits) + 1n).padStart(digits.length, '0');
  return next.length === digits.length ? next : `${digits}001`;
}

/** Prefixes for the name after `last`, best first, each with the prefix of `last` that it replaces. */
function* prefixesAfter(last: string, now: Date): Generator<[next: string, old: string]> {
  const date = DATED.exec(last)?.[0];
  if (date) {
    for (const digits of [now.toISOString(), following(date.replace(/\D/g, ''))]) {
      const queue = [...digits.replace(/\D/g, '')];
      const next = date.replace(/\d/g, () => queue.shift() ?? '0');
      if (next > date) yield [next, date];
    }
  }
  const epoch = EPOCH.exec(last)?.[0];
  const time = String(now.getTime()).slice(0, epoch?.length);
  if (epoch && time > epoch) yield [time, epoch];
  for (const pattern of COUNTERS) {
    const [old, head, digits] = pattern.exec(last) ?? [];
    if (old) yield [head + following(digits), old];
  }
  for (let end = 0; end <= last.length; end++) yield [`${last.slice(0, end)}z001`, last];
}

/** A name for `label`, numbered as the last of `files` is, that sorts after all of them. */
export function nextMigrationName(
  files: Pick<MigrationFile, 'name'>[],
  label: string,
  now = new Date(),
): string {
  const safe = safeLabel(label);
  const last = files.reduce((a, { name }) => (compareNames(name, a) > 0 ? name : a), '000');
  for (const [prefix, old] of prefixesAfter(last, now)) {
    const separator = last[old.length] === '_' ? '_' : '-';
    // A label that already starts with a number of the same width loses it, so that the name has only one.
    const bare = safe.replace(new RegExp(`^\\d{${prefix.length}}[-_](?=.)`), '');
    const name = `${prefix}${separator}${bare}`;
    if (compareNames(name, last) > 0) return name;
  }
  throw new MigrationError(`No name was found that sorts after ${last}.`);
}

/** Whether every operating system takes the name for a file in the folder itself. */
export function isFileName(name: string): boolean {
  return /^[^\p{Cc}/\\:*?"<>|]+$/u.test(name) && Buffer.byteLength(name) <= 250;
}

/** Whether a file holds no more than `writeStub` wrote, however a formatter has laid that out. */
export function isUnmodifiedStub(text: string): boolean {
  const bare = (source: string): string => source.replace(/[\s;]/g, '').replaceAll('"', "'");
  return bare(text) === bare(STUB);
}

export function stubPath({ migrations }: ProjectPaths, name: string): string {
  return join(migrations, `${name}.${isInModulePackage(migrations) ? 'cjs' : 'js'}`);
}

/** Writes a migration's stub, and returns its path from the project's folder. It never overwrites. */
export function writeStub(paths: ProjectPaths, name: string): string {
  if (!isFileName(name))
    throw new MigrationError(`'${name}' cannot be a file name. Give the migration another name.`);
  const existing = listMigrationFiles(paths.migrations).find((file) => file.name === name);
  if (existing) throw new MigrationError(`${projectPath(paths, existing.path)} already exists.`);
  const path = stubPath(paths, name);
  mkdirSync(paths.migrations, { recursive: true });
  writeFileSync(path, STUB, { flag: 'wx' });
  return projectPath(paths, path);
}
