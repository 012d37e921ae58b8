import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { projectPath } from '../project/style';
import type { ProjectPaths } from '../project/types';
import { MigrationError } from '../support';

/** A file that a command writes with `--out`. */
export interface OwnFile {
  command: string;
  example: string;
  /** Whether the command wrote this text, so that it is safe to replace. */
  isOwn(text: string): boolean;
}

/** Writes the file, unless it holds something else. Returns its path from the project's folder. */
export function writeOwnFile(
  paths: ProjectPaths,
  out: string,
  text: string,
  kind: OwnFile,
): string {
  const target = path.resolve(paths.root, out);
  const shown = projectPath(paths, target);
  const stats = statSync(target, { throwIfNoEntry: false });
  if (stats && !stats.isFile())
    throw new MigrationError(`${shown} is not a file. Give --out one, such as ${kind.example}.`);
  const old = stats && readFileSync(target, 'utf8');
  if (old !== undefined && !kind.isOwn(old))
    throw new MigrationError(
      `Nothing was written, because \`lazy-migrate ${kind.command}\` did not generate ${shown}. Move it, or give --out another file.`,
    );
  // Rewriting the same text would set off file watchers.
  if (old === text) return shown;
  mkdirSync(path.dirname(target), { recursive: true });
  writeFileSync(target, text);
  return shown;
}
