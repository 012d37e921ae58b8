import type { Sequelize } from 'sequelize';
import { footprintOf } from '../../actions';
import { isConcurrent } from '../../actions/action';
import { withDefinesSplit } from '../../actions/objects';
import { commitsByItself, type Session, withSession } from '../../dialects';
import { besideThePool, lockStopsWriters } from '../../dialects/side-lock';
import { underFileLock, underLock } from '../../execute/lock';
import { Migrator } from '../../execute/migrator';
import { inOneTransaction } from '../../execute/one-transaction';
import { despite, UNCHANGED } from '../../execute/outcomes';
import { type DatabaseOptions, Project } from '../../execute/project';
import { environmentOf } from '../../project/config';
import { withRc } from '../../project/paths';
import { messageOf, MigrationError, plural, withOutcome } from '../../support';
import { refreshTypes, upOn } from '../up';
import { warnOfBaselines } from './baselines';
import type { Agree, Discard } from './discards';
import { matchStubs, type StubChanges } from './files';
import { Reapplication, type Reapplied } from './reapply';
import { retreat } from './retreat';
import { readStanding, type Standing } from './stale';
import { newManifest } from './stash';
import { onEachSave } from './watch';
import { Workshop } from './workshop';

export interface DevOptions extends DatabaseOptions {
  /** Goes on after every save, until `signal` is aborted. Failures are reported as warnings. */
  watch?: boolean;
  signal?: AbortSignal;
  /** Discards values without asking. */
  force?: boolean;
  /** Asked before values are discarded. With neither this nor `force`, that is refused. */
  confirm?(discards: Discard[]): Promise<boolean>;
}

export interface DevResult extends StubChanges, Reapplied {
  discarded: Discard[];
}

const UNFINISHED =
  'The rows are safe in the _lazy_dev_ tables. Correct the declaration or take the edit back, and run `lazy-migrate dev` again, which puts them back. Change rows only after that.';

const TAKEN_BACK =
  'The database is as it was before the dev that had been stopped, and has its rows again.';

function asker({ options, reporter }: Project, agreed: Discard[]): Agree {
  const { force, confirm } = options as DevOptions;
  return async (discards) => {
    const list = [
      'This discards values:',
      ...discards.map(({ column, count }) => `  ${column}: ${plural(count, 'value')}`),
    ].join('\n');
    if (force || confirm) reporter.info(list);
    if (!force && !(await confirm?.(discards)))
      throw new MigrationError(
        `${confirm ? '' : `${list}\n`}To keep them, put back the column, type or seed that they belong to. A renameColumn, changeColumn or removeColumn in a new migration keeps them too. To go ahead, pass --force.`,
        {},
        { code: 'would-discard' },
      );
    agreed.push(...discards);
  };
}

/** Keeps a second `dev` out from the first copy to the last, while each migration takes the usual lock. */
function exclusively<T>(
  { options: { sequelize, reporter }, settings, lockName }: Migrator,
  work: () => Promise<T>,
): Promise<T> {
  if (lockStopsWriters(sequelize))
    return underFileLock(sequelize, settings.lockWait, reporter, work);
  return withSession({ sequelize: besideThePool(sequelize), settings }, (session) =>
    underLock(session, `${lockName} dev`, reporter, work),
  );
}

async function fitsOneTransaction(
  migrator: Migrator,
  { dialect }: Session,
  { staying, stale }: Standing,
): Promise<boolean> {
  const { history } = await migrator.workspace();
  const ups = history.names
    .filter((name) => !staying.includes(name))
    .map((name) => history.actionsOf(name));
  const actions = withDefinesSplit(
    [...ups.flat(), ...stale.flatMap(([, { outcome }]) => outcome.undo.flat())],
    dialect,
  );
  // A value that is added to an enum cannot be used before the commit.
  const mayExtendEnum =
    actions.some((action) => 'object' in action && action.object.kind === 'type') ||
    footprintOf(actions, dialect).statements.some(
      (words) => words.has('enum') || (words.has('add') && words.has('value')),
    );
  const commits =
    migrator.settings.online !== false ||
    mayExtendEnum ||
    actions.some((action) => action.online || isConcurrent(action));
  return (
    !commitsByItself(dialect) &&
    !migrator.options.ledger.outside &&
    !(commits && dialect.can.online)
  );
}

async function reapply(migrator: Migrator, agree: Agree, force?: boolean): Promise<Reapplied> {
  let earlier = await Workshop.storedManifest(migrator);
  const first = new Workshop(migrator, earlier ?? newManifest([]));
  await first.settleInterrupted();
  if (earlier?.counters) earlier = void (await first.finish());
  const { standing, isAtomic } = await migrator.withSession(async (session) => {
    const standing = await readStanding(migrator, session).catch((error: unknown) => {
      throw withOutcome(error, {}, earlier ? UNFINISHED : UNCHANGED);
    });
    return {
      standing,
      isAtomic: !earlier && (await fitsOneTransaction(migrator, session, standing)),
    };
  });
  const base = [...standing.staying, ...standing.stale.map(([{ name }]) => name)];
  let shop: Workshop | undefined;
  const run = async (on: Migrator): Promise<Reapplied> => {
    shop = new Workshop(on, earlier ?? newManifest(base));
    const work = new Reapplication(shop, agree, force);
    await work.run(standing, !!earlier);
    return work.result;
  };
  try {
    return await (isAtomic ? inOneTransaction(migrator, run) : run(migrator));
  } catch (error) {
    const isBack = isAtomic || !shop || (await retreat(shop).catch(() => false));
    if (isBack && standing.isForOrder) {
      migrator.options.reporter.warn(
        `What is new runs last, as under \`up\`, since it could not run in its place:\n${messageOf(error)}`,
      );
      return { undone: [], applied: [] };
    }
    throw withOutcome(error, {}, !isBack ? UNFINISHED : earlier ? TAKEN_BACK : UNCHANGED);
  }
}

async function devOnce(options: DevOptions): Promise<DevResult> {
  const project = new Project(options);
  const stubs = await matchStubs(project);
  return project.withDatabase(async (sequelize: Sequelize) => {
    const discarded: Discard[] = [];
    const migrator = project.migratorOn(sequelize, { isAlone: async () => true });
    // A squash takes the place of what is applied, so it must not count as a new migration among the old.
    const { squashes } = await migrator.workspace();
    if (
      squashes.length > 0 &&
      !(await migrator.withSession((session) => migrator.isDevUnfinished(session)))
    )
      await upOn(project.migratorOn(sequelize), { to: squashes.at(-1)?.file, finish: true });
    const { undone, applied } = await exclusively(migrator, () =>
      reapply(migrator, asker(project, discarded), options.force),
    );
    await warnOfBaselines(migrator, applied);
    const pending = await upOn(project.migratorOn(sequelize), { finish: true }).catch(
      (error: unknown) => {
        if (undone.length === 0) throw error;
        const again = applied.length > 0 ? `, applied ${applied.join(', ')}` : '';
        throw despite(
          error,
          `Before that, dev undid ${undone.join(', ')}${again} and put the rows back.`,
        );
      },
    );
    applied.push(...pending.applied);
    if (applied.length > 0) await refreshTypes(options.sequelize);
    if (applied.length + undone.length === 0)
      project.reporter.info('The database matches the files.');
    return { ...stubs, undone, applied, discarded };
  });
}

/** Makes a development database match the files, and keeps its rows. With `watch`, returns the last result. */
export async function dev(options: DevOptions = {}): Promise<DevResult> {
  if (environmentOf(withRc(options)) === 'production')
    throw new MigrationError(
      'dev undoes and applies edited migrations, so it refuses the production environment. Use `lazy-migrate up` there.',
    );
  if (!options.watch) return devOnce(options);
  const { paths, reporter } = new Project(options);
  let result: DevResult = { written: [], deleted: [], undone: [], applied: [], discarded: [] };
  const work = async (): Promise<void> => {
    try {
      result = await devOnce(options);
    } catch (error) {
      reporter.warn(messageOf(error));
    }
    reporter.info('Watching for changes.');
  };
  await onEachSave(paths.models, paths.migrations, work, options.signal);
  return result;
}
