import { existsSync } from 'node:fs';
import type { Sequelize } from 'sequelize';
import type { Session } from '../dialects';
import { newRunId, noteOrder } from '../execute/applied-order';
import { Groups } from '../execute/groups';
import type { Goal } from '../execute/migration-run';
import type { Migrator } from '../execute/migrator';
import { readPosition } from '../execute/position';
import { type DatabaseOptions, findFile, Project } from '../execute/project';
import { refuseLateMigration } from '../execute/squashes';
import { onDatabases, wantsTenants } from '../execute/tenants';
import { kindOfFile } from '../project/migration-files';
import type { MigrationFile } from '../project/types';
import { isReopening } from '../state/journal';
import type { Summary } from '../state/records';
import { MigrationError } from '../support';

export interface UpOptions extends DatabaseOptions {
  /** The last migration to apply, with or without its extension. */
  to?: string;
  /** Records the migrations as applied, and runs nothing. */
  fake?: boolean;
  /** For a database that no old code uses: finishes what is open, and runs both halves of a rolling migration at once. */
  finish?: boolean;
  /** Refuses to run where an applied migration was edited. */
  strict?: boolean;
}

export interface UpResult {
  /** The migrations that this call applied. Another process may have applied others meanwhile. */
  applied: string[];
}

/** What a command may ask for one file. */
export type Request = Exclude<Goal, 'reopen'> | 'fake';

const WORDS = {
  up: { doing: 'Applying', done: 'Applied' },
  down: { doing: 'Undoing', done: 'Undid' },
  redo: { doing: 'Redoing', done: 'Applied' },
  finish: { doing: 'Finishing', done: 'Finished' },
  fake: { doing: 'Recording', done: 'Recorded' },
};

function perform(migrator: Migrator, file: MigrationFile, goal: Request): Promise<boolean> {
  // A missing file is treated as a stub, since its record holds all that an undo needs.
  if (
    goal !== 'redo' &&
    goal !== 'finish' &&
    existsSync(file.path) &&
    kindOfFile(file) !== 'stub'
  ) {
    const { runHandWritten } =
      require('../execute/hand-written') as typeof import('../execute/hand-written');
    return runHandWritten(migrator, file, goal === 'fake' ? 'up' : goal, goal === 'fake');
  }
  return goal === 'fake'
    ? (require('../execute/bookkeeping') as typeof import('../execute/bookkeeping')).markApplied(
        migrator,
        file,
      )
    : (
        require('../execute/run-migration') as typeof import('../execute/run-migration')
      ).runMigration(migrator, file, goal);
}

/**
 * Runs a stub or a hand-written file, and reports it. Only a stub takes `redo`. Returns false where
 * another process got there first.
 */
export async function runFile(
  migrator: Migrator,
  file: MigrationFile,
  goal: Request,
): Promise<boolean> {
  const { reporter } = migrator.options;
  const started = Date.now();
  reporter.progress?.(`${WORDS[goal].doing} ${file.name}`);
  if (!(await perform(migrator, file, goal))) return false;
  if (goal === 'redo') reporter.info(`${WORDS.down.done} ${file.name}`);
  reporter.info(`${WORDS[goal].done} ${file.name} (${Date.now() - started} ms)`);
  return true;
}

/** Like `runFile`, but a later failure of the same command lists this file among those done. */
export function runNext(migrator: Migrator, file: MigrationFile, goal: Request): Promise<boolean> {
  return migrator.tallied(`${WORDS[goal].done.toLowerCase()} ${file.name}`, () =>
    runFile(migrator, file, goal),
  );
}

async function refuseUnfinishable(
  migrator: Migrator,
  session: Session,
  due: MigrationFile[],
  summaries: Summary[],
): Promise<void> {
  const { dialect } = session;
  if (due.length < 2 || !dialect.rolling) return;
  const workspace = await migrator.workspace();
  const { history } = workspace;
  const { rolling } = migrator.settings;
  const names = due.map(({ name }) => name).filter((name) => workspace.declares(name));
  const open = await migrator.recordsOn(session).openAmong(summaries);
  const isRolling = (name: string): boolean =>
    history.inspect(name).migration.operations.some((operation) => operation.rolling ?? rolling);
  if (open.length === 0 && !names.some(isRolling)) return;
  const { refuseOpenPairs } = require('./open-pairs') as typeof import('./open-pairs');
  refuseOpenPairs(dialect, history, names, open, rolling);
}

export async function upOn(
  migrator: Migrator,
  { to, fake, finish, strict }: Pick<UpOptions, 'to' | 'fake' | 'finish' | 'strict'>,
): Promise<UpResult> {
  const workspace = await migrator.workspace();
  const { files } = workspace;
  const last = to === undefined ? files.length : files.indexOf(findFile(files, to));
  if (finish && fake) throw new MigrationError('Give either finish or fake, not both.');
  migrator.options.strict = strict;
  if (strict)
    await migrator.withSession(async (session) => {
      const { summaries, interrupted, newerFormat } = await readPosition(migrator, session, files);
      if (!newerFormat) await migrator.checkHistory(session, summaries, interrupted?.name, 'up');
    });
  if (finish) await (require('./finish') as typeof import('./finish')).finishOn(migrator);
  const { pending, summaries, interrupted, newerFormat, lockCapacity, isAlone } =
    await migrator.withSession(async (session) => {
      const position = await readPosition(migrator, session, files);
      await migrator.refuseUnfinishedDev(session);
      const isAlone = !!finish || position.isNew;
      const due = files.slice(0, last + 1).filter((file) => position.pending.includes(file));
      if (!isAlone && !fake && !position.newerFormat && !position.interrupted)
        await refuseUnfinishable(migrator, session, due, position.summaries);
      if (position.pending.length > 0 && !position.newerFormat) await migrator.prepare(session);
      return {
        ...position,
        isAlone,
        lockCapacity: position.pending.length > 1 ? await session.lockCapacity() : Infinity,
      };
    });
  const started = new Set<string>();
  migrator.options.isAlone = async () => isAlone;
  migrator.options.run = { id: newRunId(), hasRun: (name) => started.has(name) };
  for (const file of pending) refuseLateMigration(workspace, file);
  if (newerFormat) {
    // An application that is rolled back must still start.
    if (files.slice(0, last + 1).some((file) => pending.includes(file)))
      throw new MigrationError(newerFormat);
    migrator.options.reporter.warn(newerFormat);
    return { applied: [] };
  }
  const half = files.find(({ name }) => name === interrupted?.name);
  const wanted = new Set(
    files.slice(0, last + 1).filter((file) => pending.includes(file) || file === half),
  );
  const applied: string[] = [];
  if (half && interrupted?.state === 'undoing') {
    // The interrupted undo may belong to a redo, which must keep its saved data until the up succeeds.
    const reopens = await migrator.withSession(async (session) =>
      isReopening(await migrator.recordsOn(session).find(half.name)),
    );
    const redoes =
      wanted.has(half) &&
      !reopens &&
      !fake &&
      kindOfFile(half) === 'stub' &&
      workspace.declares(half.name);
    const worked = await runNext(migrator, half, redoes ? 'redo' : 'down');
    if (worked && redoes) applied.push(half.name);
  }
  // What was interrupted goes first, even ahead of a newer file that sorts before it.
  const queue = half && interrupted?.state === 'applying' ? new Set([half, ...wanted]) : wanted;
  if (queue.size === 0) {
    await migrator.withSession((session) =>
      migrator.checkHistory(session, interrupted && half ? [] : summaries, undefined, 'up'),
    );
    await noteOrder(migrator);
  }

  const groups = new Groups(migrator, workspace, lockCapacity, !isAlone);
  for (const left = [...queue]; left.length > 0;) {
    const group = fake || half ? [] : groups.next(left);
    const isDone =
      group.length > 1 &&
      (await groups.applyTogether(group, (inner, file) => runFile(inner, file, 'up')));
    const files = left.splice(0, group.length || 1);
    await groups.singly(group, async () => {
      for (const file of files) {
        started.add(file.name);
        const worked = isDone
          ? migrator.tallied(`applied ${file.name}`, async () => true)
          : runNext(migrator, file, fake ? 'fake' : 'up');
        if (!(await worked)) continue;
        applied.push(file.name);
        groups.noteApplied(file);
      }
    });
  }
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
  return onDatabases(project, async (migrator) => {
    const result = await upOn(migrator, options);
    if (result.applied.length > 0 && !wantsTenants(options)) await refreshTypes(options.sequelize);
    return result;
  });
}
