import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { isInModulePackage } from '../project/module-format';
import { projectPath } from '../project/style';
import type { ProjectPaths } from '../project/types';
import { dialectOfConfig } from './connection';
import { Project, type ProjectOptions } from './project';

export interface InitResult {
  /** Relative to the project. Folders end in a slash. */
  written: string[];
  /** What was there already, and is untouched. */
  skipped: string[];
  /** Packages still to install. */
  missing: string[];
}

const CONFIG = {
  development: { dialect: 'sqlite', storage: 'development.sqlite', logging: false },
  test: { dialect: 'sqlite', storage: 'test.sqlite', logging: false },
  production: { use_env_variable: 'DATABASE_URL', logging: false },
};

/** The default is JSON, which sequelize-cli reads the same in CommonJS and ES module projects. */
function moduleText(path: string, value: object): string {
  const json = JSON.stringify(value, null, 2);
  if (path.endsWith('.json')) return `${json}\n`;
  const esm =
    /\.(mjs|mts|ts)$/.test(path) || (path.endsWith('.js') && isInModulePackage(dirname(path)));
  return `${esm ? 'export default' : 'module.exports ='} ${json};\n`;
}

/** The paths that sequelize-cli would not find by itself. */
function unusualPaths(paths: ProjectPaths): [key: string, path: string][] {
  const entries: [string, string, string[]][] = [
    ['config', paths.config, ['config/config.json', 'config/config.js']],
    ['models-path', paths.models, ['models']],
    ['migrations-path', paths.migrations, ['migrations']],
    ['seeders-path', paths.seeders, ['seeders']],
  ];
  return entries
    .filter(([, path, usual]) => !usual.includes(projectPath(paths, path)))
    .map(([key, path]) => [key, projectPath(paths, path)]);
}

function isInstalled(root: string, name: string): boolean {
  try {
    createRequire(join(root, 'package.json')).resolve(name);
    return true;
  } catch {
    return false;
  }
}

/** Sets up a project on SQLite. It never overwrites. */
export async function init(options: ProjectOptions = {}): Promise<InitResult> {
  const rc = resolve(options.cwd ?? '.', options.optionsPath ?? '.sequelizerc');
  // An options file that is yet to be written cannot be read.
  const project = new Project(existsSync(rc) ? options : { ...options, optionsPath: undefined });
  const { paths } = project;
  const written: string[] = [];
  const skipped: string[] = [];
  const create = (path: string, content?: object): boolean => {
    const isNew = !existsSync(path);
    (isNew ? written : skipped).push(projectPath(paths, path) + (content ? '' : '/'));
    if (!isNew) return false;
    mkdirSync(content ? dirname(path) : path, { recursive: true });
    if (content) writeFileSync(path, moduleText(path, content), { flag: 'wx' });
    return true;
  };

  const onSqlite =
    create(paths.config, CONFIG) ||
    (await project.config().then(dialectOfConfig).catch(String)) === 'sqlite';
  create(paths.models);
  create(paths.migrations);
  const unusual = unusualPaths(paths);
  if (unusual.length > 0 || options.optionsPath) create(rc, Object.fromEntries(unusual));

  // Stubs require this package, which is not in the project where npx fetched it.
  const needed = ['lazy-migrate', 'sequelize', ...(onSqlite ? ['sqlite3'] : [])];
  return { written, skipped, missing: needed.filter((name) => !isInstalled(paths.root, name)) };
}
