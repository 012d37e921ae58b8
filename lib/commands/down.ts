import { existsSync } from 'node:fs';
import { listMigrationFiles } from '../project/migration-files';
import type { MigrationFile } from '../project/types';
import { takeBack } from '../run/bookkeeping';
import type { Migrator } from '../run/migrator';
import { refuseIrreversible } from '../run/preflight';
import { MigrationError, withOutcome } from '../support/errors';
import { readPosition } from './position';
import { findFile, Project, type DatabaseOptions } from './project';
import { onDatabases, wantsTenants } from './tenants';
import { refreshTypes, runFile } from './up';

export interface RedoOptions extends DatabaseOptions {
  /** Goes ahead where an undo would delete or blank rows that the migration did not insert. */
  force?: boolean;
}

export interface DownOptions extends RedoOptions {
  /** Undoes everything back to and including this migration. */
  to?: string;
  all?: boolean;
}

export interface DownResult {
  /** In the order in which they were undone. */
  undone: string[];
}

export interface RedoResult extends DownResult {
  applied: string[];
}

/** Nothing is undone if anything on the way cannot be. */
function refuseDeadEnds(
  migrator: Migrator,
  files: MigrationFile[],
  recorded: Set<string>,
): Promise<void> {
  return migrator.withSession(async (session) => {
    for (const { name, file, path } of files) {
      try {
        if (!existsSync(path) && !recorded.has(name))
          throw new MigrationError(
            `It is recorded as applied, but its file ${file} is gone. Put the file back.`,
          );
        const job = migrator.job(session, name);
        if (recorded.has(name))
          await refuseIrreversible(
            (await job.records.find(name))?.outcome.undo ?? [],
            job.functionFor,
          );
      } catch (error) {
        throw withOutcome(error, { migration: name }, 'Nothing was changed.');
      }
    }
  });
}

export async function downOn(
  migrator: Migrator,
  { to, all }: Pick<DownOptions, 'to' | 'all'>,
): Promise<DownResult> {
  if (to !== undefined && all) throw new MigrationError('Give either to or all, not both.');
  const { files, applied, summaries, interrupted } = await migrator.withSession((session) =>
    readPosition(migrator, session),
  );
  const target = to === undefined ? undefined : findFile([...applied, ...files], to);
  if (target && !applied.includes(target) && target.name !== interrupted?.name) {
    throw new MigrationError(
      `Migration ${target.name} is not applied, so there is nothing to undo back to.`,
    );
  }
  const undone: string[] = [];
  if (interrupted?.state === 'applying') {
    await takeBack(migrator, interrupted.name);
    migrator.options.reporter.info(`Took back ${interrupted.name}, which was interrupted`);
    undone.push(interrupted.name);
    if (!all && (!target || target.name === interrupted.name)) return { undone };
  }
  const half = applied.filter(({ name }) => name === interrupted?.name);
  const wanted = all
    ? applied
    : target
      ? applied.slice(applied.indexOf(target))
      : half.length > 0
        ? []
        : applied.slice(-1);
  const queue = [...new Set([...half, ...wanted.toReversed()])];
  await refuseDeadEnds(migrator, queue, new Set(summaries.map(({ name }) => name)));
  for (const file of queue) {
    // The record holds all that the undo needs, even where the stub is gone.
    if (
      await (existsSync(file.path) ? runFile(migrator, file, 'down') : migrator.run(file, 'down'))
    )
      undone.push(file.name);
  }
  return { undone };
}

/** Tenants may stand at different migrations, so all go back to one place: by default, to before the newest of any. */
async function downOnTenants(project: Project, options: DownOptions): Promise<unknown> {
  const appliedOn = async (migrator: Migrator): Promise<MigrationFile[]> =>
    (await migrator.withSession((session) => readPosition(migrator, session))).applied;
  let oldest = '';
  if (options.to !== undefined)
    oldest = findFile(listMigrationFiles(project.paths.migrations), options.to).file;
  else if (!options.all) {
    await onDatabases(project, async (migrator) => {
      const last = (await appliedOn(migrator)).at(-1)?.file ?? '';
      if (last > oldest) oldest = last;
    });
  }
  const work = async (migrator: Migrator): Promise<DownResult> => {
    if (options.all) return downOn(migrator, options);
    const first = (await appliedOn(migrator)).find(({ file }) => file >= oldest);
    return first ? downOn(migrator, { to: first.file }) : { undone: [] };
  };
  return onDatabases(project, work, { force: options.force });
}

export function down(options: DownOptions = {}): Promise<unknown> {
  const project = new Project(options).withMigrations();
  if (wantsTenants(options)) return downOnTenants(project, options);
  return onDatabases(project, (migrator) => downOn(migrator, options), { force: options.force });
}

/** Undoes the last migration, and applies it again as it is declared now. */
export function redo(options: RedoOptions = {}): Promise<RedoResult> {
  const project = new Project(options).withMigrations();
  return project.withDatabase(async (sequelize) => {
    const migrator = project.migratorOn(sequelize, { force: options.force || undefined });
    const workspace = await project.workspace();
    const last = (
      await migrator.withSession((session) => readPosition(migrator, session))
    ).applied.at(-1);
    // A fault in the new declaration should stop this before the old one is undone.
    if (last && workspace.declares(last.name)) workspace.history.actionsOf(last.name);
    const { undone } = await downOn(migrator, {});
    const applied: string[] = [];
    for (const name of undone)
      if (await runFile(migrator, findFile(workspace.files, name), 'up')) applied.push(name);
    await refreshTypes(options.sequelize);
    return { undone, applied };
  });
}
