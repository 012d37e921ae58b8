import { existsSync } from 'node:fs';
import { noteOrder } from '../execute/applied-order';
import { loadMethod } from '../execute/hand-written';
import { refuseLaterChanges } from '../execute/later-changes';
import type { Migrator } from '../execute/migrator';
import { UNCHANGED } from '../execute/outcomes';
import { backTo, latestOf, type OrderedPosition, readOrderedPosition } from '../execute/position';
import { type DatabaseOptions, findFile, Project } from '../execute/project';
import { takeBack } from '../execute/take-back';
import { onDatabases, wantsTenants } from '../execute/tenants';
import { kindOfFile, listMigrationFiles } from '../project/migration-files';
import type { MigrationFile } from '../project/types';
import { refuseIrreversible } from '../steps/preflight';
import { MigrationError, withOutcome } from '../support';
import { refreshTypes, runNext } from './up';

export interface RedoOptions extends DatabaseOptions {
  /** Goes ahead where an undo would delete or blank rows that the migration did not insert. */
  force?: boolean;
}

export interface DownOptions extends RedoOptions {
  /** Undoes everything back to and including this migration. */
  to?: string;
  all?: boolean;
  /** Undoes what the last `up` or `db:migrate` that applied anything applied. */
  lastRun?: boolean;
  /** Undoes in batches, while the application keeps reading and writing, whatever the declaration said. */
  online?: boolean;
}

export interface DownResult {
  /** In the order in which they were undone. */
  undone: string[];
}

export interface RedoResult extends DownResult {
  applied: string[];
}

function missingFile({ file }: MigrationFile, cure: string): MigrationError {
  return new MigrationError(`It is recorded as applied, but its file ${file} is gone. ${cure}`);
}

function positionToUndo(migrator: Migrator): Promise<OrderedPosition> {
  return migrator.withSession(async (session) => {
    const position = await readOrderedPosition(migrator, session);
    await migrator.refuseUnfinishedDev(session);
    return position;
  });
}

/** Checks the whole queue first, so that nothing is undone unless all of it can be. */
function refuseImpossibleUndos(
  migrator: Migrator,
  { inOrder, summaries }: OrderedPosition,
  queue: MigrationFile[],
): Promise<void> {
  const recorded = new Set(summaries.map(({ name }) => name));
  const leaving = new Set(queue);
  return migrator.withSession(async (session) => {
    for (const file of queue) {
      const { name } = file;
      try {
        if (!existsSync(file.path) && !recorded.has(name))
          throw missingFile(file, 'Put the file back.');
        const { records, functionFor } = migrator.runtime(session, name);
        const record = recorded.has(name) ? await records.find(name) : undefined;
        if (!record) continue;
        await refuseIrreversible(record.outcome.undo, functionFor);
        const later = inOrder.slice(inOrder.indexOf(file)).filter((other) => !leaving.has(other));
        const names = record.journal ? [] : later.map((other) => other.name);
        await refuseLaterChanges(session, records, name, record.outcome.undo, names);
      } catch (error) {
        throw withOutcome(error, { migration: name }, UNCHANGED);
      }
    }
  });
}

function revertInterrupted(migrator: Migrator, file: MigrationFile): Promise<boolean> {
  const { name } = file;
  return migrator.tallied(`took back ${name}`, async () => {
    if (await takeBack(migrator, file))
      migrator.options.reporter.info(`Took back ${name}, which was interrupted`);
    return true;
  });
}

/** What the last run applied, in the order in which it is undone. */
async function lastRunOf(
  migrator: Migrator,
  { inOrder }: OrderedPosition,
): Promise<MigrationFile[]> {
  const runs = await migrator.withSession((session) => migrator.recordsOn(session).notedRuns());
  const last = inOrder.at(-1);
  const run = last && runs.get(last.name);
  if (last && run === undefined)
    throw new MigrationError(
      `The records do not say which run applied ${last.name}, as after an earlier release, for a squash that was only recorded, or where sequelize-cli ran a hand-written file last. Name the first migration to undo, with --to.`,
    );
  return inOrder.filter(({ name }) => runs.get(name) === run).reverse();
}

export async function downOn(
  migrator: Migrator,
  { to, all, lastRun }: Pick<DownOptions, 'to' | 'all' | 'lastRun'>,
): Promise<DownResult> {
  if (to !== undefined && all) throw new MigrationError('Give either to or all, not both.');
  if (lastRun && (to !== undefined || all))
    throw new MigrationError('Give lastRun without to and all.');
  const position = await positionToUndo(migrator);
  const { files, applied, inOrder, interrupted } = position;
  const target = to === undefined ? undefined : findFile([...applied, ...files], to);
  if (target && !applied.includes(target) && target.name !== interrupted?.name) {
    throw new MigrationError(
      `Migration ${target.name} is not applied, so there is nothing to undo back to.`,
    );
  }
  const latest = latestOf(position);
  const half = interrupted?.state === 'applying' ? latest : undefined;
  if (lastRun && half)
    throw new MigrationError(
      `Migration ${half.name} was interrupted, so the records do not say which run it belongs to. \`lazy-migrate down\` takes it back, and --to goes further.`,
      {},
      { code: 'interrupted' },
    );
  const wanted = lastRun
    ? await lastRunOf(migrator, position)
    : all
      ? inOrder.toReversed()
      : target && target !== half
        ? backTo(position, target)
        : [];
  const first = latest && (interrupted || wanted.length === 0) ? [latest] : [];
  const queue = [...new Set([...first, ...wanted])].filter((file) => file !== half);
  await refuseImpossibleUndos(migrator, position, queue);

  const undone: string[] = [];
  if (half) {
    await revertInterrupted(migrator, half);
    // A run that had only to be recorded is applied by now, and so is the old version after a redo's up.
    const now = await readOrderedPosition(migrator);
    for (const file of now.applied.filter(({ name }) => name === half.name))
      await runNext(migrator, file, 'down');
    undone.push(half.name);
  }
  for (const file of queue) if (await runNext(migrator, file, 'down')) undone.push(file.name);
  if (queue.length === 0) await noteOrder(migrator);
  return { undone };
}

/** Tenants may stand at different migrations, so all go back to one place: by default, to before the newest of any. */
async function downOnTenants(project: Project, options: DownOptions): Promise<unknown> {
  const appliedOn = async (migrator: Migrator): Promise<MigrationFile[]> =>
    (await readOrderedPosition(migrator)).applied;
  let oldest = '';
  if (options.to !== undefined)
    oldest = findFile(listMigrationFiles(project.paths.migrations), options.to).file;
  else if (!options.all && !options.lastRun) {
    await onDatabases(project, async (migrator) => {
      const last = (await appliedOn(migrator)).at(-1)?.file ?? '';
      if (last > oldest) oldest = last;
    });
  }
  const work = async (migrator: Migrator): Promise<DownResult> => {
    if (options.all || options.lastRun) return downOn(migrator, options);
    const first = (await appliedOn(migrator)).find(({ file }) => file >= oldest);
    return first ? downOn(migrator, { to: first.file }) : { undone: [] };
  };
  return onDatabases(project, work, { force: options.force, online: options.online });
}

export function down(options: DownOptions = {}): Promise<unknown> {
  const project = new Project(options).withMigrations();
  if (wantsTenants(options)) return downOnTenants(project, options);
  return onDatabases(project, (migrator) => downOn(migrator, options), {
    force: options.force,
    online: options.online,
  });
}

/** Refuses a redo whose up could not even start. */
async function refuseImpossibleRedo(migrator: Migrator, file: MigrationFile): Promise<void> {
  const { name } = file;
  try {
    if (!existsSync(file.path))
      throw missingFile(file, 'Put the file back, or only undo it, with `lazy-migrate down`.');
    if (kindOfFile(file) !== 'stub') await loadMethod(migrator, file, 'up');
    if (kindOfFile(file) === 'hand-written') return;
    (await migrator.workspace()).historyWith(name).actionsOf(name);
  } catch (error) {
    throw withOutcome(error, { migration: name }, UNCHANGED);
  }
}

async function redoOn(migrator: Migrator): Promise<RedoResult> {
  const position = await positionToUndo(migrator);
  const file = latestOf(position);
  if (!file) return { undone: [], applied: [] };
  const { name } = file;
  await refuseImpossibleRedo(migrator, file);
  if (kindOfFile(file) !== 'stub') {
    // The user's own code has no transaction or journal of the engine's to hold the halves together.
    const { undone } = await downOn(migrator, {});
    return { undone, applied: (await runNext(migrator, file, 'up')) ? [name] : [] };
  }
  if (position.interrupted?.state === 'applying') await revertInterrupted(migrator, file);
  await runNext(migrator, file, 'redo');
  return { undone: [name], applied: [name] };
}

/** Undoes the migration that was applied last, and applies it again as it is declared now. */
export function redo(options: RedoOptions = {}): Promise<RedoResult> {
  const project = new Project(options).withMigrations();
  return project.withDatabase(async (sequelize) => {
    const migrator = project.migratorOn(sequelize, { force: options.force || undefined });
    const result = await redoOn(migrator);
    await refreshTypes(options.sequelize);
    return result;
  });
}
