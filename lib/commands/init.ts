import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { EXAMPLE_MIGRATION, exampleFiles } from '../codegen/example';
import { writeMigration } from '../codegen/modules';
import { Project, type ProjectOptions } from '../execute/project';
import { dialectOfConfig } from '../project/connection';
import { isInModulePackage } from '../project/module-format';
import { projectPath, projectStyle, type Style } from '../project/style';
import type { ProjectPaths } from '../project/types';
import { attempt, compact } from '../support';

export interface InitOptions extends ProjectOptions {
  /** In a folder that has no code yet, also writes a model and a program that queries it. */
  example?: boolean;
  /** Writes those in TypeScript. That is the default beside a tsconfig.json. */
  typescript?: boolean;
}

export interface InitResult {
  /** Relative to the project. Folders end in a slash. */
  written: string[];
  /** What was there already, and is untouched. */
  skipped: string[];
  /** Packages still to install. */
  missing: string[];
  /** The command that runs the example, if one was written. */
  run?: string;
}

const CONFIG = {
  development: { dialect: 'sqlite', storage: 'development.sqlite', logging: false },
  test: { dialect: 'sqlite', storage: 'test.sqlite', logging: false },
  production: { use_env_variable: 'DATABASE_URL', logging: false },
};

/** What a folder may hold before any work has been done in it. */
const SCAFFOLDING = /^(\..*|node_modules|.*\.(json|lock|lockb|yaml|md|tgz)|LICEN[CS]E.*)$/;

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
    ['models-path', join(paths.models, paths.modelsGlob ?? ''), ['models']],
    ['migrations-path', paths.migrations, ['migrations']],
    ['seeders-path', paths.seeders, ['seeders']],
  ];
  return entries
    .filter(([, path, usual]) => !usual.includes(projectPath(paths, path)))
    .map(([key, path]) => [key, projectPath(paths, path)]);
}

/** Sets up a project on SQLite. It never overwrites. */
export async function init(options: InitOptions = {}): Promise<InitResult> {
  const rc = resolve(options.cwd ?? '.', options.optionsPath ?? '.sequelizerc');
  // An options file that is yet to be written cannot be read.
  const project = new Project(existsSync(rc) ? options : { ...options, optionsPath: undefined });
  const { paths } = project;
  const isEmpty = (attempt(() => readdirSync(paths.root)) ?? []).every((name) =>
    SCAFFOLDING.test(name),
  );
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

  let run: string | undefined;
  if (options.example && isEmpty && skipped.length === 0) {
    const style: Style = options.typescript
      ? { modules: 'esm', language: 'ts' }
      : projectStyle(paths);
    const files = exampleFiles(paths, style);
    written.push(...(await writeMigration(paths, EXAMPLE_MIGRATION, files)));
    run = `${style.language === 'ts' ? 'npx jiti' : 'node'} ${projectPath(paths, files[1].path)}`;
  }

  // Stubs require this package, which is not in the project where npx fetched it.
  const needed = ['lazy-migrate', 'sequelize', ...(onSqlite ? ['sqlite3'] : [])];
  const { resolve: find } = createRequire(join(paths.root, 'package.json'));
  return compact({
    written,
    skipped,
    missing: needed.filter((name) => !attempt(() => find(name))),
    run,
  });
}
