import { realpathSync } from 'node:fs';
import { dirname, parse } from 'node:path';
import type { Model, ModelStatic, Options, Sequelize } from 'sequelize';
import { jitiFor, loadModule } from '../../project/load-module';
import { type ModelFile, readModelFiles } from '../../project/model-files';
import { loadSequelize } from '../../project/sequelize';
import type { ProjectPaths } from '../../project/types';
import { messageOf, MigrationError } from '../../support';
import type { Offline } from './offline';

type Callable = (...args: unknown[]) => unknown;
type ModelClass = ModelStatic<Model> & {
  associate?: (models: object) => unknown;
  attach?: (sequelize: Sequelize) => unknown;
};
type Decorating = Sequelize & { addModels(models: unknown[]): void };

interface Loaded {
  file: ModelFile;
  /** The default export, or all of a CommonJS module's. */
  main: unknown;
  functions: Callable[];
}

const DEFINES = /\b(?:define|init\w*|attach)(?:\.call)?\)?\s*\(/;
const ASSOCIATES = /\.(?:belongsTo|belongsToMany|hasMany|hasOne)\s*\(/;
const TAKES_SEQUELIZE = /^[^)=]*\b(?:sequelize|DataTypes)\b/i;

const sourceOf = (code: unknown): string => Function.prototype.toString.call(code);
const isModelClass = (value: unknown): value is ModelClass =>
  typeof value === 'function' && 'findAll' in value;
const isDefined = (model: ModelClass): boolean => Object.hasOwn(model, 'rawAttributes');

function exported(file: ModelFile, exports: unknown): Loaded {
  const main = (exports as { default?: unknown } | null)?.default ?? exports;
  const members = [exports, main].flatMap((holder) =>
    isModelClass(holder) ? [] : Object.values(holder ?? {}),
  );
  const functions = [...new Set([main, ...members])].filter((value) => typeof value === 'function');
  return { file, main, functions: functions as Callable[] };
}

/** Whether sequelize-typescript's `@Table` is on the class itself. */
function isDecorated({ prototype }: ModelClass): boolean {
  const { hasOwnMetadata } = Reflect as { hasOwnMetadata?(key: string, target: object): boolean };
  return hasOwnMetadata?.('sequelize:modelName', prototype) ?? false;
}

/** The static method with which a class defines itself: its own `init`, `initModel` or the like. */
function initializerOf(model: object): Callable | undefined {
  const parent = Object.getPrototypeOf(model) as object;
  // Sequelize's own class, and sequelize-typescript's, hold the `init` that the others call.
  if (Object.hasOwn(model, 'findAll')) return undefined;
  const own = Object.values(Object.getOwnPropertyDescriptors(model))
    .map(({ value }) => value as unknown)
    .find((value) => typeof value === 'function' && /\binit(\.call)?\s*\(/.test(sourceOf(value)));
  return (own as Callable | undefined) ?? initializerOf(parent);
}

/** sequelize-typescript finds models by a pattern, and hands them to Node's `require`. */
function letRequireReadTypeScript(): void {
  require.extensions['.ts'] = (module, path): void => {
    delete require.cache[path];
    module.exports = jitiFor(path)(path);
  };
}

/** Does for a models folder what the application's start-up would, where its own files have not. */
class Definer {
  private readonly loaded: Loaded[] = [];

  constructor(
    private readonly paths: ProjectPaths,
    private readonly options: Options,
    private readonly offline: Offline,
  ) {}

  get models(): ModelClass[] {
    return this.offline.instances.flatMap(({ models }) => Object.values(models));
  }

  /** The application's instance has its `define` defaults, wherever they were written. */
  private get sequelize(): Sequelize {
    const { Sequelize } = loadSequelize(this.paths.root);
    return this.offline.instances[0] ?? new Sequelize({ ...this.options, logging: false });
  }

  private async attempt<T>(file: string | undefined, work: () => T | Promise<T>): Promise<T> {
    try {
      return await this.offline.unlessStalled(work);
    } catch (error) {
      const cause = messageOf(error).split('\nRequire stack:')[0];
      throw new MigrationError(`${file ? 'This model' : 'A model'} failed to load: ${cause}`, {
        file,
      });
    }
  }

  async load(): Promise<void> {
    const isIndex = ({ path }: ModelFile): number =>
      Number(dirname(path) === this.paths.models && parse(path).name === 'index');
    // The index goes first, as in the application, which matters where imports form a cycle.
    for (const file of readModelFiles(this.paths).sort((a, b) => isIndex(b) - isIndex(a)))
      this.loaded.push(exported(file, await this.attempt(file.file, () => loadModule(file.path))));
    // An index may define its models once authenticate() has resolved.
    await new Promise(setImmediate);
  }

  /** Calls the exported functions that `wanted` picks, in the files whose code has not run yet. */
  async call(
    wanted: (source: string, isMain: boolean) => boolean,
    first: () => object,
  ): Promise<void> {
    const { DataTypes } = loadSequelize(this.paths.root);
    const called = new Set<Callable>();
    for (const { file, main, functions } of this.loaded) {
      if (this.offline.hasRun(realpathSync(file.path))) continue;
      for (const code of functions.filter((other) => !isModelClass(other) && !called.has(other))) {
        const source = sourceOf(code);
        if (/^class\b/.test(source) || !wanted(source, code === main)) continue;
        called.add(code);
        await this.attempt(file.file, () => code(first(), DataTypes));
      }
    }
  }

  callFactories(): Promise<void> {
    return this.call(
      (source, isMain) =>
        (DEFINES.test(source) && (isMain || /\.define\s*\(|sequelize/i.test(source))) ||
        (isMain && TAKES_SEQUELIZE.test(source) && !ASSOCIATES.test(source)),
      () => this.sequelize,
    );
  }

  async initClasses(): Promise<void> {
    const { DataTypes } = loadSequelize(this.paths.root);
    const files = new Map<ModelClass, string>();
    for (const { file, functions } of this.loaded)
      for (const code of functions) if (isModelClass(code)) files.set(code, file.file);
    const all = [...files.keys(), ...this.models];
    const isBase = (model: ModelClass): boolean =>
      all.some((other) => Object.prototype.isPrototypeOf.call(model, other));

    for (const [model, file] of files) {
      if (isDefined(model) || isDecorated(model) || isBase(model)) continue;
      const initialize =
        'migrations' in model && model.attach
          ? () => model.attach?.(this.sequelize)
          : initializerOf(model);
      if (initialize)
        await this.attempt(file, () => initialize.call(model, this.sequelize, DataTypes));
    }
    const decorated = [...files.keys()].filter((model) => !isDefined(model) && isDecorated(model));
    if (decorated.length > 0) await this.attempt(undefined, () => this.addDecorated(decorated));
  }

  private addDecorated(models: ModelClass[]): void {
    const existing = this.offline.instances.find((instance) => 'addModels' in instance);
    const path = require.resolve('sequelize-typescript', { paths: [this.paths.models] });
    const library = require(path) as { Sequelize: new (options: Options) => Sequelize };
    ((existing ?? new library.Sequelize({ ...this.options })) as Decorating).addModels(models);
  }

  async associate(): Promise<void> {
    const byName = Object.fromEntries(this.models.map((model) => [model.name, model]));
    // A function that sets up associations takes either the instance or the models.
    const both = (): object => Object.assign(Object.create(this.sequelize) as object, byName);
    const waiting = this.models.filter(
      ({ associations }) => Object.keys(associations).length === 0,
    );
    for (const model of waiting) await this.attempt(undefined, () => model.associate?.(byName));
    await this.call((source) => ASSOCIATES.test(source) && !DEFINES.test(source), both);
  }
}

/** Every model under the models folder, with its associations. */
export async function defineModels(
  paths: ProjectPaths,
  options: Options,
  offline: Offline,
): Promise<ModelStatic<Model>[]> {
  const definer = new Definer(paths, options, offline);
  letRequireReadTypeScript();
  await definer.load();
  await definer.callFactories();
  await definer.initClasses();
  await definer.associate();
  return definer.models;
}
