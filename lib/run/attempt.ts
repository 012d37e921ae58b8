import type { Batch } from '../actions/action';
import type { Session } from '../dialects/session';
import type { MigrationFile } from '../project/types';
import { plural } from '../support/data';
import { MigrationError } from '../support/errors';
import type { Job } from './executor';
import { Backoff } from './lock';
import { MigrationRun, type Direction, type Intent } from './migration-run';
import type { Migrator } from './migrator';
import { batchesOf, isConcurrent, refuseIrreversible } from './preflight';
import { rehearse } from './preview';
import type { MigrationRecord } from './records';
import { recover, Settled, settled, UNCHANGED } from './recovery';
import { updateSeeders } from './seeder-records';

const UNANSWERED =
  'The connection was lost at the commit, which may have happened. `sequelize db:migrate:status` tells: if it did not, run the same command again.';
const UNLISTED =
  'The database has the change, but the storage does not list it yet. Run the same command again.';

/** `lasting` asks for a lock that outlasts a commit, and `again` for a fresh start. */
type Result = 'done' | 'skipped' | 'lasting' | 'again';

interface Attempt {
  migrator: Migrator;
  session: Session;
  file: MigrationFile;
  direction: Direction;
  lasting: boolean;
  backoff: Backoff;
}

async function intentOf(
  migrator: Migrator,
  job: Job,
  direction: Direction,
  record: MigrationRecord | undefined,
): Promise<Intent> {
  const { name, session, reporter } = job;
  const plan = (batches: Batch[], checksum: string): Intent => {
    const journaled =
      !session.dialect.can.transactionalDdl || isConcurrent(batches) || !!record?.journal;
    return { direction, batches, checksum, journaled, record };
  };
  if (direction === 'up') {
    const workspace = await migrator.workspace();
    return plan(await batchesOf(workspace, name, session), await workspace.checksum(name));
  }
  const batches =
    record && record.state !== 'undone'
      ? record.outcome.undo
      : await migrator.declaredUndo(name, session);
  await refuseIrreversible(batches, job.functionFor);
  for (const label of record?.outcome.purged ?? [])
    reporter.warn(`The data kept from ${label} was purged, so it does not come back.`);
  if (batches.some(([action]) => action.kind === 'deleteData' && action.insert === undefined)) {
    reporter.warn(`Migration ${name} did not insert its rows here, so the undo deletes none.`);
  }
  return plan(batches, record?.checksum ?? '');
}

async function finish(
  migrator: Migrator,
  run: MigrationRun,
  { session, name, reporter }: Job,
  { file }: MigrationFile,
  direction: Direction,
): Promise<void> {
  const { ledger, tenant } = migrator.options;
  const { table, outside } = ledger;
  if (direction === 'down') {
    // The ledger goes first, since dropping the engine's tables may be what commits.
    const sql = await run.finishDown(!!outside);
    return session.commitAndLeave([...(table ? [table.removeSql(session, file)] : []), ...sql]);
  }
  const { sql, kept } = await run.finishUp();
  await session.commitAndLeave([...sql, ...(table ? [table.addSql(session, file)] : [])]);
  for (const { label, key, count = 0, store } of kept) {
    reporter.info(
      `Kept ${plural(count, key.length > 0 ? 'value' : 'row')} of ${label} in ${store} for an undo. \`lazy-migrate purge ${name}${tenant === undefined ? '' : ` --schemas ${tenant}`}\` deletes what is kept.`,
    );
  }
}

/** Within a run of migrations, one query shows that the next has no record, where three are needed otherwise. */
async function isUnrecorded(
  migrator: Migrator,
  { session, records }: Job,
  { name, file }: MigrationFile,
): Promise<boolean> {
  const { justApplied } = migrator;
  const { table } = migrator.options.ledger;
  migrator.justApplied = false;
  if (!justApplied || !table) return false;
  const sql = `${records.hasSql(name)} UNION ALL ${table.hasSql(session, file)}`;
  return (await session.query(sql)).length === 0;
}

/** One try, under the lock. */
async function attempt({
  migrator,
  session,
  file,
  direction,
  lasting,
  backoff,
}: Attempt): Promise<Result> {
  const { ledger, track, paths } = migrator.options;
  const job = migrator.job(session, file.name);
  const { records, name, reporter } = job;
  const unrecorded = await isUnrecorded(migrator, job, file).catch(() => undefined);
  // Another process has dropped the tables, and the failed query has ended the transaction.
  if (unrecorded === undefined) return 'again';
  const exist = unrecorded || (await records.exist());
  const record = exist && !unrecorded ? await records.find(name) : undefined;
  const own = record?.state === (direction === 'up' ? 'applying' : 'undoing') ? record : undefined;
  const isApplied = !unrecorded && (await migrator.isApplied(session, file, record));
  if (!own && isApplied === (direction === 'up')) return 'skipped';

  if (!migrator.surveyed) await migrator.survey(await records.summaries(), name, direction);
  const intent = await intentOf(migrator, job, direction, record);
  if (intent.journaled && session.dialect.can.transactionalDdl && !lasting) return 'lasting';
  if (intent.journaled && !own) await rehearse(session, intent.batches, paths.root);
  if (!exist) await session.execute(records.createSql());
  const run = new MigrationRun(job, intent);
  try {
    if (own && !backoff.isRetry) reporter.info(`Migration ${name} was interrupted. Resuming it.`);
    if (own) await run.resume(own);
    if (run.progress.phase === 'reversing') {
      await session.commitAndLeave(await run.reverse());
      return 'again';
    }
    if (own && direction === 'up' && own.checksum !== intent.checksum) run.adoptEdits();
  } catch (error) {
    throw settled(error, name, 'The migration is still partly applied.');
  }
  let finishing = false;
  try {
    await run.forward();
    finishing = true;
    if (track === 'migration') await updateSeeders(session, ledger.schema, intent.batches);
    await finish(migrator, run, job, file, direction);
  } catch (error) {
    const isCut = finishing && (await session.rewind().catch(() => 'cut')) === 'cut';
    if (isCut) throw settled(error, name, UNANSWERED);
    if (!intent.journaled || (backoff.allows(error) && run.canRetry)) throw error;
    await recover(job, intent, backoff.explained(error));
  }
  try {
    for (const hook of run.afterCommit) await hook();
  } catch (error) {
    throw settled(error, name, 'That was after the commit, so the change stands.');
  }
  migrator.justApplied = direction === 'up';
  return 'done';
}

async function keepTrying(
  migrator: Migrator,
  session: Session,
  file: MigrationFile,
  direction: Direction,
): Promise<boolean> {
  const backoff = new Backoff(session, migrator.options.reporter);
  let lasting = false;
  for (;;) {
    try {
      const given: Attempt = { migrator, session, file, direction, lasting, backoff };
      const result: Result = await migrator.locked(session, () => attempt(given), lasting);
      lasting ||= result === 'lasting';
      if (result === 'done' || result === 'skipped') return result === 'done';
    } catch (error) {
      if (error instanceof Settled) throw error;
      const explained =
        error instanceof MigrationError
          ? error
          : new MigrationError(session.explain(error), {}, { cause: error });
      if (!backoff.allows(error)) throw backoff.explained(explained);
      await backoff.pause(error);
    }
  }
}

/** Applies or undoes a stub, exactly once and all or nothing. Every error ends by saying how things stand. */
export async function runMigration(
  migrator: Migrator,
  file: MigrationFile,
  direction: Direction,
): Promise<boolean> {
  const { name } = file;
  try {
    if (direction === 'up') {
      const workspace = await migrator.workspace();
      if (!workspace.declares(name)) throw workspace.undeclared(name);
      workspace.history.read(name);
      for (const warning of workspace.history.warningsOf(name))
        migrator.options.reporter.warn(warning);
    }
    return await migrator.withSession(async (session) => {
      const worked = await keepTrying(migrator, session, file, direction);
      await migrator.updateOutside(session, file).catch((error: unknown) => {
        throw settled(error, name, UNLISTED);
      });
      return worked;
    });
  } catch (error) {
    throw settled(error, name, UNCHANGED).error;
  }
}
