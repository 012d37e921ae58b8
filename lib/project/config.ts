import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { attempt, didYouMean, isPlainObject, messageOf, MigrationError, settled } from '../support';
import { isUtf16 } from './encoding';
import { loadModule } from './load-module';
import type { ProjectFlags, ProjectPaths } from './types';

/** One environment of the Sequelize config. Where it has a `url`, that decides the connection. */
export type Config = Record<string, unknown> & { url?: string };

async function exported(file: string): Promise<unknown> {
  const loaded = await loadModule(file);
  const { default: inner = loaded } = (loaded ?? {}) as { default?: unknown };
  const config: unknown = await inner;
  if (typeof config !== 'function') return config;
  return config.length === 1 ? promisify(config as (callback: () => void) => void)() : config();
}

async function readFile({ root, config: file }: ProjectPaths): Promise<Record<string, unknown>> {
  const shown = path.relative(root, file);
  if (!existsSync(file)) {
    throw new MigrationError(
      `There is no config file at ${shown}. Pass --config or --url, or run \`lazy-migrate init\` to start a project.`,
    );
  }
  let config: unknown;
  try {
    config = await settled('It', () => exported(file));
  } catch (error) {
    // A JSON error quotes the text around the fault, which may be a password.
    const cause =
      file.endsWith('.json') && !isUtf16(file)
        ? `It is not valid JSON${/ at position \d+/.exec(messageOf(error))?.[0] ?? ''}.`
        : messageOf(error);
    const detail = `The config file ${shown} cannot be loaded. ${cause}`;
    throw new MigrationError(detail, {}, { cause: error });
  }
  if (typeof config === 'object' && config !== null) return config as Record<string, unknown>;
  throw new MigrationError(
    `The config file ${shown} must export an object, or a function that returns one.`,
  );
}

export function environmentOf(flags: ProjectFlags): string {
  return flags.env ?? (process.env.NODE_ENV || 'development');
}

/** One environment of the config file, as it is written. */
export async function loadEnvironment(flags: ProjectFlags, paths: ProjectPaths): Promise<Config> {
  const all = await readFile(paths);
  const shown = path.relative(paths.root, paths.config);
  const env = environmentOf(flags);
  const isFlat = ['dialect', 'url', 'use_env_variable'].some((key) => key in all);
  const config = (all[env] ?? (isFlat ? all : undefined)) as Config | undefined;
  if (!config) {
    const names = Object.keys(all).filter((name) => isPlainObject(all[name]));
    throw new MigrationError(
      `${shown} has no environment '${env}'.${didYouMean(env, names)} It has ${names.join(', ') || 'none'}. Choose one with --env or NODE_ENV.`,
    );
  }
  return config;
}

/** Reads the config as sequelize-cli does: `url` alone, or else one environment of the config file. */
export async function loadConfig(flags: ProjectFlags, paths: ProjectPaths): Promise<Config> {
  if (flags.url) return { url: flags.url };
  const config = await loadEnvironment(flags, paths);
  const variable = config.url ? undefined : config.use_env_variable;
  if (typeof variable !== 'string') return { ...config };
  const url = process.env[variable];
  if (url) return { ...config, url };
  const shown = path.relative(paths.root, paths.config);
  const dotenv = attempt(() => readFileSync(path.join(paths.root, '.env'), 'utf8')) ?? '';
  const isLoaded = Object.keys(require.cache).some((file) =>
    /node_modules[\\/]dotenv[\\/]/.test(file),
  );
  const cure = isUtf16(path.join(paths.root, '.env'))
    ? '.env is saved as UTF-16, which dotenv cannot read. Save it as UTF-8.'
    : dotenv.includes(variable) && (isLoaded || url === '')
      ? `.env names it, but gives it no value. Write ${variable}=... on a line of its own, with no # in front.`
      : dotenv.includes(variable)
        ? ".env has it, but nothing loads that file. Install dotenv, and start .sequelizerc with: require('dotenv').config();"
        : 'Set it, or pass --url.';
  throw new MigrationError(
    `The environment '${environmentOf(flags)}' of ${shown} takes its URL from ${variable}, which is not set. ${cure}`,
  );
}
