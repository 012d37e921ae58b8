import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { compileFunction } from 'node:vm';
import { messageOf, MigrationError } from '../support';
import { isUtf16, UTF_16 } from './encoding';
import { jitiFor } from './load-module';
import { splitModelsPath } from './models-glob';
import { COMMONJS_SCOPE, hasModuleSyntax } from './module-format';
import type { ProjectFlags, ProjectPaths } from './types';

type Rc = Record<string, unknown>;

const RC_KEYS = ['config', 'env', 'url', 'modelsPath', 'migrationsPath', 'seedersPath'] as const;
const CONFIG_EXTENSIONS = ['js', 'json', 'cjs', 'mjs', 'ts', 'cts', 'mts'];

/** An rc file often has side effects, such as loading dotenv, so the same text runs only once. */
const evaluated = new Map<string, { source: string; rc: Rc }>();

/** Runs an rc file. How `require` reads a file with no extension varies with the package type and Node's version. */
function evaluate(path: string, source: string): unknown {
  if (path.endsWith('.json') || source.trimStart().startsWith('{'))
    return JSON.parse(source.trim());
  const required = require.cache[path];
  if (required?.loaded && !evaluated.has(path)) return required.exports;
  if (hasModuleSyntax(source)) {
    const exports = jitiFor(path).evalModule(source, {
      filename: path,
      forceTranspile: true,
    }) as Rc;
    return exports.default ?? exports;
  }
  const module = { exports: {} };
  const run = compileFunction(source, COMMONJS_SCOPE, { filename: path });
  run(module.exports, createRequire(path), module, path, dirname(path));
  return module.exports;
}

function readRc(file: string): Rc {
  try {
    const path = realpathSync(file);
    const source = readFileSync(path, 'utf8');
    const known = evaluated.get(path);
    if (known?.source === source) return known.rc;
    const rc = evaluate(path, source);
    if (typeof rc !== 'object' || rc === null)
      throw new Error('it must export an object of options.');
    evaluated.set(path, { source, rc: rc as Rc });
    return rc as Rc;
  } catch (error) {
    throw new MigrationError(
      `Cannot load ${file}: ${isUtf16(file) ? UTF_16 : messageOf(error)}`,
      {},
      { cause: error },
    );
  }
}

/** An rc file's `path.resolve('db')` starts at the working folder. This moves it to the project's, if it exists there. */
function fromRoot(path: string, root: string): string {
  if (!isAbsolute(path)) return path;
  const { models: prefix, modelsGlob } = splitModelsPath(path);
  if (modelsGlob) return resolve(fromRoot(prefix, root), modelsGlob);
  const moved = resolve(root, relative('.', path));
  const isInside = (other: string): boolean => other.startsWith(root + sep);
  const isMeant = !existsSync(path) || (isInside(moved) && !isInside(path));
  return isMeant && existsSync(moved) ? moved : path;
}

/** The flags, with those that are not set taken from `.sequelizerc` or the `optionsPath` file. */
export function withRc(flags: ProjectFlags): ProjectFlags {
  const file = resolve(flags.cwd ?? '.', flags.optionsPath ?? '.sequelizerc');
  const filled = { ...flags };
  if (!existsSync(file)) {
    if (flags.optionsPath === undefined) return filled;
    throw new MigrationError(`The options file ${file} does not exist. Correct --options-path.`);
  }
  const rc = readRc(file);
  for (const key of RC_KEYS) {
    const dashed = key.replace('Path', '-path');
    const value = rc[dashed] ?? rc[key];
    if (filled[key] !== undefined || value === undefined || value === null) continue;
    if (typeof value !== 'string')
      throw new MigrationError(`${dashed} in ${file} must be a string.`);
    filled[key] =
      key === 'env' || key === 'url' ? value : fromRoot(value, resolve(flags.cwd ?? '.'));
  }
  return filled;
}

/** As in sequelize-cli, relative paths start at the working folder, even those in an options file elsewhere. */
export function resolvePaths(flags: ProjectFlags): ProjectPaths {
  const { cwd, config, modelsPath, migrationsPath, seedersPath } = withRc(flags);
  const root = resolve(cwd ?? '.');
  const usual = CONFIG_EXTENSIONS.map((extension) => `config/config.${extension}`).find((file) =>
    existsSync(resolve(root, file)),
  );
  return {
    root,
    config: resolve(root, config || usual || 'config/config.json'),
    ...splitModelsPath(resolve(root, modelsPath || 'models')),
    migrations: resolve(root, migrationsPath || 'migrations'),
    seeders: resolve(root, seedersPath || 'seeders'),
  };
}
