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

/** A command that is loaded when it is called, since start-up time is paid on every deploy. */
function lazy<Command>(file: string, name: string): Command {
  return (async (options: unknown) =>
    (require(file) as Record<string, (given: unknown) => unknown>)[name](options)) as Command;
}

/** Sets up a project on SQLite. It never overwrites. */
export const init = lazy<typeof starting.init>('./init', 'init');
/** Writes a stub whose name sorts last. */
export const newMigration = lazy<typeof naming.newMigration>('./new', 'newMigration');
/** Applies what is pending, hand-written files too. */
export const up = lazy<TenantCommand<applying.UpOptions, applying.UpResult>>('./up', 'up');
/** Undoes the last migration, or more. */
export const down = lazy<TenantCommand<undoing.DownOptions, undoing.DownResult>>('./down', 'down');
/** Undoes the last migration, and applies it again as it is declared now. */
export const redo = lazy<typeof undoing.redo>('./down', 'redo');
/** Says where each migration stands. */
export const status = lazy<TenantCommand<DatabaseOptions, standing.StatusResult>>(
  './status',
  'status',
);
/** The statements that `up` or `down` would run. */
export const plan = lazy<typeof planning.plan>('./plan', 'plan');
/** Finds the errors and hazards of the whole history, with no database. */
export const check = lazy<typeof checking.check>('./check', 'check');
/** Runs each migration up, down and up on a scratch database. */
export const verify = lazy<typeof verifying.verify>('./verify', 'verify');
/** The schema as a Mermaid ER diagram. */
export const diagram = lazy<typeof diagrams.diagram>('./diagram', 'diagram');
/** Deletes kept data for good. */
export const purge = lazy<typeof purging.purge>('./purge', 'purge');
/** Writes a live database as declarations and a stub, and records that as applied there. */
export const importDatabase = lazy<typeof importing.importDatabase>('./import', 'importDatabase');
/** Compares Sequelize models with history, and writes the declarations and a stub. */
export const generate = lazy<typeof generating.generate>('./generate', 'generate');
/** Compares the live database with the migrations that have been applied to it. */
export const drift = lazy<TenantCommand<DatabaseOptions, drifting.DriftResult>>('./drift', 'drift');
/** TypeScript row types for every table, with no database. */
export const types = lazy<typeof typing.types>('./types', 'types');
/** Turns a lean schema file into models and a stub. */
export const scaffold = lazy<typeof scaffolding.scaffold>('./scaffold', 'scaffold');
