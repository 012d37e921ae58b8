// Another version of a project, laid out in a temporary folder so that its models can be loaded.
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { attempt } from '../support';
import { forgetModules } from './load-module';
import { isSource } from './model-files';
import type { ProjectPaths } from './types';

export const isWithin = (folder: string, file: string): boolean =>
  path.join(file, path.sep).startsWith(path.join(folder, path.sep));

/** Whether an entry of the real project is linked to, so that what the files import is still found. */
function isShared(entry: string, { models, migrations }: ProjectPaths, top: string): boolean {
  if (['node_modules', 'package.json'].includes(path.basename(entry))) return true;
  if (!isWithin(top, entry)) return false;
  const isOwn = [models, migrations].some((own) => isWithin(own, entry) || isWithin(entry, own));
  return !isOwn || (!isSource(entry) && !!attempt(() => statSync(entry).isFile()));
}

/** Runs `work` on a project whose models and migrations are exactly those among `files`, which go by their real paths. */
export async function withMirror<T>(
  paths: ProjectPaths,
  top: string,
  files: Map<string, Buffer | string>,
  work: (mirrored: ProjectPaths) => Promise<T>,
): Promise<T> {
  const home = realpathSync(mkdtempSync(path.join(tmpdir(), 'lazy-migrate-mirror-')));
  const moved = (real: string): string =>
    path.join(home, path.relative(path.parse(real).root, real));
  const folders = new Set<string>();
  const make = (folder: string): void => {
    if (folders.has(folder)) return;
    folders.add(folder);
    make(path.dirname(folder));
    mkdirSync(moved(folder), { recursive: true });
  };
  try {
    [paths.root, paths.migrations].forEach(make);
    for (const [file, content] of files) {
      make(path.dirname(file));
      writeFileSync(moved(file), content);
    }
    for (const folder of folders)
      for (const name of attempt(() => readdirSync(folder)) ?? []) {
        const entry = path.join(folder, name);
        if (!files.has(entry) && isShared(entry, paths, top) && !existsSync(moved(entry)))
          symlinkSync(entry, moved(entry), 'junction');
      }
    const { root, models, migrations, seeders } = paths;
    return await work({
      ...paths,
      root: moved(root),
      models: moved(models),
      migrations: moved(migrations),
      seeders: moved(seeders),
      mayLackModels: true,
    });
  } finally {
    forgetModules(home);
    rmSync(home, { recursive: true, force: true });
  }
}
