import { realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inspect } from 'node:util';
import type { Source } from '../declare/operation';
import { attempt, compareText, isPlainObject, messageOf, MigrationError } from '../support';
import { TYPE_NAMES } from '../syntax/type-rules';
import { withoutComments } from './comments';
import { forgetModules, loadModule } from './load-module';
import { MapFinder } from './model-exports';
import {
  filesUnder,
  isSource,
  type ModelFile,
  readModelFiles,
  refuseEmptyGlob,
} from './model-files';
import type { Models, ProjectPaths } from './types';

type MigrationMap = Record<string, unknown>;

const BRACKET_STRING = new RegExp(`[:=]\\s*['"\`]\\s*\\[(?:${TYPE_NAMES.join('|')})[\\](.]`, 'i');

/** The paths and texts of each models folder's files when it was last loaded. */
const lastSeen = new Map<string, string>();

/** Changes when any source file under a folder does. */
function stampsUnder(folder: string): string[] {
  return filesUnder(folder)
    .filter(isSource)
    .map((name) => `${name} ${attempt(() => statSync(join(folder, name)).mtimeMs)}`);
}

/** One change reloads the whole folder, since its other files may hold the old exports. */
async function reloadIfChanged(
  { models: folder, modelsGlob }: ProjectPaths,
  files: ModelFile[],
): Promise<void> {
  // A model may import a file that the glob leaves out.
  const others = modelsGlob === undefined ? [] : stampsUnder(folder);
  const contents = JSON.stringify([files.map(({ path, text }) => [path, text]), others]);
  const isChanged = lastSeen.has(folder) && lastSeen.get(folder) !== contents;
  for (const path of isChanged ? forgetModules(folder) : [])
    await loadModule(path).catch((cause: unknown) => {
      const model = files.find((file) => realpathSync(file.path) === path);
      throw model ? loadFailure(cause, model) : cause;
    });
  lastSeen.set(folder, contents);
}

/** Node puts the line of a syntax error in the stack only, and sequelize-cli prints only the message. */
function loadFailure(error: unknown, { path, file }: ModelFile): MigrationError {
  const stack = (error as Error | undefined)?.stack ?? '';
  const at = stack.indexOf(`${path}:`);
  const line = at < 0 ? undefined : /^[1-9]\d*/.exec(stack.slice(at + path.length + 1))?.[0];
  const cause = `${line ? ` at line ${line}` : ''}: ${messageOf(error).split('\nRequire stack:')[0]}`;
  return new MigrationError(`This model failed to load${cause}`, { file }, { cause: error });
}

async function mapsOf(model: ModelFile, finder: MapFinder): Promise<MigrationMap[]> {
  const place = { file: model.file };
  const misread = (): MigrationError =>
    new MigrationError(
      `This file is saved as ${model.encoding}, and Node reads only UTF-8. Save it as that.`,
      place,
    );
  if (model.encoding === 'UTF-16') throw misread();
  let maps: unknown[];
  try {
    maps = await finder.find(await loadModule(model.path));
  } catch (error) {
    throw loadFailure(error, model);
  }
  if (
    model.encoding &&
    inspect(maps, { depth: null, maxArrayLength: null, maxStringLength: null }).includes('\ufffd')
  )
    throw misread();
  if (maps.every(isPlainObject)) return maps;
  throw new MigrationError(
    "`migrations` must be a plain object keyed by migration name, as in { '001-books': { table: 'books', ... } }.",
    place,
  );
}

function sourcesOf(exporters: Map<MigrationMap, ModelFile[]>): Map<string, Source[]> {
  const sources = new Map<string, Source[]>();
  const typed = new Set([...exporters.values()].flat().map(({ path }) => path));
  const isCompiled = (map: MigrationMap, { path }: ModelFile): boolean =>
    [...exporters].some(
      ([other, files]) =>
        other !== map &&
        files.some((file) => file.path !== path && file.path === path.replace(/js$/, 'ts')) &&
        Object.keys(map).some((name) => Object.hasOwn(other, name)),
    );
  for (const [map, files] of exporters) {
    // What the compiler has written beside its source would declare everything a second time.
    if (files.every((file) => typed.has(file.path.replace(/js$/, 'ts')) && isCompiled(map, file)))
      continue;
    // Seed files are relative to the file that wrote the map, not to one that re-exports it.
    const { file, path } =
      files.find(({ text }) => Object.keys(map).some((name) => text.includes(name))) ?? files[0];
    for (const [name, value] of Object.entries(map))
      sources.set(name, [...(sources.get(name) ?? []), { file, folder: dirname(path), value }]);
  }
  for (const list of sources.values()) list.sort((a, b) => compareText(a.file, b.file));
  return sources;
}

/** Gathers what every model declares, by migration name. With `failed`, it goes on past a model that does not load. */
export async function loadModels(
  paths: ProjectPaths,
  failed?: (error: MigrationError, model: ModelFile) => void,
): Promise<Models> {
  const files = readModelFiles(paths);
  refuseEmptyGlob(paths, files);
  if (files.length > 0) await reloadIfChanged(paths, files);
  const finder = new MapFinder(paths.root);
  const exporters = new Map<MigrationMap, ModelFile[]>();
  const warnings: string[] = [];
  for (const model of files) {
    try {
      // Other files are left alone, since loading one may open a connection.
      const maps = /\b(migrations|ModelOf)\b/.test(model.text) ? await mapsOf(model, finder) : [];
      for (const map of maps) exporters.set(map, [...(exporters.get(map) ?? []), model]);
      if (maps.length > 0 || !BRACKET_STRING.test(withoutComments(model.text))) continue;
      warnings.push(
        `${model.file} holds column strings but exports no \`migrations\` map. If it declares migrations, export them under that name.`,
      );
    } catch (error) {
      if (!failed) throw error;
      failed(error as MigrationError, model);
    }
  }
  return { sources: sourcesOf(exporters), warnings };
}
