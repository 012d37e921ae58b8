// A draft as changes to the project's files.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Declaration } from '../../codegen/declare';
import { fileNamesFor, historyFile } from '../../codegen/modules';
import { STUB } from '../../project/migration-files';
import { isWithin } from '../../project/mirror';
import { readModelFiles } from '../../project/model-files';
import { projectPath, stubPath } from '../../project/style';
import type { MigrationFile } from '../../project/types';
import type { Workspace } from '../../project/workspace';
import { MigrationError, plural } from '../../support';
import type { Draft } from './draft';
import { type Entries, findEntries, spliced } from './splice';

/** The new text of each file by its path, or null for one to delete. */
export type Edits = Map<string, string | null>;

/** More rows than this go into a seed file. */
const MAX_INLINE_ROWS = 200;

/** Where the range is declared, by model file. */
export function entriesOf(
  { paths, models }: Workspace,
  range: MigrationFile[],
): Map<string, Entries> {
  return new Map(
    readModelFiles(paths).flatMap((model) => {
      const names = range
        .map(({ name }) => name)
        .filter((name) => models.sources.get(name)?.some(({ file }) => file === model.file));
      return names.length > 0 ? [[model.file, findEntries(model, names)]] : [];
    }),
  );
}

export function editsOf(
  workspace: Workspace,
  name: string,
  range: MigrationFile[],
  entries: Map<string, Entries>,
  homes: Map<string, string>,
  { declarations, ties }: Draft,
): Edits {
  const { paths, models } = workspace;
  const edits: Edits = new Map(range.map((file) => [file.path, null]));
  const create = (file: string, text: string): void => {
    if (existsSync(file))
      throw new MigrationError(
        `Nothing was written, because that would overwrite ${projectPath(paths, file)}. Move it first.`,
      );
    edits.set(file, text);
  };
  const seedNames = fileNamesFor(declarations.map(([key]) => key ?? ''));
  const declaredIn = (file: string | undefined, folder: string): Declaration[] =>
    declarations.flatMap<Declaration>(([key, declaration], index) => {
      if (homes.get(key ?? '') !== file) return [];
      const { seeds = [] } = (declaration.insertData ?? {}) as { seeds?: object[] };
      if (
        seeds.length <= MAX_INLINE_ROWS ||
        seeds.some((row) => Object.values(row).some(Buffer.isBuffer))
      )
        return declaration;
      const seedFile = `seeds/${name}-${seedNames[index]}.json`;
      create(
        path.join(folder, seedFile),
        `[\n${seeds.map((row) => JSON.stringify(row)).join(',\n')}\n]\n`,
      );
      return { ...declaration, insertData: { file: seedFile } };
    });
  const history = path.join(paths.models, 'history');
  for (const [file, own] of entries) {
    const list = declaredIn(file, path.dirname(own.model.path));
    const count = [...models.sources.values()].filter((sources) =>
      sources.some((source) => source.file === file),
    ).length;
    // The tool wrote each file of that folder for one migration.
    const isSpent =
      list.length === 0 && count === own.spans.length && isWithin(history, own.model.path);
    edits.set(
      own.model.path,
      isSpent ? null : spliced(own, name, list.length > 1 ? list : list[0]),
    );
  }
  const replaces = range
    .flatMap(({ name: old, file }) => [...workspace.replacedBy(old), file])
    .map((file) => file.replace(/(?<!\.c?[jt]s)\.js$/, ''));
  const comment = [
    `Stands for ${plural(replaces.length, 'migration')}. A database that has them all only records it.`,
    ...ties.map((tie) => `Spelled for one kind of database: ${tie}`),
  ].join('\n');
  const own = historyFile(paths, name, [{ replaces }, ...declaredIn(undefined, history)], comment);
  create(own.path, own.text);
  create(stubPath(paths, name), STUB);
  return edits;
}

/** Makes all of the edits, or none. */
export function applyEdits(edits: Edits): void {
  const write = (file: string, content: string | Buffer | null): void => {
    if (content === null) return rmSync(file, { force: true });
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, content);
  };
  const done: [string, Buffer | null][] = [];
  try {
    for (const [file, text] of edits) {
      const old = existsSync(file) ? readFileSync(file) : null;
      write(file, text);
      done.push([file, old]);
    }
  } catch (error) {
    for (const [file, old] of done) write(file, old);
    throw error;
  }
}
