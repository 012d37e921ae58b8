import type { Sequelize } from 'sequelize';
import type { MigrationFile } from '../project/types';
import { kindOfFile } from '../project/migration-files';
import type { Direction } from '../run/migration-run';
import type { Migrator } from '../run/migrator';
import { readPosition } from './position';
import { findFile, Project, type DatabaseOptions } from './project';
import { isUpToDate } from './up-to-date';
import { onDatabases, wantsTenants } from './tenants';

export interface UpOptions extends DatabaseOptions {
  /** The last migration to apply, with or without its extension. */
  to?: string;
  /** Records the migrations as applied, and runs nothing. */
  fake?: boolean;
}

export interface UpResult {
  /** The migrations that this call applied. Another process may have applied others meanwhile. */
  applied: string[];
}

/** Runs one file of either kind, and says so. Returns false where another process got there first. */
export async function runFile(
  migrator: Migrator,
  file: MigrationFile,
  direction: Direction,
  fake = false,
): Promise<boolean> {
  const { reporter } = migrator.options;
  const started = Date.now();
  reporter.progress?.(`${direction === 'up' ? 'Applying' : 'Undoing'} ${file.name}`);
  let worked: boolean;
  if (kindOfFile(file) !== 'stub')
    worked = await (
      require('../run/hand-written') as typeof import('../run/hand-written')
    ).runHandWritten(migrator, file, direction, fake);
  else if (fake)
    worked = await (
      require('../run/bookkeeping') as typeof import('../run/bookkeeping')
    ).markApplied(migrator, file);
  else worked = await migrator.run(file, direction);
  if (worked)
    reporter.info(
      `${fake ? 'Recorded' : direction === 'up' ? 'Applied' : 'Undid'} ${file.name} (${Date.now() - started} ms)`,
    );
  return worked;
}

async function upOn(
  migrator: Migrator,
  { to, fake }: Pick<UpOptions, 'to' | 'fake'>,
): Promise<UpResult> {
  const { files } = await migrator.workspace();
  const last = to === undefined ? files.length : files.indexOf(findFile(files, to));
  const { pending, summaries, interrupted } = await migrator.withSession(async (session) => {
    const position = await readPosition(migrator, session, files);
    if (position.pending.length > 0) await migrator.prepare(session);
    return position;
  });
  const half = files.find(({ name }) => name === interrupted?.name);
  if (half && interrupted?.state === 'undoing') await runFile(migrator, half, 'down');
  const wanted = new Set(
    files.slice(0, last + 1).filter((file) => pending.includes(file) || file === half),
  );
  // What was interrupted goes first, even ahead of a newer file that sorts before it.
  const queue = half && interrupted?.state === 'applying' ? new Set([half, ...wanted]) : wanted;
  if (queue.size === 0)
    await migrator.survey(interrupted && half ? [] : summaries, undefined, 'up');

  const applied: string[] = [];
  for (const file of queue) if (await runFile(migrator, file, 'up', fake)) applied.push(file.name);
  return { applied };
}

/** Sequelize reads PostgreSQL's custom types once, and would not parse those that have just been made. */
export async function refreshTypes(sequelize: Sequelize | undefined): Promise<void> {
  await (
    sequelize?.connectionManager as { _refreshDynamicOIDs?(): Promise<void> } | undefined
  )?._refreshDynamicOIDs?.();
}

export async function up(options: UpOptions = {}): Promise<unknown> {
  const project = new Project(options).withMigrations();
  const isPlain = !options.sequelize && !wantsTenants(options) && options.to === undefined;
  if (isPlain && (await isUpToDate(project))) return { applied: [] };
  return onDatabases(project, async (migrator) => {
    const result = await upOn(migrator, options);
    if (result.applied.length > 0 && !wantsTenants(options)) await refreshTypes(options.sequelize);
    return result;
  });
}
