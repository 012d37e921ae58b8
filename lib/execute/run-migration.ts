import type { Session } from '../dialects';
import type { MigrationFile } from '../project/types';
import { nextToReopen } from '../state/halves';
import { isClosing, isReopening, phaseOf } from '../state/journal';
import type { MigrationRecord } from '../state/records';
import { updateSeeders } from '../state/seeder-records';
import { flag, MigrationError, plural } from '../support';
import { type AppliedOrder, readOrder } from './applied-order';
import { withRealCause } from './causes';
import type { Runtime } from './executor';
import { refuseLaterChanges, refuseLaterTypes } from './later-changes';
import { Backoff } from './lock';
import { meetOpenMigrations, planOf, rehearsePlan, type Version } from './migration-plan';
import { type Direction, type Goal, type MigrationPlan, MigrationRun } from './migration-run';
import type { Migrator } from './migrator';
import { PARTLY, UNCHANGED } from './outcomes';
import { adoptSquash, nameOfFile, refuseLateMigration } from './squashes';
import { finalError, FinalError, recover } from './recovery';

const UNANSWERED =
  'The connection was lost at the commit, or gave up waiting for it, so it may have happened. `sequelize db:migrate:status` tells: if it did not, run the same command again.';
const UNLISTED =
  'The database has the change, but the storage does not list it yet. Run the same command again.';
const COPYING =
  'The change is made, but its old values are not copied aside yet. Run the same command again, or `lazy-migrate status` for the other way out.';
const FROM_RECORD =
  'finish runs from the record, so editing the declaration changes nothing. Correct the database, by hand or in a later migration, and finish again.';
const UNDONE = 'The undo that was interrupted is finished, and the migration is not applied.';
const TAKEN_BACK =
  'What an earlier run had left half done was cleared up. Apart from that, the database is as it was.';

/** The last three ask for another try: with a lock that outlasts a commit, from the start, or once another migration is open again. */
type Result = 'done' | 'skipped' | 'needs session lock' | 'again' | { reopen: string };

interface RunRequest {
  migrator: Migrator;
  session: Session;
  file: MigrationFile;
  goal: Goal;
  version?: Version;
  backoff: Backoff;
  /** What a failure must say of the database, given what earlier tries have committed. */
  standing: { outcome: string };
}

async function finish(
  migrator: Migrator,
  run: MigrationRun,
  { session, records, name, reporter }: Runtime,
  { file }: MigrationFile,
  direction: Direction,
  isNext: boolean,
): Promise<void> {
  const { ledger, tenant, track } = migrator.options;
  const { table, outside } = ledger;
  const closing = async (): Promise<string[]> =>
    (await migrator.options.reapplying?.closingSql?.(
      session,
      name,
      direction,
      run.progress.undo,
    )) ?? [];
  if (run.progress.reopens) return session.commitAndLeave(await run.finishReopening());
  if (direction === 'down') {
    // The ledger goes first, since dropping the engine's tables may be what commits.
    const sql = await run.finishDown(!!outside);
    return session.commitAndLeave([
      ...(table ? [...run.replacedFiles, file].map((each) => table.removeSql(session, each)) : []),
      ...run.replacedFiles.map((each) => records.unnoteSql(nameOfFile(each))),
      ...(await closing()),
      ...sql,
    ]);
  }
  const { closing: wasOpen, secondHalf } = run.progress;
  // With the old rows in its ledger, the code from before a squash finds nothing to do.
  const replaced =
    wasOpen || run.progress.replaced
      ? run.replacedFiles
      : (await migrator.workspace()).replacedBy(name);
  const added = run.progress.replaced ? [] : replaced;
  const { sql, kept } = await run.finishUp({
    portable: wasOpen ? undefined : await migrator.portableChecksum(name, run.checksum),
    replacedFiles: replaced.length > 0 ? replaced : undefined,
  });
  const follows = isNext && session.sharesLock && added.length === 0;
  const notes = [
    ...added.map((each) => records.noteSql(nameOfFile(each))),
    ...(isNext ? [] : [records.unnoteSql(name)]),
    records.noteSql(name, migrator.options.run?.id, follows ? migrator.lastApplied : undefined),
  ];
  const listing = [
    ...(track === 'migration' ? notes : []),
    ...(table ? [...added, file].map((each) => table.addSql(session, each)) : []),
  ];
  await session.commitAndLeave([...sql, ...(wasOpen ? [] : listing), ...(await closing())]);
  const flags = tenant === undefined ? '' : ` --schemas ${tenant}`;
  if (secondHalf) {
    const { warningsOfOpening } =
      require('../steps/rolling/opening') as typeof import('../steps/rolling/opening');
    warningsOfOpening(name, secondHalf).forEach((warning) => reporter.warn(warning));
    reporter.info(
      `${name} is open: old and new code both work. Once the old code is gone, run \`lazy-migrate finish ${name}${flags}\`.`,
    );
  }
  for (const { label, key, count = 0, store } of migrator.options.reapplying?.isReapplying
    ? []
    : kept) {
    reporter.info(
      `Kept ${plural(count, key.length > 0 ? 'value' : 'row')} of ${label} in ${store} for an undo. \`lazy-migrate purge ${name}${flags}\` deletes what is kept.`,
    );
  }
}

/**
 * Within a run of migrations, one query shows that the next has no record and that the ledger has
 * nothing unseen, where several are needed otherwise.
 */
async function isNextInLine(
  migrator: Migrator,
  { session, records }: Runtime,
  { name, file }: MigrationFile,
  ledgerSize: number | undefined,
): Promise<boolean> {
  const { table } = migrator.options.ledger;
  if (ledgerSize === undefined || !table) return false;
  if (session.sharesLock) return true;
  const grown = `SELECT 1 FROM (SELECT count(*) AS size FROM ${session.dialect.table(table.name)}) AS ledger WHERE size <> ${ledgerSize}`;
  const sql = [records.hasSql(name), table.hasSql(session, file), grown].join(' UNION ALL ');
  return (await session.query(sql)).length === 0;
}

/** What the ledger holds now, and how to note it. Refuses an undo that a later migration stands on. */
async function checkOrder(
  { migrator, session, file }: RunRequest,
  { direction, batches, record }: MigrationPlan,
): Promise<AppliedOrder> {
  const { name } = file;
  const order = await readOrder(migrator, session, direction === 'up' ? file : undefined);
  if (direction === 'up' || record?.journal || !order.names.includes(name)) return order;
  const later = order.names.slice(order.names.indexOf(name) + 1);
  const records = migrator.recordsOn(session);
  await refuseLaterChanges(session, records, name, batches, later);
  await refuseLaterTypes(session, records, name, batches, later);
  return order;
}

/** The second half of a redo. It is worked out only now, against the catalog as the undo left it. */
async function applyAgain(
  { migrator, file }: RunRequest,
  runtime: Runtime,
  run: MigrationRun,
  journaled: boolean,
): Promise<void> {
  const plan = await planOf(migrator, runtime, { direction: 'up' });
  await rehearsePlan(runtime, { ...plan, journaled });
  await run.runDeferred();
  await run.startAgain(file.file, plan);
  await run.forward();
}

const DIRECTIONS = { up: 'up', finish: 'up', down: 'down', reopen: 'down' } as const;

function hasHalfToRun(record: MigrationRecord | undefined, direction: Direction): boolean {
  if (record?.state !== 'applied')
    return direction === 'up' ? isClosing(record) : isReopening(record);
  return !!(direction === 'up' ? record.outcome.secondHalf : record.outcome.reopening);
}

/** One try, under the lock. */
async function runOnce(given: RunRequest): Promise<Result> {
  const { migrator, session, file, goal, backoff, standing } = given;
  const { ledger, track } = migrator.options;
  const runtime = migrator.runtime(session, file.name);
  const { records, name, reporter } = runtime;
  const { ledgerSize, open: lastOpen } = migrator;
  migrator.ledgerSize = migrator.open = undefined;
  const isNext = await isNextInLine(migrator, runtime, file, ledgerSize).catch(() => undefined);
  // Another process has dropped the tables, and the failed query has ended the transaction.
  if (isNext === undefined) return 'again';
  const exist = isNext || (await records.exist());
  const record = exist && !isNext ? await records.find(name) : undefined;
  const isApplied = !isNext && (await migrator.isApplied(session, file, record));
  const isHalf = goal === 'finish' || goal === 'reopen';
  const direction = goal === 'redo' ? (isApplied ? 'down' : 'up') : DIRECTIONS[goal];
  const own = record?.state === (direction === 'up' ? 'applying' : 'undoing') ? record : undefined;
  if (isHalf ? !hasHalfToRun(record, direction) : !own && isApplied === (direction === 'up'))
    return 'skipped';

  if (!migrator.historyChecked)
    await migrator.checkHistory(
      session,
      await records.summaries(),
      name,
      isHalf ? 'down' : direction,
    );
  if (goal === 'up' && !own && !given.version && track === 'migration') {
    const workspace = await migrator.workspace();
    refuseLateMigration(workspace, file);
    if (workspace.replacedBy(name).length > 0 && (await adoptSquash(migrator, session, file)))
      return 'done';
  }
  const mayNeedOpen = direction === 'down' && !own && !isHalf && session.dialect.rolling && record;
  const finished = mayNeedOpen && (await nextToReopen(records, name));
  if (finished) return { reopen: finished };
  const redoing = flag(goal === 'redo' && direction === 'down');
  const task = { direction, record, version: given.version, isHalf };
  const open =
    (isNext && lastOpen) || (exist && session.dialect.rolling ? await records.open() : []);
  await meetOpenMigrations(migrator, runtime, open, task, !!redoing);
  const plan: MigrationPlan = { ...(await planOf(migrator, runtime, task)), redoing };
  if (redoing)
    plan.journaled ||= (await planOf(migrator, runtime, { direction: 'up', record })).journaled;
  if (plan.journaled && !session.keepsLock) return 'needs session lock';
  backoff.isPatient = plan.batches.flat().some(({ online }) => online);
  const order = isNext || plan.closing || plan.reopens ? undefined : await checkOrder(given, plan);
  const size = order?.names.length ?? ledgerSize;
  const isPlain = open.length === 0 && !plan.secondHalf && !plan.closing;
  migrator.newTables.expect(goal === 'up' && ledger.table && isPlain ? size : undefined);
  // `dev` takes its own failures back, and its undos get past more than a rehearsal would.
  if (!own && !runtime.isReapplying) await rehearsePlan(runtime, plan);
  await session.execute([...(exist ? [] : records.createSql()), ...(order?.catchUp ?? [])]);
  const run = new MigrationRun(runtime, plan);
  try {
    // Behind a pooler, a run that is copying gives up the lock at each commit, so it may well be alive.
    const mayBeAlive = !session.canKeepLock && phaseOf(own) === 'finishing';
    if (own && !backoff.isRetry)
      reporter.info(
        mayBeAlive
          ? `Migration ${name} is not finished, and another process may be at work on it. Going on with it.`
          : `Migration ${name} was interrupted. Resuming it.`,
      );
    if (own) await run.resume(own);
    if (own && !backoff.isRetry) await run.noteKilledFunction();
    if (run.progress.phase === 'reversing') {
      await session.commitAndLeave(await run.reverse());
      standing.outcome = TAKEN_BACK;
      return 'again';
    }
    if (
      own &&
      direction === 'up' &&
      own.checksum !== plan.checksum &&
      run.progress.phase === 'running'
    )
      run.adoptEdits();
  } catch (error) {
    throw finalError(error, name, PARTLY);
  }
  // An interrupted plain undo kept no data, so a redo finishes it and then applies the migration separately.
  const turns = plan.redoing && run.progress.redoing && run.progress.phase === 'running';
  const ending = turns ? 'up' : direction;
  let finishing = false;
  try {
    await run.forward();
    if (turns) await applyAgain(given, runtime, run, plan.journaled);
    if (run.progress.deferred?.length) standing.outcome = COPYING;
    if (!(await run.finishKeeping())) return 'again';
    if (!session.isNested)
      migrator.newTables.replaceTables(await runtime.expectations.settle(session, reporter));
    finishing = true;
    if (track === 'migration' && !migrator.options.reapplying)
      await updateSeeders(session, ledger.schema, run.batches);
    await finish(migrator, run, runtime, file, ending, isNext);
  } catch (error) {
    runtime.expectations.forget();
    // A driver that has stopped waiting says nothing of the commit, so the ledger is asked.
    const isUnsure = async (): Promise<boolean> => {
      await (plan.journaled ? session.rewind() : session.abandon());
      const found = await records.findIfAny(name);
      return (
        !found?.journal &&
        !turns &&
        !(plan.closing && found?.outcome.secondHalf) &&
        (await migrator.isApplied(session, file, found)) === (ending === 'up')
      );
    };
    if (finishing && !session.isNested && (await isUnsure().catch(() => true)))
      throw finalError(error, name, UNANSWERED);
    if (!plan.journaled) throw error;
    if (!backoff.allows(error) || !run.canRetry)
      await recover(runtime, plan, backoff.explained(error));
    standing.outcome = `${PARTLY} Run the same command again.`;
    throw error;
  }
  try {
    for (const hook of run.afterCommit) await hook();
  } catch (error) {
    throw finalError(error, name, 'That was after the commit, so the change stands.');
  }
  if (goal === 'redo' && ending === 'down') {
    standing.outcome = UNDONE;
    return 'again';
  }
  if (goal === 'up' && track === 'migration' && !run.progress.secondHalf && !plan.closing) {
    migrator.newTables.leave((migrator.ledgerSize = (size ?? 0) + 1));
    migrator.open = open;
    migrator.lastApplied = name;
  }
  return 'done';
}

/** An undo fits the tables as its migration left them, so a finish that came later is taken back first. */
async function reopen(given: Omit<RunRequest, 'backoff'>, name: string): Promise<void> {
  const { migrator, file, standing } = given;
  await runWithRetries({ ...given, file: { name, file: name, path: '' }, goal: 'reopen' });
  standing.outcome = `Migration ${name} is open again. Apart from that, nothing was changed.`;
  if (name === file.name) return;
  migrator.options.reporter.warn(
    `Migration ${name} is open again, since ${file.name} ran before it was finished. \`lazy-migrate finish ${name}\` finishes it.`,
  );
}

async function runWithRetries(given: Omit<RunRequest, 'backoff'>): Promise<boolean> {
  const { migrator, session } = given;
  const backoff = new Backoff(session, migrator.options.reporter);
  let acrossCommits = false;
  for (;;) {
    try {
      const next: RunRequest = { ...given, backoff };
      const result: Result = await migrator.locked(session, () => runOnce(next), acrossCommits);
      if (typeof result === 'object') await reopen(given, result.reopen);
      acrossCommits ||= result === 'needs session lock';
      if (result === 'done' || result === 'skipped') return result === 'done';
    } catch (error) {
      if (error instanceof FinalError) throw error;
      const explained =
        error instanceof MigrationError
          ? error
          : new MigrationError(
              session.explain(error),
              {},
              { cause: error, code: 'statement-failed' },
            );
      if (!backoff.allows(error)) throw backoff.explained(explained);
      await backoff.pause(error);
    }
  }
}

/** Applies, undoes or redoes a stub, exactly once and all or nothing. Every error ends by saying how things stand. */
export async function runMigration(
  migrator: Migrator,
  file: MigrationFile,
  goal: Goal,
  version?: Version,
): Promise<boolean> {
  const { name } = file;
  const standing = { outcome: UNCHANGED };
  try {
    if ((goal === 'up' || goal === 'redo') && !version) {
      const history = (await migrator.workspace()).historyWith(name);
      history.read(name);
      for (const warning of history.warningsOf(name)) migrator.options.reporter.warn(warning);
    }
    return await migrator.withSession(async (session) => {
      const worked = await runWithRetries({ migrator, session, file, goal, version, standing });
      await migrator.updateOutside(session, file).catch((error: unknown) => {
        throw finalError(error, name, UNLISTED);
      });
      return worked;
    });
  } catch (error) {
    const failure = finalError(error, name, standing.outcome).error;
    if (goal === 'finish') failure.message += `\n${FROM_RECORD}`;
    throw await withRealCause(failure, migrator);
  }
}

/** Applies or undoes a stub for another runner. Returns false where that had been done already. */
export function runForRunner(
  migrator: Migrator,
  file: MigrationFile,
  direction: Direction,
): Promise<boolean> {
  const deed = `${direction === 'up' ? 'applied' : 'undid'} ${file.name}`;
  return migrator.tallied(deed, () => runMigration(migrator, file, direction));
}
