import { Project, type ProjectOptions } from '../execute/project';
import { compareNames } from '../plan/history';
import { listMigrationFiles } from '../project/migration-files';
import { loadModels } from '../project/models';
import { isFileName, nextMigrationName, writeStub } from '../project/style';

export interface NewOptions extends ProjectOptions {
  name: string;
}

export interface NewResult {
  /** The key to declare in a model's `migrations`. */
  name: string;
  /** The stub, relative to the project. */
  file: string;
}

/** Writes a stub whose name sorts last. */
export async function newMigration(options: NewOptions): Promise<NewResult> {
  const { paths } = new Project(options);
  const files = listMigrationFiles(paths.migrations);
  const taken = new Set([...files, ...listMigrationFiles(paths.seeders)].map(({ name }) => name));
  // A model that is half written is no reason to refuse a stub.
  const { sources } = await loadModels(paths, () => {});
  const waiting = [...sources.keys()].filter((name) => !taken.has(name) && isFileName(name));
  const awaited = (name: string): boolean =>
    waiting.includes(name) && files.every((file) => compareNames(name, file.name) > 0);

  const label = options.name ?? '';
  const name =
    [label.replace(/\.c?js$/, ''), nextMigrationName(files, label)].find(awaited) ??
    nextMigrationName([...files, ...waiting.map((other) => ({ name: other }))], label);
  return { name, file: writeStub(paths, name) };
}
