import type { DatabaseOptions } from '../execute/project';
import type { TenantOptions, TenantsResult } from '../execute/tenants';
import { refuseUnknown } from '../support/options';
import type { DownOptions, DownResult } from './down';
import type { DriftResult } from './drift';
import type { FinishOptions, FinishResult } from './finish';
import type { PurgeOptions, PurgeResult } from './purge';
import type { StatusResult } from './status';
import type { UpOptions, UpResult } from './up';

export { CheckOptions, CheckResult } from './check';
export { DevOptions, DevResult } from './dev';
export { DownOptions, DownResult, RedoOptions, RedoResult } from './down';
export { DriftResult } from './drift';
export { FinishOptions, FinishResult } from './finish';
export { GenerateOptions, GenerateResult } from './generate';
export { ImportOptions, ImportResult } from './import';
export { PlanOptions, PlanResult } from './plan';
export { DatabaseOptions, ProjectOptions } from '../execute/project';
export { PurgeOptions, PurgeResult } from './purge';
export { ReviewOptions, ReviewResult } from './review';
export { SchemaOptions, SchemaResult } from './schema';
export { SquashOptions, SquashResult } from './squash';
export { ScaffoldOptions, ScaffoldResult } from './scaffold';
export { StatusResult } from './status';
export { TenantOptions, TenantsResult } from '../execute/tenants';
export { TypesOptions, TypesResult } from './types';
export { UpOptions, UpResult } from './up';
export { VerifyOptions, VerifyResult } from './verify';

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

/** A command that is loaded when it is called, since start-up time is paid on every deploy. Bundlers need each path spelled out. */
function lazy<Command>(load: () => unknown, name: string, own: string[] = []): Command {
  return (async (options: unknown = {}) => {
    refuseUnknown(name, options, [...own, ...SHARED]);
    return (load() as Record<string, (given: unknown) => unknown>)[name](options);
  }) as Command;
}

/** Sets up a project on SQLite. It never overwrites. */
export const init = lazy<typeof import('./init').init>(() => require('./init'), 'init', [
  'example',
  'typescript',
]);
/** Writes a stub whose name sorts last. */
export const newMigration = lazy<typeof import('./new').newMigration>(
  () => require('./new'),
  'newMigration',
  ['name'],
);
/** Applies what is pending, hand-written files too. */
export const up = lazy<TenantCommand<UpOptions, UpResult>>(() => require('./up'), 'up', [
  'to',
  'fake',
  'finish',
  'strict',
  ...TENANTS,
]);
/** Runs the second half of the rolling migrations that are open. */
export const finish = lazy<TenantCommand<FinishOptions, FinishResult>>(
  () => require('./finish'),
  'finish',
  ['name', 'olderThan', ...TENANTS],
);
/** Undoes the migration that was applied last, or more. */
export const down = lazy<TenantCommand<DownOptions, DownResult>>(() => require('./down'), 'down', [
  'to',
  'all',
  'lastRun',
  'force',
  'online',
  ...TENANTS,
]);
/** Undoes the migration that was applied last, and applies it again as it is declared now. */
export const redo = lazy<typeof import('./down').redo>(() => require('./down'), 'redo', ['force']);
/** Makes a development database match the files, and keeps its rows. */
export const dev = lazy<typeof import('./dev').dev>(() => require('./dev'), 'dev', [
  'watch',
  'signal',
  'force',
  'confirm',
]);
/** Says where each migration stands. */
export const status = lazy<TenantCommand<DatabaseOptions, StatusResult>>(
  () => require('./status'),
  'status',
  TENANTS,
);
/** The statements that `up` or `down` would run. */
export const plan = lazy<typeof import('./plan').plan>(() => require('./plan'), 'plan', [
  'name',
  'down',
  'dialect',
]);
/** Finds the errors and hazards of the whole history, with no database. */
export const check = lazy<typeof import('./check').check>(() => require('./check'), 'check', [
  'fix',
  'strict',
  'from',
  'base',
  'dialect',
]);
/** Runs each migration up, down and up on a scratch database. */
export const verify = lazy<typeof import('./verify').verify>(() => require('./verify'), 'verify', [
  'scratchUrl',
  'from',
  'copyUrl',
]);
/** The schema that history leads to, with no database. */
export const schema = lazy<typeof import('./schema').schema>(() => require('./schema'), 'schema', [
  'table',
  'out',
  'check',
  'dialect',
]);
/** One page of Markdown on the new migrations, for a pull request. */
export const review = lazy<typeof import('./review').review>(() => require('./review'), 'review', [
  'base',
  'copyUrl',
  'out',
  'strict',
  'dialect',
]);
/** Folds old migrations into one. */
export const squash = lazy<typeof import('./squash').squash>(() => require('./squash'), 'squash', [
  'to',
  'force',
]);
/** The schema as a Mermaid ER diagram. */
export const diagram = lazy<typeof import('./diagram').diagram>(
  () => require('./diagram'),
  'diagram',
);
/** Deletes kept data for good. */
export const purge = lazy<TenantCommand<PurgeOptions, PurgeResult>>(
  () => require('./purge'),
  'purge',
  ['name', 'olderThan', ...TENANTS],
);
/** Writes a live database as declarations and a stub, and records that as applied there. */
export const importDatabase = lazy<typeof import('./import').importDatabase>(
  () => require('./import'),
  'importDatabase',
  ['models'],
);
/** Compares Sequelize models with history, and writes the declarations and a stub. */
export const generate = lazy<typeof import('./generate').generate>(
  () => require('./generate'),
  'generate',
  ['name', 'rename', 'drop', 'keep', 'backfill', 'check', 'prompt'],
);
/** Compares the live database with the migrations that have been applied to it. */
export const drift = lazy<TenantCommand<DatabaseOptions, DriftResult>>(
  () => require('./drift'),
  'drift',
  TENANTS,
);
/** TypeScript row types for every table, with no database. */
export const types = lazy<typeof import('./types').types>(() => require('./types'), 'types', [
  'out',
  'camelCase',
  'dialect',
]);
/** Turns a lean schema file into models and a stub. */
export const scaffold = lazy<typeof import('./scaffold').scaffold>(
  () => require('./scaffold'),
  'scaffold',
  ['file', 'dialect'],
);
