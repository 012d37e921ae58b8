import { existsSync } from 'node:fs';
import path from 'node:path';
import { resolvePaths } from './paths';
import type { ProjectPaths } from './types';

function ancestorsOf(folder: string): string[] {
  const parent = path.dirname(folder);
  return parent === folder ? [] : [parent, ...ancestorsOf(parent)];
}

/** Finds the project that a folder of stubs belongs to, for runners other than sequelize-cli. */
export function projectOfStubs(folder: string): ProjectPaths {
  const working = resolvePaths({});
  const holds = (root: string, name: string): boolean => existsSync(path.join(root, name));
  const isUsable = ({ models }: ProjectPaths): boolean => existsSync(models);
  if ([working.migrations, working.seeders].includes(folder) && isUsable(working)) return working;

  // The search stops at the nearest package.json or .sequelizerc.
  const above = ancestorsOf(folder);
  const top = above.findIndex((root) => holds(root, 'package.json') || holds(root, '.sequelizerc'));
  const roots = top < 0 ? above : above.slice(0, top + 1);
  if (roots.includes(working.root) && isUsable(working)) return working;
  return roots.map((cwd) => resolvePaths({ cwd })).find(isUsable) ?? working;
}
