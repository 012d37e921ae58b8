import { MigrationError } from '../support/errors';
import { didYouMean } from '../support/nearest';
import type * as checking from './check';
import type * as diagrams from './diagram';
import type * as undoing from './down';
import type * as drifting from './drift';
import type * as generating from './generate';
import type * as importing from './import';
import type * as starting from './init';
import type * as naming from './new';
import type * as planning from './plan';
import type { DatabaseOptions } from './project';
import type * as purging from './purge';
import type * as scaffolding from './scaffold';
import type * as standing from './status';
import type { TenantOptions, TenantsResult } from './tenants';
import type * as typing from './types';
import type * as applying from './up';
import type * as verifying from './verify';

export type { CheckOptions, CheckResult } from './check';
export type { DownOptions, DownResult, RedoOptions, RedoResult } from './down';
export type { DriftResult } from './drift';
export type { GenerateOptions, GenerateResult } from './generate';
export type { ImportOptions, ImportResult } from './import';
export type { PlanOptions, PlanResult } from './plan';
export type { DatabaseOptions, ProjectOptions } from './project';
export type { PurgeOptions, PurgeResult } from './purge';
export type { ScaffoldOptions, ScaffoldResult } from './scaffold';
export type { StatusResult } from './status';
export type { TenantOptions, TenantsResult } from './tenants';
export type { TypesOptions, TypesResult } from './types';
export type { UpOptions, UpResult } from './up';
export type { VerifyOptions, VerifyResult } from './verify';

/** A command that works on one database, or on each tenant. */
export interface TenantCommand<Options, Result> {
  (options: Options & TenantOptions): Promise<TenantsResult<Result>>;
  (options?: Options): Promise<Result>;
}

const SHARED = [
  'cwd',
  'optionsPath',
  'config',
  'env',
  'url',
  'migrationsPath',
  'modelsPath',
  'seedersPath',
  'reporter',
  'sequelize',
];
const TENANTS = ['schemas', 'urls', 'concurrency'];

/** A mistyped option could send a command to the wrong database, so none is ignored. */
function refuseUnknown(name: string, options: unknown, known: string[]): void {
  if (typeof options !== 'object' || options === null || 'getQueryInterface' in options)
    throw new MigrationError(`${name} takes an object of options, such as { sequelize }.`);
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw new MigrationError(
      `${name} has no option '${unknown}'.${didYouMean(unknown, known) || ` It takes ${known.join(', ')}.`}`,
    );
}

/** A command that is loaded when it is called, since start-up time is paid on every deploy. */
function lazy<Command>(file: string, name: string, own: string[] = []): Command {
  return (async (options: unknown = {}) => {
    refuseUnknown(name, options, [...own, ...SHARED]);
    return (require(file) as Record<string, (given: unknown) => unknown>)[name](options);
  }) as Command;
}

/** Sets up a project on SQLite. It never overwrites. */
export const init = lazy<typeof starting.init>('./init', 'init');
/** Writes a stub whose name sorts last. */
export const newMigration = lazy<typeof naming.newMigration>('./new', 'newMigration', ['name']);
/** Applies what is pending, hand-written files too. */
export const up = lazy<TenantCommand<applying.UpOptions, applying.UpResult>>('./up', 'up', [
  'to',
  'fake',
  ...TENANTS,
]);
/** Undoes the last migration, or more. */
export const down = lazy<TenantCommand<undoing.DownOptions, undoing.DownResult>>('./down', 'down', [
  'to',
  'all',
  'force',
  ...TENANTS,
]);
/** Undoes the last migration, and applies it again as it is declared now. */
export const redo = lazy<typeof undoing.redo>('./down', 'redo', ['force']);
/** Says where each migration stands. */
export const status = lazy<TenantCommand<DatabaseOptions, standing.StatusResult>>(
  './status',
  'status',
  TENANTS,
);
/** The statements that `up` or `down` would run. */
export const plan = lazy<typeof planning.plan>('./plan', 'plan', ['name', 'down', 'dialect']);
/** Finds the errors and hazards of the whole history, with no database. */
export const check = lazy<typeof checking.check>('./check', 'check', ['fix', 'strict', 'dialect']);
/** Runs each migration up, down and up on a scratch database. */
export const verify = lazy<typeof verifying.verify>('./verify', 'verify', ['scratchUrl', 'from']);
/** The schema as a Mermaid ER diagram. */
export const diagram = lazy<typeof diagrams.diagram>('./diagram', 'diagram');
/** Deletes kept data for good. */
export const purge = lazy<TenantCommand<purging.PurgeOptions, purging.PurgeResult>>(
  './purge',
  'purge',
  ['name', ...TENANTS],
);
/** Writes a live database as declarations and a stub, and records that as applied there. */
export const importDatabase = lazy<typeof importing.importDatabase>('./import', 'importDatabase', [
  'models',
]);
/** Compares Sequelize models with history, and writes the declarations and a stub. */
export const generate = lazy<typeof generating.generate>('./generate', 'generate', [
  'name',
  'rename',
  'drop',
  'keep',
  'backfill',
  'check',
  'prompt',
]);
/** Compares the live database with the migrations that have been applied to it. */
export const drift = lazy<TenantCommand<DatabaseOptions, drifting.DriftResult>>(
  './drift',
  'drift',
  TENANTS,
);
/** TypeScript row types for every table, with no database. */
export const types = lazy<typeof typing.types>('./types', 'types', ['out', 'camelCase', 'dialect']);
/** Turns a lean schema file into models and a stub. */
export const scaffold = lazy<typeof scaffolding.scaffold>('./scaffold', 'scaffold', [
  'file',
  'dialect',
]);
