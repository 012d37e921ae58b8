import { dirname } from 'node:path';
import { isPlainObject } from '../support/data';
import { MigrationError, messageOf } from '../support/errors';
import { TYPE_NAMES } from '../syntax/type-rules';
import { withoutComments } from './comments';
import { forgetModules, loadModule } from './load-module';
import { MapFinder } from './model-exports';
import { readModelFiles, type ModelFile } from './model-files';
import type { Models, ProjectPaths, Source } from './types';

type MigrationMap = Record<string, unknown>;

const BRACKET_STRING = new RegExp(`[:=]\\s*['"\`]\\s*\\[(?:${TYPE_NAMES.join('|')})[\\](.]`, 'i');

/** The files of each models folder when it was last loaded. */
const lastSeen = new Map<string, ModelFile[]>();

/** One change reloads the whole folder, since its other files may hold the old exports. */
function forgetIfChanged(folder: string, files: ModelFile[]): void {
  const before = lastSeen.get(folder);
  lastSeen.set(folder, files);
  if (!before) return;
  const texts = new Map(before.map(({ path, text }) => [path, text]));
  if (before.length !== files.length || files.some(({ path, text }) => texts.get(path) !== text))
    forgetModules(folder);
}

/** Node puts the line of a syntax error in the stack only, and sequelize-cli prints only the message. */
function causeOf(error: unknown, { path }: ModelFile): string {
  const stack = (error as Error | undefined)?.stack ?? '';
  const at = stack.indexOf(`${path}:`);
  const line = at < 0 ? undefined : /^[1-9]\d*/.exec(stack.slice(at + path.length + 1))?.[0];
  return `${line ? ` at line ${line}` : ''}: ${messageOf(error).split('\nRequire stack:')[0]}`;
}

async function mapsOf(model: ModelFile, finder: MapFinder): Promise<MigrationMap[]> {
  const place = { file: model.file };
  let maps: unknown[];
  try {
    maps = await finder.find(await loadModule(model.path));
  } catch (error) {
    throw new MigrationError(`This model failed to load${causeOf(error, model)}`, place, {
      cause: error,
    });
  }
  if (maps.every(isPlainObject)) return maps;
  throw new MigrationError(
    "`migrations` must be a plain object keyed by migration name, as in { '001-books': { table: 'books', ... } }.",
    place,
  );
}

/** Tells the file that wrote a map from those that re-export it, since seed files are relative to it. */
function authorOf(map: MigrationMap, exporters: ModelFile[]): ModelFile {
  return (
    exporters.find(({ text }) => Object.keys(map).some((name) => text.includes(name))) ??
    exporters[0]
  );
}

function sourcesOf(exporters: Map<MigrationMap, ModelFile[]>): Map<string, Source[]> {
  const sources = new Map<string, Source[]>();
  for (const [map, files] of exporters) {
    const { file, path } = authorOf(map, files);
    for (const [name, value] of Object.entries(map)) {
      const list = sources.get(name) ?? [];
      list.push({ file, folder: dirname(path), value });
      sources.set(name, list);
    }
  }
  for (const list of sources.values())
    list.sort((a, b) => Number(a.file > b.file) - Number(a.file < b.file));
  return sources;
}

/** Gathers what every model declares, by migration name. With `failed`, it goes on past a model that does not load. */
export async function loadModels(
  paths: ProjectPaths,
  failed?: (error: MigrationError, model: ModelFile) => void,
): Promise<Models> {
  const files = readModelFiles(paths);
  if (files.length > 0) forgetIfChanged(paths.models, files);
  const finder = new MapFinder(paths.root);
  const exporters = new Map<MigrationMap, ModelFile[]>();
  const warnings: string[] = [];
  for (const model of files) {
    let maps: MigrationMap[];
    try {
      // Other files are left alone, since loading one may open a connection.
      maps = /\bmigrations\b/.test(model.text) ? await mapsOf(model, finder) : [];
    } catch (error) {
      if (!failed) throw error;
      failed(error as MigrationError, model);
      continue;
    }
    for (const map of maps) exporters.set(map, [...(exporters.get(map) ?? []), model]);
    if (maps.length === 0 && BRACKET_STRING.test(withoutComments(model.text))) {
      warnings.push(
        `${model.file} holds column strings but exports no \`migrations\` map. If it declares migrations, export them under that name.`,
      );
    }
  }
  return { sources: sourcesOf(exporters), warnings };
}
